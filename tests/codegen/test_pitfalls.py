"""Each way in which plain lambdify goes wrong: the stable form is right, the naive one is not."""

import math
import warnings

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import special

from symloss.codegen import lambdify
from symloss.codegen.printing.functions import function_source
from symloss.derive import Derivation, symbols
from symloss.derive.tools.normal import NormalCdf, NormalQuantile
from symloss.numeric import lognormal

x, y = sp.symbols("x y", real=True)


def naive(expression, *values):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return sp.lambdify(x, expression, ["scipy", "numpy"])(*values)


@pytest.mark.parametrize(
    ("tail", "point", "truth"),
    [
        (sp.erfc(-x / sp.sqrt(2)) / 2, -9.0, 1.1285884059538406e-19),
        ((1 + sp.erf(x / sp.sqrt(2))) / 2, -9.0, 1.1285884059538406e-19),
        (sp.S.Half - sp.atan(x) / sp.pi, 1e20, 1e-20 / math.pi),
        ((1 - sp.tanh(x)) / 2, 30.0, math.exp(-60)),
    ],
)
def test_a_tail_does_not_cancel(tail, point, truth):
    assert naive(tail, point) == 0
    assert lambdify(x, tail)(point) == pytest.approx(truth, rel=1e-13, abs=0)


def test_the_complement_of_the_normal_cdf_does_not_cancel():
    assert lambdify(x, 1 - NormalCdf(x))(9) == pytest.approx(
        1.1285884059538406e-19, rel=1e-13, abs=0
    )


@pytest.mark.parametrize("gamma", [5.0, 8.0])
def test_deep_truncation_keeps_the_determinant_of_sigma(gamma):
    a, b = 0.1, 0.2
    law = Derivation()
    star = [law.c_star(k, symbols.a, symbols.b, symbols.gamma) for k in (1, 2, 3)]
    arguments = [symbols.a, symbols.b, symbols.gamma]
    determinant = 4 * (star[0] * star[2] - star[1] ** 2)
    with mp.workdps(40):
        truth = float(lambdify(arguments, determinant, "mpmath")(a, b, gamma))
    ours = np.linalg.det(lognormal.moment_covariance(-gamma, 1, a=a, b=b, t=0))
    assert ours == pytest.approx(truth, rel=1e-11, abs=0)

    raw = lambdify(arguments, determinant.doit())(a, b, gamma)
    assert abs(raw / truth - 1) > 1e-10
    papers_delta = special.ndtri(a + (1 - a) * special.ndtr(gamma))
    exact_delta = float(law.delta(a, gamma))
    assert abs(papers_delta - exact_delta) > 1e-12
    assert lambdify(x, law.delta(a, x))(gamma) == pytest.approx(exact_delta, rel=1e-15)


def test_a_polynomial_times_a_decay_is_zero_at_infinity():
    product = x * sp.exp(-(x**2) / 2)
    assert np.isnan(naive(product, np.inf))
    assert lambdify(x, product)([np.inf, -np.inf, 1]).tolist() == [0, 0, math.exp(-0.5)]
    assert lambdify(x, product, "mpmath")(mp.inf) == 0
    assert lognormal.c(4, 0, 0) == pytest.approx(3, rel=1e-15)
    np.testing.assert_allclose(
        lognormal.fisher(0, 1, payment="per-loss"), np.diag([1, 2]), atol=1e-15
    )


def test_constants_broadcast():
    points = np.arange(3.0)
    assert np.ndim(naive(sp.S(2), points)) == 0
    assert lambdify(x, 2)(points).tolist() == [2, 2, 2]
    matrix = sp.Matrix([[1, x], [0, 2]])
    with pytest.raises(ValueError, match="inhomogeneous"):
        naive(matrix, points)
    assert lambdify(x, matrix)(points)[2].tolist() == [[1, 2], [0, 2]]


def test_a_piecewise_expression_is_silent_and_right():
    choice = sp.Piecewise((0, x <= 0), (1 / x + sp.log(x), True))
    with pytest.raises(ZeroDivisionError):
        naive(choice, 0)
    assert lambdify(x, choice)(0) == 0
    assert lambdify(x, choice)([-1, 0, 1]).tolist() == [0, 0, 1]


def test_integers_are_cast_to_floats():
    assert naive(x**4, np.array([100000]))[0] != 1e20
    assert lambdify(x, x**4)(np.array([100000]))[0] == 1e20
    with pytest.raises(ValueError, match="negative integer powers"):
        naive(3 ** (1 - x), np.array([2]))
    assert lambdify(x, 3 ** (1 - x))(np.array([2]))[0] == pytest.approx(1 / 3)


@pytest.mark.parametrize("library", ["numpy", "mpmath"])
@pytest.mark.parametrize(
    "name", ["gamma", "lambda", "e", "pi", "np", "exp", "shared_0", "argument_1", "a b'\n)"]
)
def test_any_symbol_name_is_safe(name, library):
    named = sp.Symbol(name)
    expression = named * sp.E + sp.pi * sp.gamma(y) + sp.exp(named + y) * (named + y)
    value = lambdify([named, y], expression, library)(2, 4)
    assert float(value) == pytest.approx(2 * math.e + 6 * math.pi + 6 * math.exp(6))


def test_an_undeclared_symbol_is_refused():
    assert isinstance(naive(x + y, 1), sp.Expr)
    with pytest.raises(ValueError, match="undeclared symbol y"):
        lambdify(x, x + y)
    with pytest.raises(ValueError, match="undeclared symbol y"):
        function_source("f", [x], x + y, doc="")


def test_a_float_constant_round_trips():
    constant = 0.1 + 0.2
    assert naive(constant * x, 1.0) != constant
    assert lambdify(x, constant * x)(1) == constant


def test_inverse_error_functions_evaluate():
    with mp.workdps(50):
        for expression, argument in (sp.erfcinv(x), "0.4"), (sp.erfinv(1 - x), "6e-21"):
            root = lambdify(x, expression, "mpmath")(mp.mpf(argument))
            assert abs(mp.erfc(root) / mp.mpf(argument) - 1) < 1e-47
    small = sp.Rational(6, 10**21)
    assert sp.erfinv(1 - small).evalf() == sp.oo
    assert lambdify([], sp.erfinv(1 - small))() == pytest.approx(special.erfcinv(6e-21), rel=1e-15)
    assert float(NormalQuantile(1 - small)) == pytest.approx(-special.ndtri(6e-21), rel=1e-15)


def test_integrals_in_a_far_tail_and_at_a_far_peak():
    with mp.workdps(30):
        tail = lambdify(y, sp.Integral(sp.exp(-(x**2) / 2), (x, y, sp.oo)), "mpmath")(20)
        assert abs(tail / (mp.ncdf(-20) * mp.sqrt(2 * mp.pi)) - 1) < 1e-27
        peak = sp.Integral(sp.exp(-((x - 100) ** 2)), (x, -sp.oo, sp.oo))
        assert abs(lambdify([], peak, "mpmath")() - mp.sqrt(mp.pi)) < 1e-20
