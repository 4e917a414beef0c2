"""Guess whether a symbol before a bracket is a function or a factor: f(x + 1), but a(x + 1).

The evidence is the symbol's letter, what stands in the bracket, and how the document uses the
symbol elsewhere. A letter that also appears with no bracket after it is likely a variable.
"""

from typing import NamedTuple

from symloss.verify.audit.meaning.stated import known_functions, symbols
from symloss.verify.audit.meaning.stated.document import Document, Entry
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node, stem


class Guess(NamedTuple):
    """A guess that is not sure is a caveat. If it is open, the other reading is tried too."""

    is_call: bool
    is_sure: bool = True
    is_open: bool = False


_KNOWN = (known_functions.NAMES - known_functions.AMBIGUOUS) | (symbols.MOMENTS - {"V"})


def guess(
    document: Document, entry: Entry, function: Node, content: Node, is_defined: bool
) -> Guess:
    """Read `function(content)` in `entry`. `is_defined`: the text defines such a function."""
    labels = document.labels(entry)
    symbol, _ = symbols.split(function, labels)
    name, spelling = symbols.letter(symbol), latex(stem(symbol))
    if content.kind in ("list", "relation") or name in _KNOWN or latex(symbol).endswith("'"):
        return Guess(is_call=True)
    pairs = [pair for tree in entry.statement.trees for pair in symbols.neighbours(tree)]
    # Whether it stands with no bracket after it: in this statement, and anywhere in the section.
    is_bare_here = any(
        bracket == EMPTY and symbols.split(other, labels)[0] == symbol for other, bracket in pairs
    )
    is_bare_in_section = spelling in document.plain[entry.piece.section]
    if is_bare_here and not (is_defined and content.is_symbol):
        return Guess(is_call=False)
    if name in ("O", "o", "V") and not is_bare_here:
        return Guess(is_call=True)
    is_usual = name in symbols.FUNCTION_LETTERS or spelling in document.called or is_defined
    is_braced = any(other == function and bracket.text == r"\{ \}" for other, bracket in pairs)
    if is_usual and not (is_bare_in_section or is_braced):
        return Guess(is_call=True)
    if content.is_symbol:  # A factor of one letter needs no bracket.
        is_call = True
    elif is_braced and content.kind == "sum":
        is_call = False
    elif is_bare_in_section:
        is_call = is_usual and symbol != stem(symbol)
    else:
        is_word = spelling.startswith(r"\mathrm")
        is_named = is_word or name in known_functions.NAMES - {"beta", "gamma"}
        is_call = is_usual or is_named or content.kind == "number"
    return Guess(is_call, is_sure=is_bare_in_section and not is_usual, is_open=True)
