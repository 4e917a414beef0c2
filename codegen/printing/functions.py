"""A typed, documented function from named steps: inputs, intermediates, outputs."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef

from symloss.codegen.printing import layout
from symloss.codegen.printing.printer import to_numpy
from symloss.derive.mathematics.measure import DISTANCE
from symloss.derive.mathematics.steps import Steps
from symloss.derive.tools.special import Extended, Special

Definition = tuple[sp.Basic, sp.Basic]
# As a first input: the law at given parameters, which then does the integrals too.
LAW = sp.Symbol("law")


def function_source(
    name: str,
    inputs: Sequence[sp.Symbol],
    result: sp.Basic | Sequence[sp.Basic],
    *,
    steps: Steps | None = None,
    doc: str,
    records: Mapping[str, Sequence[sp.Symbol]] | None = None,
) -> str:
    """The source of a function of `inputs` that returns `result`, a value or a tuple of them.

    `records` are leading arguments that hold further inputs as attributes; the record `window`
    has the type `_Window`. An integral becomes a call of `_integrate` on a function of its own.
    """
    records = records or {}
    returned = (
        sp.Tuple(*result) if isinstance(result, Sequence) else sp.sympify(result, strict=True)
    )
    definitions = [*(steps.needed_for(returned) if steps else []), (sp.Symbol("return"), returned)]
    known = {*inputs, *(field for fields in records.values() for field in fields)}
    _refuse_undeclared(name, known, definitions)

    integrands: list[str] = []
    definitions = _share(list(_call_integrals(name, definitions, integrands, LAW in inputs)), known)
    used = set().union(*(value.free_symbols for _, value in definitions))

    parameters = [f"{record}: _{record.capitalize()}" for record in records]
    parameters += [f"{symbol}: Real" for symbol in inputs]
    kind = "tuple[Real, ...]" if isinstance(returned, sp.Tuple) else "Real"
    lines = [*signature(name, parameters, kind), *layout.docstring(doc)]
    for record, fields in records.items():
        lines += [f"    {field} = {record}.{field}" for field in fields if field in used]
    for target, value in definitions[:-1]:
        parts = target if isinstance(target, sp.Tuple) else [target]
        names = ", ".join(str(part) if part in used else "_" for part in parts)
        names = f"({names},)" if isinstance(target, sp.Tuple) and len(target) == 1 else names
        if len(names) > layout.WIDTH - 32:
            lines += [
                "    (",
                *(f"        {row}" for row in textwrap.wrap(names, layout.WIDTH - 8)),
            ]
            names = ")"
        lines += layout.statement(f"{names} = ", to_numpy(value))
    lines += layout.statement("return ", to_numpy(definitions[-1][1]))
    return "\n\n\n".join([*integrands, "\n".join(lines)])


def signature(name: str, parameters: list[str], kind: str) -> list[str]:
    joined = ", ".join(parameters)
    if len(line := f"def {name}({joined}) -> {kind}:") <= layout.WIDTH:
        return [line]
    rows = [joined] if len(joined) + 4 <= layout.WIDTH else [f"{one}," for one in parameters]
    return [f"def {name}(", *(layout.INDENT + row for row in rows), f") -> {kind}:"]


def _refuse_undeclared(name: str, inputs: set[sp.Symbol], definitions: list[Definition]) -> None:
    known = set(inputs)
    for target, value in definitions:
        # A name in capitals is a constant of the module.
        free = [str(symbol) for symbol in value.free_symbols - known]
        if stray := sorted(one for one in free if not re.fullmatch("_[A-Z_]+", one)):
            raise ValueError(f"{name} uses the undeclared symbol {', '.join(stray)}")
        known |= target.free_symbols
    if len({str(symbol) for symbol in known}) < len(known):
        raise ValueError(f"{name} has two different symbols of one name")


def _call_integrals(
    name: str, definitions: list[Definition], sources: list[str], by_law: bool
) -> Iterator[Definition]:
    """The definitions with each group of integrals over one range as one call of `_integrate`."""
    calls, values = count(1), count(1)
    for target, value in _totals_first(definitions):
        groups: dict[sp.Tuple, list[sp.Integral]] = {}
        for integral in _outermost_integrals(value):
            groups.setdefault(integral.limits[-1], []).append(integral)
        for (variable, lower, upper), integrals in groups.items():
            parts = [
                part.func(part.function, *part.limits[:-1])
                if len(part.limits) > 1
                else part.function
                for part in integrals
            ]
            given = sorted(sp.Tuple(*parts).free_symbols - {variable}, key=str)
            integrand = f"{name}_integrand_{next(calls)}"
            doc = f"What {name} integrates over {variable}."
            integrator, inputs = "_integrate", [variable, *given]
            if variable == DISTANCE:
                integrator = "_integrate_weight"
            elif by_law:
                integrator, inputs = "law.integrate", [LAW, *inputs]
            sources.append(function_source(integrand, inputs, parts, doc=doc))
            call = sp.Function(integrator)(sp.Symbol(integrand), lower, upper, *given)
            if isinstance(value, sp.Tuple) and list(value) == integrals:
                value = call
                break
            results = [sp.Symbol(f"integral_{next(values)}", real=True) for _ in integrals]
            yield sp.Tuple(*results), call
            value = value.xreplace(dict(zip(integrals, results, strict=True)))
        yield target, value


def _totals_first(definitions: list[Definition]) -> Iterator[Definition]:
    """The integrals of a weight are named once, outside the integrals over z that hold them."""
    names: dict[sp.Basic, sp.Basic] = {}
    for target, value in definitions:
        for integral in sp.ordered(value.atoms(sp.Integral)):
            if integral.variables == [DISTANCE] and integral not in names:
                names[integral] = sp.Symbol(f"weight_{len(names) + 1}", real=True)
                yield sp.Tuple(names[integral]), sp.Tuple(integral)
        yield target, value.xreplace(names)


def _outermost_integrals(value: sp.Basic) -> list[sp.Integral]:
    found = []
    walk = sp.preorder_traversal(value, keys=None if isinstance(value, sp.Tuple) else True)
    for part in walk:
        if isinstance(part, sp.Integral):
            found.append(part)
            walk.skip()
    return list(dict.fromkeys(found))


def _share(definitions: list[Definition], inputs: Iterable[sp.Symbol]) -> list[Definition]:
    """Name each function call or power that would be computed more than once."""
    taken = {str(symbol) for symbol in inputs}
    taken |= {str(symbol) for target, _ in definitions for symbol in target.free_symbols}
    while (part := _repeated(definitions)) is not None:
        first = next(index for index, (_, value) in enumerate(definitions) if value.has(part))
        if definitions[first][1] != part or first == len(definitions) - 1:
            definitions.insert(first, (sp.Symbol(_name_for(part, taken), real=True), part))
        shared = {part: definitions[first][0]}
        definitions[first + 1 :] = [
            (target, value.xreplace(shared)) for target, value in definitions[first + 1 :]
        ]
    return definitions


def _repeated(definitions: list[Definition]) -> sp.Basic | None:
    """The largest costly part that stands more than once."""
    seen: set[sp.Basic] = set()
    repeated: set[sp.Basic] = set()
    for _, value in definitions:
        for part in sp.preorder_traversal(value):
            if _costly(part):
                (repeated if part in seen else seen).add(part)
    return max(sp.ordered(repeated), key=sp.count_ops, default=None)


def _costly(part: sp.Basic) -> bool:
    if (
        not isinstance(part, sp.Expr)
        or not part.free_symbols
        or isinstance(part, AppliedUndef | Extended)
    ):
        return False
    if isinstance(part, sp.Abs) and part.has(Extended):
        return False  # under a real name, SymPy would rule out that it is infinite
    if part.is_Add:
        return len(part.args) > 2
    return part.exp.is_positive is True if part.is_Pow else part.is_Function


def _name_for(part: sp.Basic, taken: set[str]) -> str:
    """A name that says what `part` is, such as log_sf_gamma or y_a_squared."""
    stem = "term"
    if part.is_Pow and part.base.is_Symbol and part.exp in (2, 3):
        stem = f"{part.base}_{'squared' if part.exp == 2 else 'cubed'}"
    elif part.is_Function and not isinstance(part, sp.Piecewise):
        function = part.text if isinstance(part, Special) else type(part).__name__
        simple = len(part.args) == 1 and part.args[0].is_Symbol
        stem = re.sub(r"\W", "", f"{function}_{part.args[0] if simple else 'term'}".lower())
    names = (stem if index == 1 else f"{stem}_{index}" for index in count(1))
    name = next(name for name in names if name not in taken)
    taken.add(name)
    return name
