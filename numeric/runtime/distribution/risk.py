"""The public functions for a Distribution's risk measures and prices, each with its gradient.

The formulas are derived, and come from the generated module. This file adds checks and warnings.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import (
    _DEEP_TOLERANCE,
    _EPSILON,
    _density_error,
    _warn_if_inaccurate,
)
from symloss.numeric.runtime.core.conditions import _distortion_conditions, _level_conditions
from symloss.numeric.runtime.core.elementwise import Array
from symloss.numeric.runtime.core.risk_results import _value_or_gradient
from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.distribution.arguments import _DistributionBase, _recording_conditions
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution
from symloss.numeric.runtime.distribution.records import _PaymentFormulas


class _DistributionRisk(_DistributionBase):
    def mean(self, *, gradient: bool = False, **named: ArrayLike) -> Array:
        """E[W], or inf.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.mean(3, 1000)), 2)
        500.0
        >>> pareto.mean(3, 1000, gradient=True).round(2).tolist()
        [-250.0, 0.5]
        """
        return self._risk("mean", self._risks.mean, gradient, named, {})

    def trimmed_mean(
        self, *, a: ArrayLike, b: ArrayLike, gradient: bool = False, **named: ArrayLike
    ) -> Array:
        """The integral of the quantile function of W over (a, 1 - b), divided by 1 - a - b.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.trimmed_mean(3, 1000, a=0.05, b=0.1)), 2)
        325.19
        """

        def formula(law: _FrozenDistribution, a: Real, b: Real) -> Real:
            # The rounding of both ends of the range is divided by its width.
            _warn_if_inaccurate(64 * _EPSILON / (1 - a - b), 0.0, _DEEP_TOLERANCE)
            return self._risks.trimmed_mean(law, a, b)

        return self._risk("trimmed_mean", formula, gradient, named, {"a": a, "b": b})

    def winsorized_mean(
        self, *, a: ArrayLike, b: ArrayLike, gradient: bool = False, **named: ArrayLike
    ) -> Array:
        """The mean of W clipped to its a- and (1 - b)-quantiles.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.winsorized_mean(3, 1000, a=0.05, b=0.1)), 2)
        392.71
        """
        formula = self._risks.winsorized_mean
        return self._risk("winsorized_mean", formula, gradient, named, {"a": a, "b": b})

    def value_at_risk(self, *, p: ArrayLike, gradient: bool = False, **named: ArrayLike) -> Array:
        """The p-quantile of W, for 0 <= p < 1.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.value_at_risk(3, 1000, p=0.99)), 2)
        3641.59
        """
        formula, conditions = self._risks.value_at_risk, _level_conditions
        return self._risk("value_at_risk", formula, gradient, named, {"p": p}, conditions)

    def tail_value_at_risk(
        self, *, p: ArrayLike, gradient: bool = False, **named: ArrayLike
    ) -> Array:
        """E[W | W > its p-quantile], for 0 <= p < 1.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.tail_value_at_risk(3, 1000, p=0.99)), 2)
        5962.38
        """
        formula, conditions = self._risks.tail_value_at_risk, _level_conditions
        return self._risk("tail_value_at_risk", formula, gradient, named, {"p": p}, conditions)

    def proportional_hazard(
        self, *, p: ArrayLike, gradient: bool = False, **named: ArrayLike
    ) -> Array:
        """The integral of the quantile function of W against p (1 - s)^(p - 1), for 0 < p <= 1.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.proportional_hazard(3, 1000, p=0.5)), 2)
        2000.0
        """
        formula, conditions = self._risks.proportional_hazard, _distortion_conditions
        return self._risk("proportional_hazard", formula, gradient, named, {"p": p}, conditions)

    def limited_mean(self, *, w: ArrayLike, gradient: bool = False, **named: ArrayLike) -> Array:
        """E[min(W, w)].

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.limited_mean(3, 1000, w=1000)), 2)
        375.0
        """

        def kernel(law: _FrozenDistribution, w: Real) -> Real:
            # The lower end of the support is certain. The rest is a layer that starts there.
            layer = _mean_paid(law, self._payments["per-loss"], law.lower, np.maximum(w, law.lower))
            return _value_or_gradient(np.minimum(w, law.lower), layer, gradient)

        return self._call(
            kernel,
            named,
            {"w": w},
            shape=(self._count,) if gradient else (),
            failure="",
            closed_form=None if gradient else self._risks.closed.get("limited_mean"),
        )

    def lev(
        self,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        coinsurance: ArrayLike = 1,
        payment: str,
        gradient: bool = False,
        **named: ArrayLike,
    ) -> Array:
        """The expected payment: coinsurance (E[min(W, limit)] - E[min(W, deductible)]).

        Per payment, it is divided by P(W > deductible).

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> round(float(pareto.lev(3, 1000, **policy)), 2)
        531.51
        """
        formulas = self._payment(payment)

        def kernel(law: _FrozenDistribution, d: Real, u: Real, c: Real) -> Real:
            paid = tuple(c * result for result in _mean_paid(law, formulas, d, u))
            return _value_or_gradient(0.0, paid, gradient)

        return self._call(
            kernel,
            named,
            {"d": deductible, "u": limit, "c": coinsurance},
            conditions=partial(_recording_conditions, formulas),
            shape=(self._count,) if gradient else (),
            failure="",
        )

    def _risk(
        self,
        name: str,
        formula: Formula,
        gradient: bool,
        named: Mapping[str, ArrayLike],
        given: Mapping[str, ArrayLike],
        conditions: Formula = lambda **_: {},
    ) -> Array:
        """The measure `name` or its gradient, from a formula of the record `_RiskMeasures`."""
        return self._call(
            lambda law, **block: _value_or_gradient(law.lower, formula(law, **block), gradient),
            named,
            given,
            conditions=lambda law, **block: conditions(**block),
            shape=(self._count,) if gradient else (),
            failure="",
            stacklevel=6,
            closed_form=None if gradient else self._risks.closed.get(name),
        )


def _mean_paid(
    law: _FrozenDistribution, formulas: _PaymentFormulas, d: Real, u: Real
) -> tuple[Real, ...]:
    """The mean payment of the layer from d to u and its gradient, with a warning if it cancels."""
    gamma, xi = law.axis(d), law.axis(u)
    *results, largest_term, log_norm = formulas.layer(law, gamma, xi, d - law.lower, u - d)
    error = _density_error(log_norm) * largest_term / results[0]
    _warn_if_inaccurate(error, log_norm, _DEEP_TOLERANCE)
    return tuple(results)
