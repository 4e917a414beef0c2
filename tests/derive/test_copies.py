"""Whatever `derive` and `lambdify` return can be copied, pickled and sent to a worker."""

import copy
import pickle

import joblib
import pytest
import sympy as sp

from symloss.codegen import lambdify
from symloss.derive import Derivation, Family, Model, Weighting, load_model
from symloss.derive.composite import composite
from symloss.derive.symbols import a, b, gamma, s, sigma, theta, z
from symloss.verify.reference import Reference

MODEL = """
import sympy as sp
from symloss.derive import Family, Weighting
x, s = sp.symbols("x s", real=True)
family = Family("edited", x, cdf=1 / (1 + sp.exp(-{rate} * x)))
rising = Weighting("rising", s, s)
"""


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """The derivation of a model whose file now holds another law."""
    path = tmp_path_factory.mktemp("model") / "model.py"
    path.write_text(MODEL.format(rate=2))
    derivation = Derivation(path)
    path.write_text(MODEL.format(rate=3))
    assert load_model(path) != derivation.model
    return derivation


THINGS = {
    "family": lambda d: d.model.family,
    "weighting": lambda d: d.model.weightings["mwm"],
    "model": lambda d: d.model,
    "derivation": lambda d: d,
    "quantity": lambda d: d.c(2, a, b, gamma, method="mtm"),
    "formula": lambda d: d.c(2, a, b, gamma).doit(),
    "derivative": lambda d: d.c(1, a, b, gamma).diff(a),
    "matrix": lambda d: d.jacobian(theta, sigma, a=a, b=b),
    "symmetric": lambda d: d.fisher(theta, sigma, payment="per-loss"),
    "gradient": lambda d: d.lev(theta, sigma, payment="per-loss", gradient=True),
    "functions": lambda d: (d.cdf, d.sf, d.pdf, d.quantile, d.delta),
    "callable": lambda d: lambdify([a, b], d.c(2, a, b), "mpmath"),
    "composite": lambda d: (composite("lngpd"), composite("lngpd").weight),
}


def round_trip(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("name", THINGS)
def test_a_copy_equals_its_original(name, edited):
    for derivation in Derivation("lognormal"), edited:
        thing = THINGS[name](derivation)
        assert round_trip(round_trip(thing)) == thing
        assert round_trip(copy.deepcopy(thing)) == thing


def test_models_that_differ_in_any_part_are_unequal():
    cdf = 1 / (1 + sp.exp(-z))
    families = [
        Family("one", z, cdf),
        Family("other", z, cdf),
        Family("one", z, cdf**2),
        Family("one", z, cdf, survival=1 - cdf),
        Family("one", z, cdf, quantile=sp.log(s / (1 - s))),
    ]
    weightings = [
        Weighting("w", s, 1),
        Weighting("v", s, 1),
        Weighting("w", s, s),
        Weighting("w", s, 1, support=(0, 1 - b)),
        Weighting("w", s, 1, support=(a, 1)),
        Weighting("w", s, 1, masses={a: a}),
    ]
    models = [*map(Model, families), *(Model(families[0], [weighting]) for weighting in weightings)]
    assert all(models.count(model) == 1 for model in models)


def test_they_reach_workers_and_come_back(edited):
    normal = Derivation("lognormal")
    jobs = [
        (lambdify(a, normal.c(2, a, a)), 0.1),
        (lambdify([a], [edited.c(2, a, a, method="rising"), edited.cdf(a)], "mpmath"), 0.1),
        (float, edited.c(2, a, a).subs(a, sp.Rational(1, 10))),
        (edited.quantile, a),
        (lambda derivation: derivation.c(1, a, b, gamma).doit(), edited),
    ]
    there = joblib.Parallel(2, backend="loky")(joblib.delayed(f)(value) for f, value in jobs)
    assert there == [function(value) for function, value in jobs]


def test_a_numpy_callable_and_a_reference_keep_their_law(edited):
    quantile = lambdify(a, edited.quantile(a))
    assert round_trip(round_trip(quantile))(0.75) == pytest.approx(float(sp.log(3) / 2))
    reference = round_trip(Reference(edited.model, 30))
    assert float(reference.value_at_risk(0, 2, p=0.75)) == pytest.approx(3)
