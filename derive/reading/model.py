"""`Family`, a log-location-scale law, and `Model`, a law together with its estimators.

A *law* is a probability distribution of the loss. One that is no Family is a `Distribution`, in
distribution.py, and the weightings that define estimators are in weighting.py. These classes hold
what was typed. Nothing is derived here. As `Value`s they compare by content, and `@exclusive` lets
one thread at a time use SymPy.
"""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.reading.distribution import Distribution
from symloss.derive.reading.typed import ModelError, Value, as_typed, module_name, of_type, variable
from symloss.derive.reading.weighting import MTM, MWM, Weighting
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.step_budget import attempt

__all__ = ["MTM", "MWM", "Distribution", "Family", "Model", "ModelError", "Weighting"]

# A number with a larger denominator was computed in floats, not typed.
LARGEST_TYPED_DENOMINATOR = 10**12
# A cdf whose limits miss 0 and 1 by less than this does so only by rounding.
ROUNDING_ERROR = 1e-14


class Family(Value):
    """A log-location-scale family of losses, given by the cdf F of its standard variable.

    The loss W has the location theta, the scale sigma and the known shift w0::

        P(W <= w) = F((log(w - w0) - theta) / sigma)

    F must have a positive, continuous density on the whole line. For any other law, use
    `Distribution`.

    Parameters
    ----------
    name : str
        An identifier, which also names the generated module.
    x : sympy.Symbol
        The variable of `cdf` and `survival`.
    cdf : sympy.Expr
        F, with no other symbol than `x`. It may be a Piecewise.
    survival : sympy.Expr, optional
        1 - F, in a form that keeps its digits in the right tail. It is checked against the cdf.
    quantile : sympy.Expr, optional
        The inverse of F, in any one symbol. It is checked against the cdf.

    Attributes
    ----------
    cdf, survival, quantile : sympy.Expr or None
        The formulas, rewritten in `symbols.z` and, for the quantile, in `symbols.p`.

    Examples
    --------
    >>> import sympy as sp
    >>> from symloss.derive import Family
    >>> x = sp.Symbol("x", real=True)
    >>> Family("logistic", x, cdf=1 / (1 + sp.exp(-x)))
    Family('logistic', z, cdf=1/(1 + exp(-z)))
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
        if free := sorted(set(map(str, getattr(cdf, "free_symbols", ()))) - {str(x)}):
            raise ModelError(
                f"the cdf of {name} has the stray free symbol {', '.join(free)}; give it a value, "
                "or estimate it with Distribution(name, w, cdf=..., parameters=[...])"
            )
        self.cdf = as_typed(cdf, renamed, f"the cdf of {name}")
        if any(number.q > LARGEST_TYPED_DENOMINATOR for number in self.cdf.atoms(sp.Rational)):
            # `attempt` gives None if SymPy fails or takes too long.
            self.cdf = attempt(_between_exact_limits, self.cdf) or self.cdf
        self.survival = self.quantile = None
        if survival is not None:
            self.survival = as_typed(survival, renamed, f"the survival function of {name}")
        if quantile is not None:
            levels = sorted(getattr(quantile, "free_symbols", ()), key=str)
            if len(levels) != 1:
                raise ModelError(
                    f"the quantile of {name} needs one free symbol, the probability; "
                    f"it has {levels}"
                )
            self.quantile = as_typed(quantile, {levels[0]: sym.p}, f"the quantile of {name}")

    def admit(self, weighting: Weighting) -> Weighting:
        """Return `weighting` as this law uses it, with its constants at their default values.

        Raises ModelError if it weights each moment differently. The equations for theta and sigma
        rest on a mean and a variance under one weighting.
        """
        if weighting.proportions:
            raise ModelError(
                f"{weighting.name} gives each moment its own proportions, so theta and sigma do "
                f"not factor out: state {self.name} as a Distribution"
            )
        return weighting.with_constants()

    def _content(self) -> tuple[object, ...]:
        return self.name, self.cdf, self.survival, self.quantile

    @exclusive
    def __repr__(self) -> str:
        return f"Family({self.name!r}, {self.x}, cdf={self.cdf})"


def _between_exact_limits(cdf: sp.Expr) -> sp.Expr | None:
    """Rescale a cdf that misses 0 or 1 only by a rounded constant, such as math.gamma(2.3)."""
    low, high = (
        cdf.subs(sym.z, end).replace(sp.lowergamma, _lower_gamma) for end in (-sp.oo, sp.oo)
    )
    if not (abs(low) + abs(high - 1)).evalf() < ROUNDING_ERROR:
        return None
    return sp.expand_mul((cdf - low) / (high - low))


def _lower_gamma(shape: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The lower incomplete gamma function, with the value at infinity that SymPy lacks."""
    return sp.gamma(shape) if end == sp.oo else sp.lowergamma(shape, end)


class Model(Value):
    """A law together with the weightings that define its robust estimators.

    Every model has winsorized moments ("mwm") and trimmed moments ("mtm").

    Parameters
    ----------
    family : Family or Distribution
        The law of the loss.
    weightings : iterable of Weighting, optional
        Further estimators. The name of each becomes a value of `method`.

    Attributes
    ----------
    name : str
        The name of the law.
    weightings : dict
        Every weighting, by its name.

    Examples
    --------
    >>> import sympy as sp
    >>> from symloss.derive import Model, Weighting, load_model
    >>> s = sp.Symbol("s")
    >>> model = Model(load_model("weibull").family, [Weighting("rising", s, s)])
    >>> list(model.weightings)
    ['mwm', 'mtm', 'rising']
    """

    def __init__(self, family: Family | Distribution, weightings: Iterable[Weighting] = ()) -> None:
        if not isinstance(family, Family | Distribution):
            raise ModelError(f"a Model needs a Family or a Distribution, not {family!r}")
        self.family: Any = family
        self.name = family.name
        by_name = {"mwm": MWM, "mtm": MTM}
        for weighting in of_type(weightings, Iterable, "the weightings", "a list"):
            of_type(weighting, Weighting, "each weighting", "a Weighting")
            is_taken = by_name.setdefault(weighting.name, weighting) is not weighting
            if is_taken or weighting.name == "mle":
                raise ModelError(f"the method name {weighting.name!r} is taken; choose another")
        self.weightings = {name: family.admit(weighting) for name, weighting in by_name.items()}

    def _content(self) -> tuple[object, ...]:
        return self.family, *self.weightings.values()
