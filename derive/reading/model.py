"""What a person writes down: a family, and weightings of its quantile function."""

import keyword
import sys
from collections.abc import Iterable, Mapping
from fractions import Fraction

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.tools.bounded import attempt
from symloss.derive.tools.exclusive import exclusive

# A number with a larger denominator was computed in floats, not typed.
ROUNDED = 10**12


class ModelError(ValueError):
    """A model that cannot be used. The message names the cause."""


class _Value:
    """Equal by content, so that a copy shares what was derived from its original."""

    def _content(self) -> tuple[object, ...]:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())


class Family(_Value):
    """The law of (log(W - w0) - theta) / sigma, given by its cdf in the symbol `x`.

    `survival` (in `x`) and `quantile` (in one symbol, the probability) are optional, and are
    checked against the cdf. They are stored in `symbols.z` and `symbols.p`.
    """

    @exclusive
    def __init__(
        self,
        name: str,
        x: sp.Symbol,
        cdf: sp.Expr,
        *,
        survival: sp.Expr | None = None,
        quantile: sp.Expr | None = None,
    ) -> None:
        self.name = _identifier(name, "family")
        if name in sys.stdlib_module_names | {"numpy", "scipy", "symloss"}:
            raise ModelError(
                f"a module named {name}.py would hide the library; choose another name"
            )
        self.x = sym.z
        renamed = {_variable(x, name): sym.z}
        if free := sorted({str(one) for one in getattr(cdf, "free_symbols", ())} - {str(x)}):
            raise ModelError(
                f"the cdf of {name} has the stray free symbol {', '.join(free)}; give it a value, "
                "or estimate it with Distribution(name, w, cdf=..., parameters=[...])"
            )
        self.cdf = _expression(cdf, renamed, f"the cdf of {name}")
        if any(number.q > ROUNDED for number in self.cdf.atoms(sp.Rational)):
            self.cdf = attempt(_between_exact_limits, self.cdf) or self.cdf
        self.survival = self.quantile = None
        if survival is not None:
            self.survival = _expression(survival, renamed, f"the survival function of {name}")
        if quantile is not None:
            own = sorted(getattr(quantile, "free_symbols", ()), key=str)
            if len(own) != 1:
                raise ModelError(
                    f"the quantile of {name} needs one free symbol, the probability; it has {own}"
                )
            self.quantile = _expression(quantile, {own[0]: sym.p}, f"the quantile of {name}")

    def _content(self) -> tuple[object, ...]:
        return self.name, self.cdf, self.survival, self.quantile

    @exclusive
    def __repr__(self) -> str:
        return f"Family({self.name!r}, {self.x}, cdf={self.cdf})"


class Weighting(_Value):
    """A weight J(s) on `support`, plus point `masses` given as {level: mass}.

    Symbols named a and b are the two proportions, and the support defaults to (a, 1 - b). The
    weights are divided by their total, so they need not sum to 1.
    """

    @exclusive
    def __init__(
        self,
        name: str,
        s: sp.Symbol,
        weight: sp.Expr | float,
        *,
        support: tuple[sp.Expr | float, sp.Expr | float] = (sym.a, 1 - sym.b),
        masses: Mapping[sp.Expr | float, sp.Expr | float] | None = None,
    ) -> None:
        self.name = _identifier(name, "weighting")
        self.s = sym.s
        self.weight = _in_proportions(weight, f"the weight of {name}", _variable(s, name))
        self.lower, self.upper = (_in_proportions(end, f"the support of {name}") for end in support)
        self.masses = tuple(
            (
                _in_proportions(level, f"a level of {name}"),
                _in_proportions(mass, f"a mass of {name}"),
            )
            for level, mass in (masses or {}).items()
        )

    def _content(self) -> tuple[object, ...]:
        return self.name, self.weight, self.lower, self.upper, self.masses

    @exclusive
    def __repr__(self) -> str:
        return (
            f"Weighting({self.name!r}, s, {self.weight}, support=({self.lower}, {self.upper}), "
            f"masses={dict(self.masses)})"
        )


def _identifier(name: object, kind: str) -> str:
    if not (isinstance(name, str) and name.isascii() and name.isidentifier()):
        raise ModelError(
            f"the {kind} name {name!r} is not an identifier: use letters, digits and underscores"
        )
    if keyword.iskeyword(name) or name.startswith("_"):
        raise ModelError(f"the {kind} name {name!r} is a reserved identifier; choose another")
    return name


def _variable(symbol: object, owner: str) -> sp.Symbol:
    if not isinstance(symbol, sp.Symbol):
        raise ModelError(f"the variable of {owner} must be a SymPy Symbol, not {symbol!r}")
    return symbol


def _expression(value: object, renamed: Mapping[sp.Symbol, sp.Symbol], role: str) -> sp.Expr:
    """`value` in the shared symbols, with each float as the number that was typed."""
    if not isinstance(value, sp.Expr | int | float):
        raise ModelError(f"{role} must be a SymPy expression, not {type(value).__name__}")
    expression = sp.S(value)
    stray = sorted(map(str, expression.free_symbols - set(renamed)))
    if stray:
        raise ModelError(
            f"{role} has the stray free symbol {', '.join(stray)}; give it a value "
            "(symbols of one name with different assumptions are different symbols)"
        )
    exact = {number: _exact(float(number)) for number in expression.atoms(sp.Float)}
    # SymPy hands mpmath the regularized beta function without its divisor.
    return expression.xreplace({**renamed, **exact}).replace(
        sp.betainc_regularized, lambda *args: sp.betainc(*args) / sp.beta(*args[:2])
    )


def _exact(number: float) -> sp.Rational:
    fraction = Fraction(number).limit_denominator(1000)
    return sp.Rational(fraction if float(fraction) == number else repr(number))


def _between_exact_limits(cdf: sp.Expr) -> sp.Expr | None:
    """A cdf that a rounded constant such as gamma(2.3) keeps from reaching 0 or 1, rescaled."""
    low, high = (cdf.subs(sym.z, end).replace(sp.lowergamma, _complete) for end in (-sp.oo, sp.oo))
    if not (abs(low) + abs(high - 1)).evalf() < 1e-14:
        return None
    return sp.expand_mul((cdf - low) / (high - low))


def _complete(shape: sp.Expr, end: sp.Expr) -> sp.Expr:
    return sp.gamma(shape) if end == sp.oo else sp.lowergamma(shape, end)


def _in_proportions(value: object, role: str, level: sp.Symbol | None = None) -> sp.Expr:
    shared = {"a": sym.a, "b": sym.b}
    own = getattr(value, "free_symbols", ())
    renamed = {symbol: shared[symbol.name] for symbol in own if symbol.name in shared}
    return _expression(value, renamed | ({level: sym.s} if level is not None else {}), role)


MWM = Weighting("mwm", sym.s, 1, masses={sym.a: sym.a, 1 - sym.b: sym.b})
MTM = Weighting("mtm", sym.s, 1)


class Model(_Value):
    """A family with its estimators: MWM, MTM and any further `weightings`, by method name."""

    def __init__(self, family: Family, weightings: Iterable[Weighting] = ()) -> None:
        self.family, self.name = family, family.name
        self.weightings = {"mwm": MWM, "mtm": MTM}
        for weighting in weightings:
            taken = self.weightings.setdefault(weighting.name, weighting) is not weighting
            if taken or weighting.name == "mle":
                raise ModelError(f"the method name {weighting.name!r} is taken; choose another")

    def _content(self) -> tuple[object, ...]:
        return self.family, *self.weightings.values()
