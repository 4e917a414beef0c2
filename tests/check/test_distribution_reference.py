"""The reference for a Distribution against closed forms, and against plain quadrature."""

from functools import cache
from pathlib import Path

import pytest
import sympy as sp
from mpmath import mp

from symloss.derive import Distribution, Model, Weighting
from symloss.verify.reference import Reference, Undetermined, expressions

w, alpha, theta, x0, top = sp.symbols("w alpha theta x0 top", positive=True)
s, a, shape = sp.symbols("s a shape", real=True)
COMPLETE = {"payment": "per-loss"}
EXPONENTIAL = {"survival": sp.exp(-w / theta), "parameters": [theta]}
SPLICED = sp.Piecewise(
    (sp.exp(-w / theta), w < x0), (sp.exp(-x0 / theta) * (x0 / w) ** alpha, True)
)
OWN = {
    "density": Distribution(
        "lomax", w, pdf=alpha * theta**alpha / (w + theta) ** (alpha + 1), parameters=[alpha, theta]
    ),
    "plain": Distribution(
        "lomax", w, survival=(1 + w / theta) ** -alpha, parameters=[alpha, theta], h=w
    ),
    "power": Distribution(
        "power", w, cdf=(w / top) ** alpha, parameters=[alpha], known=[top], support=(0, top)
    ),
    "cancelling": Distribution("peak", w, cdf=(1 - sp.exp(-w)) ** alpha, parameters=[alpha]),
    "spliced": Distribution("spliced", w, survival=SPLICED, parameters=[alpha, theta], known=[x0]),
    "half": Distribution("half", w, pdf=sp.exp(-w / theta) / (2 * theta), parameters=[theta]),
    "singular": Model(
        Distribution("memoryless", w, **EXPONENTIAL, h=w),
        [Weighting("own", s, (s - a) ** (shape - 1), constants={shape: 2})],
    ),
    "by moment": Model(
        Distribution("lomax", w, survival=(1 + w / theta) ** -alpha, parameters=[alpha, theta]),
        [Weighting("own", s, 1, proportions=[(0.125, 0.5), (0.625, 0.25)])],
    ),
    "logfolded": Path(__file__).parents[2] / "examples/logfolded.py",
}


@cache
def reference(name):
    return Reference(OWN.get(name, name))


@pytest.fixture(autouse=True)
def thirty_digits():
    with mp.workdps(30):
        yield


def close(value, truth, tolerance=1e-20):
    return abs(value - truth) <= tolerance * abs(truth)


@pytest.mark.parametrize("name", ["pareto", "density"])
def test_the_conventions(name):
    subject, terms = (
        reference(name),
        {"a": 0.05, "b": 0.1, "deductible": 100, "payment": "per-payment"},
    )
    assert close(subject.moment(1, 2, 1000, **terms), 6.350449403, 1e-10)
    assert close(subject.moment(2, theta=1000, alpha=2, **terms), 41.16923625, 1e-10)
    matrix = subject.covariance(2, 1000, limit=5000, **terms)
    assert all(
        map(close, matrix, [83.46125356, 60508.30367, 60508.30367, 46335608.47], [2e-10] * 4)
    )
    assert close(subject.are(2, 1000, limit=5000, **terms), 0.7335885039, 1e-10)


@pytest.mark.parametrize(
    ("name", "call", "truth"),
    [
        ("pareto", lambda r: r.mean(2, 1000, gradient=True)[0], lambda: -1000),
        ("pareto", lambda r: r.fisher(2, 1000, **COMPLETE)[0, 1], lambda: -mp.one / 3000),
        ("pareto", lambda r: r.lev(2, 1000, deductible=50, payment="per-payment"), lambda: 1050),
        ("pareto", lambda r: r.tail_value_at_risk(2, 1000, p=0.75), lambda: 3000),
        ("pareto", lambda r: r.proportional_hazard(2, 1000, p=0.75), lambda: 2000),
        ("pareto", lambda r: r.survival(1e30, 2, 1000), lambda: (1 + mp.mpf(1e30) / 1000) ** -2),
        ("pareto1", lambda r: r.are(2, x0=5, a=0, b=0.25, **COMPLETE), lambda: 0.75),
        ("pareto1", lambda r: r.lev(2, x0=5, deductible=1, limit=10, **COMPLETE), lambda: 6.5),
        ("gamma", lambda r: r.fisher(0.5, 3, limit=mp.inf, **COMPLETE)[0, 0], lambda: mp.pi**2 / 2),
        ("logfolded", lambda r: r.cdf(15, 2, x0=5), lambda: mp.erf(mp.log(3) / mp.sqrt(8))),
        (
            "plain",
            lambda r: r.moment_covariance(6, 1, a=0, b=0, **COMPLETE)[0, 1],
            lambda: mp.mpf("0.08"),
        ),
        ("power", lambda r: r.are(3, top=8, a=0.25, b=0, **COMPLETE), lambda: 0.75),
        ("power", lambda r: r.mean(3, top=8, gradient=True), lambda: 0.5),
        ("cancelling", lambda r: r.fisher(0.125, **COMPLETE)[0, 0], lambda: 64),
        ("spliced", lambda r: r.mean(3, 2, x0=2), lambda: 2 - mp.exp(-1)),
        ("spliced", lambda r: r.fisher(3, 2, x0=2, **COMPLETE)[0, 0], lambda: mp.exp(-1) / 9),
    ],
)
def test_closed_forms(name, call, truth):
    assert close(call(reference(name)), truth())


def test_the_published_efficiencies_of_trimming_a_pareto():
    subject = reference("pareto1")
    found = [subject.are(2, x0=5, a=p, b=p, method="mtm", **COMPLETE) for p in (0.05, 0.25)]
    assert [round(float(value), 4) for value in found] == [0.9177, 0.6791]


def test_a_weight_that_is_unbounded_at_its_end():
    terms = {"a": 0.25, "b": 0.25, "method": "own", "shape": 0.5, **COMPLETE}
    subject, root = reference("singular"), mp.sqrt(0.5)
    # With s = a + t^2 the weight is flat, and the integral of J / (1 - s) is closed.
    moment = mp.quad(lambda t: -mp.log(0.75 - t * t), [0, root]) / root
    assert close(subject.moment(1, 1, **terms), moment)

    def integrand(t):
        below = mp.atanh(t / mp.sqrt(0.75)) / mp.sqrt(0.75) - t
        return 2 * below / root**2

    assert close(subject.moment_covariance(1, **terms)[0, 0], mp.quad(integrand, [0, root]))


def test_each_moment_with_its_own_proportions():
    def logged(level, alpha=2, theta=3):
        return mp.log(theta * ((1 - level) ** (-1 / mp.mpf(alpha)) - 1))

    def mean(function, window):
        return mp.quad(function, window) / (window[1] - window[0])

    windows, terms = [(0.125, 0.5), (0.625, 0.75)], {"a": 0, "b": 0, "method": "own", **COMPLETE}
    # The windows lie apart, so the double integral is a product.
    low = mean(lambda level: level * mp.diff(logged, level), windows[0])
    high = mean(lambda level: (1 - level) * mp.diff(lambda x: logged(x) ** 2, level), windows[1])
    assert close(reference("by moment").moment_covariance(2, 3, **terms)[0, 1], low * high)
    forward = reference("by moment").jacobian(2, 3, **terms) ** -1
    moved = mean(lambda level: mp.diff(lambda x: logged(level, alpha=x) ** 2, 2), windows[1])
    assert close(forward[1, 0], moved)


def test_what_does_not_exist():
    pareto, plain, terms = reference("pareto"), reference("plain"), {"a": 0, "b": 0, **COMPLETE}
    assert pareto.mean(1, 1000) == pareto.proportional_hazard(2, 1000, p=0.25) == mp.inf
    assert close(plain.moment(2, 4, 1, **terms), mp.one / 3)
    missing = [
        *pareto.mean(1, 1000, gradient=True),
        *plain.moment_covariance(4, 1, **terms),
        pareto.mean(-1, 1000),
        pareto.are(2, 1000, a=0.1, b=0.01, limit=2000, **COMPLETE),
        # Above the splice point theta has no part in the law.
        *reference("spliced").covariance(
            3, 2, x0=2, deductible=4, payment="per-payment", method="mle"
        ),
    ]
    assert all(map(mp.isnan, missing))


@pytest.mark.parametrize(
    ("name", "call", "reason"),
    [
        ("half", lambda r: r.mean(1), "does not integrate to 1"),
        ("exponential", lambda r: r.pdf(1e5, 1), "cannot be followed"),
    ],
)
def test_it_says_what_it_cannot_determine(name, call, reason):
    with pytest.raises(Undetermined, match=reason):
        call(reference(name))


@pytest.mark.parametrize("fault", [NameError, TypeError, AttributeError])
def test_a_fault_in_an_evaluator_is_not_taken_for_a_missing_value(fault, monkeypatch):
    def planted(x):
        raise fault("planted")

    monkeypatch.setitem(expressions.MODULES[0], "exp", planted)
    with pytest.raises(fault, match="planted"):
        Reference("exponential").mean(1)


def test_a_family_agrees_with_the_same_law_typed_as_a_distribution():
    mu, sigma = sp.symbols("mu sigma", positive=True)
    typed = Distribution(
        "typed", w, cdf=1 / (1 + sp.exp((mu - sp.log(w)) / sigma)), parameters=[mu, sigma]
    )
    family, distribution = Reference("loglogistic"), Reference(typed)
    terms = {"a": 0.125, "b": 0.25, "payment": "per-payment"}
    expected = distribution.covariance(2, 0.5, deductible=mp.exp(1), **terms)
    assert all(map(close, family.covariance(2, 0.5, t=1, **terms), expected))
    layer = {"deductible": 3, "limit": 20, "payment": "per-payment", "gradient": True}
    assert all(map(close, family.lev(2, 0.5, **layer), distribution.lev(2, 0.5, **layer)))
