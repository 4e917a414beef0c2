"""A composite model's derived formulas, or kernels, and the checks around a call of one.

A kernel takes its own arguments, then the model's parameters and the shift, and validates nothing.
`_CompositeBase` evaluates one on broadcast arguments. It gives NaN and a DomainWarning outside the
domain, and an AccuracyWarning where an estimate of the rounding error is too large.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symloss.numeric.runtime.core.conditions import _conditions
from symloss.numeric.runtime.core.elementwise import (
    _OVERFLOW,
    AccuracyWarning,
    Array,
    Conditions,
    DomainWarning,
    _choose,
    _evaluate,
    _report,
)
from symloss.numeric.runtime.core.risk_results import _value_or_gradient
from symloss.numeric.runtime.core.stable import Formula, Real

# A result that has lost more than this many roundings to cancellation may be off by 1e-10.
_MOST_CANCELLATION = 1e6
# The logs that the formulas subtract grow as sigma^2 and as -log P(W > deductible). Past these
# bounds their differences are too noisy.
_LARGEST_SIGMA = 30
_LEAST_LOG_SF = -1000
# The frames from `_evaluate` up to the user's call: a method here, the public method, its wrapper.
_COMPOSITE_STACKLEVEL = 5


class _PaymentKernels(NamedTuple):
    """The kernels for one kind of payment. Those with a gradient return the value first."""

    log_likelihood: Formula
    log_likelihood_with_gradient: Formula
    payment_pdf: Formula
    payment_cdf: Formula
    payment_quantile: Formula
    lev: Formula
    lev_with_gradient: Formula


@dataclass(frozen=True)
class _CompositeBase:
    """The kernels of one model. Its generated module fills these in."""

    parameters: tuple[str, ...]
    # The scale of the tail, as text and as a function of the parameters and the shift.
    scale_text: str
    tail_scale: Formula
    body_location: Formula
    body_weight: Formula
    log_pdf: Formula
    log_cdf: Formula
    log_sf: Formula
    payments: dict[str, _PaymentKernels]
    # Each returns a value and its gradient.
    risk_measures: dict[str, Formula]

    def _of_losses(self, kernel: Formula, **arguments: Real) -> Array:
        """A function of the losses' distribution that has no conditions beyond the model's."""
        return _evaluate(kernel, self._domain, stacklevel=_COMPOSITE_STACKLEVEL, **arguments)

    def _of_policy(
        self, name: str, payment: str, arguments: dict[str, Real], gradient: bool = False
    ) -> Array:
        """The function `name` of `_PaymentKernels`, or its gradient."""
        kernels = _choose("payment", payment, self.payments)
        formula = getattr(kernels, f"{name}_with_gradient" if gradient else name)
        truncated, is_likelihood = payment == "per-payment", name == "log_likelihood"

        def conditions(**given: Real) -> Conditions:
            holds = self._domain(**given)
            return holds | _observable_loss(truncated, **given) if is_likelihood else holds

        def kernel(**given: Real) -> Real:
            if truncated or name == "lev":
                log_sf = self.log_sf(given["deductible"], *self._model_arguments(given))
                too_deep = truncated & (log_sf < _LEAST_LOG_SF)
                _report(too_deep, AccuracyWarning, "P(W > deductible) is below exp(-1000)")
            _warn_of_vast_sigma(given["sigma"])
            result = formula(**given)
            value = result[0] if gradient else result
            if name == "lev":
                _warn_of_thin_layer(value, truncated, gradient, log_sf, **given)
            if gradient:
                return result[1:] if is_likelihood else _value_or_gradient(0.0, result, True)
            _report(np.isnan(value), DomainWarning, _OVERFLOW)
            return value

        return _evaluate(
            kernel,
            conditions,
            shape=(len(self.parameters),) if gradient else (),
            # A price or a quantile may be infinite, but a log-likelihood may not.
            failure=_OVERFLOW if is_likelihood else "",
            stacklevel=_COMPOSITE_STACKLEVEL,
            **arguments,
        )

    def _risk_measure(
        self,
        name: str,
        options: dict[str, Real],
        model: dict[str, Real],
        gradient: bool,
        option_conditions: Callable[..., Conditions] = _conditions,
    ) -> Array:
        """The risk measure `name` or its gradient. `model` holds the parameters and the shift."""

        def conditions(**given: Real) -> Conditions:
            holds = self._domain(**{key: given[key] for key in model})
            return holds | option_conditions(**{key: given[key] for key in options})

        def kernel(**given: Real) -> Real:
            _warn_of_vast_sigma(given["sigma"])
            if name == "trimmed_mean":
                _warn_of_narrow_window(given["a"], given["b"], given["sigma"])
            return _value_or_gradient(0.0, self.risk_measures[name](**given), gradient)

        return _evaluate(
            kernel,
            conditions,
            shape=(len(self.parameters),) if gradient else (),
            failure="",
            stacklevel=_COMPOSITE_STACKLEVEL,
            **options,
            **model,
        )

    def _model_arguments(self, given: dict[str, Real]) -> list[Real]:
        return [given[name] for name in (*self.parameters, "shift")]

    def _domain(self, **given: Real) -> Conditions:
        """What must hold of the parameters, and of those terms of a policy that are given."""
        sigma, x0, alpha, shift = given["sigma"], given["x0"], given["alpha"], given["shift"]
        scale = self.tail_scale(*self._model_arguments(given))
        holds = {
            "0 < sigma < inf": (sigma > 0) & (sigma < np.inf),
            "0 < alpha < inf": (alpha > 0) & (alpha < np.inf),
            "-inf < shift < x0 < inf": (shift > -np.inf) & (shift < x0) & (x0 < np.inf),
            f"0 < {self.scale_text} < inf": (scale > 0) & (scale < np.inf),
        }
        if "limit" in given:
            deductible, limit = given["deductible"], given["limit"]
            holds["0 <= deductible < limit"] = (deductible >= 0) & (deductible < limit)
        if "coinsurance" in given:
            coinsurance = given["coinsurance"]
            holds["0 < coinsurance <= 1"] = (coinsurance > 0) & (coinsurance <= 1)
        if "p" in given:
            holds["0 <= p <= 1"] = (given["p"] >= 0) & (given["p"] <= 1)
        # The conditions above already fail for NaN in any other argument.
        for name in "x", "y":
            if name in given:
                holds[f"{name} to be a number"] = ~np.isnan(given[name])
        return holds


def _observable_loss(
    truncated: bool, x: Real, deductible: Real, limit: Real, shift: Real, **_: Real
) -> Conditions:
    """What must hold for the loss x to have a likelihood above 0."""
    recorded = np.minimum(np.maximum(x, deductible), limit)
    possible = (x >= limit) | (recorded > shift)
    holds = {"shift < x < inf, once censored": possible & (recorded < np.inf)}
    if truncated:
        holds["x >= deductible"] = x >= deductible
    return holds


def _warn_of_vast_sigma(sigma: Real) -> None:
    _report(sigma > _LARGEST_SIGMA, AccuracyWarning, f"sigma is above {_LARGEST_SIGMA}")


def _warn_of_narrow_window(a: Real, b: Real, sigma: Real) -> None:
    """A trimmed mean divides the rounding errors at both ends of its range by 1 - a - b."""
    _report(1 + sigma**2 > _MOST_CANCELLATION * (1 - a - b), AccuracyWarning, "1 - a - b is tiny")


def _warn_of_thin_layer(
    value: Real,
    truncated: bool,
    gradient: bool,
    log_sf: Real,
    *,
    deductible: Real,
    coinsurance: Real,
    sigma: Real,
    x0: Real,
    shift: Real,
    **_: Real,
) -> None:
    """A layer in the body is a difference of two limited means, which cancel if it is thin.

    `log_sf` is log P(W > deductible).
    """
    subtracted = coinsurance * (deductible - shift) * (1 if truncated else np.exp(log_sf))
    size_of_logs = 1 - log_sf + sigma**2
    roundings = subtracted * size_of_logs
    if gradient:
        # Each term is multiplied by the slope of its log. The factor 10 is a margin, found by
        # comparing random layers with the reference.
        roundings = roundings * 10 * (size_of_logs + 1 / sigma)
    thin = (deductible < x0) & (roundings > _MOST_CANCELLATION * value)
    _report(thin, AccuracyWarning, "the payment is tiny beside the deductible")
