"""The quantities that can be shown, and their formulas as text or LaTeX."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.str import StrPrinter

from symloss.derive import symbols as sym
from symloss.derive.presenting import glossary
from symloss.derive.presenting.builder import SHORT_NAMES
from symloss.derive.presenting.derivation import Derivation
from symloss.derive.presenting.distribution_derivation import DistributionDerivation
from symloss.derive.presenting.equations import (
    Equation,
    equations_of,
    for_print,
    in_order,
    law_equations,
    rows,
)
from symloss.derive.presenting.labels import with_superscript
from symloss.derive.presenting.ordering import terms_of
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.presenting.typesetting import Typesetter
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.special import Special


def _quantities(kind: type) -> dict[str, str]:
    return {
        name: method.__doc__.rstrip(".")
        for name, method in vars(kind).items()
        if not name.startswith("_") and getattr(method, "__doc__", None) and callable(method)
    }


QUANTITIES, OF_A_DISTRIBUTION = _quantities(Derivation), _quantities(DistributionDerivation)
ALIASES = {short: name for name, short in SHORT_NAMES.items() if "{" not in short}
# The arguments that each limit sets. A deductible of 0 is none for a family too.
LIMIT_NAMES: dict[str, dict[str, sp.Expr]] = {
    "a=0": {"a": sp.S.Zero},
    "b=0": {"b": sp.S.Zero},
    "t=-inf": {"t": -sp.oo, "gamma": -sp.oo},
    "T=inf": {"T": sp.oo},
    "d=0": {"t": -sp.oo, "gamma": -sp.oo, "deductible": sp.S.Zero},
    "u=inf": {"T": sp.oo, "limit": sp.oo},
}
WIDTH = 80


class Shown(NamedTuple):
    """`names` has the text and the LaTeX of each head that does not bring its own."""

    derivation: Any
    equations: list[Equation]
    limits: list[str]
    names: dict[sp.Basic, tuple[str, str]]


def quantities(derivation: Any) -> dict[str, str]:
    return OF_A_DISTRIBUTION if derivation.law_symbols else QUANTITIES


@exclusive
def equations(
    derivation: Any, quantity: str, options: Mapping[str, Any], limits: list[str]
) -> Shown:
    """The formula of a quantity (of every k, unless one is given), then the names that it uses.

    An option that the quantity does not take is refused. `limits` are keys of LIMIT_NAMES.
    """
    own: list[Equation] = []
    definitions: list[Equation] = []
    names: dict[sp.Basic, tuple[str, str]] = {}
    for arguments, value in _values(derivation, quantity, options, limits):
        for entry in dict.fromkeys(value if isinstance(value, sp.MatrixBase) else [value]):
            if isinstance(entry, Quantity):
                cases, used = equations_of(entry)
                own += cases
                definitions += used
            else:
                head, marks = f"W_{arguments['k']}", [*{options.get("method", "mwm")} - {"mwm"}]
                names[sp.Symbol(head)] = "_".join([head, *marks]), with_superscript(head, marks)
                own.append(Equation(sp.Symbol(head), entry))
    found = [*own, *in_order(definitions)]
    kinds = {type(part) for one in found for part in one.body.atoms(Special)}
    for part in sp.Tuple(*(side for one in found for side in one[:2])).atoms(Quantity):
        # Per loss, S rests on the moments of the complete law.
        marks = ["z"] * bool(part.limits & {sym.t} and not {"t=-inf", "d=0"} & {*limits})
        names[part] = "_".join([part.text, *marks]), with_superscript(part.tex, marks)
    return Shown(derivation, found + law_equations(derivation, kinds), limits, names)


def _values(
    derivation: Any, quantity: str, options: Mapping[str, Any], limits: list[str]
) -> Iterator[tuple[dict[str, Any], sp.Basic]]:
    numbered = re.fullmatch(r"(c|c_star)_?y?([0-9])", quantity)
    name = numbered[1] if numbered else ALIASES.get(quantity, quantity.replace("-", "_"))
    if name not in (offered := quantities(derivation)):
        whose = (
            f"{derivation.model.name} has no"
            if name in QUANTITIES | OF_A_DISTRIBUTION
            else "unknown"
        )
        raise ValueError(f"{whose} quantity {quantity!r}; choose from {', '.join(offered)}")
    wanted = derivation.keywords(name)
    options = {**options, **({"k": int(numbered[2])} if numbered else {})}
    if extra := [option for option in options if option not in wanted]:
        raise ValueError(f"{name} does not depend on --{extra[0]}")
    variants: list[dict[str, Any]] = [dict(options)]
    if "k" in wanted and "k" not in options:
        orders = {"c_star": 3, "moment": derivation.count}.get(name, 4)
        variants = [{"k": k + 1, **options} for k in range(orders)]
    if name == "c_derivative" and "wrt" not in options:
        variants = [one | {"wrt": wrt} for one in variants for wrt in ("a", "b", "theta", "sigma")]
    for variant in variants:
        yield variant, value_of(derivation, name, variant, limits)


def value_of(derivation: Any, name: str, options: Mapping[str, Any], limits: Sequence[str]) -> Any:
    """A quantity at its own symbols, but for the limits. By default it is per payment."""
    wanted = derivation.keywords(name)
    # A distribution has no log scale, so there t and T stand for the amounts.
    same = {"t=-inf": "d=0", "T=inf": "u=inf"} if derivation.law_symbols else {}
    fixed = {key: at for one in limits for key, at in LIMIT_NAMES[same.get(one, one)].items()}
    fixed = {key: at for key, at in fixed.items() if key not in derivation.law_symbols}
    if "deductible" in fixed and name == "lev":
        fixed["shift"] = sp.Symbol(sym.w0.name, nonnegative=True)
    arguments = {
        key: fixed.get(key, one) for key, one in derivation.symbols.items() if key in wanted
    }
    arguments |= {"payment": "per-payment"} if "payment" in wanted else {}
    return getattr(derivation, name)(**arguments | dict(options))


class _Text(StrPrinter):
    def __init__(self, shown: Shown) -> None:
        super().__init__()
        self.names = {part: text for part, (text, _) in shown.names.items()}
        symbols = sp.Tuple(*(one.body for one in shown.equations)).atoms(sp.Symbol)
        self.gamma = "Gamma" if "gamma" in map(str, symbols) else "gamma"

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Basic) and expr in self.names:
            return self.names[expr]
        if isinstance(expr, sp.gamma):
            return f"{self.gamma}({self._print(expr.args[0])})"
        if isinstance(expr, sp.Pow) and expr.exp.is_Integer and expr.exp < -1:
            return f"1/{self._print(expr.base**-expr.exp)}"
        if isinstance(expr, sp.Eq | sp.Ne):
            return (
                f"{self._print(expr.lhs)} {expr.rel_op.replace('==', '=')} {self._print(expr.rhs)}"
            )
        if hasattr(expr, "role") and hasattr(expr, "symbols"):
            return f"{expr.text}({self._print(expr.args[0])})"
        return super()._print(expr, **settings)

    def _as_ordered_terms(self, total: sp.Add, order: str | None = None) -> list[sp.Expr]:
        return terms_of(total)


@exclusive
def as_text(shown: Shown) -> str:
    write = _Text(shown).doprint
    lines: list[str] = []
    for head, body, conditions in shown.equations:
        lines += _wrapped(f"{write(head)} = {write(body)}")
        lines += [f"    if {' and '.join(map(write, conditions))}"] * bool(conditions)
    notes = [
        textwrap.fill(note, WIDTH, initial_indent="  ", subsequent_indent="      ")
        for note in _notes(shown, write)
    ]
    return "\n".join(lines + ["where"] * bool(notes) + notes)


def _wrapped(text: str) -> Iterator[str]:
    """A line ends before a sign, inside as few brackets as can be."""
    depth = 0
    while len(text) > WIDTH:
        signs = [one.start() for one in re.finditer(r"(?<=\S) [-+] |(?<=\))[*/](?!\*)", text)]
        fitting = [place for place in signs if WIDTH // 3 < place <= WIDTH] or signs[:1]
        if not fitting:
            break
        depths = {
            place: depth + text.count("(", 0, place) - text.count(")", 0, place)
            for place in fitting
        }
        end = min(fitting, key=lambda place: (depths[place], text[place] != " ", -place))
        yield text[:end]
        text, depth = f"    {text[end:].lstrip()}", depths[end]
    yield text


@exclusive
def as_latex(shown: Shown) -> str:
    """An align* environment. What its other symbols mean stands in comments."""
    names = {part: tex for part, (_, tex) in shown.names.items()}
    parts = [part for one in shown.equations for part in for_print(one, shown.derivation)]
    body = " \\\\\n".join(line for one in parts for line in rows(one, names))
    notes = _notes(shown._replace(equations=parts), lambda part: Typesetter(names).box(part).text)
    notes = [r"\bar{b} is 1 - b"] * (r"\bar{b}" in body) + notes
    return "\n".join([r"\begin{align*}", body, *(f"% {note}" for note in notes), r"\end{align*}"])


def _notes(shown: Shown, write: Any) -> list[str]:
    """The meaning of every symbol that no equation defines."""
    derivation, heads = shown.derivation, {one.head for one in shown.equations}
    bodies = sp.Tuple(*(part for one in shown.equations for part in (one.body, *one.conditions)))
    # The arguments of a quantity are not in sight.
    inner = list(sp.ordered(bodies.atoms(Quantity) - heads))
    visible = bodies.xreplace({one: sp.Dummy() for one in bodies.atoms(Quantity)})
    meanings = dict(glossary.MEANINGS)
    if derivation.law_symbols:
        symbols = enumerate(map(str, derivation.law_symbols.values()))
        meanings |= {
            name: f"parameter {i + 1}" if i < derivation.count else "a known constant"
            for i, name in symbols
        }
        meanings |= {"x": "an observed loss"}
    else:
        meanings |= glossary.OF_A_FAMILY
    free = {str(one): one for one in visible.free_symbols - heads}
    notes = [f"{write(free[name])} is {words}" for name, words in meanings.items() if name in free]
    quantile = derivation.quantile(sym.s, *derivation.law_symbols.values())
    if hasattr(quantile, "role") and visible.has(type(quantile)) and quantile not in heads:
        notes.append(f"{write(quantile)} is the inverse of the cdf")
    for sample in glossary.functions_in([visible]):
        notes.append(f"{write(sample)} is {glossary.FUNCTIONS[sample].replace('$', '')}")
    for function in dict.fromkeys(one.function for one in inner):
        listed = ", ".join(write(one) for one in inner if one.function == function)
        notes.append(f"{listed}: see `symloss show {function}`")
    return notes + [f"the limit {one} is taken" for one in shown.limits if notes]
