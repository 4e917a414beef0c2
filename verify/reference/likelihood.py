"""The log-likelihood of one observation, its derivatives and its information."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.context import Context, is_per_payment, valid_parameters
from symloss.verify.reference.law import Point
from symloss.verify.reference.precision import Real, Truth, Undetermined, gradient_of

PARAMETERS = ("theta", "gamma")


def standard_log_pdf(context: Context, z: Real) -> Truth:
    return Truth.of(_log_exact(context, z, 0, 1), 1)


def standard_log_cdf(context: Context, z: Real) -> Truth:
    return Truth.of(_log_below(context, z, 0, 1))


def standard_log_sf(context: Context, z: Real) -> Truth:
    return Truth.of(_log_above(context, z, 0, 1))


def exact_terms(context: Context, x: Real, theta: Real, sigma: Real) -> Truth:
    return _terms(partial(_log_exact, context, x), theta, sigma)


def above_terms(context: Context, x: Real, theta: Real, sigma: Real) -> Truth:
    return _terms(partial(_log_above, context, x), theta, sigma)


def below_terms(context: Context, x: Real, theta: Real, sigma: Real) -> Truth:
    return _terms(partial(_log_below, context, x), theta, sigma)


def log_likelihood(
    context: Context,
    x: Real,
    theta: Real,
    sigma: Real,
    *,
    t: Real = -mp.inf,
    T: Real = mp.inf,
    payment: str,
) -> Truth:
    function = _log_likelihood(context, x, t, T, is_per_payment(payment))
    if function is None or not valid_parameters(theta, sigma, t, T):
        return Truth.missing()
    return Truth.of(function(theta, sigma), 1)


def score(
    context: Context,
    x: Real,
    theta: Real,
    sigma: Real,
    *,
    t: Real = -mp.inf,
    T: Real = mp.inf,
    payment: str,
    parameters: str = "theta",
) -> Truth:
    function = _log_likelihood(context, x, t, T, is_per_payment(payment))
    if not _usable(parameters, theta, sigma, t, T) or function is None:
        return Truth.missing(2)
    if parameters == "theta":
        return Truth.each(gradient_of(function, theta, sigma), (1 / sigma, 1 / sigma))
    values = gradient_of(lambda g, s: function(t - s * g, s), (t - theta) / sigma, sigma)
    return Truth.each(values, (1, 1 / sigma))


def fisher(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    t: Real = -mp.inf,
    T: Real = mp.inf,
    payment: str,
    parameters: str = "theta",
) -> Truth:
    per_payment = is_per_payment(payment)
    if not _usable(parameters, theta, sigma, t, T):
        return Truth.missing(4)
    matrix = information(context, theta, sigma, t, T, per_payment)
    if parameters == "gamma":
        change = mp.matrix(
            [gradient_of(lambda g, s: t - s * g, (t - theta) / sigma, sigma), [0, 1]]
        )
        matrix = change.T * matrix * change
    least, most = sorted([matrix[0, 0], matrix[1, 1]])
    # Truncation can leave no information at all on one parameter, as in an exponential tail.
    return Truth.each(matrix, [most] * 4) if least < 1e-20 * most else Truth.of_covariance(matrix)


def information(
    context: Context, theta: Real, sigma: Real, t: Real, T: Real, per_payment: bool
) -> Any:
    """The Fisher information in (theta, sigma)."""
    gamma, xi = (t - theta) / sigma, (T - theta) / sigma
    return _standard_information(context, gamma, xi, per_payment, mp.prec) / sigma**2


@lru_cache(maxsize=64)
def _standard_information(
    context: Context, gamma: Real, xi: Real, per_payment: bool, bits: int
) -> Any:
    """The expected outer product of the score, at theta = 0 and sigma = 1."""
    law = context.law
    kept, offset = mp.one, [0, 0]
    if per_payment and law.cdf(gamma):
        kept = context.survival(gamma)
        offset = gradient_of(partial(_log_above, context, gamma), 0, 1)

    def products(scores: list[Real], probability: Real) -> list[Real]:
        location, scale = scores[0] - offset[0], scores[1] - offset[1]
        return [probability * value for value in (location**2, location * scale, scale**2)]

    def integrands(point: Point) -> list[Real]:
        # The density is there to set the range, since a score may be 0 throughout.
        return [point.pdf, *products([-point.slope, -1 - point.z * point.slope], point.pdf)]

    sizes = abs(offset[0]), abs(offset[1]) + 1
    floors = [0, *(1e-8 * kept * sizes[i] * sizes[j] for i, j in ((0, 0), (0, 1), (1, 1)))]
    parts = [context.quadrature.integrate(integrands, gamma, xi, floors=floors).integrals[1:]]
    if law.sf(xi):
        parts.append(products(gradient_of(partial(_log_above, context, xi), 0, 1), law.sf(xi)))
    if not per_payment and law.cdf(gamma):
        scores = gradient_of(partial(_log_below, context, gamma), 0, 1)
        parts.append(products(scores, law.cdf(gamma)))
    first, across, second = (mp.fsum(column) / kept for column in zip(*parts, strict=True))
    return mp.matrix([[first, across], [across, second]])


def _usable(parameters: str, theta: Real, sigma: Real, t: Real, T: Real) -> bool:
    in_theta = require("parameters", parameters, PARAMETERS) == "theta"
    return valid_parameters(theta, sigma, t, T) and (in_theta or mp.isfinite(t))


def _log_likelihood(
    context: Context, x: Real, t: Real, T: Real, per_payment: bool
) -> Callable[[Real, Real], Real] | None:
    """A function of (theta, sigma), or None if x cannot be observed."""
    if mp.isnan(x) or (per_payment and x < t):
        return None
    if x >= T:
        own = partial(_log_above, context, T)
    elif x <= t and not per_payment:
        own = partial(_log_below, context, t)
    else:
        own = partial(_log_exact, context, x)
    if not per_payment:
        return own
    return lambda theta, sigma: own(theta, sigma) - _log_above(context, t, theta, sigma)


def _log(value: Real, z: Real) -> Real:
    if not value and mp.isfinite(z):
        raise Undetermined(f"{mp.nstr(z, 8)} is too far out in a tail")
    return mp.log(value)


def _log_exact(context: Context, x: Real, theta: Real, sigma: Real) -> Real:
    return _log(context.law.at((x - theta) / sigma).pdf / sigma, (x - theta) / sigma)


def _log_above(context: Context, x: Real, theta: Real, sigma: Real) -> Real:
    return _log(context.law.sf((x - theta) / sigma), (x - theta) / sigma)


def _log_below(context: Context, x: Real, theta: Real, sigma: Real) -> Real:
    return _log(context.law.cdf((x - theta) / sigma), (x - theta) / sigma)


def _terms(function: Callable[[Real, Real], Real], theta: Real, sigma: Real) -> Truth:
    """The value, gradient and Hessian, from central differences on a 3 x 3 stencil."""
    step = mp.ldexp(1, mp.mag(sigma) - mp.prec // 2)
    with mp.extraprec(mp.prec + 16):
        at = cache(lambda i, j: function(theta + i * step, sigma + j * step))
        first = [(at(1, 0) - at(-1, 0)) / (2 * step), (at(0, 1) - at(0, -1)) / (2 * step)]
        second = [
            (at(1, 0) - 2 * at(0, 0) + at(-1, 0)) / step**2,
            (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * step**2),
            (at(0, 1) - 2 * at(0, 0) + at(0, -1)) / step**2,
        ]
    return Truth.each([at(0, 0), *first, *second], [sigma**-order for order in (0, 1, 1, 2, 2, 2)])
