"""Textbook formulas, from nothing but a model's law."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from sympy import EulerGamma, exp, log, pi, polygamma, sqrt
from sympy import gamma as G

from symloss.codegen import lambdify
from symloss.derive import Derivation, Distribution, ModelError
from symloss.derive.closed_forms import antiderivatives, integrals, simplification
from symloss.derive.closed_forms.domain import Domain
from symloss.derive.presenting import display
from symloss.derive.presenting.distribution_derivation import DistributionDerivation
from symloss.derive.symbols import a, b, p, sigma, theta, w0
from symloss.numeric import load_module

w, u, alpha, beta, tau, scale, x0 = sp.symbols("w u alpha beta tau theta x0", positive=True)
R = sp.Rational
VALUES = {
    **dict.fromkeys(["weibull", "frechet", "loglogistic"], (R(1, 2), R(3, 5))),
    "exponential": (3,),
    "pareto1": (R(8, 5),),
    **dict.fromkeys(["pareto", "gamma", "invgauss"], (R(8, 5), 3)),
    "burr": (R(8, 5), R(7, 5), 3),
}


def is_same(found, expected):
    """Whether two formulas agree to 25 digits at two points."""
    points = [
        {s: R(11 + 3 * i + k, 10) for i, s in enumerate(sp.ordered(expected.free_symbols))}
        for k in (0, 9)
    ]
    return all(abs((found - expected).subs(point).evalf(30)) < 1e-25 for point in points)


@pytest.mark.parametrize("name", VALUES)
def test_the_risk_measures_are_closed_and_agree_with_the_module(name):
    derivation, module, at = Derivation(name), load_module(name), VALUES[name]
    known = {"x0": 1} if name == "pareto1" else {}
    policy = {"deductible": 2, "limit": 9, "coinsurance": R(4, 5), "payment": "per-payment"}
    level = {"p": R(9, 10)}
    for function, terms in [
        ("mean", {}),
        ("value_at_risk", level),
        ("tail_value_at_risk", level),
        ("lev", policy),
    ]:
        formula = getattr(derivation, function)(*at, **terms, **known).doit()
        assert not formula.has(sp.Integral)
        assert float(formula) == pytest.approx(
            getattr(module, function)(*at, **terms, **known), rel=1e-11
        )


def test_textbook_means_come_with_their_conditions():
    def mean(name):
        return Derivation(name).mean(theta, sigma, shift=w0).doit()

    assert mean("weibull") == w0 + exp(theta) * G(1 + sigma)
    assert mean("frechet").args[0] == (w0 + exp(theta) * G(1 - sigma), sigma < 1)
    assert mean("loglogistic").args[0] == (
        w0 + exp(theta) * pi * sigma / sp.sin(pi * sigma),
        sigma < 1,
    )
    assert mean("frechet").subs(sigma, 1.5) == Derivation("frechet").mean(0, 2).doit() == sp.oo
    assert Derivation("pareto").mean().doit().args[0] == (scale / (alpha - 1), alpha > 1)
    hazard = Derivation("frechet").proportional_hazard(0, sigma, p=p).doit()
    assert hazard.args[0].expr.has(sp.Integral) and hazard.args[0].cond == (p > sigma)


def test_a_pole_of_a_formula_has_its_own_case():
    assert is_same(Derivation("pareto").limited_mean(1, w=u).doit(), scale * log(1 + u / scale))


def test_a_deductible_below_the_support_truncates_nothing():
    paid = Derivation("pareto1").lev(2, x0=50, deductible=20, limit=200, payment="per-payment")
    assert paid.doit() == R(135, 2) == pytest.approx(float(paid))


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("weibull", [1, 1 - EulerGamma, pi**2 / 6 + (1 - EulerGamma) ** 2]),
        ("frechet", [1, EulerGamma - 1, pi**2 / 6 + (1 - EulerGamma) ** 2]),
        ("loglogistic", [R(1, 3), 0, (3 + pi**2) / 9]),
        ("exponential", [scale**-2]),
        ("pareto1", [alpha**-2]),
        ("pareto", [alpha**-2, -1 / (scale * (alpha + 1)), alpha / (scale**2 * (alpha + 2))]),
        ("gamma", [polygamma(1, alpha), 1 / scale, alpha / scale**2]),
    ],
)
def test_the_information_in_complete_data(name, entries):
    derivation = Derivation(name)
    found = derivation.fisher(*() if derivation.law_symbols else (0, 1), payment="per-loss").doit()
    upper = [found[i, j] for i in range(found.rows) for j in range(i, found.rows)]
    assert [sp.simplify(x - y) for x, y in zip(upper, entries, strict=True)] == [0] * len(entries)


def test_the_logistic_winsorized_mean():
    assert Derivation("loglogistic").c(1, a, b).doit() == log((1 - b) / (1 - a))


def test_the_variance_of_the_winsorized_pareto_estimator_is_short():
    right = alpha**2 * (1 - a - b + a / (1 - a)) / (1 - a - b - log(1 - a)) ** 2
    found = Derivation("pareto1").covariance(a=a, b=b, payment="per-loss")[0, 0].doit()
    assert sp.simplify(found - right) == 0
    assert sp.count_ops(found) <= sp.count_ops(right) + 2


SHARE = u**beta / (u**beta + scale**beta)


@pytest.mark.parametrize(
    ("law", "mean", "limited"),
    [
        (
            {"cdf": (w**beta / (w**beta + scale**beta)) ** tau, "parameters": [tau, beta, scale]},
            scale * G(tau + 1 / beta) * G(1 - 1 / beta) / G(tau),
            scale * tau * sp.betainc(tau + 1 / beta, 1 - 1 / beta, 0, SHARE) + u * (1 - SHARE**tau),
        ),
        (
            {
                "pdf": (scale / w) ** alpha * exp(-scale / w) / (w * G(alpha)),
                "parameters": [alpha, scale],
            },
            scale / (alpha - 1),
            (scale * sp.uppergamma(alpha - 1, scale / u) + u * sp.lowergamma(alpha, scale / u))
            / G(alpha),
        ),
        (
            {"cdf": sp.erf(w / (sqrt(2) * scale)), "parameters": [scale]},
            scale * sqrt(2 / pi),
            scale * sqrt(2 / pi) * (1 - exp(-(u**2) / (2 * scale**2)))
            + u * sp.erfc(u / (sqrt(2) * scale)),
        ),
    ],
    ids=["dagum", "inverse gamma", "half normal"],
)
def test_laws_that_are_not_built_in(law, mean, limited):
    derivation = Derivation(Distribution("typed", w, **law))
    for quantity, right in (derivation.mean(), mean), (derivation.limited_mean(w=u), limited):
        assert not quantity.doit().has(sp.Integral)
        assert is_same(quantity.doit(), right)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ({"cdf": 1 - (1 - w**2) ** beta, "support": (0, 1)}, beta * sp.beta(R(3, 2), beta)),
        ({"cdf": sp.tanh(w / beta)}, beta * log(2)),
        ({"pdf": beta**2 * log(w) / w ** (beta + 1), "support": (1, sp.oo)}, (1 - 1 / beta) ** -2),
        (
            {"cdf": sp.Piecewise((w / 2, w < 1), (1 - w**-beta / 2, True))},
            R(1, 4) + beta / (2 * beta - 2),
        ),
    ],
    ids=["kumaraswamy", "half logistic", "log gamma", "spliced"],
)
def test_means_with_an_end_a_kink_or_a_hidden_variable(law, mean):
    found = Derivation(Distribution("typed", w, parameters=[beta], **law)).mean().doit()
    assert not found.has(sp.Integral)
    assert is_same(found, mean)


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
def test_the_information_of_a_density_with_a_kink(payment, root):
    derivation = Derivation(root / "examples/loglaplace.py")
    information = derivation.fisher(theta, sigma, t=a, T=b, payment=payment)
    shown = lambdify([theta, sigma, a, b], information.doit(), "mpmath")
    generated = lambdify([theta, sigma, a, b], information)
    for ends in (-1, 2), (1, 2), (-3, -1):
        values = np.array(shown(0.25, 1.5, *ends).tolist(), float)
        np.testing.assert_allclose(values, generated(0.25, 1.5, *ends), rtol=1e-10, atol=1e-13)


def test_a_mean_that_never_exists_is_infinite():
    law = Distribution("typed", w, cdf=exp(-scale / w), parameters=[scale])
    assert Derivation(law).mean().doit() == sp.oo


def test_quadrature_turns_down_a_wrong_form_or_a_wrong_condition(monkeypatch):
    def close(power):
        density, ends = exp(-w / scale) * w**power, (sp.S.Zero, sp.oo)
        return integrals.closed_integral(
            density, ends, integrals.Axis(w, ends, density), Domain(())
        )

    sound = antiderivatives.integral
    assert is_same(close(alpha).value, scale ** (alpha + 1) * G(alpha + 1))
    with monkeypatch.context() as patch:
        patch.setattr(antiderivatives, "integral", lambda *at: sound(*at) * (1 + R(1, 10**15)))
        assert close(beta) is None
    monkeypatch.setattr(antiderivatives, "must_be_positive", lambda *_: [tau - 1])
    assert close(tau) is None


def test_a_rewriting_that_changes_the_value_is_dropped(monkeypatch):
    monkeypatch.setattr(simplification, "_shortest", lambda *_: tau)
    assert simplification.tidy(tau + exp(-tau - 30), Domain(())) == tau + exp(-tau - 30)


@pytest.mark.parametrize("name", display.quantities(DistributionDerivation))
def test_each_formula_of_a_distribution_gives_what_the_module_gives(name):
    derivation = Derivation("pareto")
    options = {"k": 2, "payment": "per-payment", "method": "mtm", "gradient": True}
    options = {key: value for key, value in options.items() if key in derivation.keywords(name)}
    formula = display.value_of(derivation, name, options, ())
    point = {
        "a": 0.1,
        "b": 0.2,
        "p": 0.9,
        "c": 0.8,
        "d": 1,
        "u": 20,
        "x": 4,
        "alpha": 2.5,
        "theta": 3,
    }
    arguments = sp.symbols(list(point))
    truth = lambdify(arguments, formula, "mpmath")(*point.values())
    truth = np.array(truth.tolist() if isinstance(truth, mp.matrix) else truth, float)
    np.testing.assert_allclose(lambdify(arguments, formula)(*point.values()), truth, rtol=1e-10)


def test_parameters_may_have_the_names_of_other_symbols():
    c, d = sp.symbols("c d", positive=True)
    xi = sp.Symbol("xi", real=True)
    law = Distribution(
        "typed", w, survival=exp(-((w / d) ** c) * exp(xi)), parameters=[c, d], known=[xi]
    )
    policy = {"deductible": 1, "limit": 4, "coinsurance": R(1, 2), "payment": "per-loss"}
    paid = Derivation(law).lev(1, 2, xi=0, **policy)
    assert float(paid.doit()) == pytest.approx(np.exp(-0.5) - np.exp(-2)) == float(paid)


def test_a_quantity_of_a_distribution_is_differentiated_and_pickled():
    tail = Derivation("gamma").tail_value_at_risk(p=p)
    at = {alpha: 2, scale: 3, p: R(9, 10)}
    slopes = [float(tail.diff(scale).subs(at).doit().evalf(8))]
    assert slopes == pytest.approx(
        load_module("gamma").tail_value_at_risk(2, 3, p=0.9, gradient=True)[1:]
    )
    assert pickle.loads(pickle.dumps(tail)) == tail


def test_no_formula_comes_from_what_is_not_a_law():
    with pytest.raises(ModelError, match="does not sum to 1"):
        Derivation(Distribution("bad", w, pdf=exp(-w / scale), parameters=[scale]))


@pytest.mark.parametrize(
    ("words", "lines"),
    [
        ("mean --model weibull", ["mean = w_0 + exp(theta)*gamma(1 + sigma)"]),
        ("VaR --model loglogistic", ["VaR = w_0 + (p/(1 - p))**sigma*exp(theta)"]),
        ("mean --model burr", ["    if alpha*gamma > 1", "  Gamma(x) is the gamma function"]),
        ("c --k 2 --model weibull", ["F_bar(z) = exp(-exp(z))", "  a is the lower proportion"]),
        ("fisher --model burr --at d=0 --at u=inf", ["I_11_y = 1/alpha**2"]),
    ],
)
def test_show(words, lines, symloss):
    assert set(lines) <= set(symloss("show", *words.split()).output.splitlines())
