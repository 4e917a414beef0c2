"""The constants, matrices and efficiencies of the estimators."""

from typing import Any

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.context import Context, is_per_payment, valid_parameters
from symloss.verify.reference.functional import Functional, ground_up
from symloss.verify.reference.likelihood import information
from symloss.verify.reference.limits import PROPORTION_BITS, limit
from symloss.verify.reference.precision import Real, Truth, complement, gradient_of, inverse


def c(
    context: Context, k: int, a: Real, b: Real, gamma: Real = -mp.inf, *, method: str = "mwm"
) -> Truth:
    k = int(require("k", k, (1, 2, 3, 4)))
    functional = context.functional(a, b, gamma, method)
    if functional is None:
        return Truth.missing()
    return Truth.of(functional.moments[k], _size(context, functional) ** k if k % 2 else 0)


def c_star(
    context: Context, k: int, a: Real, b: Real, gamma: Real = -mp.inf, *, method: str = "mwm"
) -> Truth:
    k = int(require("k", k, (1, 2, 3)))
    functional = context.functional(a, b, gamma, method)
    if functional is None:
        return Truth.missing()
    first, across, second = functional.covariance
    if k != 2:
        return Truth.of(first if k == 1 else second / 4)
    scale = (
        mp.sqrt(first * second) / 2 if mp.isfinite(second) else first * _size(context, functional)
    )
    return Truth.of(across / 2, scale)


def c_derivative(
    context: Context,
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
    functional = _functional(context, theta, sigma, a, b, t, method)
    if functional is None or mp.isnan(functional.moments[k]):
        return Truth.missing()
    gamma, size = (t - theta) / sigma, _size(context, functional)
    if wrt in ("theta", "sigma"):
        if t == -mp.inf:
            return Truth.of(0)
        rates = functional.derivative("gamma")
        inner = gradient_of(lambda theta, sigma: (t - theta) / sigma, theta, sigma)
        scale = k * size ** (k - 1) * rates[1] / sigma
        return Truth.of(rates[k] * inner[wrt == "sigma"], scale)
    scale = k * size ** (k - 1) * _deviation(context, functional)
    if (b == 0) if wrt == "b" else (a == 0 and not context.law.cdf(gamma)):
        return Truth.of(_derivative_at_zero(context, k, wrt, a, b, gamma, method, scale), scale)
    return Truth.of(functional.derivative(wrt)[k], scale)


def moment_covariance(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    a: Real,
    b: Real,
    t: Real = -mp.inf,
    method: str = "mwm",
) -> Truth:
    functional = _functional(context, theta, sigma, a, b, t, method)
    if functional is None:
        return Truth.missing(4)
    return Truth.of_covariance(_moment_covariance(functional, theta, sigma))


def jacobian(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    a: Real,
    b: Real,
    t: Real = -mp.inf,
    method: str = "mwm",
) -> Truth:
    functional = _functional(context, theta, sigma, a, b, t, method)
    if functional is None:
        return Truth.missing(4)
    matrix = _jacobian(functional, theta, sigma, t)
    # W_2 moves by about 2 X for each unit of W_1, which relates the two columns.
    ratio = 2 * mp.hypot(
        theta + sigma * functional.moments[1], sigma * _deviation(context, functional)
    )
    rows = matrix.tolist()
    return Truth.each(matrix, [s for row in rows for s in (row[1] * ratio, row[0] / ratio)])


def covariance(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    a: Real = 0,
    b: Real = 0,
    t: Real = -mp.inf,
    T: Real = mp.inf,
    payment: str,
    method: str = "mwm",
) -> Truth:
    per_payment = is_per_payment(payment)
    if method == "mle":
        if not valid_parameters(theta, sigma, t, T):
            return Truth.missing(4)
        matrix = information(context, theta, sigma, t, T, per_payment)
        floor = mp.eye(2) * (matrix[0, 0] + matrix[1, 1]) * 1e-6
        return Truth.of_covariance(inverse(matrix, matrix + floor))
    truncation = t if per_payment else -mp.inf
    functional = _functional(context, theta, sigma, a, b, truncation, method)
    if functional is None or not t < T:
        return Truth.missing(4)
    # The estimator may read no censored value: Case II, or Case 6 per loss.
    lowest, highest = context.weights(method).extent(a, b)
    below, observed = (context.law.cdf((end - theta) / sigma) for end in (t, T))
    if ground_up(highest, below if per_payment else 0) > observed or (
        (highest == 1 and mp.isfinite(T))
        or (not per_payment and (lowest < below or (lowest == 0 and mp.isfinite(t))))
    ):
        return Truth.missing(4)
    change = _jacobian(functional, theta, sigma, truncation)
    return Truth.of_covariance(change * _moment_covariance(functional, theta, sigma) * change.T)


def are(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    a: Real,
    b: Real,
    t: Real = -mp.inf,
    T: Real = mp.inf,
    payment: str,
    method: str = "mwm",
) -> Truth:
    def determinant(method: str) -> Real:
        first, across, _, second = covariance(
            context, theta, sigma, a=a, b=b, t=t, T=T, payment=payment, method=method
        ).values
        return first * second - across**2

    own = determinant(method)
    return Truth.of(own if mp.isnan(own) else mp.sqrt(abs(determinant("mle") / own)))


def truncated_quantile(context: Context, s: Real, gamma: Real) -> Truth:
    law = context.law
    below = complement(context.survival(gamma))
    return Truth.of(gamma if s == 0 else law.quantile(ground_up(s, below)), law.spread)


def moment_terms(context: Context, a: Real, b: Real, gamma: Real, method: str) -> Truth:
    functional = context.functional(a, b, gamma, method)
    if functional is None:
        return Truth.missing(4)
    (_, first, second, *_), rates = functional.moments, functional.derivative("gamma")
    return Truth.each(
        [first, second - first**2, rates[1], rates[2] - 2 * first * rates[1]],
        [_size(context, functional), 0, 0, 2 * _deviation(context, functional) * rates[1]],
    )


def weighting(context: Context, a: Real, b: Real, method: str, s: Real) -> Truth:
    """The support, the weight from its start to s, and the moments 0 to 2 of the masses' levels."""
    weights = context.weights(method)
    lower, *_, upper = weights.pieces(a, b)
    masses = weights.layout(a, b).masses
    sums = [mp.fsum(mass * level**power for level, mass in masses) for power in range(3)]
    total = weights.cumulative(upper, a, b) + sums[0]
    shares = [value / total for value in (weights.cumulative(s, a, b), *sums)]
    return Truth.each([lower, upper, *shares], [1] * 6)


def _functional(
    context: Context, theta: Real, sigma: Real, a: Real, b: Real, t: Real, method: str
) -> Functional | None:
    context.weights(method)
    if not valid_parameters(theta, sigma, t):
        return None
    return context.functional(a, b, (t - theta) / sigma, method)


def _deviation(context: Context, functional: Functional) -> Real:
    """The weighted standard deviation of Z, or what stands for it where there is none."""
    variance = functional.moments[2] - functional.moments[1] ** 2
    return mp.sqrt(variance) if variance > 0 else context.law.spread


def _size(context: Context, functional: Functional) -> Real:
    """The weighted root mean square of Z."""
    return mp.hypot(functional.moments[1], _deviation(context, functional))


def _derivative_at_zero(
    context: Context, k: int, wrt: str, a: Real, b: Real, gamma: Real, method: str, scale: Real
) -> Real:
    """The one-sided derivative where an edge starts from infinity, as a limit of derivatives."""
    places, values = [], []
    # The limit is good to 1e-13 at best, so one precision serves both passes.
    with mp.workdps(40):
        below = context.law.cdf(gamma)
        for bits in PROPORTION_BITS:
            small = mp.ldexp(1, -bits)
            moved = context.functional(*((small, b) if wrt == "a" else (a, small)), gamma, method)
            values.append(moved.derivative(wrt)[k] if moved else mp.nan)
            level = small if wrt == "a" else complement(small)
            places.append(context.law.quantile(ground_up(level, below)))
        return limit(places, values, scale)


def _moment_covariance(functional: Functional, theta: Real, sigma: Real) -> Any:
    first, across, second = functional.covariance
    # X and X^2 are linear in Z and Z^2.
    change = mp.matrix([[sigma, 0], [2 * theta * sigma, sigma**2]])
    return change * mp.matrix([[first, across], [across, second]]) * change.T


def _jacobian(functional: Functional, theta: Real, sigma: Real, t: Real) -> Any:
    """The inverse of d(W_1, W_2) / d(theta, sigma), which is found by differences."""

    def moment(order: int, location: Real, scale: Real) -> Real:
        step = (t - location) / scale - (t - theta) / sigma if mp.isfinite(t) else 0
        return mp.fsum(
            mp.binomial(order, k)
            * location ** (order - k)
            * scale**k
            * (functional.moments[k] + step * functional.derivative("gamma")[k])
            for k in range(order + 1)
        )

    forward = mp.matrix(
        [
            gradient_of(lambda location, scale: moment(1, location, scale), theta, sigma),
            gradient_of(lambda location, scale: moment(2, location, scale), theta, sigma),
        ]
    )
    size = mp.sqrt(abs(functional.moments[2]))
    extent = abs(theta) + sigma * size
    return inverse(forward, mp.matrix([[1, size], [extent, extent * size]]))
