"""The generated functions behind c, c*, Sigma, D and S."""

from collections.abc import Callable, Iterator

import sympy as sp

from symloss.codegen.stable_forms.rewrites import LogSf
from symloss.codegen.weighting_routines import routine, weighting_routines
from symloss.derive.mathematics import estimator
from symloss.derive.mathematics.analysis import Analysis
from symloss.derive.mathematics.estimator import COVARIANCES, DRIFTS, MOMENTS, Inverse, centre
from symloss.derive.mathematics.functional import ORDERS, PAIRS, Window, functional
from symloss.derive.mathematics.law import Delta
from symloss.derive.mathematics.measure import Measure
from symloss.derive.mathematics.partial_moments import Recurrence, closed_moments
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import a, b, gamma, sigma, theta

# The fields of the record _Window, in order.
FIELDS = sp.symbols("delta_a delta_b density_a density_b y_a y_b centre m_0 m_2 m_3 m_4", real=True)
WINDOW = Window(*FIELDS[:7], (FIELDS[7], sp.S.Zero, *FIELDS[8:]))  # type: ignore[call-arg]


def closed_moments_routine(recurrences: list[Recurrence]) -> str:
    lower, upper, density_a, density_b, _, _, _, probability = FIELDS[:8]
    steps, log_norm = Steps(), sp.Symbol("log_norm", real=True)
    middle, moments, size = closed_moments(
        steps, recurrences, (lower, upper), (density_a, density_b), probability, sp.exp(log_norm)
    )
    offsets = [
        steps.let(f"offset_{side}", steps.unless_zero(density, end - middle))
        for side, end, density in (("a", lower, density_a), ("b", upper, density_b))
    ]
    doc = (
        "y_a, y_b, the centre and m_2, m_3, m_4 of a window, by integration by parts.\n\n"
        "The last result is the size of the terms that cancel in m_4."
    )
    inputs = [lower, upper, density_a, density_b, probability, log_norm]
    return routine("_closed_moments", inputs, [*offsets, middle, *moments[2:], size], doc, steps)


def method_routines(name: str, measure: Measure, analysis: Analysis) -> Iterator[str]:
    """The functions that make one weighting a method."""

    def derived(prefix: str, doc: str, results: Callable[..., list[sp.Expr]]) -> str:
        steps = Steps()
        values = results(functional(steps, measure, WINDOW))
        return routine(
            f"_{prefix}_of_{name}", [a, b, gamma], values, doc, steps, records={"window": FIELDS}
        )

    yield from weighting_routines(name, measure)
    yield _range_routine(name, measure)
    yield derived(
        "moments",
        "e_k, the weighted mean of (Delta_s - centre)^k, for k = 1..4.",
        lambda of: [of.moment(k) for k in ORDERS],
    )
    yield derived(
        "covariance",
        "v_11, v_12, v_22: the covariances of the influence functions of e_1 and e_2.",
        lambda of: [of.covariance(i, j) for i, j in PAIRS],
    )
    yield derived(
        "drift", "d e_k / d gamma, for k = 1..4.", lambda of: [of.drift(k) for k in ORDERS]
    )
    for proportion in a, b:
        yield derived(
            f"slope_in_{proportion}",
            f"d c_k / d {proportion}, for k = 1..4.",
            lambda of, one=proportion: [of.slope(k, one, analysis.tail_limit) for k in ORDERS],
        )


def _range_routine(name: str, measure: Measure) -> str:
    steps = Steps()
    results = [
        steps.let("delta_a", Delta(measure.lower, gamma)),
        steps.let("delta_b", Delta(measure.upper, gamma)),
        measure.upper - measure.lower,
        LogSf(gamma),
    ]
    doc = "Delta at both ends of the support, the probability between them, and log sf(gamma)."
    return routine(f"_range_of_{name}", [a, b, gamma], results, doc, steps)


def shared_routines() -> Iterator[str]:
    """What follows from a weighting's moments in the same way for every method."""
    for k in ORDERS:
        yield routine(f"_c_{k}", [centre, *MOMENTS], estimator.c(k), f"c_{{y,{k}}}.")
    for k in ORDERS:
        steps = Steps()
        slope = steps.let("slope", estimator.gamma_derivative(estimator.c(k)))
        results = [estimator.gamma_motion(parameter) * slope for parameter in (theta, sigma)]
        results[1] = steps.unless_infinite(gamma, results[1])
        doc = f"The derivatives of c_{{y,{k}}} in theta and sigma."
        yield routine(f"_c_{k}_gradient", [centre, gamma, sigma, *DRIFTS], results, doc, steps)
    for k in ORDERS[:3]:
        yield routine(f"_c_star_{k}", [centre, *COVARIANCES], estimator.c_star(k), f"c*_{{y,{k}}}.")
    yield from _matrix_routines()


def _matrix_routines() -> Iterator[str]:
    first_two = [centre, *MOMENTS[:2], *DRIFTS[:2]]
    mean, variance = estimator.c(1), sp.expand(estimator.c(2) - estimator.c(1) ** 2)
    yield routine(
        "_mean_and_variance",
        first_two,
        [mean, variance, *map(estimator.gamma_derivative, (mean, variance))],
        "c_1, c_2 - c_1^2, and the derivative of each in gamma.",
    )

    steps = Steps()
    location = {theta: steps.let("mu", theta + sigma * centre) - sigma * centre}
    entries = [sp.expand(entry.subs(location)) for entry in estimator.moment_covariance()]
    doc = "Sigma = A V A', with A = d(W_1, W_2) / d(e_1, e_2), row by row."
    yield routine(
        "_moment_covariance",
        [theta, sigma, centre, *COVARIANCES],
        symmetric(steps, entries),
        doc,
        steps,
    )

    steps = Steps()
    cut = steps.let("cut", steps.unless_infinite(gamma, gamma))
    sensitivity = estimator.sensitivity()
    inverse = Inverse.of(steps, sensitivity.subs(gamma, cut))
    errors = estimator.determinant_errors(sensitivity.subs(gamma, cut), inverse.G)
    doc = (
        "G = sigma A^-1 d(W_1, W_2) / d(theta, sigma) row by row, det G, and the error of det G\n"
        "for a relative error of 1 in the hazard, and in each term of the inputs."
    )
    yield routine(
        "_sensitivity", [gamma, *first_two], [*inverse.G, inverse.determinant, *errors], doc, steps
    )

    named = [*sp.symbols("g_11 g_12 g_21 g_22 det_g", real=True)]
    inverse = Inverse(sp.Matrix(2, 2, named[:4]), named[4])
    doc = "D = sigma G^-1 A^-1, row by row."
    yield routine("_jacobian", [theta, sigma, centre, *named], list(inverse.jacobian()), doc)
    steps = Steps()
    doc = "S = D Sigma D' = sigma^2 G^-1 V G^-1', row by row."
    yield routine(
        "_robust_covariance",
        [sigma, *named, *COVARIANCES],
        symmetric(steps, list(inverse.covariance())),
        doc,
        steps,
    )


def symmetric(steps: Steps, entries: list[sp.Expr]) -> list[sp.Basic]:
    """The entries of a symmetric matrix, with one value in both corners."""
    corner = steps.let("off_diagonal", entries[1])
    return [entries[0], corner, corner, entries[3]]
