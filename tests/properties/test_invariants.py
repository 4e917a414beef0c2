"""What must hold of every generated module, at points drawn with a seed."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from symloss.numeric.modules import FAMILIES

POINTS = 200
PAYMENTS = ("per-payment", "per-loss")
ESTIMATORS = [(name, method) for name in FAMILIES for method in ("mwm", "mtm")]
ESTIMATORS += [("own_weightings", "mixed"), ("own_weightings", "smooth")]

each_estimator = pytest.mark.parametrize(("name", "method"), ESTIMATORS)
each_payment = pytest.mark.parametrize("payment", PAYMENTS)


def draw(module, payment="per-payment"):
    """Points in Case II or Case 6, a fifth of them with a = 0 and a fifth with b = 0."""
    random = np.random.default_rng(2024)

    def uniform(low, high):
        return random.uniform(low, high, POINTS)

    def quantile(level):
        return np.log(module.payment_quantile(level, 0, 1, payment="per-loss"))

    a, b = (uniform(0.01, 0.4) * (uniform(0, 1) > 0.2) for _ in range(2))
    theta, sigma = uniform(-2, 8), np.exp(uniform(-1.5, 1.5))
    below = uniform(0, 0.95) if payment == "per-payment" else a * uniform(0, 0.99)
    above = b * uniform(0, 0.99) * (1 - below if payment == "per-payment" else 1)
    with np.errstate(divide="ignore"):
        t, T = theta + sigma * quantile(below), theta + sigma * quantile(1 - above)
    return SimpleNamespace(theta=theta, sigma=sigma, a=a, b=b, t=t, T=T, payment=payment)


def assert_same_covariance(first, second, tolerance=1e-8):
    deviations = np.sqrt(np.einsum("...ii->...i", second))
    scale = deviations[..., :, None] * deviations[..., None, :]
    assert np.max(np.abs(first - second) / scale) < tolerance


@each_estimator
@each_payment
def test_a_change_of_location_and_scale(name, method, payment, generated):
    module = generated(name)
    at = draw(module, payment)
    moved = vars(at) | {key: 3 + 2.5 * getattr(at, key) for key in ("theta", "t", "T")}
    moved["sigma"] = 2.5 * at.sigma
    for estimator in (method, "mle"):
        before = module.covariance(**vars(at), method=estimator)
        assert_same_covariance(module.covariance(**moved, method=estimator), 2.5**2 * before)
    assert_allclose(module.are(**moved, method=method), module.are(**vars(at), method=method), 1e-8)


@pytest.mark.parametrize("name", FAMILIES)
@each_payment
def test_a_change_of_currency(name, payment, generated):
    module = generated(name)
    at = draw(module, payment)
    sigma = at.sigma / 5

    def lev(rate):
        terms = {"deductible": 1.5, "limit": 4, "shift": 0.75}
        amounts = {key: rate * value * np.exp(at.theta) for key, value in terms.items()}
        return module.lev(at.theta + np.log(rate), sigma, **amounts, payment=payment)

    assert_allclose(lev(100), 100 * lev(1), rtol=1e-8, equal_nan=False)


@pytest.mark.parametrize(
    ("name", "mirror", "method"),
    [
        *(
            (name, name, method)
            for name in ("lognormal", "loglogistic")
            for method in ("mwm", "mtm")
        ),
        ("weibull", "frechet", "mwm"),
        ("weibull", "frechet", "mtm"),
        ("own_weightings", "own_weightings", "smooth"),
    ],
)
def test_a_mirrored_law_exchanges_a_and_b(name, mirror, method, generated):
    module, other = generated(name), generated(mirror)
    at = draw(module, "per-loss")
    for k in (1, 2, 3, 4):
        mirrored = (-1) ** k * other.c(k, at.b, at.a, method=method)
        assert_allclose(module.c(k, at.a, at.b, method=method), mirrored, 1e-10, 1e-13)
    swapped = vars(at) | {"theta": -at.theta, "a": at.b, "b": at.a, "t": -at.T, "T": -at.t}
    flipped = other.covariance(**swapped, method=method) * [[1, -1], [-1, 1]]
    assert_same_covariance(module.covariance(**vars(at), method=method), flipped)
    assert_allclose(
        module.are(**vars(at), method=method), other.are(**swapped, method=method), 1e-8
    )


@each_estimator
@each_payment
def test_matrices_are_symmetric_and_positive_definite(name, method, payment, generated):
    module = generated(name)
    at = draw(module, payment)
    for matrix in (
        module.moment_covariance(at.theta, at.sigma, a=at.a, b=at.b, t=at.t, method=method),
        module.fisher(at.theta, at.sigma, t=at.t, T=at.T, payment=payment),
        module.covariance(**vars(at), method=method),
        module.covariance(**vars(at), method="mle"),
    ):
        assert_same_covariance(matrix.mT, matrix, 1e-14)
        assert np.all(np.linalg.eigvalsh(matrix) > 0)


@each_estimator
@each_payment
def test_no_estimator_beats_maximum_likelihood(name, method, payment, generated):
    module = generated(name)
    at = vars(draw(module, payment))
    efficiency = module.are(**at, method=method)
    assert np.all((efficiency > 0) & (efficiency <= 1 + 1e-10))
    robust, best = (module.covariance(**at, method=estimator) for estimator in (method, "mle"))
    smallest = np.linalg.eigvalsh(robust - best)[:, 0]
    assert np.all(smallest > -1e-9 * np.trace(robust, axis1=1, axis2=2))


@pytest.mark.parametrize("gamma", [-np.inf, -1, 3])
def test_plain_moments_of_a_truncated_normal_law_are_efficient(gamma, generated):
    efficiency = generated("lognormal").are(0, 1, a=0, b=0, t=gamma, payment="per-payment")
    assert efficiency == pytest.approx(1, abs=1e-10)


@each_estimator
def test_truncation_fades_as_gamma_falls(name, method, generated):
    module = generated(name)
    at = draw(module, "per-loss")
    complete = module.covariance(**vars(at), method=method)
    gaps = []
    for lost in (1e-4, 1e-8, 1e-16, 1e-200):
        gamma = np.log(module.value_at_risk(0, 1, p=lost))
        terms = vars(at) | {"t": at.theta + at.sigma * gamma, "T": np.inf, "payment": "per-payment"}
        truncated = module.covariance(**terms, method=method)
        gaps.append(np.max(np.abs(truncated - complete) / complete[:, :1, :1]))
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[3] < 1e-9
    for k in (1, 2, 3):
        for constant in (module.c, module.c_star):
            untruncated = constant(k, at.a, at.b, method=method)
            assert_allclose(
                constant(k, at.a, at.b, gamma, method=method), untruncated, 1e-10, 1e-13
            )
