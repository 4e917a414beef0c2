"""A family's weight may behave like a fractional power at an end of its support.

Under deep truncation det G cancels, and so magnifies any error of the quadrature next to that end.
The expected values come from the law's quantile function, by mpmath.
"""

import warnings
from functools import cache

import numpy as np
import pytest
import sympy as sp
from mpmath import mp

from symloss.codegen.module import build_module
from symloss.derive import Family, Model, Weighting

pytestmark = pytest.mark.slow

x, s, a, b = sp.symbols("x s a b", real=True)
# Each weight, given the level and its distance from the lower end.
WEIGHTS = {
    "root": lambda level, distance: level**0.5,
    "moving_root": lambda level, distance: distance**0.5,
    "infinite": lambda level, distance: distance**-0.25,
}
UPPER_PROPORTION = 0.05
DIGITS = 36
STEP = mp.mpf(2) ** -40


@pytest.fixture(scope="module")
def module():
    family = Family("logsech", x, cdf=2 / sp.pi * sp.atan(sp.exp(x)))
    weightings = [
        Weighting(name, s, weight(s, s - a), support=(a, 1 - b)) for name, weight in WEIGHTS.items()
    ]
    return build_module(Model(family, weightings))


def moments(method, lower_proportion, t, theta, sigma):
    """W_1 and W_2. The distance from the lower end is v^4, which makes the integrands smooth."""
    kept = mp.atan(mp.exp((theta - mp.mpf(t)) / sigma))

    @cache
    def weight_and_quantile(v):
        level = lower_proportion + v**4
        quantile = theta - sigma * mp.log(mp.tan((1 - level) * kept))
        return v**3 * WEIGHTS[method](level, v**4), quantile

    def integral(order):
        def integrand(v):
            weight, quantile = weight_and_quantile(v)
            return weight * quantile**order

        end = mp.root(1 - mp.mpf(lower_proportion) - UPPER_PROPORTION, 4)
        return mp.quad(integrand, [0, end], method="gauss-legendre")

    return mp.matrix([integral(1), integral(2)]) / integral(0)


def central_difference(function, at):
    return (function(at + STEP) - function(at - STEP)) / (2 * STEP)


def true_jacobian(method, lower_proportion, t):
    """D at theta = 4 and sigma = 2."""
    with mp.workdps(DIGITS):
        in_theta = central_difference(lambda to: moments(method, lower_proportion, t, to, 2), 4)
        in_sigma = central_difference(lambda to: moments(method, lower_proportion, t, 4, to), 2)
        slopes = mp.matrix([list(in_theta), list(in_sigma)]).T
        return np.array((slopes**-1).tolist(), float)


def jacobian_and_warnings(module, method, lower_proportion, t):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = module.jacobian(4, 2, a=lower_proportion, b=UPPER_PROPORTION, t=t, method=method)
    return value, [warning.category for warning in caught]


@pytest.mark.parametrize("t", [12.306640625, 15])
@pytest.mark.parametrize(("method", "lower_proportion"), [("root", 0), ("moving_root", 0.1)])
def test_a_root_keeps_its_digits_under_deep_truncation(module, method, lower_proportion, t):
    value, caught = jacobian_and_warnings(module, method, lower_proportion, t)
    assert value == pytest.approx(true_jacobian(method, lower_proportion, t), rel=1e-8)
    assert not caught


@pytest.mark.parametrize(("t", "is_accurate"), [(3, True), (15, False)])
def test_an_infinite_weight_is_accurate_or_warns(module, t, is_accurate):
    value, caught = jacobian_and_warnings(module, "infinite", 0.1, t)
    assert (value == pytest.approx(true_jacobian("infinite", 0.1, t), rel=1e-8)) == is_accurate
    assert caught == ([] if is_accurate else [module.AccuracyWarning])


@pytest.mark.parametrize("method", WEIGHTS)
def test_the_derivative_in_a_proportion_that_moves_the_end(module, method):
    with mp.workdps(DIGITS):
        slopes = central_difference(lambda to: moments(method, to, 0.5, 0, 1), 0.125)
    terms = {"a": 0.125, "b": UPPER_PROPORTION, "t": 0.5, "method": method}
    for k in 1, 2:
        value = module.c_derivative(k, 0, 1, wrt="a", **terms)
        assert value == pytest.approx(float(slopes[k - 1]), rel=1e-8)
