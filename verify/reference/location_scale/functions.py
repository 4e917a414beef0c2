"""The reference of a Family, under the names and arguments of its generated module.

A Family is a log-location-scale model. `FUNCTIONS` maps the name of each function of its NumPy
module to one that computes the true value in mpmath, as a `Truth`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from mpmath import mp

from symloss.verify.reference.distribution.functions import missing_result
from symloss.verify.reference.distribution.policy import is_per_payment
from symloss.verify.reference.distribution.risk import MEASURES
from symloss.verify.reference.location_scale import constants, estimation, likelihood, risk
from symloss.verify.reference.location_scale.context import FamilyContext, correct_digits
from symloss.verify.reference.precision import AGREEMENT, GUARD_DIGITS, OutsideDomain, Truth

# In the order in which a check reports them.
FUNCTIONS: dict[str, Callable[..., Truth]] = {
    "c": constants.c,
    "c_derivative": constants.c_derivative,
    "c_star": constants.c_star,
    "moment_covariance": estimation.moment_covariance,
    "jacobian": estimation.jacobian,
    "log_likelihood": likelihood.log_likelihood,
    "score": likelihood.score,
    "fisher": likelihood.fisher,
    "covariance": estimation.covariance,
    "are": estimation.are,
    **{measure.__name__: partial(risk.risk_measure, measure) for measure in MEASURES},
    "payment_cdf": risk.payment_cdf,
    "payment_pdf": risk.payment_pdf,
    "payment_quantile": risk.payment_quantile,
    "standard_log_pdf": likelihood.standard_log_pdf,
    "standard_log_cdf": likelihood.standard_log_cdf,
    "standard_log_sf": likelihood.standard_log_sf,
    "truncated_quantile": constants.truncated_quantile,
    "exact_terms": likelihood.exact_terms,
    "above_terms": likelihood.above_terms,
    "below_terms": likelihood.below_terms,
    "moment_terms": constants.moment_terms,
    "weighting": constants.weighting,
}
# The lengths of the vectors that only a Family has.
LENGTHS = {"exact_terms": 6, "above_terms": 6, "below_terms": 6, "moment_terms": 4}


class FamilyReference(FamilyContext):
    """The true values of one Family. They are good to all the digits that are asked for."""

    functions = FUNCTIONS
    # Two working precisions must agree to this.
    agreement = AGREEMENT

    def evaluate(self, function: str, /, *arguments: Any, **keywords: Any) -> Truth:
        """The result of a call of the module's function, at the working precision."""
        self._require_options(function, keywords)
        try:
            with correct_digits(mp.dps - GUARD_DIGITS):
                truth = FUNCTIONS[function](self, *arguments, **keywords)
        except OutsideDomain:
            if function in LENGTHS:
                return Truth.missing(LENGTHS[function])
            return missing_result(function, 2, keywords)
        # This rounds to the caller's precision.
        return Truth.each(truth.values, truth.scales)

    def _require_options(self, function: str, keywords: dict[str, Any]) -> None:
        """Refuse an unknown option, even where the numbers are outside the domain."""
        if "payment" in keywords:
            is_per_payment(keywords["payment"])
        method = keywords.get("method", "mwm")
        if method != "mle" or function not in ("covariance", "are"):
            self.weights(method)
