"""What `symloss show` prints: the formula of a quantity, as text or as LaTeX.

`equations` gathers the equations of the quantity, of its named steps and of the law's functions
that they use. `as_text` and `as_latex` print them, with a note on each symbol that is left. Of a
quantity with several regions (conditions.py), the main case is printed, with its conditions.
"""

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.binding import is_bound_function
from symloss.derive.presenting import glossary
from symloss.derive.presenting.equations import (
    Equation,
    equations_of,
    for_print,
    in_order,
    law_equations,
    rows,
)
from symloss.derive.presenting.labels import with_superscript
from symloss.derive.presenting.plain_text import WIDTH, TextPrinter, wrapped
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.presenting.quantity_table import QUANTITY_TABLE
from symloss.derive.presenting.typesetting import Typesetter
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.special import Special

# The quantity that each short name, such as VaR, stands for.
ALIASES = {
    row.short_name: name for name, row in QUANTITY_TABLE.items() if row.short_name.isidentifier()
}
# The arguments that each limit of `--at` sets. A deductible of 0 truncates no family either.
LIMIT_NAMES: dict[str, dict[str, sp.Expr]] = {
    "a=0": {"a": sp.S.Zero},
    "b=0": {"b": sp.S.Zero},
    "t=-inf": {"t": -sp.oo, "gamma": -sp.oo},
    "T=inf": {"T": sp.oo},
    "d=0": {"t": -sp.oo, "gamma": -sp.oo, "deductible": sp.S.Zero},
    "u=inf": {"T": sp.oo, "limit": sp.oo},
}


class Name(NamedTuple):
    text: str
    tex: str


class Shown(NamedTuple):
    """The equations to be printed, the limits taken in them, and the names of their quantities."""

    derivation: Any
    equations: list[Equation]
    limits: list[str]
    names: dict[sp.Basic, Name]
    # The quantities that were asked for, and have no formula at these limits.
    left_out: tuple[Quantity, ...] = ()


def quantities(derivation: Any) -> dict[str, str]:
    """Return the quantities that a derivation offers, each with the first line of its docstring."""
    return {
        name: getattr(derivation, name).__doc__.splitlines()[0].rstrip(".")
        for name in QUANTITY_TABLE
        if hasattr(derivation, name)
    }


@exclusive
def equations(
    derivation: Any, quantity: str, options: Mapping[str, Any], limits: list[str]
) -> Shown:
    """Gather the equations of a quantity, for every k unless one is given.

    `limits` are keys of LIMIT_NAMES. An unknown quantity, an option that the quantity does not
    take, or limits at which it has no formula raise ValueError.
    """
    function, options = _resolve(derivation, quantity, options)
    results: list[Equation] = []
    steps: list[Equation] = []
    names: dict[sp.Basic, Name] = {}
    left_out: list[Quantity] = []
    for variant in _variants(derivation, function, options):
        value = value_of(derivation, function, variant, limits)
        for entry in dict.fromkeys(value if isinstance(value, sp.MatrixBase) else [value]):
            if isinstance(entry, Quantity):
                holds = _main_conditions(entry)
                cases, used = equations_of(entry)
                if any(equation.body.has(sp.nan, sp.zoo) for equation in (cases[0], *used)):
                    left_out.append(entry)
                    continue
                results += [case._replace(conditions=(*case.conditions, *holds)) for case in cases]
                steps += used
            else:  # A family's moment is a polynomial in other quantities, with no name of its own.
                head = sp.Symbol(f"W_{variant['k']}")
                method = options.get("method", "mwm")
                names[head] = _marked(head.name, head.name, [] if method == "mwm" else [method])
                results.append(Equation(head, entry))
    if not results:
        raise ValueError(f"no formula of {function} is known at {', '.join(limits) or 'all'}")
    found = [*results, *in_order(steps)]
    printed = sp.Tuple(*(part for _, body, holds in found for part in (body, *holds)))
    functions = {type(call) for call in printed.atoms(Special)}
    names |= _quantity_names(found, limits)
    found += law_equations(derivation, functions)
    return Shown(derivation, found, limits, names, tuple(left_out))


def _main_conditions(quantity: Quantity) -> list[sp.Basic]:
    """Return the conditions of its main case, but for the usual ranges, such as a + b < 1."""
    requirements, main = quantity.requirements(), quantity.regions(quantity.limits)[0]
    holds = []
    for condition in (*requirements, *main.conditions, *main.coverage):
        relation = condition.at(quantity.given)
        if relation == sp.false:
            raise ValueError(
                f"{quantity.function} needs {condition.left} {condition.comparison} "
                f"{condition.right}, which fails at these limits"
            )
        if relation != sp.true and not (condition in requirements and condition.is_usual_range):
            holds.append(relation)
    return holds


def _resolve(
    derivation: Any, quantity: str, options: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """Return the method that a typed name such as "c4" or "VaR" stands for, and its options."""
    options = dict(options)
    if numbered := re.fullmatch(r"(c|c_star)_?y?([0-9])", quantity):
        function, options["k"] = numbered[1], int(numbered[2])
    else:
        function = ALIASES.get(quantity, quantity.replace("-", "_"))
    offered = quantities(derivation)
    if function not in offered:
        problem = f"{derivation.model.name} has no" if function in QUANTITY_TABLE else "unknown"
        raise ValueError(f"{problem} quantity {quantity!r}; choose from {', '.join(offered)}")
    for option in options:
        if option not in derivation.keywords(function):
            raise ValueError(f"{function} does not depend on --{option}")
    return function, options


def _variants(derivation: Any, function: str, options: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the options for each value of k and of wrt that they leave open."""
    variants = [options]
    if "k" in derivation.keywords(function) and "k" not in options:
        orders = derivation.parameterisation.orders(function)
        if function == "moment":  # Only these are matched.
            orders = orders[: derivation.count]
        variants = [{"k": k, **options} for k in orders]
    if function == "c_derivative" and "wrt" not in options:
        variables = "a", "b", "theta", "sigma"
        variants = [variant | {"wrt": wrt} for variant in variants for wrt in variables]
    return variants


def value_of(derivation: Any, name: str, options: Mapping[str, Any], limits: Sequence[str]) -> Any:
    """Return a quantity at its usual symbols but for the `limits`, by default per payment."""
    fixed: dict[str, sp.Expr] = {}
    for limit in limits:
        fixed |= LIMIT_NAMES[derivation.parameterisation.limit_aliases.get(limit, limit)]
    # A distribution may have a parameter named gamma or t.
    fixed = {key: value for key, value in fixed.items() if key not in derivation.law_symbols}
    if "deductible" in fixed and name == "lev":  # 0 truncates nothing only if the shift is above it
        fixed["shift"] = sp.Symbol(sym.w0.name, nonnegative=True)
    keywords = derivation.keywords(name)
    arguments = {
        key: fixed.get(key, symbol) for key, symbol in derivation.symbols.items() if key in keywords
    }
    if "payment" in keywords:
        arguments["payment"] = "per-payment"
    return getattr(derivation, name)(**arguments | dict(options))


def _quantity_names(found: list[Equation], limits: list[str]) -> dict[sp.Basic, Name]:
    """Name each quantity without its arguments."""
    sides = sp.Tuple(*(side for equation in found for side in (equation.head, equation.body)))
    asked_for_no_deductible = "t=-inf" in limits or "d=0" in limits
    names = {}
    for quantity in sides.atoms(Quantity):
        # Per loss, S rests on the moments of the complete law. The mark z tells them apart.
        is_per_loss = sym.t in quantity.limits and not asked_for_no_deductible
        names[quantity] = _marked(quantity.text, quantity.tex, ["z"] if is_per_loss else [])
    return names


def _marked(text: str, tex: str, marks: list[str]) -> Name:
    return Name("_".join([text, *marks]), with_superscript(tex, marks))


@exclusive
def as_text(shown: Shown) -> str:
    """Print the equations, and then under "where" the meaning of their other symbols."""
    symbols = sp.Tuple(*(equation.body for equation in shown.equations)).atoms(sp.Symbol)
    gamma_function = "Gamma" if "gamma" in map(str, symbols) else "gamma"
    names = {part: name.text for part, name in shown.names.items()}
    write = TextPrinter(names, gamma_function).doprint
    lines: list[str] = []
    for head, body, conditions in shown.equations:
        lines += wrapped(f"{write(head)} = {write(body)}")
        if conditions:
            lines.append(f"    if {' and '.join(map(write, conditions))}")
    if notes := _notes(shown, write):
        lines.append("where")
        for note in notes:
            lines.append(textwrap.fill(note, WIDTH, initial_indent="  ", subsequent_indent=" " * 6))
    return "\n".join(lines)


@exclusive
def as_latex(shown: Shown) -> str:
    """Print an align* environment, with the meaning of its other symbols in comments."""
    names = {part: name.tex for part, name in shown.names.items()}
    parts = [part for equation in shown.equations for part in for_print(equation, shown.derivation)]
    body = " \\\\\n".join(row for equation in parts for row in rows(equation, names))
    notes = _notes(shown._replace(equations=parts), lambda part: Typesetter(names).box(part).text)
    if r"\bar{b}" in body:
        notes.insert(0, r"\bar{b} is 1 - b")
    return "\n".join([r"\begin{align*}", body, *(f"% {note}" for note in notes), r"\end{align*}"])


def _notes(shown: Shown, write: Callable[[sp.Basic], str]) -> list[str]:
    """Return a sentence on each symbol, function and quantity that no equation defines."""
    derivation = shown.derivation
    heads = {equation.head for equation in shown.equations}
    bodies = sp.Tuple(*(part for _, body, holds in shown.equations for part in (body, *holds)))
    # The arguments of a quantity are not printed, so they need no note.
    visible = bodies.xreplace({quantity: sp.Dummy() for quantity in bodies.atoms(Quantity)})

    meanings = glossary.MEANINGS | derivation.parameterisation.meanings()
    free = {str(symbol): symbol for symbol in visible.free_symbols - heads}
    notes = [f"{write(free[name])} is {words}" for name, words in meanings.items() if name in free]
    quantile = derivation.quantile(sym.s, *derivation.law.symbols)
    if is_bound_function(quantile) and visible.has(type(quantile)) and quantile not in heads:
        notes.append(f"{write(quantile)} is the inverse of the cdf")
    for call in glossary.functions_in([visible]):
        notes.append(f"{write(call)} is {glossary.FUNCTIONS[call].replace('$', '')}")
    others = list(sp.ordered(bodies.atoms(Quantity) - heads))
    for function in dict.fromkeys(other.function for other in others):
        listed = ", ".join(write(other) for other in others if other.function == function)
        notes.append(f"{listed}: see `symloss show {function}`")
    notes += [f"no formula of {quantity.text} is known" for quantity in shown.left_out]
    if notes:
        notes += [f"the limit {limit} is taken" for limit in shown.limits]
    return notes
