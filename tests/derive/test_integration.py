"""The quadrature that derived formulas and the audit share."""

import mpmath as mp
import pytest
import sympy as sp

from symloss.derive.tools.integration import Quadrature, QuadratureError, integrate

CASES = {
    "far in a tail": (mp.npdf, 20, mp.inf, lambda: mp.ncdf(-20)),
    "a peak away from 0": (lambda v: mp.npdf(v, 100), -mp.inf, mp.inf, lambda: 1),
    "a heavy tail": (lambda v: 1 / (1 + v * v), -mp.inf, mp.inf, lambda: mp.pi),
    "a singular end": (mp.log, 0, 1, lambda: -1),
    "a kink": (lambda v: mp.exp(-abs(v - 3)), -mp.inf, mp.inf, lambda: 2),
    "backwards": (mp.exp, 1, -mp.inf, lambda: -mp.e),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("digits", [15, 60])
def test_an_integral_has_its_digits(case, digits):
    integrand, lower, upper, exact = CASES[case]
    with mp.workdps(digits):
        value = integrate(integrand, lower, upper, [sp.Integer(3)])
        assert abs(value / exact() - 1) < 100 * mp.eps


@pytest.mark.parametrize(("lower", "upper"), [(0, mp.inf), (-mp.inf, 0)])
def test_divergence_is_infinite_or_refused(lower, upper):
    assert integrate(lambda v: -1 / (1 + abs(v)), lower, upper, []) == -mp.inf
    with pytest.raises(QuadratureError):
        Quadrature(lambda v: 1 / (1 + abs(v)), strict=True).outwards(mp.mpf(lower), mp.mpf(upper))


def test_what_does_not_settle_is_nan():
    assert mp.isnan(integrate(lambda v: 1 / v, 0, 1, []))
    assert mp.isnan(integrate(lambda v: mp.nan, 0, 1, []))
