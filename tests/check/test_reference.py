"""The reference against textbook values, and against the ways in which mpmath goes wrong."""

import doctest
import re
from contextlib import nullcontext
from functools import cache

import pytest
import sympy as sp
from mpmath import mp

from symloss.derive import Family, Model, Weighting, load_model
from symloss.numeric.protocol import FamilyModule
from symloss.verify import reference as package
from symloss.verify.reference import Reference, Truth, Undetermined
from symloss.verify.reference.expressions import evaluator
from symloss.verify.reference.location_scale import FUNCTIONS
from symloss.verify.reference.location_scale.limits import PROPORTION_BITS, limit
from symloss.verify.reference.precision import settle

x, s, a, b = sp.symbols("x s a b", real=True)
HALF = sp.S.Half
T5_ROOT, T5_BASE = x / sp.sqrt(5), 1 + x**2 / 5
CDFS = {
    "cauchy": HALF + sp.atan(x) / sp.pi,
    "laplace": HALF + sp.sign(x) * (1 - sp.exp(-sp.Abs(x))) / 2,
    "t2": HALF + x / (2 * sp.sqrt(2 + x**2)),
    "t5": HALF + (T5_ROOT / T5_BASE * (1 + 2 / (3 * T5_BASE)) + sp.atan(T5_ROOT)) / sp.pi,
    "spike": (9 / (1 + sp.exp(-x)) + 1 / (1 + sp.exp(-1000 * (x - 100)))) / 10,
}


@cache
def reference(name):
    return Reference(Family(name, x, CDFS[name]) if name in CDFS else name)


@cache
def with_steps():
    middle = (a + 1 - b) / 2
    steps = Weighting("steps", s, sp.Piecewise((s, s < middle), (2, True)), masses={middle: a * b})
    return Reference(Model(load_model("loglogistic").family, [steps]))


def digits(value, truth):
    """The digits on which `value` agrees with `truth()`."""
    with mp.workdps(70):
        return -mp.log10(abs(value / truth() - 1))


def test_the_example_of_the_docstring():
    assert doctest.testmod(package) == (0, 4)


def test_it_has_every_function_of_the_contract(root):
    page = (root / "docs/generated-module.md").read_text()
    page = re.sub(
        r"(?s)(The module of a Distribution|A distribution's module).*?(\n## |$)", "", page
    )
    rows = re.findall(r"^\| (`.*?) \|", page, re.M)
    documented = set(re.findall(r"`(\w+)\(", " ".join(rows)))
    for_fits = {
        name for name, value in vars(FamilyModule).items() if callable(value) and name[0] != "_"
    }
    assert documented | for_fits == set(FUNCTIONS)


def test_it_imports_nothing_derived(root):
    sources = "".join(path.read_text() for path in (root / "verify/reference").rglob("*.py"))
    imported = set(re.findall(r"^ *(?:from|import) (symloss[\w.]*)", sources, re.M))
    others = {name for name in imported if not name.startswith("symloss.verify.reference")}
    allowed = "reading.loading", "reading.model", "reading.options", "tools.lock"
    assert others == {f"symloss.derive.{name}" for name in allowed}
    assert not re.search(r"sp\.(diff|integrate|limit)\b|family\.(quantile|survival)", sources)


@pytest.mark.parametrize(
    ("family", "call", "truth"),
    [
        ("weibull", lambda r: r.c(1, 0, 0), lambda: -mp.euler),
        ("weibull", lambda r: r.c_star(1, 0, 0), lambda: mp.pi**2 / 6),
        ("weibull", lambda r: r.fisher(0, 2, payment="per-loss")[0, 1], lambda: (1 - mp.euler) / 4),
        ("weibull", lambda r: r.mean(0, 2, gradient=True)[1], lambda: 2 * mp.digamma(3)),
        ("weibull", lambda r: r.proportional_hazard(0, 2, p=0.5), lambda: 8),
        ("weibull", lambda r: r.standard_log_sf(6.5), lambda: -mp.exp(6.5)),
        ("loglogistic", lambda r: r.mean(0, 0.5, shift=3), lambda: 3 + mp.pi / 2),
        (
            "loglogistic",
            lambda r: r.c_derivative(1, 0, 1, wrt="a", a=0.25, b=0.1),
            lambda: mp.mpf(4) / 3,
        ),
        ("laplace", lambda r: r.c_star(3, 0, 0), lambda: 5),
        ("laplace", lambda r: r.lev(0, 0.5, deductible=4, payment="per-payment"), lambda: 4),
        ("t5", lambda r: r.c_star(3, 0, 0), lambda: mp.mpf(50) / 9),
    ],
)
def test_textbook_values_to_48_digits(family, call, truth):
    assert digits(call(reference(family)), truth) > 48


@pytest.mark.parametrize("precision", [20, 150, 500])
@pytest.mark.parametrize("name", ["erf", "erfc"])
def test_the_fast_error_functions_are_those_of_mpmath(name, precision):
    subject = evaluator(getattr(sp, name)(x), ["x"])
    with mp.workdps(precision):
        for z in map(
            mp.mpf,
            (
                "-30.1",
                "-7.1",
                "-0.3",
                "1e-9",
                "0.26",
                "2",
                "6.9",
                "7",
                "12.3",
                "30.1",
                "63.9",
                "999",
            ),
        ):
            assert abs(subject(z) / getattr(mp, name)(z) - 1) <= 2 * mp.eps


def test_a_far_tail_that_defeats_plain_quadrature():
    assert digits(mp.quad(mp.npdf, [20, mp.inf]), lambda: mp.ncdf(-20)) < 8
    mean = reference("lognormal").c(1, 0, 0, 20)
    assert digits(mean, lambda: mp.npdf(20) / mp.ncdf(-20)) > 48


def test_a_narrow_peak_that_plain_quadrature_misses():
    assert mp.quad(lambda z: mp.npdf(z, 100, 0.002), [-mp.inf, mp.inf]) < 1e-9
    assert digits(reference("spike").c(1, 0, 0), lambda: 10) > 48


def test_differences_that_vanish_on_float_code():
    assert mp.diff(lambda z: float(mp.exp(float(z))), 1) == 0
    logistic = reference("loglogistic")
    slope = mp.diff(lambda gamma: logistic.c(1, 0.1, 0.2, gamma), 0.5)
    subject = logistic.c_derivative(1, 0, 1, wrt="theta", a=0.1, b=0.2, t=0.5)
    assert slope > 0.1
    assert abs(slope + subject) < 1e-15


@pytest.mark.parametrize("wrt", ["a", "b", "sigma"])
def test_a_derivative_by_leibniz_rule_is_that_of_whole_evaluations(wrt):
    subject = with_steps()

    def c2(a, b, sigma):
        return subject.c(2, a, b, mp.one / sigma, method="steps")

    at = {"a": 0.125, "b": 0.25, "sigma": 2}
    slope = mp.diff(lambda value: c2(**at | {wrt: value}), at[wrt])
    by_rule = subject.c_derivative(2, 0, 2, wrt=wrt, a=0.125, b=0.25, t=1, method="steps")
    assert abs(by_rule / slope - 1) < 1e-15


def test_two_laws_share_no_integrals():
    # They are so alike that their panels have the same ends.
    scales = sp.S.One, 1 + sp.Rational(1, 10**25)
    laws = [Reference(Family("scaled", x, 1 / (1 + sp.exp(-x / scale)))) for scale in scales]
    first, second = (law.c_star(1, 0, 0) for law in laws)
    assert digits(second, lambda: first * mp.convert(scales[1]) ** 2) > 48


def test_point_masses_have_the_covariance_of_sample_quantiles():
    quartiles = Weighting("quartiles", s, 0, masses={HALF / 2: 1, 3 * HALF / 2: 1})
    subject = Reference(Model(load_model("loglogistic").family, [quartiles]))
    # Variances 3/16 and covariance 1/16 in probability, over a density of 3/16.
    assert digits(subject.c_star(1, 0, 0, method="quartiles"), lambda: mp.mpf(32) / 9) > 48


@pytest.mark.parametrize("power", [-400, 0, 400])
def test_a_density_in_any_unit_of_money(power):
    y = 2.0**power
    density = reference("loglogistic").payment_pdf(y, 0, 1, payment="per-loss")
    assert digits(density, lambda: (1 + mp.mpf(y)) ** -2) > 48


def test_what_does_not_exist():
    assert mp.isnan(reference("cauchy").c(1, 0, 0))
    assert reference("cauchy").mean(0, 0.01) == mp.inf
    assert mp.isfinite(reference("t2").c(1, 0.1, 0))
    assert mp.isnan(reference("t2").c(2, 0.1, 0))
    assert mp.isnan(reference("t2").c_star(1, 0.1, 0))
    assert reference("loglogistic").mean(0, 1) == mp.inf
    assert all(map(mp.isnan, reference("loglogistic").mean(0, 1, gradient=True)))


@pytest.mark.parametrize(("gamma", "identified"), [(-0.01, True), (0, False), (2, False)])
@pytest.mark.parametrize("method", ["mwm", "mle"])
def test_an_exponential_tail_identifies_nothing(gamma, identified, method):
    matrix = reference("laplace").covariance(
        0, 1, a=0.1, b=0.1, t=gamma, payment="per-payment", method=method
    )
    assert mp.isfinite(matrix[0, 0]) == identified


def test_limits_at_a_proportion_of_zero():
    # a k z^(k - 1) / f(z), where a = F(z) and f(z) / F(z) tends to 1.
    limits = [
        reference("loglogistic").c_derivative(k, 0, 1, wrt="a", a=0, b=0.1) for k in (1, 2, 3)
    ]
    assert [float(value) for value in limits] == [1, -mp.inf, mp.inf]


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        (mp.sqrt, lambda z: 2 + 1 / z**2, 2),
        (mp.sqrt, lambda z: 5 - z, -mp.inf),
        (mp.exp, lambda z: z / 3, mp.inf),
        (lambda bits: 100 - mp.mpf(bits) / 70, lambda z: z**2, None),
        (mp.log, lambda z: z**3 * mp.exp(-z / 3), None),
    ],
)
def test_a_slow_limit_is_told_from_divergence(place, value, expected):
    with mp.workdps(40):
        places = [place(bits) for bits in PROPORTION_BITS]
        with pytest.raises(Undetermined) if expected is None else nullcontext():
            assert float(limit(places, [value(z) for z in places], 1)) == expected


def test_it_says_when_it_does_not_know():
    with pytest.raises(Undetermined, match="too slowly"):
        reference("loglogistic").mean(0, 0.999)
    with pytest.raises(Undetermined, match="too far out"):
        reference("weibull").c(1, 0.1, 0.1, 50)
    with pytest.raises(Undetermined, match="no two working precisions"):
        settle(lambda: Truth.of(mp.dps), 50)


def test_precision_neither_leaks_out_nor_in():
    logistic = reference("loglogistic")
    with mp.workdps(5):
        value = logistic.value_at_risk(0, 1, p=0.75)
        with pytest.raises(Undetermined):
            logistic.standard_log_sf(1e6)
        assert mp.dps == 5
    assert digits(value, lambda: 3) > 48


def test_an_unknown_option_is_refused():
    with pytest.raises(ValueError, match="method must be one of 'mwm', 'mtm', not 'median'"):
        reference("loglogistic").c(1, 0.1, 0.1, method="median")


def test_an_amount_below_all_the_probability_within_reach_still_counts():
    # The Frechet cdf at 2^-14 is exp(-16384).
    frechet, tiny = reference("frechet"), 2.0**-14
    assert frechet.limited_mean(0, 1, w=tiny) == tiny
    layer = frechet.lev(0, 1, deductible=tiny, limit=2, payment="per-payment")
    assert digits(layer, lambda: frechet.limited_mean(0, 1, w=2) - tiny) > 48
    with pytest.raises(Undetermined, match="too far out"):
        reference("weibull").lev(0, 1, deductible=1e9, payment="per-loss")


def test_a_cdf_that_is_singular_at_its_kink():
    upper = 1 - sp.exp(-x - x ** sp.Rational(3, 2)) / 2
    family = Family("singular", x, sp.Piecewise((sp.exp(x) / 2, x < 0), (upper, True)))
    value = Reference(family, digits=20).limited_mean(0, 1, w=2)
    with mp.workdps(30):
        above = mp.quad(lambda z: mp.exp(-(z**1.5)) / 2, [0, mp.log(2)])
        assert abs(value - (0.75 + above)) < 1e-20
