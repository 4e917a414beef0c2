"""The public functions of a composite model.

Its module puts the model's parameters, by position or name, in the place of each `**parameters`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from symloss.numeric.runtime.core.conditions import (
    _conditions,
    _distortion_conditions,
    _level_conditions,
)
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
from symloss.numeric.runtime.core.quadrature import _quadrature
from symloss.numeric.runtime.core.risk_results import _value_or_gradient
from symloss.numeric.runtime.core.stable import Formula, Real, _log1m_exp, _normal_log_cdf, _where


class _PaymentKernels(NamedTuple):
    """The derived functions of one kind of payment."""

    log_likelihood: Formula
    log_likelihood_with_gradient: Formula
    payment_pdf: Formula
    payment_cdf: Formula
    payment_quantile: Formula
    lev: Formula
    lev_with_gradient: Formula


class _Composite(NamedTuple):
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
    # Each gives a value and its gradient.
    risk_measures: dict[str, Formula]

    def theta(self, *, shift: ArrayLike = 0, **parameters: ArrayLike) -> Array:
        """The mean of log(W - shift) under the body's lognormal law, before it is cut at x0."""
        return self._plain(self.body_location, parameters, shift=shift)

    def weight(self, *, shift: ArrayLike = 0, **parameters: ArrayLike) -> Array:
        """w = P(W <= x0), the weight of the body."""
        return self._plain(self.body_weight, parameters, shift=shift)

    def pdf(self, x: ArrayLike, *, shift: ArrayLike = 0, **parameters: ArrayLike) -> Array:
        """The density of a loss."""
        return self._plain(lambda **at: np.exp(self.log_pdf(**at)), parameters, x=x, shift=shift)

    def cdf(self, x: ArrayLike, *, shift: ArrayLike = 0, **parameters: ArrayLike) -> Array:
        """P(W <= x)."""
        return self._plain(lambda **at: np.exp(self.log_cdf(**at)), parameters, x=x, shift=shift)

    def log_likelihood(
        self,
        x: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = math.inf,
        shift: ArrayLike = 0,
        payment: str,
        **parameters: ArrayLike,
    ) -> Array:
        """The log-likelihood of one ground-up loss x.

        x is censored if x >= limit and, per loss, if x <= deductible. Per payment, the loss is
        known to exceed the deductible.
        """
        given = {"x": x, "deductible": deductible, "limit": limit, "shift": shift}
        return self._insured("log_likelihood", payment, given | parameters)

    def score(
        self,
        x: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = math.inf,
        shift: ArrayLike = 0,
        payment: str,
        **parameters: ArrayLike,
    ) -> Array:
        """The gradient of `log_likelihood` in PARAMETERS, on the last axis."""
        given = {"x": x, "deductible": deductible, "limit": limit, "shift": shift}
        return self._insured("log_likelihood", payment, given | parameters, gradient=True)

    def payment_pdf(
        self,
        y: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = math.inf,
        coinsurance: ArrayLike = 1,
        shift: ArrayLike = 0,
        payment: str,
        **parameters: ArrayLike,
    ) -> Array:
        """The density of the amount paid; at its cap and, per loss, at 0, the probability."""
        terms = _terms(deductible, limit, coinsurance, shift)
        return self._insured("payment_pdf", payment, {"y": y} | terms | parameters)

    def payment_cdf(
        self,
        y: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = math.inf,
        coinsurance: ArrayLike = 1,
        shift: ArrayLike = 0,
        payment: str,
        **parameters: ArrayLike,
    ) -> Array:
        """P(payment <= y)."""
        terms = _terms(deductible, limit, coinsurance, shift)
        return self._insured("payment_cdf", payment, {"y": y} | terms | parameters)

    def payment_quantile(
        self,
        p: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = math.inf,
        coinsurance: ArrayLike = 1,
        shift: ArrayLike = 0,
        payment: str,
        **parameters: ArrayLike,
    ) -> Array:
        """The least amount paid whose cdf reaches p."""
        terms = _terms(deductible, limit, coinsurance, shift)
        return self._insured("payment_quantile", payment, {"p": p} | terms | parameters)

    def lev(
        self,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = math.inf,
        coinsurance: ArrayLike = 1,
        shift: ArrayLike = 0,
        payment: str,
        gradient: bool = False,
        **parameters: ArrayLike,
    ) -> Array:
        """The expected payment: coinsurance times the integral of P(W > x) over the layer.

        Per payment, it is divided by P(W > deductible). With no limit it is infinite if alpha <= 1.
        """
        terms = _terms(deductible, limit, coinsurance, shift)
        return self._insured("lev", payment, terms | parameters, gradient)

    def mean(
        self, *, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """E[W], which is infinite if alpha <= 1."""
        return self._risk("mean", {}, parameters | {"shift": shift}, gradient)

    def trimmed_mean(
        self,
        *,
        a: ArrayLike,
        b: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
        **parameters: ArrayLike,
    ) -> Array:
        """The integral of the quantile function of W over (a, 1 - b), divided by 1 - a - b."""
        return self._risk("trimmed_mean", {"a": a, "b": b}, parameters | {"shift": shift}, gradient)

    def winsorized_mean(
        self,
        *,
        a: ArrayLike,
        b: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
        **parameters: ArrayLike,
    ) -> Array:
        """The mean of W clipped to its a- and (1 - b)-quantiles."""
        return self._risk(
            "winsorized_mean", {"a": a, "b": b}, parameters | {"shift": shift}, gradient
        )

    def value_at_risk(
        self, *, p: ArrayLike, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """The p-quantile of W."""
        return self._risk(
            "value_at_risk", {"p": p}, parameters | {"shift": shift}, gradient, _level_conditions
        )

    def tail_value_at_risk(
        self, *, p: ArrayLike, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """The mean of W above its p-quantile."""
        return self._risk(
            "tail_value_at_risk",
            {"p": p},
            parameters | {"shift": shift},
            gradient,
            _level_conditions,
        )

    def proportional_hazard(
        self, *, p: ArrayLike, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """shift plus the integral of P(W > x)^p above it."""
        return self._risk(
            "proportional_hazard",
            {"p": p},
            parameters | {"shift": shift},
            gradient,
            _distortion_conditions,
        )

    def limited_mean(
        self, *, w: ArrayLike, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """E[min(W, w)]."""
        return self._risk("limited_mean", {"w": w}, parameters | {"shift": shift}, gradient)

    def _risk(
        self,
        name: str,
        options: dict[str, Real],
        model: dict[str, Real],
        gradient: bool,
        option_conditions: Callable[..., Conditions] = _conditions,
    ) -> Array:
        """The risk measure `name` or its gradient. `model` holds the parameters and the shift."""

        def conditions(**given: Real) -> Conditions:
            of_model = self._domain(**{key: given[key] for key in model})
            return of_model | option_conditions(**{key: given[key] for key in options})

        def kernel(**given: Real) -> Real:
            _warn_of_vast_sigma(given["sigma"])
            if name == "trimmed_mean":
                _warn_of_narrow_window(given["a"], given["b"], given["sigma"])
            return _value_or_gradient(0.0, self.risk_measures[name](**given), gradient)

        shape = (len(self.parameters),) if gradient else ()
        return _evaluate(
            kernel, conditions, shape=shape, failure="", stacklevel=5, **options, **model
        )

    def _plain(self, kernel: Formula, parameters: dict[str, Real], **given: Real) -> Array:
        return _evaluate(kernel, self._domain, stacklevel=5, **given, **parameters)

    def _insured(
        self, name: str, payment: str, arguments: dict[str, Real], gradient: bool = False
    ) -> Array:
        """The function `name` of a payment, with a warning where it fails or loses digits."""
        kernels = _choose("payment", payment, self.payments)
        formula = getattr(kernels, f"{name}_with_gradient" if gradient else name)
        shape = (len(self.parameters),) if gradient else ()
        truncated, observed = payment == "per-payment", "x" in arguments

        def conditions(**given: Real) -> Conditions:
            return self._domain(**given) | (_recordable(truncated, **given) if observed else {})

        def kernel(**given: Real) -> Real:
            depth = self.log_sf(given["deductible"], *self._law(given))
            _report(
                truncated & (depth < -1000),
                AccuracyWarning,
                "P(W > deductible) is below exp(-1000)",
            )
            _warn_of_vast_sigma(given["sigma"])
            result = formula(**given)
            if name == "lev":
                _watch_layer(result[0] if gradient else result, truncated, depth, **given)
            if gradient:
                return _value_or_gradient(0.0, result, True) if name == "lev" else result[1:]
            _report(np.isnan(result), DomainWarning, _OVERFLOW)
            return result

        failure = _OVERFLOW if observed else ""
        return _evaluate(
            kernel, conditions, shape=shape, failure=failure, stacklevel=5, **arguments
        )

    def _law(self, given: dict[str, Real]) -> list[Real]:
        return [given[name] for name in (*self.parameters, "shift")]

    def _domain(self, **given: Real) -> Conditions:
        sigma, x0, alpha, shift = (given[name] for name in ("sigma", "x0", "alpha", "shift"))
        scale = self.tail_scale(*self._law(given))
        holds = {
            "0 < sigma < inf": (sigma > 0) & (sigma < np.inf),
            "0 < alpha < inf": (alpha > 0) & (alpha < np.inf),
            "-inf < shift < x0 < inf": (shift > -np.inf) & (shift < x0) & (x0 < np.inf),
            f"0 < {self.scale_text} < inf": (scale > 0) & (scale < np.inf),
        }
        if "limit" in given:
            lower, upper = given["deductible"], given["limit"]
            holds["0 <= deductible < limit"] = (lower >= 0) & (lower < upper)
        if "coinsurance" in given:
            share = given["coinsurance"]
            holds["0 < coinsurance <= 1"] = (share > 0) & (share <= 1)
        if "p" in given:
            holds["0 <= p <= 1"] = (given["p"] >= 0) & (given["p"] <= 1)
        return holds | {f"{name} to be a number": ~np.isnan(given[name]) for name in given}


def _terms(deductible: Real, limit: Real, coinsurance: Real, shift: Real) -> dict[str, Real]:
    return {"deductible": deductible, "limit": limit, "coinsurance": coinsurance, "shift": shift}


def _recordable(
    truncated: bool, x: Real, deductible: Real, limit: Real, shift: Real, **_: Real
) -> Conditions:
    recorded = np.minimum(np.maximum(x, deductible), limit)
    possible = (x >= limit) | (recorded > shift)
    holds = {"shift < x < inf, once censored": possible & (recorded < np.inf)}
    return holds | ({"x >= deductible": x >= deductible} if truncated else {})


def _warn_of_vast_sigma(sigma: Real) -> None:
    _report(sigma > 30, AccuracyWarning, "sigma is above 30")


def _warn_of_narrow_window(a: Real, b: Real, sigma: Real) -> None:
    """A trimmed mean divides the rounding errors at both ends of its range by 1 - a - b."""
    _report(1 + sigma**2 > 1e5 * (1 - a - b), AccuracyWarning, "1 - a - b is tiny")


def _normal_log_probability(lower: Real, upper: Real) -> Real:
    """log(Phi(upper) - Phi(lower)), mirrored so that the subtraction is in the smaller tail."""
    log_outer = _normal_log_cdf(np.minimum(upper, -lower))
    log_inner = _normal_log_cdf(np.minimum(lower, -upper))
    return log_outer + _log1m_exp(np.minimum(0, log_inner - log_outer))


def _exp_integral(rate: Real, length: Real) -> Real:
    """The integral of exp(rate v) over 0 < v < length."""
    return _where(rate == 0, length, np.expm1(rate * length) / rate)


def _exp_moment(rate: Real, length: Real) -> Real:
    """The integral of v exp(rate v) over 0 < v < length, where it is finite."""
    exponent = rate * length
    at_end = _where(exponent == -np.inf, 0.0, length * np.exp(exponent))
    by_parts = (at_end - _exp_integral(rate, length)) / rate
    # That cancels for a small exponent, where Kummer's function gives the power series.
    series = length**2 / 2 * special.hyp1f1(2, 3, np.clip(exponent, -1, 1))
    return _where(abs(exponent) < 1, series, by_parts)


def _integrate_near_zero(
    integrand: Formula, lower: Real, upper: Real, *given: Real
) -> tuple[Real, ...]:
    """The integrals of the results of integrand(t, *given), whose mass lies around t = 0."""

    def at(offset: Real, pivot: Real, *others: Real) -> Real:
        return integrand(offset, *others)

    return _quadrature(at, (0.0, 1.0), (lower, upper), given, (), None)


def _watch_layer(
    value: Real, truncated: bool, depth: Real, deductible: Real, **given: Real
) -> None:
    """A layer in the body is a difference of two limited means, which cancel if it is thin."""
    subtracted = (deductible - given["shift"]) * (1 if truncated else np.exp(depth))
    rounding = given["coinsurance"] * subtracted * (1 - depth + given["sigma"] ** 2)
    thin = (deductible < given["x0"]) & (rounding > 1e6 * value)
    _report(thin, AccuracyWarning, "the payment is tiny beside the deductible")
