"""Weightings with constants, with no closed integral, and with proportions by moment."""

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

from symloss.codegen import build_module
from symloss.derive import Family, Model, ModelError, Weighting, load_model

x, s, a, b, first, second, b2 = sp.symbols("x s a b first second b2", real=True)
LOGISTIC = Family("logistic", x, cdf=1 / (1 + sp.exp(-x)))
KUMARASWAMY = Weighting(
    "kumaraswamy",
    s,
    s ** (first - 1) * (1 - s**first) ** (second - 1),
    support=(0, 1),
    constants={first: 1.2, second: 1.3},
)
UNEVEN = Weighting(
    "uneven", s, 1, masses={a: a, 1 - b: b}, constants={b2: 0.3}, proportions=[(a, b), (a / 2, b2)]
)
COMPLETE = {"a": 0, "b": 0, "payment": "per-loss", "method": "kumaraswamy"}


@pytest.fixture(scope="module")
def pareto():
    return build_module(Model(load_model("pareto").family, [KUMARASWAMY, UNEVEN]))


def weighted_mean(quantile, p, q):
    """By the substitution that makes the weight uniform."""
    with mp.workdps(50):
        return float(
            mp.quad(
                lambda v: quantile((1 - v ** (1 / mp.mpf(q))) ** (1 / mp.mpf(p))),
                [1e-24, 0.5, 1 - mp.mpf(10) ** -30],
            )
        )


def test_a_family_takes_a_weight_with_no_closed_integral():
    module = build_module(Model(LOGISTIC, [KUMARASWAMY]))
    right = weighted_mean(lambda level: mp.log(level / (1 - level)), 1.2, 1.3)
    assert module.c(1, 0, 0, method="kumaraswamy") == pytest.approx(right, rel=1e-11)
    levels = np.array([0, 0.3, 0.8, 1])
    with np.errstate(all="ignore"):
        cumulative = module.weighting(0, 0, "kumaraswamy")[3](levels)
    assert cumulative == pytest.approx(1 - (1 - levels**1.2) ** 1.3, abs=1e-14)


@pytest.mark.parametrize("shapes", [{}, {"first": 0.6, "second": 0.7}])
def test_constants_are_keywords_with_defaults(pareto, shapes):
    given = pareto.CONSTANTS | shapes
    right = weighted_mean(
        lambda level: mp.log(5 * mp.expm1(-mp.log1p(-level) / 2)), given["first"], given["second"]
    )
    assert pareto.moment(1, 2, 5, **COMPLETE, **shapes) == pytest.approx(right, rel=1e-11)


def test_a_flat_kumaraswamy_weight_is_the_plain_moment(pareto):
    flat = pareto.covariance(2, 5, **COMPLETE, first=1, second=1)
    assert flat == pytest.approx(pareto.covariance(2, 5, payment="per-loss"), rel=1e-10)
    with pytest.warns(pareto.DomainWarning, match="constants that keep the weight positive"):
        assert np.isnan(pareto.moment(1, 2, 5, **COMPLETE, first=-1))


def test_moments_with_their_own_proportions_against_simulation(pareto):
    n, samples = 2000, 4000
    losses = 1 + 6 * np.random.default_rng(1).pareto(2, (samples, n))  # given that they exceed 1
    logs = np.log(np.sort(losses))
    moments = [
        (np.clip(logs, logs[:, [low]], logs[:, [n - 1 - high]]) ** k).mean(axis=1)
        for k, low, high in ((1, 400, 100), (2, 200, 600))
    ]
    design = {"a": 0.2, "b": 0.05, "deductible": 1, "payment": "per-payment", "method": "uneven"}
    derived = [pareto.moment(k, 2, 5, **design) for k in (1, 2)]
    assert np.mean(moments, axis=1) == pytest.approx(derived, rel=2e-3)
    sigma = pareto.moment_covariance(2, 5, **design)
    assert n * np.cov(moments) == pytest.approx(sigma, rel=0.07)
    scale = np.sqrt(sigma[0, 0] * sigma[1, 1])
    assert np.corrcoef(moments)[0, 1] == pytest.approx(sigma[0, 1] / scale, abs=0.01)


def test_moments_with_their_own_proportions_keep_their_digits_in_large_units(pareto):
    design = {"a": 0, "b": 0.3, "deductible": 1e40, "payment": "per-payment"}
    uneven = pareto.moment_covariance(60, 1e38, method="uneven", **design)
    assert uneven == pytest.approx(pareto.moment_covariance(60, 1e38, **design), rel=1e-9, abs=0)


def test_a_weight_that_is_infinite_at_an_inner_end():
    share = (s - a) / (1 - a - b)
    weighting = Weighting("inner", s, share**0.4 * (1 - share**1.4) ** -0.2)
    module = build_module(Model(load_model("exponential").family, [weighting]))
    for upper in 0.1, 0:
        right = weighted_mean(
            lambda level, top=upper: mp.log(-mp.log(top + (0.95 - top) * (1 - level))), 1.4, 0.8
        )
        found = module.moment(1, 1, a=0.05, b=upper, payment="per-loss", method="inner")
        assert found == pytest.approx(right, rel=1e-10)


def test_equal_proportions_give_the_common_estimator(pareto):
    design = {"a": 0, "b": 0.3, "deductible": 1, "payment": "per-payment"}
    uneven = pareto.covariance(2, 5, method="uneven", **design)
    assert uneven == pytest.approx(pareto.covariance(2, 5, **design), rel=1e-10)


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: Model(LOGISTIC, [UNEVEN]), "state logistic as a Distribution"),
        (lambda: Model(load_model("burr").family, [UNEVEN]), "burr needs 3"),
        (lambda: Weighting("own", s, s**first, constants=[first]), "need their values"),
        (
            lambda: Model(LOGISTIC, [Weighting("own", s, 1 / s, support=(0, 1))]),
            "no finite integral",
        ),
    ],
)
def test_a_weighting_that_cannot_serve_is_refused(make, cause):
    with pytest.raises(ModelError, match=cause):
        build_module(make())
