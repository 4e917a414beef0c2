"""The risk measures of a distribution, each with its gradient."""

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
from symloss.numeric.runtime.core.stable import Formula, Real, _where
from symloss.numeric.runtime.distribution.arguments import _Calls, _is_truncated, _seen
from symloss.numeric.runtime.distribution.frozen import _Member


class _MemberRisk(_Calls):
    def mean(self, *, gradient: bool = False, **named: ArrayLike) -> Array:
        """E[W], or inf. Like every measure, it gives its gradient in PARAMETERS on request."""
        return self._risk(self._risks.mean, gradient, named, {}, name="mean")

    def trimmed_mean(
        self, *, a: ArrayLike, b: ArrayLike, gradient: bool = False, **named: ArrayLike
    ) -> Array:
        """The integral of the quantile function of W over (a, 1 - b), divided by 1 - a - b."""

        def formula(law: _Member, a: Real, b: Real) -> Real:
            # The rounding of both ends of the range is divided by its width.
            _warn_if_inaccurate(64 * _EPSILON / (1 - a - b), 0.0, _DEEP_TOLERANCE)
            return self._risks.trimmed_mean(law, a, b)

        return self._risk(formula, gradient, named, {"a": a, "b": b})

    def winsorized_mean(
        self, *, a: ArrayLike, b: ArrayLike, gradient: bool = False, **named: ArrayLike
    ) -> Array:
        """The mean of W clipped to its a- and (1 - b)-quantiles."""
        return self._risk(self._risks.winsorized_mean, gradient, named, {"a": a, "b": b})

    def value_at_risk(self, *, p: ArrayLike, gradient: bool = False, **named: ArrayLike) -> Array:
        """The p-quantile of W."""
        return self._risk(self._risks.value_at_risk, gradient, named, {"p": p}, _level_conditions)

    def tail_value_at_risk(
        self, *, p: ArrayLike, gradient: bool = False, **named: ArrayLike
    ) -> Array:
        """The mean of W above its p-quantile."""
        formula, name = self._risks.tail_value_at_risk, "tail_value_at_risk"
        return self._risk(formula, gradient, named, {"p": p}, _level_conditions, name)

    def proportional_hazard(
        self, *, p: ArrayLike, gradient: bool = False, **named: ArrayLike
    ) -> Array:
        """The integral of the quantile function of W against p (1 - s)^(p - 1)."""
        return self._risk(
            self._risks.proportional_hazard, gradient, named, {"p": p}, _distortion_conditions
        )

    def limited_mean(self, *, w: ArrayLike, gradient: bool = False, **named: ArrayLike) -> Array:
        """E[min(W, w)]."""

        def kernel(law: _Member, w: Real) -> Real:
            layer = _mean_paid(law, False, law.lower, np.maximum(w, law.lower))
            return _value_or_gradient(np.minimum(w, law.lower), layer, gradient)

        shape = (self._count,) * gradient
        return self._call(kernel, named, {"w": w}, shape=shape, failure="", name="limited_mean")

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
        """The expected payment: c (E[min(W, u)] - E[min(W, d)]), over P(W > d) if per payment."""
        truncated = _is_truncated(payment)

        def kernel(law: _Member, d: Real, u: Real, c: Real) -> Real:
            layer = _mean_paid(law, truncated, d, u)
            return _value_or_gradient(0.0, tuple(c * part for part in layer), gradient)

        given = {"d": deductible, "u": limit, "c": coinsurance}
        shape, also = (self._count,) * gradient, partial(_seen, truncated)
        return self._call(kernel, named, given, also=also, shape=shape, failure="")

    def _risk(
        self,
        formula: Formula,
        gradient: bool,
        named: Mapping[str, ArrayLike],
        given: Mapping[str, ArrayLike],
        conditions: Formula = lambda **_: {},
        name: str = "",
    ) -> Array:
        return self._call(
            lambda law, **block: _value_or_gradient(law.lower, formula(law, **block), gradient),
            named,
            given,
            also=lambda law, **block: conditions(**block),
            shape=(self._count,) * gradient,
            failure="",
            stacklevel=6,
            name=name,
        )


def _mean_paid(law: _Member, truncated: bool, d: Real, u: Real) -> tuple[Real, ...]:
    """The mean of min(W, u) - min(W, d), given W > d if `truncated`, and its gradient."""
    gamma, xi = law.axis(d), law.axis(u)
    log_norm, *shared = law.tail_terms(1, gamma if truncated else np.float64(-np.inf), 1)

    def weighted(terms: list[Real], log_norm: Real, *shared: Real) -> list[Real]:
        chance = np.exp(terms[0] - log_norm)
        scores = [own - one for own, one in zip(terms[1:], shared, strict=True)]
        return [chance, *(_where(chance == 0, 0.0, chance * score) for score in scores)]

    def integrand(at: _Member, z: Real, log_norm: Real, *shared: Real) -> list[Real]:
        # Apart, the loss and the deductible stay smooth however thin the layer is.
        terms = at.exact_terms(z, 1)
        losses = weighted(terms, log_norm - at.log_excess(z), *shared)
        return losses + weighted(terms, log_norm, *shared)

    sums = law.integrate(integrand, gamma, xi, log_norm, *shared)
    capped = weighted(law.tail_terms(1, xi, 1), log_norm, *shared)
    cap, floor = _where(xi == np.inf, 0.0, u - d), d - law.lower
    parts = zip(sums, sums[1 + law.count :], capped, strict=False)
    results = tuple(losses - floor * chance + cap * top for losses, chance, top in parts)
    _warn_if_inaccurate(_density_error(log_norm) * sums[0] / results[0], log_norm, _DEEP_TOLERANCE)
    return results
