"""The log-likelihood of a distribution, its score and its information."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.elementwise import AccuracyWarning, Array, DomainWarning, _report
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.distribution.arguments import _Calls, _is_truncated, _seen
from symloss.numeric.runtime.distribution.frozen import _ABYSS, _Member
from symloss.numeric.runtime.distribution.scores import _Scores


class _MemberLikelihood(_Calls):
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

        x is censored if x >= limit and, per loss, if x <= deductible. Per payment, the loss is
        known to exceed the deductible. A loss outside the support gives -inf.
        """
        truncated = _is_truncated(payment)

        def kernel(law: _Member, x: Real, d: Real, u: Real) -> Real:
            (level,) = _observed(law, truncated, 0, x, d, u)
            _report(np.isnan(level), DomainWarning, "the density has no value there in floats")
            return level

        given = {"x": x, "d": deductible, "u": limit}
        return self._call(kernel, named, given, also=partial(_seen, truncated), failure="")

    def score(
        self,
        x: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The gradient of `log_likelihood` in PARAMETERS, on the last axis."""
        truncated = _is_truncated(payment)

        def kernel(law: _Member, x: Real, d: Real, u: Real) -> Real:
            level, *slopes = _observed(law, truncated, 1, x, d, u)
            return [_where(np.isfinite(level), slope, np.nan) for slope in slopes]

        return self._call(
            kernel,
            named,
            {"x": x, "d": deductible, "u": limit},
            also=partial(_seen, truncated),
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
        """The information about PARAMETERS in one observation."""
        truncated = _is_truncated(payment)

        def kernel(law: _Member, d: Real, u: Real) -> Real:
            return _Scores(law, truncated, d, u).fisher()

        return self._call(
            kernel,
            named,
            {"d": deductible, "u": limit},
            also=partial(_seen, truncated),
            shape=(self._count, self._count),
            failure="the information is infinite, or beyond the range of floats",
        )


def _observed(law: _Member, truncated: bool, depth: int, x: Real, d: Real, u: Real) -> list[Real]:
    """The log-likelihood of x, and for depth 1 its gradient."""
    exact = _loss_terms(law, x, depth)
    above = law.tail_terms(1, law.axis(u), depth)
    first = law.tail_terms(1 if truncated else -1, law.axis(d), depth)
    terms = [_where(x >= u, *pair) for pair in zip(above, exact, strict=True)]
    lowest = np.minimum(_where(x >= u, above[0], 0), _where(truncated | (x <= d), first[0], 0))
    reason = "a probability is so small that it is extrapolated"
    _report((lowest < _ABYSS) & (lowest > -np.inf), AccuracyWarning, reason)
    if truncated:
        return [own - shared for own, shared in zip(terms, first, strict=True)]
    # A deductible that no loss is below censors none.
    return [_where((x <= d) & (d > law.lower), *pair) for pair in zip(first, terms, strict=True)]


def _loss_terms(law: _Member, x: Real, depth: int, more: Real = 0.0) -> list[Real]:
    """The log-density of the loss x + more, and its slopes. At an end they are limits."""
    outside = (x + more < law.lower) | (x + more > law.upper) | np.isinf(x + more)
    z = law.axis(x, more)
    at_end = np.isinf(z) & ~outside

    def at(point: Real) -> list[Real]:
        level, *slopes = law.exact_terms(point, depth)
        return [level - law.log_stretch(point), *slopes]

    terms = at(z)
    if at_end.any():
        near, nearer = (at(law.frame[0] + np.sign(z) * distance) for distance in (60, 120))
        rise = _where(nearer[0] == -np.inf, -1.0, nearer[0] - near[0])
        near[0] = _where(abs(rise) < 1e-11, near[0], rise * np.inf)
        terms = [_where(at_end, *pair) for pair in zip(near, terms, strict=True)]
    return [_where(outside, -np.inf, terms[0]), *terms[1:]]
