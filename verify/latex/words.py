"""The closed vocabulary: every command that a formula may hold, by what it does."""

import re


def vocabulary(names: str) -> frozenset[str]:
    return frozenset(names.split())


def _commands(names: str) -> frozenset[str]:
    return frozenset("\\" + name for name in names.split())


DISPLAYS = (
    *("equation", "align", "alignat", "flalign", "eqnarray", "gather", "multline", "displaymath"),
    *("xalignat", "IEEEeqnarray", "dmath", "aligned", "gathered", "split"),
)
# Stands for a value that the document's own code would print.
COMPUTED = r"\Sexpr"

GREEK = _commands(
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi"
    " pi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda"
    " Xi Pi Sigma Upsilon Phi Psi Omega ell infty top"
)
FUNCTIONS = _commands(
    "log ln exp sin cos tan cot sinh cosh tanh arcsin arccos arctan min max det sup inf"
)
TEXT_COMMANDS = _commands("mbox hbox text textrm textit textbf textsf textsc textup textnormal")
UPRIGHT = _commands("mathrm operatorname mathit mathsf mathtt mathop")
FONTS = {
    **dict.fromkeys(_commands("mathbf bm boldsymbol pmb bf"), r"\boldsymbol"),
    **dict.fromkeys(_commands("mathcal cal mathscr"), r"\mathcal"),
    **dict.fromkeys(_commands("mathbb mathds mathbbm"), r"\mathbb"),
}
ACCENTS = {
    **dict.fromkeys(_commands("hat widehat"), r"\hat"),
    **dict.fromkeys(_commands("bar overline"), r"\bar"),
    **dict.fromkeys(_commands("tilde widetilde"), r"\tilde"),
}
FRACTIONS = _commands("frac dfrac tfrac cfrac")
SIZES = frozenset(
    f"\\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")
) | {r"\middle"}
INVISIBLE = _commands(
    "displaystyle textstyle scriptstyle nonumber notag limits nolimits tiny scriptsize small"
    " footnotesize normalsize large rm it sc em sf qed qedhere allowbreak boxed ensuremath"
    " mathstrut strut xspace thinspace enspace , ; : ! > /"
)
INVISIBLE_WITH_ARGUMENT = _commands(
    "label tag hspace vspace phantom hphantom vphantom color textcolor"
)
GAPS = _commands("quad qquad") | {"\\ ", "\\\n", "~"}

INDICATOR = r"\mathbb{1}"
EQUALITIES = ("=", ":=", "=:", r"\equiv", r"\sim", r"\approx")

# Each command or character with the kind and the text of its token.
SIMPLE = {
    **{sign: ("SIGN", sign) for sign in "+-"},
    **{same: ("REL", same) for same in ("=", "<", ">", r"\equiv", r"\sim", r"\approx", r"\in")},
    **dict.fromkeys(_commands("le leq leqslant"), ("REL", r"\le")),
    **dict.fromkeys(_commands("ge geq geqslant"), ("REL", r"\ge")),
    **dict.fromkeys(_commands("ne neq"), ("REL", r"\ne")),
    **dict.fromkeys(_commands("to rightarrow longrightarrow"), ("REL", r"\to")),
    **dict.fromkeys(_commands("coloneqq triangleq"), ("REL", ":=")),
    r"\eqqcolon": ("REL", "=:"),
    **dict.fromkeys(_commands("cdot times"), ("TIMES", r"\cdot")),
    **dict.fromkeys(_commands("ldots dots cdots hdots"), ("DOTS", r"\ldots")),
    **dict.fromkeys(_commands("sum prod lim"), ("BIG", "")),
    **dict.fromkeys(("*", r"\ast", r"\star"), ("STAR", "*")),
    **dict.fromkeys(("'", r"\prime"), ("PRIME", "'")),
    **dict.fromkeys(("|", r"\vert", r"\mid"), ("BAR", "|")),
    **{same: ("OPEN", same) for same in ("(", "[", r"\{", r"\lfloor")},
    **{same: ("CLOSE", same) for same in (")", "]", r"\}", r"\rfloor")},
    r"\lbrace": ("OPEN", r"\{"),
    r"\rbrace": ("CLOSE", r"\}"),
    r"\lvert": ("OPEN", "|"),
    r"\rvert": ("CLOSE", "|"),
    "/": ("SLASH", "/"),
    r"\wedge": ("WEDGE", r"\wedge"),
    r"\vee": ("WEDGE", r"\vee"),
    r"\int": ("INT", ""),
    r"\partial": ("NAME", ""),
    r"\%": ("PERCENT", ""),
    ",": ("COMMA", ""),
    ";": ("COMMA", ""),
    ":": ("COLON", ""),
    ".": ("STOP", ""),
    "&": ("AMP", ""),
}
UNICODE = {
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": r"\cdot",
    "\N{MIDDLE DOT}": r"\cdot",
    "≤": r"\le",
    "≥": r"\ge",
    "≡": r"\equiv",
    "≈": r"\approx",
    "∞": r"\infty",
}

# Words that join the statements of a display. Any other lone word is a name.
QUALIFYING = frozenset({"for", "if", "when", "whenever", "at"})
OTHERWISE = frozenset({"otherwise", "elsewhere", "else"})
CONNECTIVES = QUALIFYING | OTHERWISE | {"and", "or", "where", "with", "so", "then", "hence", "thus"}


def plain_words(latex: str) -> str:
    """The words of a title or a header, without commands, braces and dollars."""
    return " ".join(re.sub(r"\\[A-Za-z]+|\\.|[{}$~]", " ", latex).split())
