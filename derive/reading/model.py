"""What a person writes down: a law, and weightings of its quantile function."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.reading.distribution import Distribution
from symloss.derive.reading.typed import ModelError, Value, as_typed, module_name, variable
from symloss.derive.reading.weighting import MTM, MWM, Weighting
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.step_budget import attempt

__all__ = ["MTM", "MWM", "Distribution", "Family", "Model", "ModelError", "Weighting"]

# A number with a larger denominator was computed in floats, not typed.
ROUNDED = 10**12


class Family(Value):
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
        self.name = module_name(name)
        self.x = sym.z
        renamed = {variable(x, name): sym.z}
        if free := sorted({str(one) for one in getattr(cdf, "free_symbols", ())} - {str(x)}):
            raise ModelError(
                f"the cdf of {name} has the stray free symbol {', '.join(free)}; give it a value, "
                "or estimate it with Distribution(name, w, cdf=..., parameters=[...])"
            )
        self.cdf = as_typed(cdf, renamed, f"the cdf of {name}")
        if any(number.q > ROUNDED for number in self.cdf.atoms(sp.Rational)):
            self.cdf = attempt(_between_exact_limits, self.cdf) or self.cdf
        self.survival = self.quantile = None
        if survival is not None:
            self.survival = as_typed(survival, renamed, f"the survival function of {name}")
        if quantile is not None:
            own = sorted(getattr(quantile, "free_symbols", ()), key=str)
            if len(own) != 1:
                raise ModelError(
                    f"the quantile of {name} needs one free symbol, the probability; it has {own}"
                )
            self.quantile = as_typed(quantile, {own[0]: sym.p}, f"the quantile of {name}")

    def _content(self) -> tuple[object, ...]:
        return self.name, self.cdf, self.survival, self.quantile

    @exclusive
    def __repr__(self) -> str:
        return f"Family({self.name!r}, {self.x}, cdf={self.cdf})"


def _between_exact_limits(cdf: sp.Expr) -> sp.Expr | None:
    """A cdf that a rounded constant such as gamma(2.3) keeps from reaching 0 or 1, rescaled."""
    low, high = (cdf.subs(sym.z, end).replace(sp.lowergamma, _complete) for end in (-sp.oo, sp.oo))
    if not (abs(low) + abs(high - 1)).evalf() < 1e-14:
        return None
    return sp.expand_mul((cdf - low) / (high - low))


def _complete(shape: sp.Expr, end: sp.Expr) -> sp.Expr:
    return sp.gamma(shape) if end == sp.oo else sp.lowergamma(shape, end)


class Model(Value):
    """A law with its estimators: MWM, MTM and any further `weightings`, by method name."""

    def __init__(self, family: Family | Distribution, weightings: Iterable[Weighting] = ()) -> None:
        self.family: Any = family
        self.name = family.name
        self.weightings = {"mwm": MWM, "mtm": MTM}
        for weighting in weightings:
            taken = self.weightings.setdefault(weighting.name, weighting) is not weighting
            if taken or weighting.name == "mle":
                raise ModelError(f"the method name {weighting.name!r} is taken; choose another")
        for name, weighting in self.weightings.items():
            if isinstance(family, Distribution):
                family.admit(weighting)
            elif weighting.proportions:
                raise ModelError(
                    f"{name} gives each moment its own proportions, so theta and sigma do not "
                    f"factor out: state {self.name} as a Distribution"
                )
            else:
                self.weightings[name] = weighting.with_constants()

    def _content(self) -> tuple[object, ...]:
        return self.family, *self.weightings.values()
