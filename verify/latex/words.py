"""The vocabulary: every command that a formula may hold, by what it does, and the English words
that join formulas.

These are only tables. A command that is in none of them makes its formula unreadable, since
ignoring it could change the meaning.
"""

import re
import unicodedata


def vocabulary(names: str) -> frozenset[str]:
    """The set of the words in `names`."""
    return frozenset(names.split())


def _commands(names: str) -> frozenset[str]:
    """The set of the words in `names`, each after a backslash."""
    return frozenset("\\" + name for name in names.split())


# Environments that display a formula.
DISPLAYS = (
    *("equation", "align", "alignat", "flalign", "eqnarray", "gather", "multline", "displaymath"),
    *("xalignat", "IEEEeqnarray", "dmath", "aligned", "gathered", "split"),
)
# Stands for a value that the document's own code would print.
COMPUTED = r"\Sexpr"

# Commands for letters: the Greek ones, and a few other symbols.
GREEK = _commands(
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi"
    " pi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda"
    " Xi Pi Sigma Upsilon Phi Psi Omega ell infty top varpi varkappa digamma hbar imath jmath"
    " emptyset"
)
EXTREMES = _commands("min max sup inf")
FUNCTIONS = EXTREMES | _commands(
    "log ln exp sin cos tan cot sinh cosh tanh arcsin arccos arctan det sec csc coth lg arg gcd"
)
# Functions that authors also type without the backslash.
BARE_FUNCTIONS = vocabulary("exp log ln sin cos tan sinh cosh tanh arctan min max")
# Words that authors also type as if they were letters.
BARE_WORDS = vocabulary("if for when where with and otherwise elsewhere else")
# Customary names of several letters.
OPERATORS = vocabulary(
    "Pr Prob Var var Cov cov Corr corr Cor VaR TVaR CVaR CTE MSE RMSE SSE SSR SST AIC BIC Bias bias"
    " erf erfc logit expit probit sign sgn diag trace rank argmax argmin Beta Gamma Poisson Normal"
    " Binomial Bernoulli Exp Uniform Pareto Weibull"
)
# Commands whose argument is text, and those that set letters as a word.
TEXT_COMMANDS = _commands(
    "mbox hbox text textrm textit textbf textsf textsc textup textnormal texttt emph fbox"
)
UPRIGHT = _commands("mathrm operatorname mathit mathsf mathtt mathop mathnormal symrm symup")
# These hold to the end of their group.
UPRIGHT_SWITCHES = _commands("rm sf tt")
# Fonts and accents make a different symbol. Each maps to the one spelling that stands for it.
FONTS = {
    **dict.fromkeys(_commands("mathbf bm boldsymbol pmb bf symbf mathbfit bold"), r"\boldsymbol"),
    **dict.fromkeys(_commands("mathcal cal mathscr symcal"), r"\mathcal"),
    **dict.fromkeys(_commands("mathbb mathds mathbbm Bbb symbb"), r"\mathbb"),
    r"\mathfrak": r"\mathfrak",
}
ACCENTS = {
    **dict.fromkeys(_commands("hat widehat"), r"\hat"),
    **dict.fromkeys(_commands("bar overline widebar"), r"\bar"),
    **dict.fromkeys(_commands("tilde widetilde"), r"\tilde"),
    **dict.fromkeys(_commands("vec overrightarrow"), r"\vec"),
    **dict.fromkeys(_commands("check widecheck"), r"\check"),
    **{
        accent: accent
        for accent in _commands("dot ddot dddot breve acute grave mathring underline angl")
    },
}
# What \overset may put over a letter.
STACKED_ACCENTS = {r"\circ": r"\mathring", "o": r"\mathring", r"\sim": r"\tilde", "..": r"\ddot"}
# Commands that put their argument in these brackets, as packages define them.
PAIRED = {
    r"\abs": ("|", "|"),
    r"\norm": (r"\|", r"\|"),
    r"\floor": (r"\lfloor", r"\rfloor"),
    r"\ceil": (r"\lceil", r"\rceil"),
}
FRACTIONS = _commands("frac dfrac tfrac cfrac nicefrac sfrac")
BINOMIALS = _commands("binom dbinom tbinom")
# Commands that only size the next bracket.
SIZES = frozenset(
    f"\\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")
) | {r"\middle"}
# Commands that do not change the meaning, and are skipped; the second set with their argument.
INVISIBLE = _commands(
    "displaystyle textstyle scriptstyle scriptscriptstyle nonumber notag limits nolimits tiny"
    " scriptsize small footnotesize normalsize large Large LARGE huge Huge it sc em qed qedhere"
    " allowbreak boxed ensuremath mathstrut strut xspace ! / hline hdashline toprule midrule"
    " bottomrule relax protect nobreak smash mathclap mathllap mathrlap lefteqn shoveleft"
    " shoveright cancel bcancel xcancel mathrel mathbin mathord mathopen mathclose negthinspace"
    " negmedspace negthickspace boldmath unboldmath centering noindent smallskip medskip bigskip"
    " allowdisplaybreaks MoveEqLeft $ pounds euro textdollar blacksquare checkmark"
)
INVISIBLE_WITH_ARGUMENT = _commands(
    "label tag vspace phantom hphantom vphantom color textcolor colorbox cline noalign cancelto"
    " footnote index require"
)
# The width of each space, in eighteenths of a quad.
WIDTHS = {
    **dict.fromkeys(_commands(", thinspace"), 3),
    **dict.fromkeys(_commands("; : > medspace thickspace space"), 5),
    **dict.fromkeys(("\\ ", "\\\n", "\\\t", "\\\f", "~"), 6),
    **dict.fromkeys(_commands("enspace enskip"), 10),
    r"\quad": 18,
    **dict.fromkeys(_commands("qquad hfill"), 36),
}
# The text of a token that stands where a space or a new row may or may not end a formula.
UNCLEAR = "a break that may end the formula"

INDICATOR = r"\mathbb{1}"
EQUALITIES = ("=", ":=", "=:", r"\equiv", r"\sim", r"\approx")
# An equation that is set up to be solved.
TO_SOLVE = "=!"
# Equal in law, and equal under a proviso that is written over the sign.
IN_LAW, PROVIDED = r"\overset{d}{=}", r"\overset{?}{=}"
# Relations that make a statement of its own, where an inequality would be a condition.
ASSERTING = (*EQUALITIES, TO_SOLVE, IN_LAW, PROVIDED, r"\propto")
_OTHER_RELATIONS = _commands(
    "in notin le ge ne to ll gg lesssim gtrsim subset subseteq supset supseteq mapsto leftarrow"
    " uparrow downarrow perp prec preceq succ succeq asymp equiv sim approx propto"
)
BRACKETS = {
    **{"(": ")", "[": "]", r"\{": r"\}"},
    **{r"\lfloor": r"\rfloor", r"\lceil": r"\rceil", r"\langle": r"\rangle"},
}

# Commands and characters that take no argument, each with the kind and the text of its token.
# An empty text means that the token keeps the source's. `tokens` describes the kinds.
SIMPLE = {
    **{sign: ("SIGN", sign) for sign in "+-"},
    **dict.fromkeys((*"=<>", "=:", *_OTHER_RELATIONS), ("REL", "")),
    **dict.fromkeys(_commands("coloneqq coloneq triangleq defeq"), ("REL", ":=")),
    r"\eqqcolon": ("REL", "=:"),
    **dict.fromkeys(_commands("cdot times"), ("TIMES", r"\cdot")),
    **dict.fromkeys(
        _commands("ldots dots cdots hdots vdots ddots dotsc dotsb dotsm"), ("DOTS", r"\ldots")
    ),
    **dict.fromkeys(_commands("sum prod lim"), ("BIG", "")),
    **dict.fromkeys(("*", r"\ast", r"\star"), ("STAR", "*")),
    **dict.fromkeys(_commands("dagger circ bullet"), ("STAR", "")),
    **dict.fromkeys(("'", r"\prime"), ("PRIME", "'")),
    **dict.fromkeys(("|", r"\vert", r"\mid"), ("BAR", "|")),
    **dict.fromkeys(_commands("| Vert lVert rVert"), ("BAR", r"\|")),
    **dict.fromkeys(BRACKETS, ("OPEN", "")),
    **dict.fromkeys(BRACKETS.values(), ("CLOSE", "")),
    r"\lvert": ("OPEN", "|"),
    r"\rvert": ("CLOSE", "|"),
    **dict.fromkeys(("/", r"\div"), ("SLASH", "/")),
    **dict.fromkeys(_commands("wedge vee"), ("WEDGE", "")),
    r"\int": ("INT", ""),
    r"\partial": ("NAME", ""),
    # Packages and absent preambles define these alike.
    **{f"\\{name}": ("NAME", rf"\mathrm{{{name}}}") for name in OPERATORS - {"Gamma", "Beta"}},
    **dict.fromkeys(_commands("dd diff dif"), ("NAME", "d")),
    r"\E": ("NAME", "E"),
    r"\R": ("NAME", r"\mathbb{R}"),
    **dict.fromkeys(_commands("Rightarrow Longrightarrow implies"), ("PROSE", "implies")),
    **dict.fromkeys(_commands("Leftrightarrow Longleftrightarrow iff"), ("PROSE", "iff")),
    **dict.fromkeys(_commands("Leftarrow Longleftarrow impliedby because"), ("PROSE", "since")),
    r"\therefore": ("PROSE", "therefore"),
    r"\forall": ("PROSE", "for all"),
    r"\&": ("PROSE", "and"),
    r"\%": ("PERCENT", ""),
    "!": ("BANG", ""),
    ",": ("COMMA", ""),
    ";": ("COMMA", ""),
    ":": ("COLON", ""),
    ".": ("STOP", ""),
    "&": ("AMP", ""),
}
# Between each two bars, a standard spelling and then its aliases. \N{NAME} is a Unicode character.
_SPELLINGS = r"""
    - \N{MINUS SIGN} \N{EN DASH} | \cdot \N{MULTIPLICATION SIGN} \N{MIDDLE DOT}
    \N{DOT OPERATOR} \centerdot
    | \le \leq \leqslant \leqq <= ≤ ⩽ | \ge \geq \geqslant \geqq >= ≥ ⩾ | \ne \neq ≠ | < \lt | > \gt
    | = == | \equiv ≡ | \approx \simeq \cong \doteq \approxeq \thickapprox \fallingdotseq ≈ ≃ ≅
    | \sim \thicksim \N{TILDE OPERATOR} | \propto \varpropto ∝ | \in ∈ | \leftarrow \gets ←
    | \to \rightarrow \longrightarrow → | \implies => ⇒ ⟹ | \iff <=> ⇔ \leftrightarrow
    | \uparrow \nearrow | \downarrow \searrow | \wedge \land ∧ | \vee \lor \N{LOGICAL OR}
    | [ \lbrack | ] \rbrack | \{ \lbrace | \} \rbrace | ( \lparen \lgroup | ) \rparen \rgroup
    | \infty ∞ | \sum ∑ | \prod ∏ | \int \intop ∫ | \partial ∂ | \ldots … ⋯ | \div ÷ | \pm ±
    | \forall ∀ | \ell \N{SCRIPT SMALL L} | \phi ϕ | \epsilon ϵ | \vartheta ϑ | : \colon | \$ £ €
    | ' \N{PRIME} \N{RIGHT SINGLE QUOTATION MARK} | * \N{ASTERISK OPERATOR} | \top \intercal
    | \Gamma \varGamma | \Phi \varPhi | \Theta \varTheta | \Lambda \varLambda | \Delta \varDelta
    | \emptyset \varnothing | \left \mleft | \right \mright | \\ \cr \newline | \lfloor ⌊
    | \rfloor ⌋ | \lceil ⌈ | \rceil ⌉ | \langle ⟨ | \rangle ⟩ | \mid \N{DIVIDES} | / \slash
"""


def _aliases() -> dict[str, str]:
    aliases = {}
    for group in _SPELLINGS.split("|"):
        standard, *others = re.findall(r"\\N\{.*?\}|\S+", group)
        for other in others:
            named = re.fullmatch(r"\\N\{(.*)\}", other)
            aliases[unicodedata.lookup(named[1]) if named else other] = standard
    return aliases


ALIASES = _aliases()

# Words that join the statements of a display. Any other lone word is a name.
# A qualifying word introduces a condition.
QUALIFYING = vocabulary(
    "for if when whenever at provided given assuming unless except integer all any every each"
    " subject s.t under w.p"
)
OTHERWISE = vocabulary("otherwise elsewhere else o.w o/w")
CONCLUDING = vocabulary("so then hence thus therefore implies iff giving gives yields i.e whence")
CONTRASTING = vocabulary("but while whereas versus vs")
# After these a formula is still to come.
BEFORE_FORMULA = (QUALIFYING | CONCLUDING | CONTRASTING) - {"integer"} | vocabulary(
    "and or where with since because as e.g let"
)
CONNECTIVES = (
    BEFORE_FORMULA
    | OTHERWISE
    | vocabulary("integer such that which by using from letting setting putting a.s")
)
# With these words, a condition is not simply one more relation that holds, as in "x < 0 or x > 1".
NOT_RESTRICTING = vocabulary("or unless except not some large small")
# Prose that ends by saying what kind of number a letter is, such as "a positive integer".
KIND_OF_NUMBER = re.compile(
    r"\b(?:integers?|whole numbers?|even|odd|(?:non-?)?(?:positive|negative)|non-?zero"
    r"|reals?|natural)(?: numbers?| values?(?: of)?)?\W*$",
    re.I,
)


def plain_words(latex: str) -> str:
    """The words of a title or a header, without commands, braces and dollars."""
    return " ".join(re.sub(r"\\[A-Za-z]+|\\.|[{}$~]", " ", latex).split())
