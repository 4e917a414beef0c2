"""Just above a deductible, closed forms cancel. The truth here is the textbook law in mpmath."""

import mpmath
import numpy as np
import pytest

from symloss.numeric import AccuracyWarning, load_module, lognormal

mp = mpmath.mp.clone()
mp.dps = 50

SURVIVAL = {
    "lognormal": lambda z: mp.ncdf(-z),
    "loglogistic": lambda z: 1 / (1 + mp.exp(z)),
    "weibull": lambda z: mp.exp(-mp.exp(z)),
    "frechet": lambda z: -mp.expm1(-mp.exp(-z)),
}
# model, theta, sigma, deductible, limit, shift
LAYERS = [
    ("lognormal", 7, 0.3, 1e7, 1e7 + 1, 0),
    ("lognormal", 7, 2, 1000, 1000.000001, 0),
    ("lognormal", 7, 2, 0.1, 0.3, -1e7),
    ("lognormal", 7, 1e-5, 1096.6, 1096.7, 0),
    ("loglogistic", 7, 0.5, 1e9, 1e9 + 0.01, 100),
    ("weibull", 7, 1, 2e5, 2e5 + 0.001, 0),
    ("frechet", 7, 0.7, 600, 600.0000001, 0),
]


def survival(model, theta, sigma, shift):
    return lambda w: SURVIVAL[model]((mp.log(mp.mpf(w) - shift) - theta) / sigma)


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
@pytest.mark.parametrize(("model", "theta", "sigma", "d", "u", "shift"), LAYERS)
def test_the_mean_of_a_thin_layer(model, theta, sigma, d, u, shift, payment):
    def true(theta, sigma):
        sf = survival(model, theta, sigma, shift)
        area = mp.quad(lambda w: sf(w) / sf(d), mp.linspace(d, u, 5), method="gauss-legendre")
        return area if payment == "per-payment" else area * sf(d)

    module = load_module(model)
    terms = {"deductible": d, "limit": u, "shift": shift, "payment": payment}
    value, step = true(theta, sigma), mp.mpf(10) ** -20
    assert module.lev(theta, sigma, **terms) == pytest.approx(float(value), rel=1e-10, abs=0)
    moved = true(theta + step, sigma), true(theta, sigma + step)
    gradient = [float((other - value) / step) for other in moved]
    found = module.lev(theta, sigma, **terms, gradient=True)
    assert found == pytest.approx(gradient, rel=1e-8, abs=1e-9 * float(value))


@pytest.mark.parametrize(("model", "theta", "sigma", "d", "u", "shift"), LAYERS)
def test_the_law_of_a_tiny_payment(model, theta, sigma, d, u, shift):
    sf, module, y = survival(model, theta, sigma, shift), load_module(model), (u - d) / 4
    level = float(1 - sf(mp.mpf(d) + y) / sf(d))
    terms = {"deductible": d, "shift": shift, "payment": "per-payment"}
    assert module.payment_cdf(y, theta, sigma, **terms) == pytest.approx(level, rel=1e-9, abs=0)
    assert module.payment_quantile(level, theta, sigma, **terms) == pytest.approx(
        y, rel=1e-9, abs=0
    )


def test_thin_and_wide_layers_share_an_array():
    limits = 1e7 + np.array([[1e-3, 1, 1e6, np.inf]])
    terms = {"deductible": 1e7, "payment": "per-payment"}
    sigmas = np.array([[0.3], [3]])
    together = lognormal.lev(7, sigmas, limit=limits, **terms)
    alone = [[lognormal.lev(7, s, limit=u, **terms) for u in limits[0]] for s in sigmas[:, 0]]
    np.testing.assert_allclose(together, alone, rtol=1e-13)
    amounts = lognormal.payment_quantile([0, 1e-200, 1e-100, 1], 7, 3, limit=2e7, **terms)
    assert amounts[[0, 3]].tolist() == [0, 1e7]
    assert amounts[2] / amounts[1] == pytest.approx(1e100, rel=1e-9)


def test_what_integration_cannot_save_comes_with_a_warning():
    with pytest.warns(AccuracyWarning):
        lognormal.lev(7, 1e-4, deductible=1e7, limit=1e7 + 1, payment="per-payment")
    with pytest.warns(AccuracyWarning):
        lognormal.trimmed_mean(7, 1, a=0.3, b=0.7 - 1e-9)
