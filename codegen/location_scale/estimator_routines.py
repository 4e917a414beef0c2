"""The generated functions behind a family's robust estimators: c, c*, Sigma, D and S.

The mathematics is in `derive/mathematics/functional.py` and `estimator.py`. This file gives each
result its inputs, a name and a docstring. There are two groups:

- Each weighting gets functions for its moments e_k, the weighted means of (Delta_s - centre)^k; for
  the covariance V of the sample's e_1 and e_2; and for their derivatives. Delta_s is the s-quantile
  of Z given Z > gamma. They read the law from the runtime's `_Window`, a record of its partial
  moments between two quantiles.
- All weightings share the functions that lead from there to the constants c and c*, the covariance
  Sigma of the sample moments (W_1, W_2), the Jacobian D, and the estimates' covariance S.
"""

from collections.abc import Callable, Iterator
from functools import cache

import sympy as sp

from symloss.codegen.routines import routine, symmetric
from symloss.codegen.stable_forms.rewrites import LogSf
from symloss.codegen.weighting_routines import weighting_routines
from symloss.derive.mathematics import estimator
from symloss.derive.mathematics.analysis import Analysis
from symloss.derive.mathematics.estimator import COVARIANCES, DRIFTS, MOMENTS, Inverse, centre
from symloss.derive.mathematics.functional import ORDERS, PAIRS, Functional, Window, functional
from symloss.derive.mathematics.law import Delta
from symloss.derive.mathematics.measure import DISTANCE, Measure, from_end
from symloss.derive.mathematics.partial_moments import Recurrence, closed_moments
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import a, b, gamma, sigma, theta

# The fields of the runtime's `_Window`, and the same record as the derivations see it.
delta_a, delta_b, density_a, density_b, y_a, y_b = END_FIELDS = sp.symbols(
    "delta_a delta_b density_a density_b y_a y_b", real=True
)
m_0, m_2, m_3, m_4 = sp.symbols("m_0 m_2 m_3 m_4", real=True)
MOMENT_FIELDS = (centre, m_0, m_2, m_3, m_4)
WINDOW = Window(
    delta_a, delta_b, density_a, density_b, y_a, y_b, centre, (m_0, sp.S.Zero, m_2, m_3, m_4)
)

# What the estimator needs of a weighting: e_1, e_2 and their derivatives in gamma.
FIRST_TWO_MOMENTS = [centre, *MOMENTS[:2], *DRIFTS[:2]]


def closed_moments_routine(recurrences: list[Recurrence]) -> str:
    """The partial moments of a window, for a law that has them in closed form."""
    steps, log_norm = Steps(), sp.Symbol("log_norm", real=True)
    mean, moments, size_of_terms = closed_moments(
        steps, recurrences, (delta_a, delta_b), (density_a, density_b), m_0, sp.exp(log_norm)
    )
    offsets = [
        steps.let("offset_a", steps.unless_zero(density_a, delta_a - mean)),
        steps.let("offset_b", steps.unless_zero(density_b, delta_b - mean)),
    ]
    doc = (
        "y_a, y_b, the centre and m_2, m_3, m_4 of a window, by integration by parts.\n\n"
        "The last result is the size of the terms that cancel in m_4."
    )
    inputs = [delta_a, delta_b, density_a, density_b, m_0, log_norm]
    results = [*offsets, mean, *moments[2:], size_of_terms]
    return routine("_closed_moments", inputs, results, doc, steps)


def method_routines(name: str, measure: Measure, analysis: Analysis) -> list[str]:
    """The functions of the weighting `name`, which fill the runtime's record `_Method`."""
    slopes = [_slope_routine(name, measure, proportion, analysis) for proportion in (a, b)]
    routines = [*_routines_for_any_family(name, measure), *slopes]
    if measure.may_be_singular:
        routines.append(_weight_near_ends_routine(name, measure))
    return routines


@cache
def _routines_for_any_family(name: str, measure: Measure) -> tuple[str, ...]:
    return (
        *weighting_routines(name, measure),
        _range_routine(name, measure),
        _window_routine(
            f"_moments_of_{name}",
            measure,
            "e_k, the weighted mean of (Delta_s - centre)^k, for k = 1..4.",
            lambda derived: [derived.moment(k) for k in ORDERS],
        ),
        _window_routine(
            f"_covariance_of_{name}",
            measure,
            "v_11, v_12, v_22: the covariances of the influence functions of e_1 and e_2.",
            lambda derived: [derived.covariance(i, j) for i, j in PAIRS],
        ),
        _window_routine(
            f"_slope_in_gamma_of_{name}",
            measure,
            "d e_k / d gamma, for k = 1..4.",
            lambda derived: [derived.drift(k) for k in ORDERS],
        ),
    )


def _slope_routine(name: str, measure: Measure, proportion: sp.Symbol, analysis: Analysis) -> str:
    """The derivative in a or b. Its limit at a proportion of 0 depends on the family's tail."""
    return _window_routine(
        f"_slope_in_{proportion}_of_{name}",
        measure,
        f"d c_k / d {proportion}, for k = 1..4.",
        lambda derived: [derived.slope(k, proportion, analysis.tail_limit) for k in ORDERS],
    )


def _window_routine(
    name: str, measure: Measure, doc: str, results: Callable[[Functional], list[sp.Expr]]
) -> str:
    """A function of (window, a, b, gamma), for the `results` of the weighting's functional."""
    steps = Steps()
    values = results(functional(steps, measure, WINDOW))
    records = {"window": (*END_FIELDS, *MOMENT_FIELDS)}
    return routine(name, [a, b, gamma], values, doc, steps, records=records)


def _range_routine(name: str, measure: Measure) -> str:
    steps = Steps()
    results = [
        steps.let("delta_a", Delta(measure.lower, gamma)),
        steps.let("delta_b", Delta(measure.upper, gamma)),
        measure.upper - measure.lower,
        LogSf(gamma),
    ]
    doc = "Delta at both ends of the support, the probability between them, and log P(Z > gamma)."
    return routine(f"_range_of_{name}", [a, b, gamma], results, doc, steps)


def _weight_near_ends_routine(name: str, measure: Measure) -> str:
    steps = Steps()
    distances = sp.symbols("distance_a distance_b", real=True)
    weights = (
        from_end(measure.weight, measure.lower, 1),
        from_end(measure.weight, measure.upper, -1),
    )
    shares = [
        steps.unless_zero(distance, distance * weight.subs(DISTANCE, distance))
        for distance, weight in zip(distances, weights, strict=True)
    ]
    doc = "About how much weight lies within these distances of the two ends of the support."
    return routine(f"_weight_near_ends_of_{name}", [*distances, a, b], sp.Add(*shares), doc, steps)


def shared_routines() -> Iterator[str]:
    """The functions that follow from a weighting's moments in the same way for every method."""
    for k in ORDERS:
        doc = f"c_{k}, the weighted mean of Delta_s^{k}, from the moments about the centre."
        yield routine(f"_c_{k}", [centre, *MOMENTS], estimator.c(k), doc)
    yield from map(_c_gradient_routine, ORDERS)
    for k, (i, j) in enumerate(PAIRS, 1):
        doc = f"c*_{k}, n times the covariance of the sample's c_{i} / {i} and c_{j} / {j}."
        yield routine(f"_c_star_{k}", [centre, *COVARIANCES], estimator.c_star(k), doc)
    yield _mean_and_variance_routine()
    yield _moment_covariance_routine()
    yield _sensitivity_routine()
    yield from _delta_method_routines()


def _c_gradient_routine(k: int) -> str:
    steps = Steps()
    slope = steps.let("slope", estimator.gamma_derivative(estimator.c(k)))
    in_theta, in_sigma = (estimator.gamma_motion(parameter) * slope for parameter in (theta, sigma))
    results = [in_theta, steps.unless_infinite(gamma, in_sigma)]
    doc = f"The derivatives of c_{k} in theta and sigma, which act through gamma."
    return routine(f"_c_{k}_gradient", [centre, gamma, sigma, *DRIFTS], results, doc, steps)


def _mean_and_variance_routine() -> str:
    mean, variance = estimator.c(1), sp.expand(estimator.c(2) - estimator.c(1) ** 2)
    results = [mean, variance, *map(estimator.gamma_derivative, (mean, variance))]
    doc = "c_1, c_2 - c_1^2, and the derivative of each in gamma."
    return routine("_mean_and_variance", FIRST_TWO_MOMENTS, results, doc)


def _moment_covariance_routine() -> str:
    steps = Steps()
    # In terms of mu, the centre on the scale of X, the entries are short and do not cancel.
    in_mu = {theta: steps.let("mu", theta + sigma * centre) - sigma * centre}
    entries = [sp.expand(entry.subs(in_mu)) for entry in estimator.moment_covariance()]
    inputs = [theta, sigma, centre, *COVARIANCES]
    doc = "Sigma = A V A', with A = d(W_1, W_2) / d(e_1, e_2), row by row."
    return routine("_moment_covariance", inputs, symmetric(steps, entries), doc, steps)


def _sensitivity_routine() -> str:
    steps = Steps()
    finite_gamma = steps.let("cut", steps.unless_infinite(gamma, gamma))
    sensitivity = estimator.sensitivity().subs(gamma, finite_gamma)
    inverse = Inverse.of(steps, sensitivity)
    errors = estimator.determinant_errors(sensitivity, inverse.G)
    doc = (
        "G = sigma A^-1 d(W_1, W_2) / d(theta, sigma) row by row, det G, and two errors of it.\n\n"
        "They are for a relative error of 1 in the hazard at gamma, and in each input's terms."
    )
    results = [*inverse.G, inverse.determinant, *errors]
    return routine("_sensitivity", [gamma, *FIRST_TWO_MOMENTS], results, doc, steps)


def _delta_method_routines() -> Iterator[str]:
    """D and S, from the entries of G and its determinant."""
    *entries, det_g = given = sp.symbols("g_11 g_12 g_21 g_22 det_g", real=True)
    inverse = Inverse(sp.Matrix(2, 2, entries), det_g)
    doc = "D = sigma G^-1 A^-1, row by row."
    yield routine("_jacobian", [theta, sigma, centre, *given], list(inverse.jacobian()), doc)

    steps = Steps()
    results = symmetric(steps, list(inverse.covariance()))
    doc = "S = D Sigma D' = sigma^2 G^-1 V G^-1', row by row."
    yield routine("_robust_covariance", [sigma, *given, *COVARIANCES], results, doc, steps)
