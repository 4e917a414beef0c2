"""Formulas compiled for mpmath."""

import mpmath as mp
import sympy as sp

from symloss.derive import Derivation
from symloss.derive.symbols import z
from symloss.derive.tools.precise import in_mpmath


def test_a_symbol_hides_no_constant_or_function_of_its_name():
    e, pi, gamma, mpf = sp.symbols("e pi gamma mpf")
    function = in_mpmath(e * sp.E + pi * sp.pi + sp.gamma(gamma) + mpf / 3, e, pi, gamma, mpf)
    assert mp.almosteq(function(*map(mp.mpf, (2, 3, 5, 6))), 2 * mp.e + 3 * mp.pi + 24 + 2)


def test_named_steps_integrals_and_the_functions_of_two_families():
    area, v = sp.symbols("area v", real=True)
    logistic, gumbel = Derivation("loglogistic").cdf, Derivation("frechet").cdf
    function = in_mpmath(
        area - logistic(z) + gumbel(z), definitions=[(area, sp.Integral(v**2, (v, z, 3)))]
    )
    assert mp.almosteq(function(mp.mpf(0)), 9 - 0.5 + mp.exp(-1))


def test_a_small_term_beside_one_keeps_its_digits():
    assert mp.almosteq(in_mpmath(sp.log(1 + sp.exp(z)))(mp.mpf(-200)) * mp.exp(200), 1)
