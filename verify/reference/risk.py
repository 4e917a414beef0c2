"""Risk measures, as integrals of the loss against the law of Z."""

from collections.abc import Callable
from functools import lru_cache

from mpmath import mp

from symloss.verify.reference.context import Context, is_per_payment, valid_parameters
from symloss.verify.reference.law import Point
from symloss.verify.reference.precision import Real, Truth, complement, gradient_of
from symloss.verify.reference.quadrature import Integrands

OfParameters = Callable[[Real, Real], Real]


def mean(
    context: Context, theta: Real, sigma: Real, *, shift: Real = 0, gradient: bool = False
) -> Truth:
    return trimmed_mean(context, theta, sigma, a=0, b=0, shift=shift, gradient=gradient)


def trimmed_mean(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    a: Real,
    b: Real,
    shift: Real = 0,
    gradient: bool = False,
) -> Truth:
    if not (valid_parameters(theta, sigma) and a >= 0 and b >= 0 and a + b < 1):
        return Truth.missing(1 + gradient)
    part = _partial_mean(context, sigma, *map(context.law.quantile, (a, complement(b))))
    return _result(lambda *at: part(*at) / (1 - a - b), theta, sigma, shift, gradient)


def winsorized_mean(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    a: Real,
    b: Real,
    shift: Real = 0,
    gradient: bool = False,
) -> Truth:
    if not (valid_parameters(theta, sigma) and a >= 0 and b >= 0 and a + b < 1):
        return Truth.missing(1 + gradient)
    ends = [context.law.quantile(level) for level in (a, complement(b))]
    part = _partial_mean(context, sigma, *ends)

    def measure(theta: Real, sigma: Real) -> Real:
        masses = zip((a, b), ends, strict=True)
        return part(theta, sigma) + mp.fsum(m * mp.exp(theta + sigma * z) for m, z in masses if m)

    return _result(measure, theta, sigma, shift, gradient)


def value_at_risk(
    context: Context, theta: Real, sigma: Real, *, p: Real, shift: Real = 0, gradient: bool = False
) -> Truth:
    if not (valid_parameters(theta, sigma) and 0 <= p < 1):
        return Truth.missing(1 + gradient)
    z = context.law.quantile(p)
    return _result(lambda theta, sigma: mp.exp(theta + sigma * z), theta, sigma, shift, gradient)


def tail_value_at_risk(
    context: Context, theta: Real, sigma: Real, *, p: Real, shift: Real = 0, gradient: bool = False
) -> Truth:
    return trimmed_mean(context, theta, sigma, a=p, b=0, shift=shift, gradient=gradient)


def proportional_hazard(
    context: Context, theta: Real, sigma: Real, *, p: Real, shift: Real = 0, gradient: bool = False
) -> Truth:
    if not (valid_parameters(theta, sigma) and 0 < p <= 1):
        return Truth.missing(1 + gradient)
    measure = _partial_mean(context, sigma, -mp.inf, mp.inf, power=p)
    return _result(measure, theta, sigma, shift, gradient)


def limited_mean(
    context: Context, theta: Real, sigma: Real, *, w: Real, shift: Real = 0, gradient: bool = False
) -> Truth:
    if not valid_parameters(theta, sigma) or mp.isnan(w):
        return Truth.missing(1 + gradient)
    measure = _layer(context, theta, sigma, 0, w - shift)
    return _result(measure, theta, sigma, shift, gradient)


def lev(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    deductible: Real = 0,
    limit: Real = mp.inf,
    coinsurance: Real = 1,
    payment: str,
    shift: Real = 0,
    gradient: bool = False,
) -> Truth:
    per_payment = is_per_payment(payment)
    if not (valid_parameters(theta, sigma, deductible, limit) and 0 < coinsurance <= 1):
        return Truth.missing(1 + gradient)
    layer = _layer(context, theta, sigma, deductible - shift, limit - shift)

    def measure(theta: Real, sigma: Real) -> Real:
        kept = context.survival(standard(deductible - shift, theta, sigma)) if per_payment else 1
        return coinsurance * layer(theta, sigma) / kept

    return _result(measure, theta, sigma, 0, gradient)


def standard(excess: Real, theta: Real, sigma: Real) -> Real:
    """The value of Z at which the loss exceeds its shift by `excess`."""
    return (mp.log(excess) - theta) / sigma if excess > 0 else -mp.inf


def _layer(context: Context, theta: Real, sigma: Real, low: Real, high: Real) -> OfParameters:
    """E[min(V, high) - min(V, low)] for V = W - w0, to first order around (theta, sigma).

    The payment is continuous in Z, so moving the two ends changes it to second order only.
    """
    if high <= 0:
        return lambda theta, sigma: high - low
    lower, upper = standard(low, theta, sigma), standard(high, theta, sigma)
    part = _partial_mean(context, sigma, lower, upper)
    capped = high * context.law.sf(upper) if mp.isfinite(high) else 0
    constant = capped - low * context.law.sf(lower)
    return lambda theta, sigma: part(theta, sigma) + constant


def _partial_mean(
    context: Context, sigma: Real, lower: Real, upper: Real, power: Real = 1
) -> OfParameters:
    """E[exp(theta + sigma Z); lower < Z < upper] to first order around `sigma`.

    The survival function is taken to a `power`.
    """
    integral = _exponential_integral(context, sigma, lower, upper, power, mp.prec)
    return lambda theta, sigma: mp.exp(theta) * integral(sigma)


@lru_cache(maxsize=32)
def _exponential_integral(
    context: Context, sigma: Real, lower: Real, upper: Real, power: Real, bits: int
) -> Callable[[Real], Real]:
    integrands = _tilted_density(sigma, power, bits)
    total, slope = context.quadrature.integrate(integrands, lower, upper).integrals
    return lambda scale: total + (scale - sigma) * slope if scale != sigma else total


@lru_cache(maxsize=32)
def _tilted_density(sigma: Real, power: Real, bits: int) -> Integrands:
    """An integrand and its derivative in sigma. As one object, its panels are summed once."""

    def integrands(point: Point) -> list[Real]:
        density = point.pdf if power == 1 else power * (+point.sf) ** (power - 1) * point.pdf
        value = _exp(sigma * point.z) * density
        return [value, value * point.z]

    return integrands


def _exp(exponent: Real) -> Real:
    """exp, with 0 for what no probability within reach can lift into view."""
    return mp.exp(exponent) if exponent > -1e6 else mp.zero


def _result(measure: OfParameters, theta: Real, sigma: Real, shift: Real, gradient: bool) -> Truth:
    value = measure(theta, sigma)
    if not gradient:
        return Truth.of(shift + value, value)
    if mp.isinf(value):
        return Truth.missing(2)
    return Truth.each(gradient_of(measure, theta, sigma), (value, value))
