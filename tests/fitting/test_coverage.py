"""95% intervals hold the truth in about 95% of seeded samples."""

from functools import cache

import numpy as np
import pytest

from symloss.numeric import fit
from symloss.numeric.modules import load_module

pytestmark = pytest.mark.slow

THETA, SIGMA, SIZE, SAMPLES = 4.0, 2.0, 1000, 1000


@cache
def samples_of(model):
    levels = np.random.default_rng(2024).random((SAMPLES, SIZE))
    return load_module(model).value_at_risk(THETA, SIGMA, p=levels, shift=1)


def coverage(model, method, payment, deductible=3.0, limit=1540.0, **proportions):
    """The shares of intervals that hold theta, sigma, the expected payment and the VaR."""
    module = load_module(model)
    layer = {"payment": payment, "deductible": 3.0, "limit": 1540.0}
    lev = module.lev(THETA, SIGMA, shift=1, **layer)
    truth = np.array([THETA, SIGMA, lev, module.value_at_risk(THETA, SIGMA, p=0.95, shift=1)])
    terms = {"payment": payment, "deductible": deductible, "limit": limit, **proportions}
    hits = np.zeros(4)
    for losses in samples_of(model):
        result = fit(losses, amounts="ground-up", shift=1, method=method, model=model, **terms)
        risks = result.risk("lev", **layer), result.risk("value_at_risk", p=0.95)
        lower, upper = np.transpose([*result.intervals().values(), *(risk[2:] for risk in risks)])
        hits += (lower <= truth) & (truth <= upper)
    return hits / SAMPLES


def assert_about_95_percent(shares):
    print(shares)
    # 3.3 standard errors of a share of 1000.
    assert shares == pytest.approx([0.95] * 4, abs=0.023)


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
@pytest.mark.parametrize("method", ["mle", "mwm", "mtm"])
def test_each_method_with_adaptive_proportions(method, payment):
    assert_about_95_percent(coverage("lognormal", method, payment))


@pytest.mark.parametrize(("model", "method"), [("lognormal", "mtm"), ("weibull", "mwm")])
def test_given_proportions(model, method):
    assert_about_95_percent(coverage(model, method, "per-payment", a=0.1, b=0.2))


def test_terms_by_row():
    deductible, limit = np.resize([0, 3, 40], SIZE), np.resize([200, np.inf], SIZE)
    assert_about_95_percent(coverage("lognormal", "mle", "per-payment", deductible, limit))
