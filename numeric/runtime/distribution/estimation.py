"""The moments of a distribution, and the estimator that matches them."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import _EPSILON
from symloss.numeric.runtime.core.conditions import _SLACK, _is_proper_weighting
from symloss.numeric.runtime.core.elementwise import (
    AccuracyWarning,
    Array,
    Conditions,
    _choose,
    _report,
)
from symloss.numeric.runtime.core.matrices import (
    _diagonal,
    _inverted,
    _sandwich,
    _stacked,
    _symmetric,
)
from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.distribution.arguments import _Calls, _is_truncated, _Matching, _seen
from symloss.numeric.runtime.distribution.frozen import _Member
from symloss.numeric.runtime.distribution.scores import _identified, _Root, _Scores

_NO_ESTIMATOR = "a moment does not exist, or the parameters are not all identified"


class _MemberEstimation(_Calls):
    def moment(
        self,
        k: int,
        *,
        a: ArrayLike,
        b: ArrayLike,
        deductible: ArrayLike = 0,
        payment: str,
        method: str = "mwm",
        **named: ArrayLike,
    ) -> Array:
        """W_k, the mean of h(W)^k under the method's weighting, for k = 1..len(PARAMETERS)."""
        order = _choose("k", k, {j: j for j in range(1, self._count + 1)})
        given = {"a": a, "b": b, "d": deductible}
        return self._estimate(lambda of: of.moment(order), payment, method, named, given, 0)

    def moment_covariance(
        self,
        *,
        a: ArrayLike,
        b: ArrayLike,
        deductible: ArrayLike = 0,
        payment: str,
        method: str = "mwm",
        **named: ArrayLike,
    ) -> Array:
        """Sigma: n times the asymptotic covariance of the sample versions of W_1..W_k."""
        given = {"a": a, "b": b, "d": deductible}
        return self._estimate(lambda of: of.moment_covariance(), payment, method, named, given, 2)

    def jacobian(
        self,
        *,
        a: ArrayLike,
        b: ArrayLike,
        deductible: ArrayLike = 0,
        payment: str,
        method: str = "mwm",
        **named: ArrayLike,
    ) -> Array:
        """D: the derivatives of PARAMETERS, by row, in W_1..W_k."""
        given = {"a": a, "b": b, "d": deductible}
        return self._estimate(lambda of: of.jacobian(), payment, method, named, given, 2)

    def covariance(
        self,
        *,
        a: ArrayLike = 0,
        b: ArrayLike = 0,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        method: str = "mwm",
        **named: ArrayLike,
    ) -> Array:
        """S = D Sigma D': n times the asymptotic covariance of the estimates.

        The method may also be "mle". Any other must leave the censored losses without weight.
        """
        given = {"a": a, "b": b, "d": deductible, "u": limit}
        return self._estimate(lambda of: of.covariance()[0], payment, method, named, given, 2)

    def are(
        self,
        *,
        a: ArrayLike = 0,
        b: ArrayLike = 0,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        method: str = "mwm",
        **named: ArrayLike,
    ) -> Array:
        """The efficiency of the method against the MLE: (det S_MLE / det S)^(1 / k)."""
        given = {"a": a, "b": b, "d": deductible, "u": limit}
        return self._estimate(lambda of: of.efficiency(), payment, method, named, given, 0)

    def _estimate(
        self,
        quantity: Formula,
        payment: str,
        method: str,
        named: Mapping[str, ArrayLike],
        given: dict[str, ArrayLike],
        axes: int,
    ) -> Array:
        truncated = _is_truncated(payment)
        rule = _choose("method", method, self._methods | ({"mle": None} if "u" in given else {}))
        # Two spaces, to be neither a parameter nor an argument.
        given |= {f"{name}  ": named[name] for name in (rule.constants if rule else ())}

        def kernel(law: _Member, a: Real, b: Real, d: Real, u: Real = np.inf, **own: Real) -> Real:
            scores = _Scores(law, truncated, d, u)
            return quantity(
                _Estimator(scores, rule, a, b, *own.values()) if rule else _Best(scores)
            )

        def allowed(law: _Member, a: Real, b: Real, d: Real, **rest: Real) -> Conditions:
            limit, holds = rest.pop("u", None), _seen(truncated, law, d)
            if rule is None:
                return holds
            holds |= _weighs(rule, a, b, *rest.values()) if rule.own else {}
            if limit is not None:
                shares = [one.untouched(a, b, *rest.values()) for one in rule.weights]
                holds |= _spares_censored(law, truncated, d, limit, shares)
            return holds

        shape = (self._count,) * axes
        return self._call(
            kernel, named, given, also=allowed, shape=shape, failure=_NO_ESTIMATOR, stacklevel=6
        )

    def _matched_terms(
        self, law: _Member, method: str, a: Real, b: Real, gamma: Real, centre: Real, /, **own: Real
    ) -> tuple[Real, Real]:
        """The weighted means of (h - centre)^j given Z > gamma, and their slopes by row."""
        rule = self._methods[method]
        given = [np.asarray(one, float)[()] for one in (a, b, gamma, *self._own(rule, own))]
        return _split(rule.matched(law, *given, centre, *rule.ends(law, *given)), self._count)

    def _weighting(
        self, a: float, b: float, method: str, order: int = 1, **own: float
    ) -> tuple[Any, ...]:
        """The support of J, the (level, mass) pairs, its integral up to s, and if it is flat."""
        rule = self._methods[method]
        weights, given = rule.weights[(order - 1) % len(rule.weights)], self._own(rule, own)
        lower, upper, *atoms = map(float, weights.shape(a, b, *given))

        def cumulative(s: Real) -> Real:
            return weights.cumulative(np.clip(s, lower, upper), a, b, *given) + np.zeros_like(s)

        masses = tuple(zip(atoms[::2], atoms[1::2], strict=True))
        return lower, upper, masses, cumulative, weights.flat

    def _own(self, rule: _Matching, given: Mapping[str, Real]) -> list[Real]:
        return [np.float64(given.get(name, self._constants[name])) for name in rule.constants]


class _Best:
    """The MLE."""

    def __init__(self, scores: _Scores) -> None:
        self.covariance = scores.inverse_information

    def efficiency(self) -> Real:
        return 1 + 0 * self.covariance()[0][..., 0, 0]


class _Estimator:
    """A method at one law. Its moments e are about a centre inside the weighting."""

    def __init__(self, scores: _Scores, rule: _Matching, a: Real, b: Real, *own: Real) -> None:
        law = self.law = scores.law
        self.scores, self.rule, self.count = scores, rule, law.count
        lower, upper = rule.weights[0].shape(a, b, *own)[:2]
        reason = "the window is too narrow for full accuracy in floats"
        _report(64 * _EPSILON / (upper - lower) > 1e-10, AccuracyWarning, reason)
        self.centre = law.h(law.inverse_log_sf(scores.log_norm + np.log1p(-(lower + upper) / 2)))
        given = a, b, scores.cut, *own
        self.arguments = *given, self.centre, *rule.ends(law, *given)

    @cached_property
    def matched(self) -> tuple[Real, Real]:
        """e, and G = d e / d parameters."""
        return self._matched(self.law)

    @cached_property
    def spread(self) -> Real:
        """V, the covariance of e."""
        return _symmetric(self.rule.covariance(self.law, *self.arguments), self.count)

    def moment(self, order: int) -> Real:
        terms = self._recentring(1)[..., order - 1, :order] * self.matched[0][..., :order]
        return self.centre**order + terms.sum(axis=-1)

    def moment_covariance(self) -> Real:
        return _sandwich(self._recentring(1), self.spread)

    def jacobian(self) -> Real:
        """By the implicit function theorem."""
        # The size of each moment stands in for its deviation, which need not exist.
        orders = np.arange(1, self.count + 1)
        sizes = (abs(self.matched[0]) ** (1 / orders)).max(axis=-1, keepdims=True) ** orders
        sizes = np.where(sizes > 0, sizes, 1.0)
        return self._root(sizes).matrix / sizes[..., None, :] @ self._recentring(-1)

    def covariance(self) -> tuple[Real, Real]:
        """S, and the log of its determinant."""
        sizes = np.sqrt(_diagonal(self.spread))
        correlation = self.spread / sizes[..., None] / sizes[..., None, :]
        root, (undo, log_det) = self._root(sizes), _inverted(correlation)
        # Moments that are nearly in line lose digits in V itself.
        matrix = _identified(root.matrix, 16 * _EPSILON * abs(_diagonal(undo)).max(axis=-1))
        return _sandwich(matrix, correlation), log_det + 2 * root.log_det

    def efficiency(self) -> Real:
        (best, log_best), (own, log_own) = self.scores.inverse_information(), self.covariance()
        return np.exp((log_best - log_own) / self.count) + 0 * (best + own)[..., 0, 0]

    def _root(self, sizes: Real) -> _Root:
        """The inverse of G, for moments in the units of `sizes`."""

        def solve(scores: _Scores) -> _Root:
            slopes = self.matched[1] if scores is self.scores else self._matched(scores.law)[1]
            slopes = slopes / sizes[..., None]
            inverse, log_det = _inverted(slopes)
            return _Root(inverse, -log_det, (slopes**2).max(axis=-2))

        return self.scores.refined(solve)

    def _matched(self, law: _Member) -> tuple[Real, Real]:
        return _split(self.rule.matched(law, *self.arguments), self.count)

    def _recentring(self, sign: int) -> Real:
        """d W / d e by the binomial theorem, or for the sign -1 its inverse."""
        if len(self.rule.weights) > 1:  # each with its own proportions, e_j is W_j - centre^j
            return np.eye(self.count)
        orders = np.arange(1, self.count + 1)
        binomials = np.array([[math.comb(i, j) for j in orders] for i in orders])
        powers = np.maximum(orders[:, None] - orders, 0)
        return binomials * np.asarray(sign * self.centre)[..., None, None] ** powers


def _split(results: Real, count: int) -> tuple[Real, Real]:
    entries = _stacked(results)
    return entries[..., :count], entries[..., count:].reshape(*entries.shape[:-1], count, count)


def _weighs(rule: _Matching, a: Real, b: Real, *own: Real) -> Conditions:
    proper = rising = np.True_
    for weights in rule.weights:
        lower, upper, *atoms = weights.shape(a, b, *own)
        proper = proper & _is_proper_weighting(lower, upper, *atoms)
        last = 0.0
        for step in range(1, 9 * bool(own)):
            total = weights.cumulative(lower + (upper - lower) * step / 8, a, b, *own)
            rising, last = rising & (total >= last - 1e-12), total
    return {
        "a and b that keep the weighting inside 0 < s < 1": proper,
        "constants that keep the weight positive and its total finite": rising,
    }


def _spares_censored(
    law: _Member, truncated: bool, d: Real, u: Real, shares: list[Real]
) -> Conditions:
    below, above = (
        np.log(_stacked(side).min(axis=-1) * _SLACK) for side in zip(*shares, strict=True)
    )
    gamma, censored = law.axis(d), law.log_sf(law.axis(u))
    if truncated:
        return {"b >= P(W > limit | W > deductible)": ~(censored - law.log_sf(gamma) > above)}
    return {
        "a >= P(W <= deductible)": law.log_cdf(gamma) <= below,
        "b >= P(W > limit)": censored <= above,
    }
