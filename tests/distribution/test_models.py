"""Distributions as people type them."""

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

from symloss.codegen import build_module
from symloss.derive import Distribution, ModelError
from symloss.numeric import lnpai, lognormal, weibull

w, alpha, theta, sigma, x0, a, b = sp.symbols("w alpha theta sigma x0 a b", positive=True)
mu = sp.Symbol("mu", real=True)
EXPONENTIAL = 1 - sp.exp(-w / theta)


def normal(v):
    return (1 + sp.erf(v / sp.sqrt(2))) / 2


@pytest.mark.parametrize(
    "family, cdf, parameters, values",
    [
        (lognormal, normal((sp.log(w) - mu) / sigma), [mu, sigma], (4, 2)),
        (weibull, 1 - sp.exp(-((w / theta) ** alpha)), [alpha, theta], (1 / 2, np.exp(4))),
    ],
    ids=["lognormal", "weibull"],
)
def test_a_family_stated_as_a_distribution_has_the_same_efficiency(family, cdf, parameters, values):
    module = build_module(Distribution("same", w, cdf=cdf, parameters=parameters))
    for payment, deductible in ("per-loss", 0.2), ("per-payment", 3), ("per-payment", 900):
        for method in "mwm", "mtm":
            design = {"a": 0.1, "b": 0.25, "payment": payment, "method": method}
            found = module.are(*values, deductible=deductible, limit=1e5, **design)
            right = family.are(4, 2, t=np.log(deductible), T=np.log(1e5), **design)
            assert found == pytest.approx(right, rel=1e-10)


def test_a_bounded_support_and_names_that_are_taken():
    cdf = 1 - (1 - (w / x0) ** a) ** b
    law = Distribution("kumaraswamy", w, cdf, parameters=[a, b], known=[x0], support=(0, x0))
    module = build_module(law)
    assert module.PARAMETERS == ("a_", "b_")
    assert module.mean(a_=2, b_=0.3, x0=5) == pytest.approx(1.5 * special.beta(1.5, 0.3), rel=1e-12)
    assert module.cdf([-1, 6], 2, 0.3, x0=5).tolist() == [0, 1]
    near = 5 - 2.0**-40
    right = (2.0**-40 / 5 * (1 + near / 5)) ** 0.3
    assert module.survival(near, 2, 0.3, x0=5) == pytest.approx(right, rel=1e-12)


def test_a_density_whose_slope_scipy_lacks():
    pdf = w ** (mu - 1) * sp.exp(-theta * (w + 1 / w) / 2) / (2 * sp.besselk(mu, theta))
    module = build_module(Distribution("gig", w, pdf=pdf, parameters=[mu, theta]))
    assert module.ROUTES["score"] == "numerical"
    assert module.cdf(2, -0.5, 1.5) == pytest.approx(stats.geninvgauss.cdf(2, -0.5, 1.5), rel=1e-9)
    # At mu = 0 the normaliser is even in mu.
    assert module.score(3, 0, 1.5, payment="per-loss")[0] == pytest.approx(np.log(3), rel=1e-11)


@pytest.mark.slow
def test_a_kink_that_moves_with_a_parameter():
    """The composite model, typed from its density, against the module that has its own path."""
    z0 = alpha * sigma
    body = sp.exp(-((sp.log(w / x0) / sigma + z0) ** 2) / 2 + z0**2 / 2)
    total = 1 + sp.sqrt(2 * sp.pi) * z0 * normal(z0) * sp.exp(z0**2 / 2)
    pdf = alpha / w * sp.Piecewise((body, w <= x0), ((x0 / w) ** alpha, True)) / total
    module = build_module(Distribution("spliced", w, pdf=pdf, parameters=[sigma, x0, alpha]))
    given = {"sigma": 1.1, "x0": 40, "alpha": 1.4, "deductible": 5, "limit": 900}
    given["payment"] = "per-payment"
    order = [lnpai.PARAMETERS.index(name) for name in module.PARAMETERS]
    losses = [6, 39, 41, 900]
    assert module.lev(**given) == pytest.approx(lnpai.lev(**given), rel=1e-11)
    assert module.score(losses, **given) == pytest.approx(lnpai.score(losses, **given)[:, order])


@pytest.mark.slow
def test_a_mixture_with_modes_far_apart():
    survival = a * sp.exp(-w / theta) + (1 - a) * sp.exp(-((w / sigma) ** 1.2345))
    law = Distribution(
        "mix", w, survival=survival, parameters=[a, theta, sigma], bounds={a: (0, 1)}
    )
    module, given = build_module(law), (0.999, 1, 1e7)
    right = 0.999 + 0.001 * 1e7 * special.gamma(1 + 1 / 1.2345)
    assert module.mean(*given) == pytest.approx(right, rel=1e-11)
    assert module.value_at_risk(*given, p=1 - 0.001 / np.e) == pytest.approx(1e7, rel=1e-10)


def test_another_h_and_bounds():
    survival = (theta / (w + theta)) ** alpha
    law = Distribution(
        "plain", w, survival=survival, parameters=[alpha, theta], h=w, bounds={alpha: (2, sp.oo)}
    )
    module, design = build_module(law), {"a": 0, "b": 0, "payment": "per-loss"}
    assert module.moment(2, 3, 10, **design) == pytest.approx(100, rel=1e-12)
    with pytest.warns(module.DomainWarning, match="2 < alpha"):
        assert np.isnan(module.moment(1, 1.5, 10, **design))
    with pytest.warns(module.DomainWarning, match="a moment does not exist"):
        assert np.isnan(module.covariance(3, 10, **design)).all()


@pytest.mark.parametrize(
    "given, cause",
    [
        ({}, "needs a cdf"),
        ({"cdf": EXPONENTIAL, "parameters": []}, "has 0 parameters"),
        ({"cdf": EXPONENTIAL, "parameters": [theta, theta]}, "twice"),
        ({"cdf": EXPONENTIAL, "parameters": [theta, alpha]}, "does not hold the parameter alpha"),
        ({"cdf": EXPONENTIAL**alpha}, "stray free symbol alpha"),
        ({"cdf": EXPONENTIAL, "h": w / theta}, "function of the loss alone"),
        ({"cdf": EXPONENTIAL, "h": sp.log(w - 1)}, "no real h"),
        ({"cdf": EXPONENTIAL, "bounds": {theta: (-2, -1)}}, "leave it no value"),
        ({"cdf": EXPONENTIAL, "support": (-sp.oo, sp.oo)}, "finite lower end"),
        ({"cdf": w / theta, "support": (0, theta)}, "moves with the parameter theta"),
        ({"cdf": 1 - (theta / w) ** 2}, "integral is not finite"),
        ({"cdf": sp.Max(0, 1 - (theta / w) ** 2)}, "may not move with an estimated parameter"),
        ({"cdf": 1 - sp.exp(-w / theta) / 2}, "integral is 0.5"),
        ({"survival": EXPONENTIAL}, "negative"),
        ({"cdf": sp.Integral(sp.exp(-a), (a, 0, w / theta))}, "give that density"),
        (
            {"cdf": EXPONENTIAL, "pdf": theta * sp.exp(-theta * w)},
            "not the integral of its density",
        ),
        (
            {"cdf": 1 - (1 + mu * w) ** (-1 / mu), "parameters": [mu]},
            "mu be declared with positive=True",
        ),
        ({"pdf": sp.Piecewise((1 / theta / 2, w < theta), (theta**3 / w**4 * 1.5, True))}, "jump"),
    ],
)
def test_what_is_no_regular_law_is_refused_with_the_cause(given, cause):
    with pytest.raises(ModelError, match=cause):
        build_module(Distribution("bad", w, **{"parameters": [theta]} | given))


def test_a_symbol_cannot_carry_code_into_the_module():
    symbol = sp.Symbol("t); import os; (t", positive=True)
    with pytest.raises(ModelError, match="cannot name an argument"):
        Distribution("bad", w, cdf=EXPONENTIAL.subs(theta, symbol), parameters=[symbol])


def test_a_tail_whose_log_overflows():
    survival = sp.exp(-alpha * (sp.exp(w / theta) - 1))
    gompertz = build_module(
        Distribution("gompertz", w, survival=survival, parameters=[alpha, theta])
    )
    # A power of its survival function is that of another Gompertz law.
    assert gompertz.proportional_hazard(25, 1, p=0.1) == pytest.approx(gompertz.mean(2.5, 1))
    slopes = gompertz.mean(2.5, 1, gradient=True) * [0.1, 1]
    assert gompertz.proportional_hazard(25, 1, p=0.1, gradient=True) == pytest.approx(slopes)
