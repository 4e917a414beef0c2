"""Proper laws on which floats underflow or cancel somewhere: each is accepted, and is right."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special, stats

from symloss.codegen import build_module
from symloss.derive import Distribution
from symloss.numeric import gamma

w, alpha, theta, k, g, nu, x0, low, high = sp.symbols(
    "w alpha theta k g nu x0 low high", positive=True
)
mu = sp.Symbol("mu", real=True)
DECAY = sp.exp(-w / theta)


def spliced(point):
    return sp.Piecewise((DECAY, w < point), (sp.exp(-point / theta) * (point / w) ** alpha, True))


def test_a_parameter_that_the_data_cannot_see_has_no_covariance():
    law = Distribution("splice", w, survival=spliced(x0), parameters=[theta, alpha], known=[x0])
    module = build_module(law)
    terms = {"x0": 5000, "deductible": 250, "limit": 4500, "payment": "per-payment"}
    with pytest.warns(module.DomainWarning, match="not all identified"):
        assert np.isnan(module.are(1000, 2, a=0.1, b=0.05, **terms))
    with pytest.warns(module.DomainWarning, match="not all identified"):
        assert np.isnan(module.covariance(1000, 2, method="mle", **terms)).all()
    # Below the splice the law is exponential, and the information about alpha is exactly 0.
    right = [-np.expm1(-4.25) / 1e6, 0, 0, 0]
    assert module.fisher(1000, 2, **terms).ravel() == pytest.approx(right, rel=1e-12, abs=0)


def test_a_tail_by_quadrature_has_no_slope_in_a_parameter_that_acts_beyond_it():
    pdf = -spliced(x0).diff(w)
    module = build_module(Distribution("dense", w, pdf=pdf, parameters=[theta, alpha], known=[x0]))
    assert module.ROUTES["cdf"] == "numerical"
    score = module.score(4500, 1000, 2, x0=5000, limit=4500, payment="per-loss")
    assert score == pytest.approx([4500 / 1000**2, 0], rel=1e-12, abs=0)


@pytest.mark.slow
class TestAcceptedLaws:
    def test_a_splice_at_a_number(self):
        law = Distribution("splice", w, survival=spliced(1000), parameters=[theta, alpha])
        assert build_module(law).mean(1000, 2) == pytest.approx(1000, rel=1e-12)

    def test_a_power_of_a_difference_that_cancels(self):
        pdf = k / theta * DECAY * (1 - DECAY) ** (k - 1)
        module = build_module(Distribution("exponentiated", w, pdf=pdf, parameters=[k, theta]))
        losses, right = [1e-200, 1e-9, 3, 80], stats.exponweib(0.6, 1, scale=2)
        assert module.pdf(losses, 0.6, 2) == pytest.approx(right.pdf(losses), rel=1e-12)
        assert module.cdf(losses, 0.6, 2) == pytest.approx(right.cdf(losses), rel=1e-12, abs=0)

    def test_a_difference_that_cancels_beyond_any_precision(self):
        decay = sp.exp(-((w / theta) ** g))
        pdf = k * g / w * (w / theta) ** g * decay * (1 - decay) ** (k - 1)
        module = build_module(Distribution("exponweib", w, pdf=pdf, parameters=[k, g, theta]))
        losses, right = [1e-30, 0.1, 3, 40], stats.exponweib(0.7, 1.4, scale=3)
        assert module.cdf(losses, 0.7, 1.4, 3) == pytest.approx(right.cdf(losses), rel=1e-12, abs=0)

    def test_a_bessel_function_that_overflows(self):
        pdf = w / theta**2 * sp.exp(-((w / theta) ** 2 + k**2) / 2) * sp.besseli(0, k * w / theta)
        module = build_module(Distribution("rice", w, pdf=pdf, parameters=[k, theta]))
        # At k = 40 the Bessel function is about e^1600.
        for shape in 1.5, 40:
            losses, right = 3 * np.array([0.5, 1, 1.05]) * shape, stats.rice(shape, scale=3)
            assert module.pdf(losses, shape, 3) == pytest.approx(right.pdf(losses), rel=1e-10)

    def test_the_makeham_law(self):
        survival = sp.exp(-k * w - g / theta * (sp.exp(theta * w) - 1))
        law = Distribution("makeham", w, survival=survival, parameters=[k, g, theta])
        values = 5e-4, 3e-5, 0.1
        tail = sp.lambdify(w, survival.subs(dict(zip((k, g, theta), values, strict=True))))
        right = integrate.quad(tail, 0, 200, epsabs=0, epsrel=1e-13)[0]
        assert build_module(law).mean(*values) == pytest.approx(right, rel=1e-11)

    def test_the_gompertz_law_gives_no_needless_warning(self):
        survival = sp.exp(-g / k * (sp.exp(k * w) - 1))
        module = build_module(Distribution("gompertz", w, survival=survival, parameters=[g, k]))
        right = np.e * special.exp1(1)
        assert module.proportional_hazard(1.0, 1.0, p=1.0) == pytest.approx(right, rel=1e-13)

    def test_a_law_whose_quantiles_overflow(self):
        scale = sp.gamma((nu + 1) / 2) / (sp.gamma(nu / 2) * sp.sqrt(nu * sp.pi) * theta * w)
        pdf = scale * (1 + (sp.log(w) - mu) ** 2 / (nu * theta**2)) ** (-(nu + 1) / 2)
        module = build_module(Distribution("logt", w, pdf=pdf, parameters=[mu, theta], known=[nu]))
        right = stats.t(4, loc=1, scale=0.5).cdf(np.log([0.1, 3, 900]))
        assert module.cdf([0.1, 3, 900], 1, 0.5, nu=4) == pytest.approx(right, rel=1e-11)

    def test_no_piece_is_lost_between_two_close_kinks(self):
        h = sp.Min(sp.Max(w, low), high)
        law = Distribution("clipped", w, survival=DECAY, parameters=[theta], known=[low, high], h=h)
        found = build_module(law).moment(1, 23, low=0.35, high=0.45, a=0, b=0, payment="per-loss")
        assert found == pytest.approx(0.35 + 23 * (np.exp(-0.35 / 23) - np.exp(-0.45 / 23)), 1e-12)


@pytest.mark.parametrize("shape", [1e-3, 3e-3])
def test_a_score_that_overflows_where_the_density_is_zero(shape):
    def log_likelihood(alpha, theta):
        return mp.log(mp.gammainc(alpha, 1e6 / theta) / mp.gammainc(alpha, 1e3 / theta))

    with mp.workdps(40):
        right = [float(mp.diff(log_likelihood, (shape, 1e6), order)) for order in ((1, 0), (0, 1))]
    found = gamma.score(1e6, shape, 1e6, deductible=1e3, limit=1e6, payment="per-payment")
    assert found == pytest.approx(right, rel=1e-8, abs=0)
    # The mean is alpha theta.
    assert gamma.mean(shape, 1e6, gradient=True) == pytest.approx([1e6, shape], rel=1e-10)
