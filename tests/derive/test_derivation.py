"""The quantities of a Family: their values, their limits, and how `symloss show` prints them."""

import inspect
import warnings

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from symloss.codegen import lambdify
from symloss.derive import Derivation
from symloss.derive.presenting import display
from symloss.derive.presenting.family_parameterisation import SYMBOLS
from symloss.derive.symbols import T, a, b, gamma, sigma, t, theta
from symloss.derive.tools.step_budget import attempt

QUANTITIES = display.quantities(Derivation)
INSIDE = {
    "a": 0.15,
    "b": 0.2,
    "gamma": 0.3,
    "theta": 1,
    "sigma": 0.5,
    "t": -0.5,
    "T": 2.5,
    "x": 1.2,
    "p": 0.9,
    "w": 5,
    "shift": 0.5,
    "deductible": 1,
    "limit": 9,
    "coinsurance": 0.8,
}
AT_LIMITS = INSIDE | {
    "a": 0,
    "b": 0,
    "gamma": -np.inf,
    "t": -np.inf,
    "T": np.inf,
    "w": np.inf,
    "deductible": 0,
    "limit": np.inf,
}
VARIANTS = [
    {"k": 2, "wrt": "a", "method": "mwm", "payment": "per-payment", "gradient": False},
    {"k": 3, "wrt": "sigma", "method": "mtm", "payment": "per-loss", "gradient": True},
]


@pytest.fixture(scope="module")
def lognormal():
    return Derivation()


def quantity(derivation, name, options):
    function = getattr(derivation, name)
    wanted = inspect.signature(function).parameters
    return function(**{key: value for key, value in (SYMBOLS | options).items() if key in wanted})


def assert_formula_matches_module(expression, points):
    arguments = list(SYMBOLS.values())
    precise, floats = lambdify(arguments, expression, "mpmath"), lambdify(arguments, expression)
    for point in points:
        values = [point[name] for name in SYMBOLS]
        truth = precise(*values)
        truth = np.array(truth.tolist() if isinstance(truth, mp.matrix) else truth, float)
        assert np.isfinite(truth).all()
        np.testing.assert_allclose(floats(*values), truth, rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("options", VARIANTS)
@pytest.mark.parametrize("name", QUANTITIES)
def test_each_formula_gives_what_the_module_gives(lognormal, name, options):
    assert_formula_matches_module(quantity(lognormal, name, options), [INSIDE, AT_LIMITS])


@pytest.mark.parametrize(
    ("model", "name", "method", "point"),
    [
        ("weibull", "c_star", "mtm", AT_LIMITS),
        ("loglogistic", "fisher", "", INSIDE),
        ("frechet", "lev", "", INSIDE),
        ("examples/logcauchy.py", "jacobian", "mwm", INSIDE),
        ("examples/loglaplace.py", "c_star", "mwm", INSIDE | {"gamma": -1}),
        ("examples/own_weightings.py", "c", "smooth", INSIDE),
    ],
)
def test_formulas_of_other_models(model, name, method, point, root):
    derivation = Derivation(root / model if model.endswith(".py") else model)
    assert_formula_matches_module(
        quantity(derivation, name, VARIANTS[0] | {"method": method}), [point]
    )


@pytest.mark.parametrize("method", ["mwm", "mtm"])
@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_closed_constants_and_their_derivatives(lognormal, k, method):
    explicit = lognormal.c(k, a, b, (t - theta) / sigma, method=method).doit()
    assert not explicit.has(sp.Integral)
    at = {a: sp.Rational(1, 10), b: sp.Rational(1, 5), t: 3, theta: 4, sigma: 2}
    for variable in a, b, theta, sigma:
        derived = lognormal.c_derivative(
            k, theta, sigma, wrt=str(variable), a=a, b=b, t=t, method=method
        )
        direct = explicit.diff(variable).subs(at).evalf(30)
        assert abs(derived.subs(at).evalf(30) - direct) < 1e-25


def test_limits_are_exact(lognormal):
    assert [lognormal.c(k, 0, 0).doit() for k in (1, 2, 3, 4)] == [0, 1, 0, 3]
    assert lognormal.c_star(3, a, b, gamma).subs({a: 0, b: 0, gamma: -sp.oo}).doit() == sp.S.Half
    information = lognormal.fisher(theta, sigma, t=t, T=T, payment="per-payment")
    assert information.subs({t: -sp.oo, T: sp.oo}).doit() == sp.diag(1, 2) / sigma**2
    assert lognormal.are(theta, sigma, a=0, b=0, payment="per-loss").doit().simplify() == 1
    assert lognormal.mean(theta, sigma, shift=1).doit() == 1 + sp.exp(theta + sigma**2 / 2)


def test_arguments_may_be_each_others_symbols(lognormal):
    swapped = lognormal.c(1, b, a).doit().subs({a: 0.1, b: 0.3})
    assert float(swapped) == pytest.approx(float(lognormal.c(1, 0.3, 0.1)))


def test_two_families_in_one_expression(lognormal):
    gap = Derivation("loglogistic").c(2, a, b) - lognormal.c(2, a, b)
    assert lambdify([a, b], gap)(0, 0) == pytest.approx(np.pi**2 / 3 - 1)
    assert Derivation().c(2, a, b) == lognormal.c(2, a, b)


def test_a_callable_warns_outside_the_domain(lognormal):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert np.isnan(lambdify([a, b], lognormal.c(1, a, b))(0.6, 0.6))
    assert "a + b < 1" in str(caught[0].message)


def test_an_attempt_that_would_never_end_is_cut_off():
    def forever():
        while True:
            try:
                sp.Symbol("x") + 1
            except Exception:
                continue

    assert attempt(forever, budget=1000) is None
    assert attempt(sp.factor, a**2 - 1) == (a - 1) * (a + 1)


@pytest.mark.parametrize("name", QUANTITIES)
def test_show_prints_every_quantity(name, symloss):
    assert name in symloss("show").output
    text, latex = symloss("show", name).output, symloss("show", name, "--latex").output
    assert " = " in text
    assert latex.startswith("\\begin{align*}")
    assert latex.count("{") == latex.count("}")


def test_show_uses_the_papers_notation(symloss):
    output = symloss("show", "c", "--k", 1, "--latex").output
    assert r"c_{y,1} &= a \Delta_{a} + b \Delta_{\bar{b}}" in output
    assert symloss("show", "c4", "--at", "a=0", "--at", "b=0", "--at", "t=-inf").output.endswith(
        "= 3\n"
    )


@pytest.mark.parametrize(
    "words",
    [
        ["nothing"],
        ["c", "--k", 7],
        ["fisher", "--k", 1],
        ["c", "--method", "mle"],
        ["c", "--model", "no"],
    ],
)
def test_show_refuses_bad_input(words, symloss):
    assert symloss("show", *words).exit_code == 2


def test_a_tiny_proportion_keeps_its_digits(lognormal):
    slope = lognormal.c_derivative(1, 0, 1, wrt="b", a=0, b=b)
    assert float(lambdify(b, slope, "mpmath")(1e-200)) == pytest.approx(lambdify(b, slope)(1e-200))


def test_a_tail_too_far_out_is_an_error_and_does_not_end_the_process():
    weibull = Derivation("weibull")
    for formula in weibull.sf(10**14), weibull.c(1, 0, 0, 10**14):
        with pytest.raises(OverflowError, match="too far out"):
            formula.evalf()
