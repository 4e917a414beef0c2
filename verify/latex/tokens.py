r"""The tokens of a formula: what a reader sees on the page, however the source spells it.

| kind | is |
| --- | --- |
| NAME, NUMBER, DOTS | x, \alpha, \log or \mathrm{Var}; 1.5; an ellipsis |
| PROSE | words, such as "for all" |
| HOLE | a placeholder #k in a key of a notation file |
| REL, SIGN, TIMES, SLASH, WEDGE | = or <; + or -; \cdot; /; \wedge or \vee |
| OPEN, CLOSE, BAR | brackets; a vertical bar that is not yet known to open or close |
| LBRACE, RBRACE | the braces around an argument. Braces that only group are dropped |
| FRAC, BINOM, SQRT, ROOT, ACCENT | commands, followed by their arguments in braces |
| SUB, SUP, ANCHOR | _ and ^, followed by an argument; the empty base in {}_n |
| PRIME, STAR, BANG, PERCENT | ', *, ! and \% |
| INT, BIG | \int; \sum, \prod or \lim |
| MATRIX, CASES, ARRAY, END | the start and the end of an environment |
| COMMA, COLON, STOP | a comma or a semicolon; a colon; a full stop |
| ROW, AMP, GAP | layout: \\, a column mark &, and a space |
| UNKNOWN | anything else, which makes its side of the equation unreadable |

`marking` adds four kinds: MARK (the dot of f(\cdot)), SIDE (the + of x^+), PRE (a script before its
symbol) and AT (an evaluation bar).
"""

from dataclasses import dataclass

from symloss.verify.latex import words

# The text of a bracket that is not printed, but that the source shows, as in \exp{-x}.
UNPRINTED = "{}"
# The text of the brackets that `conditions` puts around the list in k = 1, 2.
LIST_BRACKET = ""


@dataclass(frozen=True)
class Token:
    r"""One token, with the line of the source that holds it.

    `set_off` is a typographic hint. On a letter, it says that a thin space or an upright font marks
    it, as they do the d of a differential. On a comma, it says that digits touch it on both sides.
    On a star, it says that it is a command such as \ast, which never multiplies.
    """

    kind: str
    text: str
    line: int
    set_off: bool = False

    @property
    def is_tight_comma(self) -> bool:
        """Whether it is a comma between two digits, which may be a decimal comma."""
        return self.kind == "COMMA" and self.set_off


def name_spelling(letters: str) -> str:
    r"""The one spelling of a name, however the source sets it: x, \log or \mathrm{Var}."""
    if "\\" + letters in words.FUNCTIONS:
        return "\\" + letters
    return letters if len(letters) == 1 else rf"\mathrm{{{letters}}}"


def is_upright_word(text: str) -> bool:
    """Whether a token's text is a name of several letters."""
    return text.startswith(r"\mathrm{")
