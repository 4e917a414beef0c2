"""The source of a typed, documented Python function, from a formula in named steps.

A formula is a list of *definitions*, pairs (target, value) in which each value may use the targets
before it. The last one is what the function returns. Before they are printed, one to a statement,
integrals become calls of the runtime's quadrature, and repeated parts get names of their own.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence

import sympy as sp

from symloss.codegen.printing import layout
from symloss.codegen.printing.common_subexpressions import Definition, name_repeated_parts
from symloss.codegen.printing.integral_calls import LAW, replace_integrals
from symloss.codegen.printing.printer import to_numpy
from symloss.derive.mathematics.steps import Steps

# A longer list of targets gets lines of its own, to leave space for the value.
LONGEST_TARGETS = layout.WIDTH - 32
# A symbol with such a name is a constant of the module, and need not be an input.
MODULE_CONSTANT = re.compile("_[A-Z_]+")


def function_source(
    name: str,
    inputs: Sequence[sp.Symbol],
    result: sp.Basic | Sequence[sp.Basic],
    *,
    steps: Steps | None = None,
    doc: str,
    records: Mapping[str, Sequence[sp.Symbol]] | None = None,
) -> str:
    """The source of the function `name`, after that of the integrands which it needs.

    Parameters
    ----------
    name, doc
        Its name and its docstring.
    inputs
        Its arguments. If LAW is among them, that object's `integrate` does its integrals.
    result
        What it returns: a value, or a sequence of values, which it returns as a tuple.
    steps
        Definitions that the result may use. Those that it does not use are left out.
    records
        Arguments that come first, and hold further inputs as attributes. Each is annotated with
        its own name as a class: `window` with `_Window`.
    """
    records = records or {}
    returned = (
        sp.Tuple(*result) if isinstance(result, Sequence) else sp.sympify(result, strict=True)
    )
    definitions = [*(steps.needed_for(returned) if steps else []), (sp.Symbol("return"), returned)]
    known = {*inputs, *(field for fields in records.values() for field in fields)}
    _refuse_undeclared(name, known, definitions)

    definitions, integrands = replace_integrals(name, definitions, by_law=LAW in inputs)
    sources = [
        function_source(integrand.name, integrand.inputs, integrand.results, doc=integrand.doc)
        for integrand in integrands
    ]

    parameters = [f"{record}: _{record.capitalize()}" for record in records]
    parameters += [f"{symbol}: Real" for symbol in inputs]
    return_type = "tuple[Real, ...]" if isinstance(returned, sp.Tuple) else "Real"
    lines = [
        *signature(name, parameters, return_type),
        *layout.docstring(doc),
        *_body(name_repeated_parts(definitions, known), records),
    ]
    return "\n\n\n".join([*sources, "\n".join(lines)])


def signature(name: str, parameters: list[str], return_type: str) -> list[str]:
    """The lines of a `def`: one if it fits, or else with the parameters on lines of their own."""
    joined = ", ".join(parameters)
    single_line = f"def {name}({joined}) -> {return_type}:"
    if len(single_line) <= layout.WIDTH:
        return [single_line]
    if len(layout.INDENT + joined) <= layout.WIDTH:
        rows = [joined]
    else:
        rows = [f"{parameter}," for parameter in parameters]
    return [f"def {name}(", *(layout.INDENT + row for row in rows), f") -> {return_type}:"]


def _body(definitions: list[Definition], records: Mapping[str, Sequence[sp.Symbol]]) -> list[str]:
    """The statements: the fields of the records that are used, the definitions, and the return."""
    used = set().union(*(value.free_symbols for _, value in definitions))
    lines = []
    for record, fields in records.items():
        lines += [f"{layout.INDENT}{field} = {record}.{field}" for field in fields if field in used]
    *assignments, (_, returned) = definitions
    for target, value in assignments:
        lines += _assignment(target, value, used)
    return lines + layout.statement("return ", to_numpy(returned))


def _assignment(target: sp.Basic, value: sp.Basic, used: set[sp.Basic]) -> list[str]:
    """The lines that assign `value` to a symbol or a tuple of them. An unused one is written _."""
    symbols = target if isinstance(target, sp.Tuple) else [target]
    names = ", ".join(str(symbol) if symbol in used else "_" for symbol in symbols)
    if isinstance(target, sp.Tuple) and len(target) == 1:
        names = f"({names},)"
    if len(names) <= LONGEST_TARGETS:
        return layout.statement(f"{names} = ", to_numpy(value))
    margin = 2 * layout.INDENT
    rows = [margin + row for row in textwrap.wrap(names, layout.WIDTH - len(margin))]
    return [f"{layout.INDENT}(", *rows, *layout.statement(") = ", to_numpy(value))]


def _refuse_undeclared(name: str, inputs: set[sp.Symbol], definitions: list[Definition]) -> None:
    """Raise ValueError if the printed function would use a name that is unbound or ambiguous."""
    known = set(inputs)
    for target, value in definitions:
        unknown = map(str, value.free_symbols - known)
        undeclared = sorted(symbol for symbol in unknown if not MODULE_CONSTANT.fullmatch(symbol))
        if undeclared:
            raise ValueError(f"{name} uses the undeclared symbol {', '.join(undeclared)}")
        known |= target.free_symbols
    if len({str(symbol) for symbol in known}) < len(known):
        raise ValueError(f"{name} has two different symbols of one name")
