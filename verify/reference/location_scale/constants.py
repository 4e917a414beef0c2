"""The constants of a Family's estimators, which do not depend on theta and sigma.

log(loss - shift) is theta + sigma Z, and gamma is the point of truncation on the scale of Z. c_k is
the weighted mean of Z^k given Z > gamma, where the weights trim or winsorize the proportions a and
b of the two tails. c*_1, 2 c*_2 and 4 c*_3 are the entries of n times the covariance of the
weighted sample means of Z and Z^2.
"""

from functools import lru_cache

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.distribution.functional import Functional
from symloss.verify.reference.location_scale.context import (
    FamilyContext,
    correct_digits,
    standardised,
)
from symloss.verify.reference.location_scale.limits import PROPORTION_BITS, limit
from symloss.verify.reference.location_scale.proportions import proportion_derivatives
from symloss.verify.reference.precision import (
    OutsideDomain,
    Real,
    Truth,
    Undetermined,
    complement,
)

# A limit is good to 1e-13 at best, so one precision serves for every pass.
LIMIT_DIGITS = 30


def c(
    context: FamilyContext, k: int, a: Real, b: Real, gamma: Real = -mp.inf, *, method: str = "mwm"
) -> Truth:
    k = int(require("k", k, (1, 2, 3, 4)))
    functional = context.functional(a, b, gamma, method)
    # Only an odd moment can be near zero.
    scale = root_mean_square(context, functional) ** k if k % 2 else 0
    return Truth.of(_moment(functional, k), scale)


def c_star(
    context: FamilyContext, k: int, a: Real, b: Real, gamma: Real = -mp.inf, *, method: str = "mwm"
) -> Truth:
    k = int(require("k", k, (1, 2, 3)))
    functional = context.functional(a, b, gamma, method)
    first, across, _, second = functional.covariance
    if k != 2:
        return Truth.of(first if k == 1 else second / 4)
    if mp.isfinite(second):
        return Truth.of(across / 2, mp.sqrt(first * second) / 2)
    return Truth.of(across / 2, first * root_mean_square(context, functional))


def c_derivative(
    context: FamilyContext,
    k: int,
    theta: Real,
    sigma: Real,
    *,
    wrt: str,
    a: Real,
    b: Real,
    t: Real = -mp.inf,
    method: str = "mwm",
) -> Truth:
    k = int(require("k", k, (1, 2, 3, 4)))
    require("wrt", wrt, ("a", "b", "theta", "sigma"))
    gamma = standardised(t, theta, sigma)
    functional = context.functional(a, b, gamma, method)
    if mp.isnan(_moment(functional, k)):
        raise OutsideDomain
    # c_k changes by about this much for each unit of change in c_1.
    growth = k * root_mean_square(context, functional) ** (k - 1)
    if wrt in ("theta", "sigma"):
        if t == -mp.inf:
            return Truth.of(0)
        in_gamma = _gamma_derivatives(functional)
        chain_factor = -1 / sigma if wrt == "theta" else -gamma / sigma
        return Truth.of(in_gamma[k - 1] * chain_factor, growth * in_gamma[0] / sigma)
    scale = growth * deviation(context, functional)
    starts_at_infinity = b == 0 if wrt == "b" else a == 0 and not functional.truncation.cdf
    if starts_at_infinity:
        with correct_digits(LIMIT_DIGITS):
            quantiles, rows = _toward_zero(context, wrt, a, b, gamma, method)
            return Truth.of(limit(quantiles, [row[k - 1] for row in rows], scale), scale)
    derivative = proportion_derivatives(functional, wrt)[k - 1]
    if not mp.isfinite(derivative):
        raise Undetermined(f"the weighting is too singular to be differentiated in {wrt}")
    return Truth.of(derivative, scale)


def truncated_quantile(context: FamilyContext, s: Real, gamma: Real) -> Truth:
    law = context.law
    point = law.at_truncated_level(law.truncation_point(gamma), s)
    return Truth.of(law.axis.loss(point.u) if s else gamma, context.spread)


def moment_terms(context: FamilyContext, a: Real, b: Real, gamma: Real, method: str) -> Truth:
    """The weighted mean and variance of Z, and the derivative of each in gamma."""
    functional = context.functional(a, b, gamma, method)
    first, second = _moment(functional, 1), _moment(functional, 2)
    of_first, of_second, *_ = _gamma_derivatives(functional)
    return Truth.each(
        [first, second - first**2, of_first, of_second - 2 * first * of_first],
        [
            root_mean_square(context, functional),
            0,
            0,
            2 * deviation(context, functional) * of_first,
        ],
    )


def weighting(context: FamilyContext, a: Real, b: Real, method: str, s: Real) -> Truth:
    """The support, the weight from its start to s, and the moments 0 to 2 of the masses' levels."""
    weights = context.weights(method)[0]
    lower, *_, upper = weights.breakpoints(a, b)
    masses = weights.layout(a, b).masses
    sums = [mp.fsum(mass * level**power for level, mass in masses) for power in range(3)]
    total = weights.cumulative(upper, a, b) + sums[0]
    shares = [value / total for value in (weights.cumulative(s, a, b), *sums)]
    return Truth.each([lower, upper, *shares], [1] * 6)


@lru_cache(maxsize=16)
def deviation(context: FamilyContext, functional: Functional) -> Real:
    """The weighted standard deviation of Z, or the law's spread where there is none."""
    variance = _moment(functional, 2) - _moment(functional, 1) ** 2
    return mp.sqrt(variance) if variance > 0 else context.spread


@lru_cache(maxsize=16)
def root_mean_square(context: FamilyContext, functional: Functional) -> Real:
    return mp.hypot(_moment(functional, 1), deviation(context, functional))


def _moment(functional: Functional, k: int) -> Real:
    """c_k, or NaN if it does not exist."""
    value = functional.moments[k - 1]
    return value if mp.isfinite(value) else mp.nan


@lru_cache(maxsize=16)
def _gamma_derivatives(functional: Functional) -> list[Real]:
    """The derivative of c_1 to c_4 in gamma; NaN for a moment that does not exist."""
    point = functional.truncation
    exists = list(map(mp.isfinite, functional.moments))
    if not point.cdf:
        return [mp.zero if finite else mp.nan for finite in exists]
    density = point.pdf / functional.law.axis.derivative(point.u)
    pairs = zip(functional.truncation_derivatives, exists, strict=True)
    return [derivative * density if finite else mp.nan for derivative, finite in pairs]


@lru_cache(maxsize=4)
def _toward_zero(
    context: FamilyContext, wrt: str, a: Real, b: Real, gamma: Real, method: str
) -> tuple[list[Real], list[list[Real]]]:
    """As the proportion `wrt` falls toward 0: its quantile, and the derivatives of c_1 to c_4."""
    law, quantiles, rows = context.law, [], []
    for bits in PROPORTION_BITS:
        small = mp.ldexp(1, -bits)
        if wrt == "a":
            functional, level = context.functional(small, b, gamma, method), small
        else:
            functional, level = context.functional(a, small, gamma, method), complement(small)
        quantiles.append(law.axis.loss(law.at_truncated_level(functional.truncation, level).u))
        rows.append(proportion_derivatives(functional, wrt))
    return quantiles, rows
