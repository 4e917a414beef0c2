"""The public functions of a composite model.

Its module puts the model's parameters, by position or name, in the place of each `**parameters`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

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
from symloss.numeric.runtime.core.stable import Formula, Real


class _Kernels(NamedTuple):
    """The derived functions of one kind of payment."""

    log_likelihood: Formula
    score: Formula
    payment_pdf: Formula
    payment_cdf: Formula
    payment_quantile: Formula
    lev: Formula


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
    payments: dict[str, _Kernels]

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
        return self._insured("score", payment, given | parameters, (len(self.parameters),))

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
        **parameters: ArrayLike,
    ) -> Array:
        """The expected payment: coinsurance times the integral of P(W > x) over the layer.

        Per payment, it is divided by P(W > deductible). With no limit it is infinite if alpha <= 1.
        """
        terms = _terms(deductible, limit, coinsurance, shift)
        return self._insured("lev", payment, terms | parameters)

    def _plain(self, kernel: Formula, parameters: dict[str, Real], **given: Real) -> Array:
        return _evaluate(kernel, self._domain, stacklevel=5, **given, **parameters)

    def _insured(
        self, name: str, payment: str, arguments: dict[str, Real], shape: tuple[int, ...] = ()
    ) -> Array:
        """The function `name` of a payment, with a warning where it fails or loses digits."""
        formula = getattr(_choose("payment", payment, self.payments), name)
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
            _report(given["sigma"] > 30, AccuracyWarning, "sigma is above 30")
            value = formula(**given)
            if not shape:
                _report(np.isnan(value), DomainWarning, _OVERFLOW)
            if name == "lev":
                _watch_layer(value, truncated, depth, **given)
            return value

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


def _watch_layer(
    value: Real, truncated: bool, depth: Real, deductible: Real, **given: Real
) -> None:
    """A layer in the body is a difference of two limited means, which cancel if it is thin."""
    subtracted = (deductible - given["shift"]) * (1 if truncated else np.exp(depth))
    rounding = given["coinsurance"] * subtracted * (1 - depth + given["sigma"] ** 2)
    thin = (deductible < given["x0"]) & (rounding > 1e6 * value)
    _report(thin, AccuracyWarning, "the payment is tiny beside the deductible")
