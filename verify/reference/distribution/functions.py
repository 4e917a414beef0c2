"""The reference of a Distribution: the engine's functions, under its module's names and arguments.

The *engine* is the rest of this folder, and the module is the generated one that is checked. A call
such as `lev(alpha, theta, deductible=...)` gives the parameters, and the known constants by
keyword. They select a tabulated law, which the engine's function then takes as its first argument.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.distribution import estimation, likelihood, payments, risk
from symloss.verify.reference.distribution.axis import MOST_EXTRA_BITS, HalfLine, Interval
from symloss.verify.reference.distribution.formula import Formula, Statement
from symloss.verify.reference.distribution.knots import Knots
from symloss.verify.reference.distribution.law import TabulatedLaw
from symloss.verify.reference.distribution.weights import Weights
from symloss.verify.reference.expressions import evaluator, switch_points
from symloss.verify.reference.precision import OutsideDomain, Real, Truth

if TYPE_CHECKING:
    from symloss.derive.reading.model import Model


def _risk_measure(
    measure: Callable[..., risk.Column], law: TabulatedLaw, *, gradient: bool = False, **terms: Any
) -> Truth:
    value, *derivatives = measure(law, **terms)
    if not gradient:
        return Truth.of(value, min(law.axis.lower, 0))
    if mp.isinf(value):
        raise OutsideDomain
    return Truth.each(derivatives, (value / unit for unit in law.formula.units))


# In the order in which a check reports them.
FUNCTIONS: dict[str, Callable[..., Truth]] = {
    "moment": estimation.moment,
    "moment_covariance": estimation.moment_covariance,
    "jacobian": estimation.jacobian,
    "log_likelihood": likelihood.log_likelihood,
    "score": likelihood.score,
    "fisher": likelihood.fisher,
    "covariance": estimation.covariance,
    "are": estimation.are,
    **{measure.__name__: partial(_risk_measure, measure) for measure in risk.MEASURES},
    "payment_cdf": payments.payment_cdf,
    "payment_pdf": payments.payment_pdf,
    "payment_quantile": payments.payment_quantile,
    "pdf": likelihood.pdf,
    "cdf": likelihood.cdf,
    "survival": likelihood.survival,
}
# These take one argument before the parameters.
POINTWISE = {"moment", "log_likelihood", "score", "pdf", "cdf", "survival"}
POINTWISE |= {"payment_cdf", "payment_pdf", "payment_quantile"}
# These take a `method`, and the last two also take "mle".
BY_METHOD = {"moment", "moment_covariance", "jacobian", "covariance", "are"}
MATRICES = {"moment_covariance", "jacobian", "fisher", "covariance"}


def missing_result(function: str, parameter_count: int, keywords: Mapping[str, Any]) -> Truth:
    """NaN, in the shape of the function's result."""
    if function in MATRICES:
        return Truth.missing(parameter_count**2)
    is_vector = function == "score" or keywords.get("gradient")
    return Truth.missing(parameter_count if is_vector else 1)


class DistributionReference:
    """The true values of one Distribution. `names` are its parameters, then its known constants."""

    functions = FUNCTIONS
    # Two working precisions must agree to this.
    agreement = 1e-15

    def __init__(self, model: "Model") -> None:
        family = model.family
        symbols = (*family.parameters, *family.known)
        self.names = [symbol.name for symbol in symbols]
        self.parameter_count, self.weightings = len(family.parameters), model.weightings
        kind, formula = next(iter(family.formulas.items()))
        arguments = [*self.names, family.w.name]
        kinks = [*switch_points(formula, family.w), *switch_points(family.h, family.w)]
        self._statement = Statement(
            kind,
            self.parameter_count,
            formula=evaluator(formula, arguments, len(symbols)),
            h=evaluator(family.h, arguments, len(symbols)),
            kinks=[evaluator(kink, self.names) for kink in kinks],
        )
        self._support = [evaluator(end, self.names) for end in family.support]
        self._bounds = [[evaluator(end, []) for end in family.bounds[name]] for name in symbols]
        self._weighting_constants = {
            symbol.name for weighting in self.weightings.values() for symbol in weighting.constants
        }
        self._knots = lru_cache(maxsize=16)(self._make_knots)
        self._law = lru_cache(maxsize=16)(lambda values, bits: TabulatedLaw(self._knots(values)))
        self._weights = lru_cache(maxsize=64)(self._make_weights)

    def evaluate(self, function: str, /, *arguments: Any, **keywords: Any) -> Truth:
        """The result of a call of the module's function, at the working precision."""
        split = 1 if function in POINTWISE else 0
        leading, positional = arguments[:split], arguments[split:]
        by_keyword = self.names[len(positional) :]
        if len(positional) > self.parameter_count or not set(by_keyword) <= set(keywords):
            raise TypeError(f"{function} needs one value for each of {', '.join(self.names)}")
        values = (*positional, *(keywords.pop(name) for name in by_keyword))
        try:
            if function in BY_METHOD:
                given = self._weighting_constants & set(keywords)
                constants = {name: keywords.pop(name) for name in given}
                method = keywords.pop("method", "mwm")
                is_mle = method == "mle" and function in ("covariance", "are")
                keywords["weights"] = () if is_mle else self.weights(method, constants)
            return FUNCTIONS[function](self.law(values), *leading, **keywords)
        except OutsideDomain:
            return missing_result(function, self.parameter_count, keywords)

    def bounds(self) -> list[tuple[Real, Real]]:
        """The range of each of `names`."""
        return [(low(), high()) for low, high in self._bounds]

    def formula(self, values: Sequence[Real]) -> Formula:
        """The typed formula at these values of `names`, which are not validated."""
        # An end must stay exact at the highest precision at which the formula is evaluated.
        with mp.workprec(2 * MOST_EXTRA_BITS):
            lower, upper = (end(*values) for end in self._support)
        axis = Interval(lower, upper) if mp.isfinite(upper) else HalfLine(lower)
        return Formula(self._statement, values, axis)

    def law(self, values: tuple[Real, ...]) -> TabulatedLaw:
        """The law at these values of `names`, at the working precision."""
        return self._law(values, mp.prec)

    def weights(self, method: str, constants: Mapping[str, Real]) -> tuple[Weights, ...]:
        """The weighting of each moment, with `constants` in place of its defaults."""
        require("method", method, tuple(self.weightings))
        if not all(map(mp.isfinite, constants.values())):
            raise OutsideDomain
        return self._weights(method, *sorted(constants.items()))

    def _make_knots(self, values: tuple[Real, ...]) -> Knots:
        if not all(low < x < high for x, (low, high) in zip(values, self.bounds(), strict=True)):
            raise OutsideDomain
        formula = self.formula(values)
        if not formula.axis.lower < formula.axis.upper:
            raise OutsideDomain
        return Knots(formula)

    def _make_weights(self, method: str, *constants: tuple[str, Real]) -> tuple[Weights, ...]:
        whole = self.weightings[method].with_constants(**{k: float(x) for k, x in constants})
        of_moments = [whole.of_moment(order + 1) for order in range(self.parameter_count)]
        compiled = {weighting: Weights(weighting) for weighting in set(of_moments)}
        return tuple(compiled[weighting] for weighting in of_moments)
