"""The functions of a generated module, gathered behind one object."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from mpmath import mp

from symloss.derive.reading.loading import ModelLike, load_model
from symloss.derive.reading.model import Distribution
from symloss.derive.tools.lock import exclusive
from symloss.verify.reference import distribution, estimation, likelihood, payments, risk
from symloss.verify.reference.context import Context
from symloss.verify.reference.distribution.functions import MATRICES
from symloss.verify.reference.precision import AGREEMENT, Truth, settle

FUNCTIONS: dict[str, Callable[..., Truth]] = {
    function.__name__: function
    for function in (
        estimation.c,
        estimation.c_derivative,
        estimation.c_star,
        estimation.moment_covariance,
        estimation.jacobian,
        likelihood.log_likelihood,
        likelihood.score,
        likelihood.fisher,
        estimation.covariance,
        estimation.are,
        risk.mean,
        risk.trimmed_mean,
        risk.winsorized_mean,
        risk.value_at_risk,
        risk.tail_value_at_risk,
        risk.proportional_hazard,
        risk.limited_mean,
        risk.lev,
        payments.payment_cdf,
        payments.payment_pdf,
        payments.payment_quantile,
        likelihood.standard_log_pdf,
        likelihood.standard_log_cdf,
        likelihood.standard_log_sf,
        estimation.truncated_quantile,
        likelihood.exact_terms,
        likelihood.above_terms,
        likelihood.below_terms,
        estimation.moment_terms,
        estimation.weighting,
    )
}


class Reference:
    """Has each function of the model's generated module, with the same arguments, for scalars.

    It works to `digits`, or to mpmath's current precision if that is higher, so that `mpmath.diff`
    may be applied to it. Keep one object: it remembers its quadrature nodes.
    """

    @exclusive
    def __init__(self, model: ModelLike, digits: int = 50) -> None:
        self.model, self.digits = load_model(model), digits
        self.context: Any
        self.functions: Mapping[str, Callable[..., Truth]]
        if isinstance(self.model.family, Distribution):
            self.context = distribution.Context(self.model)
            self.functions = {
                name: partial(distribution.call, name) for name in distribution.FUNCTIONS
            }
            self._agreement = distribution.AGREEMENT
        else:
            self.context, self.functions = Context(self.model), FUNCTIONS
            self._agreement = AGREEMENT

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.digits)

    @exclusive
    def truth(self, function: str, /, *arguments: Any, **keywords: Any) -> Truth:
        """The entries of a function's result, with their natural scales."""

        def compute() -> Truth:
            named = {name: _number(value) for name, value in keywords.items()}
            return self.functions[function](self.context, *map(_number, arguments), **named)

        return settle(compute, max(self.digits, mp.dps), self._agreement)

    def __getattr__(self, function: str) -> Callable[..., Any]:
        if function not in vars(self).get("functions", ()):
            raise AttributeError(f"the reference has no function {function!r}")

        @exclusive
        def evaluate(*arguments: Any, **keywords: Any) -> Any:
            values = self.truth(function, *arguments, **keywords).values
            if function in MATRICES:
                k = math.isqrt(len(values))
                return mp.matrix([values[row * k : row * k + k] for row in range(k)])
            return values[0] if len(values) == 1 else values

        return evaluate

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.functions]


def _number(value: Any) -> Any:
    return value if isinstance(value, str | bool) else mp.convert(value)
