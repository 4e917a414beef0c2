"""Whether a symbol before a bracket is a function or a factor, by how the document uses it."""

from typing import NamedTuple

from symloss.verify.audit.meaning.stated import known_functions, symbols
from symloss.verify.audit.meaning.stated.document import Document, Entry
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node, stem


class Guess(NamedTuple):
    """If it `is_open`, the other reading is tried too."""

    is_call: bool
    is_sure: bool = True
    is_open: bool = False


def guess(
    document: Document, entry: Entry, function: Node, content: Node, is_defined: bool
) -> Guess:
    labels = document.labels(entry)
    symbol, _ = symbols.split(function, labels)
    name, spelling = symbols.letter(symbol), latex(stem(symbol))
    pairs = [pair for tree in entry.statement.trees for pair in symbols.neighbours(tree)]
    # It stands with no bracket after it: in this statement, and anywhere in the section.
    is_variable = any(
        after == EMPTY and symbols.split(one, labels)[0] == symbol for one, after in pairs
    )
    is_plain = spelling in document.plain[entry.piece.section]
    is_known = name in (known_functions.NAMES - known_functions.AMBIGUOUS) | (
        symbols.MOMENTS - {"V"}
    )
    if content.kind in ("list", "relation") or is_known or latex(symbol).endswith("'"):
        return Guess(True)
    if is_variable and not (is_defined and content.is_symbol):
        return Guess(False)
    is_usual = name in symbols.FUNCTION_LETTERS or spelling in document.called or is_defined
    is_braced = any(one == function and after.text == r"\{ \}" for one, after in pairs)
    if (name in ("O", "o", "V") and not is_variable) or (is_usual and not (is_plain or is_braced)):
        return Guess(True)
    is_named = spelling.startswith(r"\mathrm") or name in known_functions.NAMES - {"beta", "gamma"}
    is_likely = (
        (is_usual and symbol != stem(symbol))
        if is_plain
        else (is_usual or is_named or content.kind == "number")
    )
    is_likely = content.is_symbol or (is_likely and not (is_braced and content.kind == "sum"))
    return Guess(is_likely, is_plain and not is_usual, True)
