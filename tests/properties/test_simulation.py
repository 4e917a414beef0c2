"""Derived covariances against seeded simulation, with estimators written out here."""

import numpy as np
import pytest
from scipy.special import expit, logit, ndtr, ndtri

# Each standard law as its survival function and the inverse of that.
NORMAL = (lambda z: ndtr(-z), lambda p: -ndtri(p))
LAWS = {
    "lognormal": NORMAL,
    "loglogistic": (lambda z: expit(-z), lambda p: -logit(p)),
    "weibull": (lambda z: np.exp(-np.exp(z)), lambda p: np.log(-np.log(p))),
    "frechet": (lambda z: -np.expm1(-np.exp(-z)), lambda p: -np.log(-np.log1p(-p))),
    "own_weightings": NORMAL,
}
THETA, SIGMA = 4.0, 2.0
BATCH = 100
# The per-payment design: the sample size, the proportions, and the share of losses that are seen.
N, A, B, SEEN = 4000, 0.05, 0.15, 0.95
METHODS = ("mwm", "mtm", "mixed", "smooth")


def order_weights(method, a, b, n):
    """The weight of each of n order statistics."""
    low, high = round(n * a), n - round(n * b)
    levels = (np.arange(n) + 0.5) / n
    weights = np.zeros(n)
    weights[low:high] = ((levels - a) * (1 - b - levels))[low:high] if method == "smooth" else 1
    if method == "mwm":
        weights[low] += low
    if method in ("mwm", "mixed"):
        weights[high - 1] += n - high
    return weights / weights.sum()


def moments(ordered, weights):
    return np.stack([ordered @ weights, ordered**2 @ weights], axis=-1)


def sample_moments(truncations, weights, repeats):
    """For each law in {law: gamma}, the moments of `repeats` samples, from the same uniforms."""
    random, batches = np.random.default_rng(11), {law: [] for law in truncations}
    for _ in range(repeats // BATCH):
        rests = 1 - np.sort(random.random((BATCH, len(weights))))
        for law, gamma in truncations.items():
            survival, inverse = law
            batches[law].append(moments(THETA + SIGMA * inverse(rests * survival(gamma)), weights))
    return {law: np.concatenate(parts) for law, parts in batches.items()}


@pytest.fixture(scope="module")
def per_payment_moments():
    """By law, the sample moments, indexed by sample, method and order."""
    weights = np.stack([order_weights(method, A, B, N) for method in METHODS], axis=-1)
    return sample_moments({law: law[1](SEEN) for law in LAWS.values()}, weights, repeats=4000)


def estimates(law, gamma, weights, sample):
    """(theta, sigma) that give the law's own quantiles the sample's moments, t being known."""
    (survival, inverse), n = law, len(weights)
    gammas = gamma + np.linspace(-3, 1.5, 901) if np.isfinite(gamma) else np.array([gamma])
    quantiles = inverse(np.outer(survival(gammas), 1 - (np.arange(n) + 0.5) / n))
    first, second = moments(quantiles, weights).T
    spread, deviation = np.sqrt(second - first**2), np.sqrt(sample[:, 1] - sample[:, 0] ** 2)
    if np.isfinite(gamma):
        # The standardised distance from the mean down to t depends on gamma alone.
        distances = (gammas - first) / spread
        observed = (THETA + SIGMA * gamma - sample[:, 0]) / deviation
        assert np.all(np.diff(distances) > 0)
        assert distances[0] < observed.min() < observed.max() < distances[-1]
        first, spread = (np.interp(observed, distances, values) for values in (first, spread))
    sigma = deviation / spread
    return np.stack([sample[:, 0] - sigma * first, sigma], axis=-1)


def standard_errors_off(draws, derived, n):
    """How far the simulated n Cov is from `derived`, in the worst entry after whitening."""
    whitened = np.linalg.solve(np.linalg.cholesky(derived), draws.T)
    error = n * np.cov(whitened) - np.eye(2)
    return np.max(np.abs(error) / np.sqrt((1 + np.eye(2)) / len(draws)))


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in list(LAWS)[:4] for method in ("mwm", "mtm")]
    + [("own_weightings", "mixed"), ("own_weightings", "smooth")],
)
def test_per_payment_estimates_have_the_derived_covariance(
    name, method, generated, per_payment_moments
):
    module, law, n = generated(name), LAWS[name], N
    gamma, weights = law[1](SEEN), order_weights(method, A, B, n)
    terms = {"a": A, "b": B, "t": THETA + SIGMA * gamma, "method": method}
    sample = per_payment_moments[law][:, METHODS.index(method)]
    fitted = estimates(law, gamma, weights, sample)
    derived = module.covariance(THETA, SIGMA, **terms, payment="per-payment")
    assert standard_errors_off(sample, module.moment_covariance(THETA, SIGMA, **terms), n) < 4
    assert standard_errors_off(fitted, derived, n) < 4
    # The comparison has power: it rejects the covariance that ignores the truncation.
    complete = module.covariance(THETA, SIGMA, **terms | {"t": -np.inf}, payment="per-payment")
    assert standard_errors_off(fitted, complete, n) > 8


def test_the_per_loss_mwm_efficiencies_are_not_the_printed_ones(generated):
    module, n, repeats = generated("lognormal"), 400, 120_000
    cells = [
        (0.10, 0.25, 0.73833, 0.776),
        (0.25, 0.10, 0.73833, 0.726),
        (0.25, 0.01, 0.82247, 0.795),
    ]
    weights = np.stack([order_weights("mwm", a, b, n) for a, b, *_ in cells], axis=-1)
    samples = sample_moments({NORMAL: -np.inf}, weights, repeats)[NORMAL]
    # The paper's setting: w0 = 1, d = 3 and u = 5960.
    terms = {"t": np.log(2), "T": np.log(5959), "payment": "per-loss"}
    best = np.linalg.det(module.covariance(THETA, SIGMA, **terms, method="mle"))
    for index, (a, b, corrected, printed) in enumerate(cells):
        assert module.are(THETA, SIGMA, a=a, b=b, **terms) == pytest.approx(corrected, abs=5e-6)
        fitted = estimates(NORMAL, -np.inf, weights[:, index], samples[:, index])
        simulated = np.sqrt(best / np.linalg.det(n * np.cov(fitted.T)))
        standard_error = simulated / np.sqrt(repeats)
        assert abs(simulated - corrected) < 3 * standard_error < abs(simulated - printed)
