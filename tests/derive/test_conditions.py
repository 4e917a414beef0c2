"""A formula carries its conditions: in `doit`, `evalf`, derivatives, callables and `show`."""

import math
import warnings
from itertools import product
from random import Random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from symloss.codegen import build_module, lambdify
from symloss.derive import Derivation, Distribution, Family, Model, Weighting
from symloss.derive.closed_forms.domain import value_at
from symloss.derive.presenting import display
from symloss.derive.presenting.equations import Equation
from symloss.derive.symbols import T, a, b, s, sigma, t, theta
from symloss.numeric import DomainWarning
from symloss.verify.audit.meaning.notated.calculus import _partial
from symloss.verify.audit.meaning.notated.evaluator import ModelEvaluator
from symloss.verify.reference import Reference

w, alpha, x0, top = sp.symbols("w alpha x0 top", positive=True)
R = sp.Rational
TRUNCATED_PARETO = Distribution(
    "bounded",
    w,
    cdf=(1 - (x0 / w) ** alpha) / (1 - (x0 / top) ** alpha),
    parameters=[alpha],
    known=[x0, top],
    support=(x0, top),
)
POWER_LAW = Distribution("power", w, cdf=((w - 2) / 4) ** alpha, parameters=[alpha], support=(2, 6))


@pytest.fixture(scope="module")
def pareto1():
    return Derivation("pareto1")


def is_nan(value):
    return math.isnan(complex(value).real)


def test_a_limited_mean_below_the_shift():
    capped = Derivation("lognormal").limited_mean(4, 2, w=50, shift=100)
    assert capped.doit() == 50 == float(capped)


def test_amounts_below_the_support(pareto1):
    assert pareto1.limited_mean(2, x0=500, w=300).doit() == 300
    assert pareto1.lev(2, x0=500, deductible=100, limit=300, payment="per-loss").doit() == 200
    open_ended = pareto1.lev(deductible=100, limit=5000, payment="per-loss").doit()
    assert open_ended.subs({alpha: 2, x0: 500}) == 850


def test_the_quantile_at_0_is_the_lower_end(pareto1):
    least = pareto1.value_at_risk(2, x0=500, p=0)
    assert least.doit() == 500 == float(least)


@pytest.mark.slow
def test_the_efficiency_in_complete_data(pareto1):
    formula = pareto1.are(a=a, b=b, payment="per-loss").doit()
    assert float(formula.subs({a: 0.1, b: 0.1})) == pytest.approx(0.8996462158, abs=1e-9)


@pytest.mark.slow
def test_an_efficiency_needs_proportions_that_cover_the_censoring(pareto1):
    def efficiency(upper_proportion):
        policy = {"deductible": 1, "limit": 2, "payment": "per-payment"}
        return pareto1.are(2, x0=1, a=0, b=upper_proportion, **policy)

    assert is_nan(efficiency(0.01).evalf()) and efficiency(0.01).doit() is sp.nan
    # A quarter of the losses are censored, and that proportion up to rounding covers them.
    for covering in R(1, 4), 0.25 - 1e-16:
        assert float(efficiency(covering)) == pytest.approx(1)
        assert float(efficiency(covering).doit()) == pytest.approx(1)
    for formula in efficiency(b), efficiency(b).doit():
        assert mp.isnan(lambdify(b, formula, "mpmath")(0.01))
        with pytest.warns(DomainWarning):
            assert np.isnan(lambdify(b, formula)(0.01))


@pytest.mark.slow
def test_a_support_between_two_known_constants():
    module = build_module(TRUNCATED_PARETO)
    assert module.mean(2, x0=1000, top=3000) == pytest.approx(1500, rel=1e-12)
    mean = Derivation(TRUNCATED_PARETO).mean(2).doit()
    assert mean.subs({x0: 1000, top: 3000}) == 1500
    assert mean.subs({x0: 3000, top: 1000}) is sp.nan


def test_a_candidate_that_divides_by_zero_has_no_value():
    candidate = sp.Piecewise((sp.zoo * alpha, alpha > 1), (1, True))
    assert mp.isnan(value_at(candidate, {alpha: R(2)}))


@pytest.mark.parametrize(
    ("model", "function", "arguments"),
    [
        ("lognormal", "c", {"k": 1, "a": 0.6, "b": 0.6}),
        ("lognormal", "c", {"k": 1, "a": R(1, 3), "b": R(2, 3)}),
        ("lognormal", "mean", {"theta": 0, "sigma": -1}),
        ("lognormal", "fisher", {"theta": 0, "sigma": 1, "t": 2, "T": 1, "payment": "per-loss"}),
        ("lognormal", "lev", {"theta": 0, "sigma": 1, "coinsurance": 2, "payment": "per-loss"}),
        ("lognormal", "lev", {"theta": 0, "sigma": 1, "deductible": -1, "payment": "per-loss"}),
        ("lognormal", "proportional_hazard", {"theta": 0, "sigma": 1, "p": 2}),
        ("pareto1", "value_at_risk", {"alpha": 2, "x0": 1, "p": 1}),
        ("pareto1", "value_at_risk", {"alpha": -2, "x0": 1, "p": 0.5}),
    ],
)
def test_there_is_no_value_outside_the_domain(model, function, arguments):
    quantity = getattr(Derivation(model), function)(**arguments)
    entry = quantity[0] if quantity.is_Matrix else quantity
    assert entry.doit() is sp.nan
    assert is_nan(entry.evalf()) and is_nan((2 * entry + 1).evalf())


@pytest.mark.slow
def test_a_weighting_must_stay_inside_the_levels():
    z = sp.Symbol("z", real=True)
    wide = Weighting("wide", s, weight=1, support=(2 * a, 1 - 2 * b))
    derivation = Derivation(Model(Family("logistic", z, cdf=1 / (1 + sp.exp(-z))), [wide]))
    assert is_nan(derivation.c(2, R(3, 10), R(3, 10), method="wide").evalf())
    assert derivation.c(2, R(1, 10), R(1, 10), method="wide").evalf() > 0


def test_a_derivative_has_the_same_conditions():
    lognormal = Derivation("lognormal")
    slope = lognormal.limited_mean(theta, 1, w=w, shift=5).diff(w)
    assert slope.subs({theta: 0, w: 3}) == 1
    assert float(slope.subs({theta: 0, w: 6})) == pytest.approx(0.5)
    likelihood = lognormal.log_likelihood(0, theta, 1, t=t, payment="per-payment")
    assert likelihood.diff(theta).diff(theta).subs(t, 1) is sp.nan


def test_no_limit_leads_back_into_the_domain():
    mean = Derivation("lognormal").mean(theta, 1)
    assert mp.isnan(lambdify(theta, 2 * mean, "mpmath")(-mp.inf))


def test_the_audit_compares_formulas_outside_their_conditions():
    lognormal, x = Derivation("lognormal"), sp.Symbol("x", real=True)
    likelihood = lognormal.log_likelihood(x, theta, sigma, t=t, T=T, payment="per-payment")
    point = {x: -1, theta: 0, sigma: 1, t: 0, T: 2}
    assert is_nan(likelihood.subs(point).evalf())
    evaluator = ModelEvaluator(lambda symbol: mp.mpf(point[symbol]), lognormal)
    assert evaluator.value(likelihood) == pytest.approx(math.log(2 * mp.npdf(-1)))
    assert evaluator.value(_partial(likelihood, x)) == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "line"),
    [
        ("limited_mean", "    if w > w_0"),
        ("lev --model pareto1 --payment per-loss", "    if alpha != 1 and d < u and d > x0"),
        ("S --model pareto1", "    if d < u and d > x0 and b >= F_bar(u)/F_bar(d)"),
        ("S --model pareto1", "F_bar(w) = (x0/w)**alpha"),
        (
            "are --model pareto1 --payment per-loss --at d=0 --at u=inf",
            "ARE_z = (1 - a - b - log(1 - a))**2/(1/(1 - a) - a - b)",
        ),
    ],
)
def test_show_prints_the_conditions(words, line, symloss):
    assert line in symloss("show", *words.split()).output.splitlines()


def test_show_names_a_condition_that_its_limits_break(symloss):
    result = symloss("show", "score", "--parameters", "gamma", "--at", "t=-inf")
    assert result.exit_code == 2 and "needs t > -oo" in result.output


def test_show_never_prints_nan(monkeypatch):
    def equations_of(quantity):
        return [Equation(quantity, sp.nan if quantity.options["k"] == 2 else a)], []

    monkeypatch.setattr(display, "equations_of", equations_of)
    text = display.as_text(display.equations(Derivation(), "c", {}, []))
    assert "nan" not in text and "no formula of c_y2 is known" in text
    with pytest.raises(ValueError, match="no formula of c is known"):
        display.equations(Derivation(), "c", {"k": 2}, [])


# ---- Closed forms against the reference, on both sides of every condition

# For each model: its other arguments, and ranges of amounts below, in and above its support.
MODELS = {
    "lognormal": ({"theta": 0.25, "sigma": 0.75, "shift": 2}, [(0.5, 2), (2, 3), (5, 9)]),
    "weibull": ({"theta": 0.5, "sigma": 0.75, "shift": 2}, [(0.5, 2), (2, 3), (4, 6)]),
    "pareto1": ({"alpha": 1.75, "x0": 2}, [(0.5, 2), (2, 2.5), (7, 20)]),
    POWER_LAW: ({"alpha": 2.5}, [(0.5, 2), (2, 3.5), (5.5, 6), (6, 9)]),
}
PAYMENTS = [{"payment": "per-payment"}, {"payment": "per-loss"}]
QUANTITIES = [
    ("limited_mean", {}),
    ("limited_mean", {"gradient": True}),
    *product(["lev", "log_likelihood", "score", "fisher", "covariance", "are"], PAYMENTS),
]
# The Weibull's estimators stay integrals, and have the conditions of the lognormal's.
CASES = [
    (model, function, options)
    for model, (function, options) in product(MODELS, QUANTITIES)
    if model != "weibull" or function in ("limited_mean", "lev")
]
AMOUNTS = ("deductible", "limit", "t", "T", "w", "x")


def seeded_points(names, fixed, ranges, seed):
    """Points with the amounts in every combination of the ranges."""
    random = Random(seed)
    amounts = [name for name in AMOUNTS if name in names]
    for chosen in product(ranges, repeat=len(amounts)):
        point = {name: value for name, value in fixed.items() if name in names}
        for name, span in zip(amounts, chosen, strict=True):
            point[name] = random.uniform(*span)
        if len(chosen) > 1 and chosen[0] == chosen[1]:  # Other ranges put the limit first.
            point |= zip(amounts, sorted(point[name] for name in amounts[:2]), strict=False)
        if "t" in names:  # A family's likelihood is on the log scale.
            point |= {name: math.log(point[name] / 3) for name in amounts}
        if "coinsurance" in names:
            point["coinsurance"] = random.uniform(0.5, 1)
        if "a" in names:
            # Proportions that cover little, and then much on either side.
            for low, high in (0.001, 0.002), (0.002, 0.6), (0.55, 0.002), (0.5, 0.45):
                yield point | {"a": low * random.uniform(0.9, 1), "b": high}
        else:
            yield point


def as_array(value):
    return np.array(value.tolist() if hasattr(value, "tolist") else value, float).ravel()


def compare(model, function, options, fixed, ranges):
    """Hold each form of a quantity to the reference. Return its class, and the points."""
    derivation, reference = Derivation(model), Reference(model, digits=30)
    names = [name for name in derivation.keywords(function) if name in derivation.symbols]
    symbols = [sp.Symbol(name, real=True) for name in names]
    quantity = getattr(derivation, function)(**dict(zip(names, symbols, strict=True)), **options)
    closed = quantity.doit()
    forms = [lambdify(symbols, form, "mpmath") for form in (quantity, closed)]
    if not closed.has(sp.Integral):
        forms.append(lambdify(symbols, closed))
    points = list(seeded_points(names, fixed, ranges, f"{function} {options}"))
    for point in points:
        truth = as_array(getattr(reference, function)(**point, **options))
        if point.get("limit", math.inf) <= point.get("shift", 0):
            truth *= np.nan  # A family's module refuses this, though the reference has a value.
        for form in forms:
            with warnings.catch_warnings(action="ignore", category=DomainWarning):
                found = as_array(form(*(point[name] for name in names)))
            np.testing.assert_allclose(found, truth, rtol=1e-7, atol=1e-11, err_msg=str(point))
    return type(quantity[0] if quantity.is_Matrix else quantity), points


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "function", "options"), CASES, ids=lambda part: getattr(part, "name", str(part))
)
def test_closed_forms_on_both_sides_of_every_condition(model, function, options):
    kind, points = compare(model, function, options, *MODELS[model])
    values = [
        {
            symbol: mp.mpf(point[name])
            for symbol, name in zip(kind.parameters, kind.keywords, strict=True)
        }
        for point in points
    ]
    inside = [at for at in values if all(need.holds(at) for need in kind.requirements())]
    for region in kind.regions(frozenset()):
        conditions = *region.conditions, *region.coverage
        assert any(all(part.holds(at) for part in conditions) for at in inside), region
        for condition in conditions:
            assert not all(condition.holds(at) for at in values), condition
