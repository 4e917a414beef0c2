"""The quantities that can be shown, and their formulas as text or LaTeX."""

import inspect
import re
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.presenting.builder import SHORT_NAMES, SYMBOLS
from symloss.derive.presenting.derivation import Derivation
from symloss.derive.presenting.quantity import LIMITS, Quantity
from symloss.derive.tools.exclusive import exclusive

QUANTITIES = {
    name: (method.__doc__ or "").rstrip(".")
    for name, method in vars(Derivation).items()
    if not name.startswith("_") and name != "moment"
}
ALIASES = {short: name for name, short in SHORT_NAMES.items() if "{" not in short}
VALUES_OF_K = {"c": (1, 2, 3, 4), "c_star": (1, 2, 3), "c_derivative": (1, 2, 3, 4)}
LIMIT_NAMES = {
    f"{symbol}={str(limit).replace('oo', 'inf')}": symbol
    for symbol, limit in LIMITS.items()
    if symbol in (sym.a, sym.b, sym.t, sym.T)
}

Equation = tuple[sp.Basic, sp.Basic]


@exclusive
def equations(
    derivation: Derivation, quantity: str, options: Mapping[str, Any], limits: list[str]
) -> list[Equation]:
    """The formula of a quantity (of every k, unless one is given), then the names that it uses.

    An option that the quantity does not take is refused. `limits` are keys of LIMIT_NAMES.
    """
    numbered = re.fullmatch(r"(c|c_star)_?y?([0-9])", quantity)
    name = numbered[1] if numbered else ALIASES.get(quantity, quantity.replace("-", "_"))
    if name not in QUANTITIES:
        raise ValueError(f"unknown quantity {quantity!r}; choose from {', '.join(QUANTITIES)}")
    function = getattr(derivation, name)
    parameters = inspect.signature(function).parameters
    options = {**options, **({"k": int(numbered[2])} if numbered else {})}
    if extra := [option for option in options if option not in parameters]:
        raise ValueError(f"{name} does not depend on --{extra[0]}")
    fixed = {LIMIT_NAMES[limit] for limit in limits}
    fixed |= {sym.gamma} if sym.t in fixed else set()
    arguments = {
        key: LIMITS[symbol] if symbol in fixed else symbol
        for key, symbol in SYMBOLS.items()
        if key in parameters
    }
    arguments |= {"payment": "per-payment"} if "payment" in parameters else {}
    variants: list[dict[str, Any]] = (
        [{"k": k} for k in VALUES_OF_K[name]]
        if name in VALUES_OF_K and "k" not in options
        else [{}]
    )
    if name == "c_derivative" and "wrt" not in options:
        variants = [one | {"wrt": wrt} for one in variants for wrt in ("a", "b", "theta", "sigma")]
    results: list[Equation] = []
    definitions: dict[sp.Basic, sp.Basic] = {}
    for variant in variants:
        value = function(**(arguments | options | variant))
        for entry in dict.fromkeys(value if isinstance(value, sp.MatrixBase) else [value]):
            formula, own = entry.formula()
            results.append((entry, formula))
            definitions |= dict(own)
    found = [*results, *definitions.items()]
    return [*found, *_delta_definition(derivation, found)]


def _delta_definition(law: Derivation, found: list[Equation]) -> Iterator[Equation]:
    if any(formula.has(law.delta) for _, formula in found):
        level = sym.s + (1 - sym.s) * law.cdf(sym.gamma)
        yield law.delta(sym.s, sym.gamma), law.quantile(level)


@exclusive
def as_text(found: list[Equation]) -> str:
    lines = [f"{name} = {sp.sstr(formula)}" for name, formula in found]
    others = {part.function for _, formula in found for part in formula.atoms(Quantity)}
    return "\n".join(lines + [f"See also: {', '.join(sorted(others))}"] * bool(others))


@exclusive
def as_latex(found: list[Equation]) -> str:
    names = {name: _typeset(name.name) for name, _ in found if isinstance(name, sp.Symbol)}
    rows = [" &= ".join(sp.latex(side, symbol_names=names) for side in pair) for pair in found]
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def _typeset(name: str) -> str:
    """A name such as hazard_gamma, with its words upright and its Greek letters as such."""
    stem, *indices = (
        rf"\mathrm{{{part}}}"
        if re.fullmatch("[a-z]{2,}", sp.latex(sp.Symbol(part)))
        else sp.latex(sp.Symbol(part))
        for part in name.split("_")
    )
    return f"{stem}_{{{','.join(indices)}}}" if indices else stem
