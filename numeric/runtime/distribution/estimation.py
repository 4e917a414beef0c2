"""The public functions for a Distribution's estimators: moments, Sigma, D, S and the ARE.

This file checks that an estimator suits its policy. `moment_estimator.py` computes the values.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.conditions import _SLACK, _is_proper_weighting
from symloss.numeric.runtime.core.elementwise import Array, Conditions, _choose, _floats
from symloss.numeric.runtime.core.matrices import _stacked
from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.core.weightings import _weighting_at
from symloss.numeric.runtime.distribution.arguments import _DistributionBase, _recording_conditions
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution
from symloss.numeric.runtime.distribution.information import _Observation
from symloss.numeric.runtime.distribution.moment_estimator import (
    _MaximumLikelihood,
    _MomentEstimator,
    _vector_and_matrix,
)
from symloss.numeric.runtime.distribution.records import _MomentMethod

_NO_ESTIMATOR = "a moment does not exist, or the parameters are not all identified"
# A weight that depends on constants is tested for its sign over this many parts of its support.
_WEIGHT_PARTS = 8


class _DistributionEstimation(_DistributionBase):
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
        """W_k, the population moment that the method matches, for k = 1..len(PARAMETERS).

        W_k is the integral of h(Q(s))^k against the method's weighting of 0 < s < 1, where Q is
        the quantile function of the recorded loss. Per loss, the deductible plays no part.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> design = dict(a=0.05, b=0.1, deductible=100, payment="per-payment")
        >>> round(float(pareto.moment(1, 3, 1000, **design)), 4)
        5.9916
        """
        order = _choose("k", k, {j: j for j in range(1, self._count + 1)})
        given = {"a": a, "b": b, "d": deductible}
        return self._estimator_call(
            lambda estimator: estimator.moment(order), payment, method, named, given
        )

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
        """Sigma: n times the asymptotic covariance of the sample versions of W_1..W_k.

        It is the covariance of their influence functions, on the last two axes.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> design = dict(a=0.05, b=0.1, deductible=100, payment="per-payment")
        >>> pareto.moment_covariance(3, 1000, **design).round(2).tolist()
        [[0.78, 9.67], [9.67, 120.44]]
        """
        given = {"a": a, "b": b, "d": deductible}
        quantity = _MomentEstimator.moment_covariance
        return self._estimator_call(quantity, payment, method, named, given, is_matrix=True)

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
        """D = d PARAMETERS / d(W_1..W_k), with a row for each parameter, on the last two axes.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> design = dict(a=0.05, b=0.1, deductible=100, payment="per-payment")
        >>> pareto.jacobian(3, 1000, **design).round(0).tolist()
        [[302.0, -24.0], [134529.0, -10645.0]]
        """
        given = {"a": a, "b": b, "d": deductible}
        quantity = _MomentEstimator.jacobian
        return self._estimator_call(quantity, payment, method, named, given, is_matrix=True)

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
        """S = D Sigma D': n times the asymptotic covariance of the estimates, on the last two axes.

        For the method "mle", S is the inverse of the Fisher information. Any other method must
        leave the censored losses without weight.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> round(float(pareto.covariance(3, 1000, b=0.1, **policy)[0, 0]), 1)
        376.6
        """
        given = {"a": a, "b": b, "d": deductible, "u": limit}
        return self._estimator_call(
            lambda estimator: estimator.covariance()[0],
            payment,
            method,
            named,
            given,
            is_matrix=True,
        )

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
        """The asymptotic efficiency of the method against the MLE: (det S_MLE / det S)^(1 / k).

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> round(float(pareto.are(3, 1000, b=0.1, **policy)), 4)
        0.6326
        """
        given = {"a": a, "b": b, "d": deductible, "u": limit}
        return self._estimator_call(
            lambda estimator: estimator.efficiency(), payment, method, named, given
        )

    def _estimator_call(
        self,
        quantity: Formula,
        payment: str,
        method: str,
        named: Mapping[str, ArrayLike],
        given: dict[str, ArrayLike],
        is_matrix: bool = False,
    ) -> Array:
        """quantity(estimator). A function that is given a limit `u` also takes the method "mle"."""
        formulas = self._payment(payment)
        rule = _choose("method", method, self._methods | ({"mle": None} if "u" in given else {}))
        for place, name in enumerate(rule.constants if rule else ()):
            given[f"constant_{place}"] = _floats(name, named[name])

        def kernel(
            law: _FrozenDistribution, a: Real, b: Real, d: Real, u: Real = np.inf, **constants: Real
        ) -> Real:
            observation = _Observation(law, formulas, d, u)
            if rule is None:
                return quantity(_MaximumLikelihood(observation))
            return quantity(_MomentEstimator(observation, rule, a, b, *constants.values()))

        def conditions(
            law: _FrozenDistribution, a: Real, b: Real, d: Real, u: Real = None, **constants: Real
        ) -> Conditions:
            holds = _recording_conditions(formulas, law, d)
            if rule and rule.is_user_defined:
                holds |= _weighting_conditions(rule, a, b, *constants.values())
            if rule and u is not None:
                shares = [weights.untouched(a, b, *constants.values()) for weights in rule.weights]
                holds |= _censoring_conditions(law, formulas.truncated, d, u, shares)
            return holds

        return self._call(
            kernel,
            named,
            given,
            conditions=conditions,
            shape=(self._count, self._count) if is_matrix else (),
            failure=_NO_ESTIMATOR,
            stacklevel=6,
        )

    def _matched_terms(
        self,
        law: _FrozenDistribution,
        method: str,
        a: Real,
        b: Real,
        gamma: Real,
        centre: Real,
        /,
        **constants: Real,
    ) -> tuple[Real, Real]:
        """The weighted means of (h - centre)^j given Z > gamma, and their gradients by row."""
        rule = self._methods[method]
        values = (a, b, gamma, *self._constant_values(rule, constants))
        design = [np.asarray(value, float)[()] for value in values]
        results = rule.matched(law, *design, centre, *rule.ends(law, *design))
        return _vector_and_matrix(results, self._count)

    def _weighting(
        self, a: float, b: float, method: str, order: int = 1, **constants: float
    ) -> tuple[Any, ...]:
        """The support of J, the (level, mass) pairs, its integral to s, and if it is constant."""
        rule = self._methods[method]
        weights = rule.weights[(order - 1) % len(rule.weights)]
        values = self._constant_values(rule, constants)
        return _weighting_at(weights.shape, weights.cumulative, weights.is_constant, a, b, *values)

    def _constant_values(self, rule: _MomentMethod, given: Mapping[str, Real]) -> list[Real]:
        return [np.float64(given.get(name, self._constants[name])) for name in rule.constants]


def _weighting_conditions(rule: _MomentMethod, a: Real, b: Real, *constants: Real) -> Conditions:
    """A user's weighting must be a measure on 0 < s < 1 at these proportions and constants."""
    proper = positive = np.True_
    for weights in rule.weights:
        lower, upper, *atoms = weights.shape(a, b, *constants)
        proper = proper & _is_proper_weighting(lower, upper, *atoms)
        if not constants:  # Its sign was then settled when the model was read.
            continue
        previous = 0.0
        for part in range(1, _WEIGHT_PARTS + 1):
            level = lower + (upper - lower) * part / _WEIGHT_PARTS
            total = weights.cumulative(level, a, b, *constants)
            positive, previous = positive & (total >= previous - 1e-12), total
    return {
        "a and b that keep the weighting inside 0 < s < 1": proper,
        "constants that keep the weight positive and its total finite": positive,
    }


def _censoring_conditions(
    law: _FrozenDistribution, truncated: bool, d: Real, u: Real, shares: list[Real]
) -> Conditions:
    """Censored losses must get no weight.

    `shares` holds, for each weighting, the shares below and above that it leaves without weight.
    """
    log_below, log_above = (
        np.log(_stacked(side).min(axis=-1) * _SLACK) for side in zip(*shares, strict=True)
    )
    gamma, log_censored = law.axis(d), law.log_sf(law.axis(u))
    if truncated:
        uncovered = log_censored - law.log_sf(gamma) > log_above
        return {"b >= P(W > limit | W > deductible)": ~uncovered}
    return {
        "a >= P(W <= deductible)": law.log_cdf(gamma) <= log_below,
        "b >= P(W > limit)": log_censored <= log_above,
    }
