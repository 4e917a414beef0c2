"""Families as people type them. The right values come from SciPy's laws and from textbooks."""

import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

from symloss.codegen import build_module
from symloss.codegen.location_scale.float_forms import float_forms
from symloss.codegen.printing.printer import float_function
from symloss.derive import Derivation, Family, ModelError
from symloss.derive.mathematics.analysis import analyse
from symloss.derive.symbols import z
from symloss.derive.tools.step_budget import attempt

x = sp.Symbol("x", real=True)
w, alpha = sp.symbols("w alpha", positive=True)
POINTS = np.array([-30, -4, -1e-3, -1e-9, 0, 1e-7, 0.3, 2, 30])


def normal(value):
    return (1 + sp.erf(value / sp.sqrt(2))) / 2


def student(freedom):
    both_tails = sp.betainc_regularized(sp.S(freedom) / 2, 0.5, 0, freedom / (freedom + x**2))
    return sp.Piecewise((both_tails / 2, x < 0), (1 - both_tails / 2, True))


def assert_logs_agree(module, logpdf, logcdf, logsf):
    ours = module.standard_log_pdf, module.standard_log_cdf, module.standard_log_sf
    for function, truth in zip(ours, (logpdf, logcdf, logsf), strict=True):
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(function(POINTS), truth(POINTS), rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize(
    ("cdf", "law"),
    [
        (0.5 * (1 + sp.erf(0.7071 * x / math.sqrt(2))), stats.norm(0, 1 / 0.7071)),
        (1 - sp.exp(-sp.exp(x - 0.5772156649)), stats.gumbel_l(0.5772156649)),
        (student(4.3712345), stats.t(4.3712345)),
    ],
)
def test_a_law_with_decimals_is_accurate(cdf, law):
    module = build_module(Family("typed", x, cdf=cdf))
    assert_logs_agree(module, law.logpdf, law.logcdf, law.logsf)
    assert module.c(2, 0, 0) == pytest.approx(law.var() + law.mean() ** 2, rel=1e-12)


@pytest.mark.slow
def test_a_fitted_mixture():
    cdf = 0.83 * normal(x) + 0.17 * normal((x - 1.234) / 2.345)
    family = Family("mixture", x, cdf=cdf)
    module = build_module(family)

    def mixed(name):
        narrow, wide = getattr(stats.norm(), name), getattr(stats.norm(1.234, 2.345), name)
        return lambda at: special.logsumexp([narrow(at), wide(at)], axis=0, b=[[0.83], [0.17]])

    assert_logs_agree(module, mixed("logpdf"), mixed("logcdf"), mixed("logsf"))
    assert module.c(1, 0, 0) == pytest.approx(0.17 * 1.234, rel=1e-12)
    # Far out only the wider law counts, and its tail over its density is its variance over z.
    limits = [float(analyse(family).tail_limit(k, 1)) for k in (1, 2, 3)]
    assert limits == pytest.approx([0, 2 * 2.345**2, math.inf], rel=1e-13)


def test_a_density_that_reads_zero_over_zero_at_a_joint_takes_its_limit():
    tail = sp.exp(-abs(x) - abs(x) ** 2.37)
    family = Family("typed", x, cdf=0.5 + sp.sign(x) * (1 - tail) / 2)
    assert analyse(family).pdf(mp.mpf(0)) == 0.5
    log_pdf = float_function([z], float_forms(analyse(family)).log_pdf)
    with np.errstate(all="ignore"):
        assert log_pdf(np.float64(0)) == pytest.approx(math.log(0.5), rel=1e-15)


def test_the_textbook_student_law_has_a_density_at_its_joint():
    derivation = Derivation(Family("t5", x, cdf=student(5)))
    assert float(derivation.pdf(0)) == pytest.approx(8 / (3 * math.pi * math.sqrt(5)), rel=1e-15)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sp.exp(x) / 2, 1 - sp.exp(-2 * x) / 2),
        (sp.exp(-sp.sqrt(-x)) / 2, 1 - sp.exp(-sp.sqrt(x)) / 2),
    ],
)
def test_a_step_or_a_pole_of_the_density_is_refused(left, right):
    with pytest.raises(ModelError, match="density of typed jumps at x = 0"):
        analyse(Family("typed", x, cdf=sp.Piecewise((left, x < 0), (right, True))))


def test_a_term_lost_beside_one_is_not_taken_for_a_fault():
    analysis = analyse(Family("typed", x, cdf=1 - sp.log(1 + sp.exp(x)) / sp.exp(x)))
    assert float(analysis.cdf(mp.mpf(-200)) / mp.exp(-200)) == pytest.approx(0.5, rel=1e-15)


@pytest.mark.parametrize("shape", [sp.Rational(1, 4), 0.13])
def test_a_support_that_ends_is_refused(shape):
    with pytest.raises(ModelError, match=r"the support of gev ends.*Distribution\("):
        analyse(Family("gev", x, cdf=sp.exp(-((1 + shape * x) ** (-1 / shape)))))


@pytest.mark.parametrize(
    ("variable", "cdf"),
    [
        (x, 1 - sp.exp(-x)),
        (x, 1 - (1 / (1 + x)) ** 2),
        (x, normal(sp.log(x))),
        (x, sp.Piecewise((0, x < 0), (x / (1 + x), True))),
        (x, sp.exp(-(sp.Max(0, 1 + x / 5) ** -5))),
        (x, sp.exp(-((1 - x / 5) ** 5))),
        (w, w**2 / (1 + w**2)),
        (w, sp.exp(-1 / w)),
        (w, 1 - (1 + w) ** -alpha),
    ],
)
def test_a_cdf_on_part_of_the_line_points_to_distribution(variable, cdf):
    with pytest.raises(ModelError, match=r"Distribution\("):
        analyse(Family("loss", variable, cdf=cdf))


def test_the_budget_stops_a_polynomial_of_huge_degree():
    assert attempt(sp.factor, sp.exp(sp.Rational("0.5772156649") * x) + 1, budget=100_000) is None
