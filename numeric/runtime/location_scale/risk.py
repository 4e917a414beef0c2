"""The risk measures of a loss, each with its gradient."""

from functools import partial

from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import _EPSILON, _closed_first, _warn_if_inaccurate
from symloss.numeric.runtime.core.conditions import (
    _conditions,
    _distortion_conditions,
    _level_conditions,
)
from symloss.numeric.runtime.core.elementwise import Array, _evaluate
from symloss.numeric.runtime.core.risk_results import _value_or_gradient
from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.location_scale.derived import _Functions
from symloss.numeric.runtime.location_scale.tolerances import _matrix_tolerance


class _Risk(_Functions):
    def mean(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """E[W], or inf. Like every measure, it gives its gradient in (theta, sigma) on request."""
        kernel = partial(_shifted, self._derived.mean, gradient)
        return _evaluate(
            _closed_first(self._closed("mean", gradient), kernel),
            _conditions,
            shape=(2,) if gradient else (),
            failure="",
            theta=theta,
            sigma=sigma,
            shift=shift,
        )

    def trimmed_mean(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        a: ArrayLike,
        b: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The integral of the quantile function of W over (a, 1 - b), divided by 1 - a - b."""
        kernel = partial(_shifted, self._trimmed, gradient)
        return _evaluate(
            kernel,
            _conditions,
            shape=(2,) if gradient else (),
            failure="",
            theta=theta,
            sigma=sigma,
            shift=shift,
            a=a,
            b=b,
        )

    def winsorized_mean(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        a: ArrayLike,
        b: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The mean of W clipped to its a- and (1 - b)-quantiles."""
        kernel = partial(_shifted, self._derived.winsorized_mean, gradient)
        return _evaluate(
            kernel,
            _conditions,
            shape=(2,) if gradient else (),
            failure="",
            theta=theta,
            sigma=sigma,
            shift=shift,
            a=a,
            b=b,
        )

    def value_at_risk(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        p: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The p-quantile of W."""
        kernel = partial(_shifted, self._derived.value_at_risk, gradient)
        return _evaluate(
            kernel,
            _level_conditions,
            shape=(2,) if gradient else (),
            failure="",
            theta=theta,
            sigma=sigma,
            shift=shift,
            p=p,
        )

    def tail_value_at_risk(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        p: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The mean of W above its p-quantile."""
        kernel = partial(_shifted, self._derived.tail_value_at_risk, gradient)
        return _evaluate(
            _closed_first(self._closed("tail_value_at_risk", gradient), kernel),
            _level_conditions,
            shape=(2,) if gradient else (),
            failure="",
            theta=theta,
            sigma=sigma,
            p=p,
            shift=shift,
        )

    def proportional_hazard(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        p: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The integral of the quantile function of W against p (1 - s)^(p - 1)."""
        kernel = partial(_shifted, self._derived.proportional_hazard, gradient)
        return _evaluate(
            kernel,
            _distortion_conditions,
            shape=(2,) if gradient else (),
            failure="",
            theta=theta,
            sigma=sigma,
            shift=shift,
            p=p,
        )

    def _trimmed(self, theta: Real, sigma: Real, a: Real, b: Real) -> Real:
        # The rounding of both ends of the range is divided by its width.
        _warn_if_inaccurate(16 * _EPSILON / (1 - a - b), 0.0, _matrix_tolerance(self._law))
        return self._derived.trimmed_mean(theta, sigma, a, b)


def _shifted(formula: Formula, gradient: bool, shift: Real, **given: Real) -> Real:
    return _value_or_gradient(shift, formula(**given), gradient)
