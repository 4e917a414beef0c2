"""The public functions of a composite model: its distribution, likelihood, payments and prices.

W is a loss. Up to the splice point x0, log(W - shift) is normal with standard deviation sigma, and
above x0 the tail is a Pareto's with index alpha. Each method passes its arguments to a derived
formula, through the checks of `kernels.py`. A generated module wraps each method in a function
that takes the model's parameters, by position or name, in the place of `**parameters`.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.composite.kernels import _CompositeBase
from symloss.numeric.runtime.core.conditions import _distortion_conditions, _level_conditions
from symloss.numeric.runtime.core.elementwise import Array
from symloss.numeric.runtime.core.stable import Formula, Real


class _CompositeFunctions(_CompositeBase):
    def theta(self, *, shift: ArrayLike = 0, **parameters: ArrayLike) -> Array:
        """The mean of log(W - shift) under the body's lognormal law, before it is cut at x0.

        It makes the density's slope continuous at x0.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.theta(0.8, 10, 2.5, 4).round(4))
        1.3426
        """
        return self._of_losses(self.body_location, shift=shift, **parameters)

    def weight(self, *, shift: ArrayLike = 0, **parameters: ArrayLike) -> Array:
        """P(W <= x0), the weight of the body. It makes the density continuous at x0.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.weight(0.8, 10, 2.5, 4).round(4))
        0.8668
        """
        return self._of_losses(self.body_weight, shift=shift, **parameters)

    def pdf(self, x: ArrayLike, *, shift: ArrayLike = 0, **parameters: ArrayLike) -> Array:
        """The density f(x) of a loss W.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.pdf([5, 20], 0.8, 10, 2.5, 4).round(4))
        [0.0924 0.0036]
        """
        return self._of_losses(_exponentiated(self.log_pdf), x=x, shift=shift, **parameters)

    def cdf(self, x: ArrayLike, *, shift: ArrayLike = 0, **parameters: ArrayLike) -> Array:
        """P(W <= x).

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.cdf([5, 20], 0.8, 10, 2.5, 4).round(4))
        [0.6178 0.9654]
        """
        return self._of_losses(_exponentiated(self.log_cdf), x=x, shift=shift, **parameters)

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

        It is log f(x), unless x is censored: log P(W > limit) if x >= limit and, per loss,
        log P(W <= deductible) if x <= deductible. Per payment, the loss is known to exceed the
        deductible, and log P(W > deductible) is subtracted.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> policy = dict(deductible=3, limit=50, payment='per-payment')
        >>> print(lngpd.log_likelihood([5, 80], 0.8, 10, 2.5, 4, **policy).round(4))
        [-1.9156 -4.9252]
        """
        given = {"x": x, "deductible": deductible, "limit": limit, "shift": shift}
        return self._of_policy("log_likelihood", payment, given | parameters)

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
        """The gradient of `log_likelihood` in PARAMETERS, on the last axis.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> policy = dict(deductible=3, limit=50, payment='per-payment')
        >>> print(lngpd.score(5, 0.8, 10, 2.5, 4, **policy).round(4))
        [ 0.0907 -0.0144  0.2062 -0.0455]
        """
        given = {"x": x, "deductible": deductible, "limit": limit, "shift": shift}
        return self._of_policy("log_likelihood", payment, given | parameters, gradient=True)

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
        """The density of the amount paid; at its cap and, per loss, at 0, the probability.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> policy = dict(deductible=3, limit=50, payment='per-payment')
        >>> print(lngpd.payment_pdf([2, 47], 0.8, 10, 2.5, 4, **policy).round(4))
        [0.1473 0.0073]
        """
        terms = _policy_terms(deductible, limit, coinsurance, shift)
        return self._of_policy("payment_pdf", payment, {"y": y} | terms | parameters)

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
        """The probability that the amount paid is at most y.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> policy = dict(deductible=3, limit=50, payment='per-payment')
        >>> print(lngpd.payment_cdf([2, 47], 0.8, 10, 2.5, 4, **policy).round(4))
        [0.3909 1.    ]
        """
        terms = _policy_terms(deductible, limit, coinsurance, shift)
        return self._of_policy("payment_cdf", payment, {"y": y} | terms | parameters)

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
        """The least amount paid whose cdf reaches p.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> policy = dict(deductible=3, limit=50, payment='per-payment')
        >>> print(lngpd.payment_quantile([0.5, 1], 0.8, 10, 2.5, 4, **policy).round(4))
        [ 2.8318 47.    ]
        """
        terms = _policy_terms(deductible, limit, coinsurance, shift)
        return self._of_policy("payment_quantile", payment, {"p": p} | terms | parameters)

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
        """The expected payment: coinsurance (E[min(W, limit)] - E[min(W, deductible)]).

        Per payment, it is divided by P(W > deductible). With no limit it is infinite if alpha <= 1.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> policy = dict(deductible=3, limit=50, payment='per-payment')
        >>> print(lngpd.lev(0.8, 10, 2.5, 4, **policy).round(4))
        5.1272
        >>> print(lngpd.lev(0.8, 10, 2.5, 4, **policy, gradient=True).round(4))
        [-3.4046  0.1597 -2.9843  0.5894]
        """
        terms = _policy_terms(deductible, limit, coinsurance, shift)
        return self._of_policy("lev", payment, terms | parameters, gradient)

    def mean(
        self, *, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """E[W], which is infinite if alpha <= 1.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.mean(0.8, 10, [1, 2.5], 4).round(4))
        [   inf 5.9597]
        """
        return self._risk_measure("mean", {}, parameters | {"shift": shift}, gradient)

    def trimmed_mean(
        self,
        *,
        a: ArrayLike,
        b: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
        **parameters: ArrayLike,
    ) -> Array:
        """The integral of the quantile function of W over (a, 1 - b), divided by 1 - a - b.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.trimmed_mean(0.8, 10, 2.5, 4, a=0.05, b=0.1).round(4))
        4.3585
        """
        model = parameters | {"shift": shift}
        return self._risk_measure("trimmed_mean", {"a": a, "b": b}, model, gradient)

    def winsorized_mean(
        self,
        *,
        a: ArrayLike,
        b: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
        **parameters: ArrayLike,
    ) -> Array:
        """The mean of W clipped to its a- and (1 - b)-quantiles.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.winsorized_mean(0.8, 10, 2.5, 4, a=0.05, b=0.1).round(4))
        4.9264
        """
        model = parameters | {"shift": shift}
        return self._risk_measure("winsorized_mean", {"a": a, "b": b}, model, gradient)

    def value_at_risk(
        self, *, p: ArrayLike, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """The p-quantile of W, for 0 <= p < 1.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.value_at_risk(0.8, 10, 2.5, 4, p=0.99).round(4))
        35.4337
        """
        model = parameters | {"shift": shift}
        return self._risk_measure("value_at_risk", {"p": p}, model, gradient, _level_conditions)

    def tail_value_at_risk(
        self, *, p: ArrayLike, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """The mean of W above its p-quantile, for 0 <= p < 1. It is infinite if alpha <= 1.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.tail_value_at_risk(0.8, 10, 2.5, 4, p=0.99).round(4))
        61.7229
        """
        name, model = "tail_value_at_risk", parameters | {"shift": shift}
        return self._risk_measure(name, {"p": p}, model, gradient, _level_conditions)

    def proportional_hazard(
        self, *, p: ArrayLike, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """The shift plus the integral of P(W > x)^p over x > shift, for 0 < p <= 1.

        It is infinite if alpha p <= 1.

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.proportional_hazard(0.8, 10, 2.5, 4, p=[0.3, 0.9]).round(4))
        [   inf 6.8261]
        """
        name, model = "proportional_hazard", parameters | {"shift": shift}
        return self._risk_measure(name, {"p": p}, model, gradient, _distortion_conditions)

    def limited_mean(
        self, *, w: ArrayLike, shift: ArrayLike = 0, gradient: bool = False, **parameters: ArrayLike
    ) -> Array:
        """E[min(W, w)].

        Examples
        --------
        >>> from symloss.numeric import lngpd
        >>> print(lngpd.limited_mean(0.8, 10, 2.5, 4, w=50).round(4))
        5.7956
        """
        model = parameters | {"shift": shift}
        return self._risk_measure("limited_mean", {"w": w}, model, gradient)


def _policy_terms(deductible: Real, limit: Real, coinsurance: Real, shift: Real) -> dict[str, Real]:
    return {"deductible": deductible, "limit": limit, "coinsurance": coinsurance, "shift": shift}


def _exponentiated(log_formula: Formula) -> Formula:
    return lambda **arguments: np.exp(log_formula(**arguments))
