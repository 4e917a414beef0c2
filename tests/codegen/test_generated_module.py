"""The contract of a generated module. Its numbers are held to the reference in tests/check."""

import math
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

from symloss.codegen import build_module
from symloss.derive import Family
from symloss.numeric import frechet, loglogistic, lognormal, weibull

PER_PAYMENT = {"payment": "per-payment"}
x, p = sp.symbols("x p", real=True)


@pytest.fixture(scope="module")
def example(root):
    return lambda name: build_module(root / "examples" / f"{name}.py")


def test_the_conventions():
    stars = [lognormal.c_star(k, 0.1, 0.22, -0.45) for k in (1, 2, 3)]
    np.testing.assert_allclose(stars, [0.5050213624, 0.3087030516, 0.2211139987], atol=5e-11)
    S = lognormal.covariance(4, 2, a=0.1, b=0.22, t=3.1, **PER_PAYMENT)
    expected = [[59.04784549, -34.70085762], [-34.70085762, 24.21494814]]
    np.testing.assert_allclose(S, expected, rtol=0, atol=5e-9)


def test_importing_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from symloss.numeric import lognormal; "
        "assert not {'sympy', 'mpmath', 'pandas', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)


@pytest.mark.parametrize("module", [lognormal, weibull])
def test_arrays_broadcast_and_agree_with_scalars(module):
    a, t = np.array([[0], [0.1], [0.45]]), np.array([-np.inf, -1, 1.5])
    S = module.covariance(0, 1, a=a, b=0.45, t=t, **PER_PAYMENT)
    assert S.shape == (3, 3, 2, 2)
    for i, j in np.ndindex(3, 3):
        scalar = module.covariance(0, 1, a=a[i, 0], b=0.45, t=t[j], **PER_PAYMENT)
        np.testing.assert_allclose(S[i, j], scalar, rtol=1e-10, atol=1e-14)
    assert module.jacobian(0, 1, a=[], b=0.1).shape == (0, 2, 2)
    assert isinstance(module.c(1, 0, 0), float)


def test_long_arrays_keep_their_order_and_are_not_modified():
    gamma = np.linspace(-3, 6, 50_000).reshape(250, 200).T
    gamma.flags.writeable = False
    values = lognormal.c(1, 0, 0, gamma)
    np.testing.assert_allclose(values, stats.norm.pdf(gamma) / stats.norm.sf(gamma), rtol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "condition"),
    [
        ({"a": [0.2, 0.9]}, r"a \+ b < 1"),
        ({"a": [0.2, np.nan]}, "a >= 0"),
        ({"a": np.ma.array([0.2, 0.2], mask=[False, True])}, "a >= 0"),
        ({"sigma": [1, 0]}, "0 < sigma"),
        ({"T": [3, -3]}, "t < T"),
        ({"T": [3, 0]}, "Case II"),
        ({"t": [-2, 0], "payment": "per-loss"}, r"F\(t\) <= a \(Case 6\)"),
    ],
)
def test_outside_the_domain_is_nan_with_one_warning(arguments, condition):
    given = {
        "theta": 0,
        "sigma": 1,
        "a": 0.2,
        "b": 0.2,
        "t": -2,
        "T": 3,
        **PER_PAYMENT,
        **arguments,
    }
    with pytest.warns(lognormal.DomainWarning, match=condition) as caught:
        inside, outside = lognormal.are(**given)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert 0 < inside < 1
    assert np.isnan(outside)


def test_the_edge_of_case_ii_is_inside():
    b = special.ndtr(-1.3) / special.ndtr(0.4)
    assert 0 < lognormal.are(0, 1, a=0, b=b, t=-0.4, T=1.3, **PER_PAYMENT) <= 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: lognormal.c(5, 0.1, 0.1),
        lambda: lognormal.c_star(4, 0.1, 0.1),
        lambda: lognormal.c([1], 0.1, 0.1),
        lambda: lognormal.c(1, 0.1, 0.1, method="mle"),
        lambda: lognormal.fisher(0, 1, payment="Y"),
        lambda: lognormal.c(1, "0.1", 0.1),
        lambda: lognormal.c(1, 0.1j, 0.1),
        lambda: lognormal.c(1, None, 0.1),
    ],
)
def test_a_bad_option_raises(call):
    with pytest.raises(ValueError, match="must be"):
        call()


def test_deep_truncation_warns():
    with pytest.warns(lognormal.AccuracyWarning):
        lognormal.covariance(0, 1, a=0.1, b=0.1, t=30, **PER_PAYMENT)


def test_a_moment_that_does_not_exist_is_no_number(example):
    cauchy = example("logcauchy")
    for a, b in (0, 0.1), (0.1, 0), (0, 0):
        with pytest.warns(cauchy.DomainWarning, match="does not exist"):
            assert np.isnan(cauchy.c(1, a, b))
        with pytest.warns(cauchy.DomainWarning, match="does not exist"):
            assert np.isnan(cauchy.c_derivative(1, 0, 1, wrt="theta", a=a, b=b))
    assert cauchy.c(1, 0.1, 0.1) == pytest.approx(0, abs=1e-14)
    assert cauchy.mean(0, 0.01) == np.inf


def test_moments_exist_up_to_the_tail_index():
    cdf = sp.S.Half + x * (x**2 + 6) / (2 * (x**2 + 4) ** sp.Rational(3, 2))
    student = build_module(Family("student4", x, cdf))
    assert student.c(2, 0, 0) == pytest.approx(2, rel=1e-12)
    with pytest.warns(student.DomainWarning, match="does not exist"):
        assert np.isnan(student.c(4, 0, 0))


def test_an_exponential_tail_does_not_identify_theta(example):
    laplace, rng = example("loglaplace"), np.random.default_rng(0)
    a, b, _ = rng.dirichlet([1, 1, 0.5], 2000).T
    for method in "mwm", "mtm", "mle":
        with pytest.warns((laplace.DomainWarning, laplace.AccuracyWarning)) as caught:
            t = rng.uniform(0, 9, a.size)
            S = laplace.covariance(0, 1, a=a, b=b, t=t, method=method, **PER_PAYMENT)
        assert "not both identified" in str(caught[0].message)
        assert np.isnan(S).all()


def test_means_agree_with_the_textbook_up_to_where_they_diverge():
    sigma = np.array([0.1, 0.9, 0.999])
    np.testing.assert_allclose(loglogistic.mean(0, sigma), 1 / np.sinc(sigma), rtol=1e-11)
    np.testing.assert_allclose(frechet.mean(0, sigma), special.gamma(1 - sigma), rtol=1e-11)
    assert weibull.mean(0, 30, shift=2) == pytest.approx(math.factorial(30), rel=1e-12)
    assert loglogistic.mean(0, [1, 2]).tolist() == [np.inf, np.inf]
    assert np.isnan(loglogistic.mean(0, 2, gradient=True)).all()


def test_open_ends_of_a_risk_measure_have_gradients():
    plain = lognormal.mean(1, 2, gradient=True)
    np.testing.assert_allclose(lognormal.winsorized_mean(1, 2, a=0, b=0, gradient=True), plain)
    np.testing.assert_allclose(lognormal.lev(1, 2, gradient=True, **PER_PAYMENT), plain)
    assert lognormal.value_at_risk(1, 2, p=0, gradient=True).tolist() == [0, 0]


def test_a_module_states_its_kind_and_its_kinks(example):
    assert (lognormal.KIND, lognormal.KINKS) == ("family", ())
    assert (example("loglaplace").KIND, example("loglaplace").KINKS) == ("family", (0.0,))


@pytest.mark.parametrize(
    "call",
    [
        lambda: weibull.mean(0, -1),
        lambda: weibull.lev(0, -1, gradient=True, **PER_PAYMENT),
        lambda: weibull.jacobian(0, -1, a=0, b=0),
    ],
)
def test_a_warning_points_at_the_caller(call):
    with pytest.warns(weibull.DomainWarning) as caught:
        call()
    assert (caught[0].filename, caught[0].lineno) == (__file__, call.__code__.co_firstlineno)


def test_which_quantities_are_closed(example):
    constants = "c, c*, Sigma, D, S (mwm)"
    for module in lognormal, example("logcauchy"), example("loglaplace"):
        assert module.ROUTES[constants] == "closed form"
    assert weibull.ROUTES[constants] == example("gamma2").ROUTES["quantile, VaR"] == "numerical"


@pytest.mark.parametrize(
    ("name", "cdf", "law"),
    [
        ("hypsecant", 2 / sp.pi * sp.atan(sp.exp(x)), stats.hypsecant),
        ("student2", sp.S.Half + x / (2 * sp.sqrt(2 + x**2)), stats.t(2)),
        # Under the name of the same family in examples/, so that it is derived only once.
        ("gamma2", 1 - (1 + sp.exp(x)) * sp.exp(-sp.exp(x)), stats.loggamma(2)),
        ("laplace", sp.S.Half + sp.sign(x) * (1 - sp.exp(-abs(x))) / 2, stats.laplace),
    ],
)
def test_both_tails_are_accurate_from_the_cdf_alone(name, cdf, law):
    module = build_module(Family(name, x, cdf))
    tails = np.array([1e-100, 1e-20, 1e-3, 0.4])
    with np.errstate(all="ignore"):
        left, right = (
            module.truncated_quantile(s, np.float64(-np.inf)) for s in (tails, 1 - tails[2:])
        )
        np.testing.assert_allclose(np.exp(module.standard_log_cdf(left)), tails, rtol=1e-12)
    np.testing.assert_allclose(law.cdf(left), tails, rtol=1e-11)
    np.testing.assert_allclose(law.sf(right), tails[2:], rtol=1e-11)


def test_a_given_quantile_is_used():
    cdf = sp.S.Half + x / (2 * sp.sqrt(2 + x**2))
    quantile = (2 * p - 1) / sp.sqrt(2 * p * (1 - p))
    module = build_module(Family("student2", x, cdf, quantile=quantile))
    assert module.ROUTES["quantile, VaR"] == "closed form"
    assert module.value_at_risk(0, 1, p=0.9) == pytest.approx(math.exp(stats.t(2).ppf(0.9)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cdf", "variance"),
    [
        (sp.lowergamma(2.3, sp.exp(x)) / sp.gamma(2.3), special.polygamma(1, 2.3)),
        (1 / (1 + sp.exp(-1.702 * (x - 3))), math.pi**2 / 3 / 1.702**2),
        (
            sp.betainc_regularized(2, 1.5, 0, 1 / (1 + sp.exp(-x))),
            special.polygamma(1, [2, 1.5]).sum(),
        ),
    ],
)
def test_a_cdf_may_be_typed_with_floats(cdf, variance):
    assert build_module(Family("typed", x, cdf)).c_star(1, 0, 0) == pytest.approx(
        variance, rel=1e-12
    )
