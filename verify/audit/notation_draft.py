"""Draft a notation file for a manuscript, as `symloss notation` does.

It lists each symbol that the equalities use, the commonest first, as a comment to be filled in:

    # 'G(#x)' = ""  # line 21 and 3 more

As everything is a comment, an untouched draft changes no verdict.
"""

import json
from collections.abc import Iterator

from symloss.derive.reading.loading import BUILT_IN
from symloss.numeric.escapes import visible
from symloss.verify.audit.meaning.notated.mentions import mentions
from symloss.verify.audit.meaning.notated.notation import FORMAT_VERSION
from symloss.verify.audit.meaning.patterns import PRIME, Symbols, without_power
from symloss.verify.audit.meaning.statements import Statement, read_statements
from symloss.verify.claim import place
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Manuscript
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve, stem
from symloss.verify.latex.tree import Node

_PLACEHOLDERS = "xyzuvw"


def draft_notation(manuscript: Manuscript, model: str | None = None) -> str:
    """The text of the draft, in TOML."""
    statements = [
        statement
        for formula in manuscript.formulas
        for statement in read_statements(formula, (), lambda _: False)
        if statement.states_equality
    ]
    places: dict[str, list[str]] = {}
    for file, symbol in _symbols(statements):
        places.setdefault(_key(symbol), []).append(place(file, (symbol.line, symbol.line)))
    lines = [
        "# A draft. docs/notation.md lists the variables and functions that a meaning may use.",
        *(f"# Note: {_one_line(note)}" for note in manuscript.notes),
        f"format_version = {FORMAT_VERSION}",
        "",
        "# The law of functions such as cdf() and mean(). One of",
        f"# {', '.join(BUILT_IN)}.",
        f"model = {json.dumps(model)}" if model else '# model = ""',
        "",
        "[symbols]",
        "# The commonest first. One that stays a comment means what the manuscript says of it.",
    ]
    for key, (first, *others) in sorted(places.items(), key=lambda item: -len(item[1])):
        more = f" and {len(others)} more" if others else ""
        lines.append(f'# {_quoted(key)} = ""  # {_one_line(first)}{more}')
    labels = [table.label for table in manuscript.floats if table.tabulars and table.label]
    if labels:
        lines += ["", "# Say what the numbers of each table are; see docs/verify-tables.md."]
    for label in labels:
        lines += ["# [[tables]]", f"# label = {json.dumps(label)}", '# quantity = "efficiency"']
    return "\n".join(lines) + "\n"


def _symbols(statements: list[Statement]) -> Iterator[tuple[str, Node]]:
    """Each use of a symbol, with its file.

    A symbol is taken for a function if it heads some statement with a bracket after it.
    """
    known = Symbols(())
    heads = [statement.members[0].tree for statement in statements]
    functions = {
        head.parts[0]
        for head in heads
        if isinstance(head, Node)
        and head.kind == "run"
        and len(head.parts) == 2
        and stem(head.parts[1]).kind == "group"
    }

    def is_call(symbol: Node, content: Node) -> bool:
        return _unprimed(symbol) in functions or known.is_call(symbol, content)

    for statement in statements:
        for tree in statement.trees:
            try:
                resolved = resolve(tree, is_call)
            except Unreadable:
                continue
            yield from ((statement.formula.file, symbol) for symbol, _ in mentions(resolved, known))


def _unprimed(symbol: Node) -> Node:
    bare = without_power(symbol)
    return bare[0] if bare and bare[1] == PRIME else symbol


def _key(symbol: Node) -> str:
    """A symbol as a key of the notation, with placeholders for its arguments: `G(#x)`."""
    if symbol.kind != "call":
        return latex(symbol)
    count = len(symbol.parts[1].items)
    holes = ", ".join(f"#{name}" for name in _PLACEHOLDERS[:count])
    return f"{latex(_unprimed(symbol.parts[0]))}({holes})"


def _one_line(text: str) -> str:
    return visible(" ".join(text.split()))


def _quoted(key: str) -> str:
    return json.dumps(key) if "'" in key or not key.isprintable() else f"'{key}'"
