"""Every function that `lambdify` accepts, inside quotients and powers, against `evalf`."""

import math
import warnings
from itertools import product

import joblib
import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from symloss.codegen import build_module, lambdify
from symloss.codegen.printing.known_functions import CALLS, FORMULAS, PARTIAL
from symloss.derive import Derivation, Family
from symloss.derive.symbols import T, a, b, gamma, sigma, t, theta
from symloss.numeric import DomainWarning, lognormal

x = sp.Symbol("x")
R = sp.Rational
POINTS = R(-13, 5), R(-3, 10), R(2, 5), R(9, 10), R(17, 10), R(9)
SHAPES = R(23, 10), R(-1, 3), R(2)
LEADING = {
    **dict.fromkeys([sp.legendre, sp.laguerre, sp.hermite, sp.chebyshevt, sp.chebyshevu], "n"),
    **dict.fromkeys([sp.gegenbauer, sp.assoc_laguerre], "np"),
    **dict.fromkeys([sp.betainc, sp.betainc_regularized], "sse"),
    sp.jacobi: "npp",
    sp.assoc_legendre: "nn",
    sp.polygamma: "n",
    sp.Heaviside: "",
    sp.LambertW: "",
    sp.harmonic: "",
    sp.zeta: "",
}
CHOICES = {"n": [R(3)], "p": [R(7, 10)], "s": SHAPES[:2], "e": [R(0), R(4, 5)]}


def calls(kind):
    """The function at x, with symbols for the arguments before it, and their values."""
    roles = LEADING.get(kind)
    roles = "s" * (min(kind.nargs) - 1) if roles is None else roles
    leading = sp.symbols(f"v:{len(roles)}")
    return kind(*leading, x), leading, product(*(CHOICES[role] for role in roles))


def by_erfinv(v):
    return sp.erfinv(1 - v)


def truth(call, values):
    try:
        value = call.subs(values).replace(sp.erfcinv, by_erfinv).evalf(25)
        value = complex(sp.expand_func(value).evalf(25))
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return value if np.isfinite(value) else None


@pytest.mark.parametrize("kind", dict.fromkeys([*CALLS, *FORMULAS, *PARTIAL]), ids=str)
def test_a_function_agrees_with_evalf(kind):
    call, leading, choices = calls(kind)
    uses = [lambda v: v, lambda v: 1 / v, lambda v: v**2 - 3 / v, lambda v: 2 ** (-v / 9000)]
    arguments, entries = [*leading, x], [use(call) for use in uses]
    floats, precise = (lambdify(arguments, entries, library) for library in ("numpy", "mpmath"))
    compared = 0
    for values in ([*first, point] for first in choices for point in POINTS):
        if (value := truth(call, dict(zip(arguments, values, strict=True)))) is None:
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            got = floats(*map(float, values))
        if abs(value.imag) > 1e-20 * abs(value):
            assert np.isnan(got[0]) and caught[0].category is DomainWarning, values
            continue
        compared += 1
        if value == 0 or abs(value) > 1e6:
            assert got[0] == pytest.approx(value.real, rel=1e-11, abs=0), values
            continue
        expected = pytest.approx([use(value.real) for use in uses], rel=1e-11)
        assert got.tolist() == expected, values
        assert [complex(entry).real for entry in precise(*values)] == expected, values
    assert compared >= 2


@pytest.mark.parametrize(
    "refused",
    [sp.Function("abs")(x), sp.elliptic_k(x), sp.fibonacci(x), sp.Derivative(sp.sin(x), x)],
    ids=str,
)
def test_the_rest_is_refused(refused):
    with pytest.raises(ValueError, match=r"cannot compute|no formula"):
        lambdify(x, refused)


def test_mpmath_computes_what_evalf_can():
    assert lambdify(x, 1 / sp.elliptic_k(x), "mpmath")(0.3) == pytest.approx(1 / mp.ellipk(0.3))


@pytest.mark.parametrize(
    ("formula", "at"),
    [
        (sp.uppergamma(R(33, 10), x) / sp.uppergamma(R(23, 10), x), 5),
        (sp.uppergamma(R(1503, 10), x) * 10**175, 1500),
        (sp.LambertW(x, -1), -0.1),
    ],
)
def test_tails_and_branches(formula, at):
    assert lambdify(x, formula)(at) == pytest.approx(
        float(formula.subs(x, at).evalf(30)), rel=1e-11
    )


@pytest.mark.parametrize("library", ["numpy", "mpmath"])
def test_the_upper_tail_of_a_beta_law(library):
    tail = lambdify(x, sp.betainc_regularized(2, 30, x, 1), library)(0.9)
    assert tail == pytest.approx(0.1**30 * (1 + 30 * 0.9), rel=1e-12, abs=0)


@pytest.mark.parametrize("library", ["numpy", "mpmath"])
@pytest.mark.parametrize("proportions", [(0, 0.1), (0.1, 0), (0, 0)])
def test_a_derivative_has_its_limits(library, proportions):
    c_2 = Derivation().c(2, a, b, gamma)
    assert lambdify([a, b, gamma], c_2.diff(gamma), library)(*proportions, -math.inf) == 0
    slope = lambdify([a, b, gamma], c_2.diff(gamma), library)(*proportions, 0.5)
    design = dict(zip("ab", proportions, strict=True), t=0.5)
    assert slope == pytest.approx(-lognormal.c_derivative(2, 0, 1, wrt="theta", **design))


def test_a_derivative_with_no_deductible_or_limit():
    information = Derivation().fisher(theta, sigma, t=t, T=T, payment="per-loss")[1, 1]
    slope = lambdify([theta, sigma, t, T], information.diff(sigma))
    assert slope(1, 2, -math.inf, math.inf) == pytest.approx(-4 / 2**3, rel=1e-14)


def test_no_limit_is_taken_outside_the_domain():
    law = Derivation()
    with pytest.warns(DomainWarning):
        assert np.isnan(lambdify([a, b, gamma], 2 * law.c(1, a, b, gamma))(0.6, 0.6, -math.inf))


def test_nsolve():
    half_normal = Derivation().c(1, 0, 0, gamma) - sp.sqrt(2 / sp.pi)
    assert abs(sp.nsolve(half_normal, gamma, 0.3)) < 1e-10
    logistic, weibull = Derivation("loglogistic"), Derivation("weibull")
    root = sp.nsolve(logistic.cdf(gamma) + weibull.cdf(gamma) - 1, gamma, 0.1)
    assert 1 / (1 + math.exp(-root)) == pytest.approx(math.exp(-math.exp(root)))


@pytest.mark.parametrize("users", [sp.Symbol("a"), sp.Symbol("a", positive=True)])
def test_a_symbol_of_the_same_name_is_ours(users):
    c_1 = Derivation().c(1, a, b)
    assert (2 * c_1).subs(users, R(1, 10)) == 2 * c_1.subs(a, R(1, 10))
    assert sp.diff(c_1, users) == c_1.diff(a) != 0
    assert lambdify([users, b], c_1 + users)(0.1, 0.2) == lognormal.c(1, 0.1, 0.2) + 0.1
    assert str(Derivation().c(1, users, b, gamma)) == "c_y1"


def test_a_callable_reaches_joblib_workers():
    variance = lambdify(a, Derivation().c(2, a, a))
    assert joblib.Parallel(2)([joblib.delayed(variance)(0.0)]) == [pytest.approx(1)]


@pytest.mark.slow
def test_a_generated_module_keeps_the_brackets_of_a_quotient():
    z = sp.Symbol("z", real=True)
    cdf = 1 / (1 + sp.uppergamma(R(5, 2), sp.exp(z)) / sp.lowergamma(R(5, 2), sp.exp(z)))
    module = build_module(Family("odds", z, cdf=cdf))
    assert module.mean(0, 1) == pytest.approx(2.5, rel=1e-10)
