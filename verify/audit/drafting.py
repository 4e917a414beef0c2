"""A first notation file for a manuscript, from the symbols that it uses."""

import json
from collections.abc import Iterator, Mapping

from symloss.verify.audit.meaning.notated.mentions import Mention, mentions
from symloss.verify.audit.meaning.notated.notation import FORMAT_VERSION
from symloss.verify.audit.meaning.patterns import (
    PRIME,
    Binding,
    Symbols,
    parse_pattern,
    without_power,
)
from symloss.verify.audit.meaning.statements import Statement, read_statements
from symloss.verify.claim import place
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Manuscript
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve, stem
from symloss.verify.latex.tree import Node

_PLACEHOLDERS = "xyzuvw"


def draft_from(manuscript: Manuscript, model: str, customary: Mapping[str, str]) -> str:
    """Customary symbols are bound, to be checked; each other one is a comment, to be filled in."""
    statements = [
        statement
        for formula in manuscript.formulas
        for statement in read_statements(formula, (), lambda _: False)
        if statement.states_equality
    ]
    known = Symbols(Binding(parse_pattern(key, ()), "symbols", reason=key) for key in customary)
    guessed: dict[str, str] = {}
    others: dict[str, str] = {}
    for file, (symbol, match) in _mentions(statements, known):
        where = json.dumps(place(file, (symbol.line, symbol.line)))[1:-1]
        if match:
            guessed.setdefault(match.binding.reason, where)
        else:
            others.setdefault(_key(symbol), where)
    lines = [
        "# A draft. docs/notation.md lists the variables and functions that a meaning may use.",
        f"format_version = {FORMAT_VERSION}",
        f"model = {json.dumps(model)}",
        'payment = "per-payment"',
        'method = "mwm"',
        "",
        "[symbols]",
        "# Guessed from their spelling. Check each: a wrong meaning refutes right formulas.",
        *(
            f"{_quoted(key)} = {json.dumps(customary[key])}  # {where}"
            for key, where in guessed.items()
        ),
        "",
        "# Give each of these a meaning. One that the manuscript defines may stay a comment, and",
        "# its definition is then taken on trust.",
        *(f'# {_quoted(key)} = ""  # {where}' for key, where in others.items()),
    ]
    labels = [table.label for table in manuscript.floats if table.tabulars and table.label]
    if labels:
        lines += ["", "# Say what the numbers of each table are; see docs/verify-tables.md."]
    for label in labels:
        lines += ["# [[tables]]", f"# label = {json.dumps(label)}", '# quantity = "efficiency"']
    return "\n".join(lines) + "\n"


def _mentions(statements: list[Statement], known: Symbols) -> Iterator[tuple[str, Mention]]:
    """A symbol is taken for a function if it heads a statement with a bracket after it."""
    heads = [statement.members[0].tree for statement in statements]
    functions = {
        head.parts[0]
        for head in heads
        if isinstance(head, Node)
        and head.kind == "run"
        and len(head.parts) == 2
        and stem(head.parts[1]).kind == "group"
        and not known.find(head.parts[0])
    }

    def is_call(symbol: Node, content: Node) -> bool:
        return _unprimed(symbol) in functions or known.is_call(symbol, content)

    for statement in statements:
        for tree in statement.trees:
            try:
                resolved = resolve(tree, is_call)
            except Unreadable:
                continue
            yield from ((statement.formula.file, one) for one in mentions(resolved, known))


def _unprimed(symbol: Node) -> Node:
    bare = without_power(symbol)
    return bare[0] if bare and bare[1] == PRIME else symbol


def _key(symbol: Node) -> str:
    if symbol.kind != "call":
        return latex(symbol)
    count = len(symbol.parts[1].items)
    holes = ", ".join(f"#{name}" for name in _PLACEHOLDERS[:count])
    return f"{latex(_unprimed(symbol.parts[0]))}({holes})"


def _quoted(key: str) -> str:
    return json.dumps(key) if "'" in key or not key.isprintable() else f"'{key}'"
