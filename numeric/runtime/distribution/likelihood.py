"""The public functions for a Distribution's log-likelihood, score and Fisher information.

The formulas are derived, and come from the generated module. This file adds checks and warnings.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.elementwise import AccuracyWarning, Array, DomainWarning, _report
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.distribution.arguments import _DistributionBase, _recording_conditions
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution
from symloss.numeric.runtime.distribution.information import _Observation
from symloss.numeric.runtime.distribution.tail_quadrature import _LEAST_INTEGRABLE_LOG


class _DistributionLikelihood(_DistributionBase):
    def log_likelihood(
        self,
        x: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The log-likelihood of one ground-up loss x.

        It is log f(x); log P(W > limit) if x >= limit; and, per loss, log P(W <= deductible) if
        x <= deductible. Per payment, log P(W > deductible) is subtracted. A loss outside the
        support gives -inf.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> round(float(pareto.log_likelihood(800, 3, 1000, **policy)), 4)
        -7.8744
        """
        formulas = self._payment(payment)

        def kernel(law: _FrozenDistribution, x: Real, d: Real, u: Real) -> Real:
            (value,) = formulas.log_likelihood(law, x, d, u, law.axis(d), law.axis(u))
            _warn_if_tail_extrapolated(law, formulas.truncated, x, d, u)
            _report(np.isnan(value), DomainWarning, "the density has no value there in floats")
            return value

        given = {"x": x, "d": deductible, "u": limit}
        conditions = partial(_recording_conditions, formulas)
        return self._call(kernel, named, given, conditions=conditions, failure="")

    def score(
        self,
        x: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The gradient of `log_likelihood` in PARAMETERS, on the last axis.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> pareto.score(800, 3, 1000, **policy).round(6).tolist()
        [-0.159143, 0.000505]
        """
        formulas = self._payment(payment)

        def kernel(law: _FrozenDistribution, x: Real, d: Real, u: Real) -> Real:
            value, *gradient = formulas.score(law, x, d, u, law.axis(d), law.axis(u))
            _warn_if_tail_extrapolated(law, formulas.truncated, x, d, u)
            return [_where(np.isfinite(value), slope, np.nan) for slope in gradient]

        return self._call(
            kernel,
            named,
            {"x": x, "d": deductible, "u": limit},
            conditions=partial(_recording_conditions, formulas),
            shape=(self._count,),
            failure="the likelihood is 0 or infinite there",
        )

    def fisher(
        self,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The information about PARAMETERS in one observation, on the last two axes.

        I = E[u u'], where u is the `score`.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> round(float(pareto.fisher(3, 1000, **policy)[0, 0]), 4)
        0.1104
        """
        formulas = self._payment(payment)
        return self._call(
            lambda law, d, u: _Observation(law, formulas, d, u).fisher(),
            named,
            {"d": deductible, "u": limit},
            conditions=partial(_recording_conditions, formulas),
            shape=(self._count, self._count),
            failure="the information is infinite, or beyond the range of floats",
        )


def _warn_if_tail_extrapolated(
    law: _FrozenDistribution, truncated: bool, x: Real, d: Real, u: Real
) -> None:
    """Warn if the likelihood of x holds a tail probability that is too small to be integrated."""
    reason = "a probability is so small that it is extrapolated"
    tails = [(1, u, x >= u), (1, d, np.True_) if truncated else (-1, d, x <= d)]
    for side, threshold, is_used in tails:
        if is_used.any():
            (log_p,) = law.tail_terms(side, law.axis(threshold), 0)
            tiny = (log_p < _LEAST_INTEGRABLE_LOG) & (log_p > -np.inf)
            _report(is_used & tiny, AccuracyWarning, reason)
