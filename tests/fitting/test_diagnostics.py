"""Warnings fire on what misleads, and seldom on clean claims."""

import numpy as np
import pytest

from symloss.numeric import fit

COMPLETE = {"payment": "per-loss", "amounts": "ground-up"}


@pytest.mark.parametrize("options", [{}, {"limit": 25_000}, {"method": "mtm", "a": 0.1, "b": 0.1}])
def test_clean_claims_seldom_get_a_warning(options):
    samples = np.random.default_rng(0).lognormal(8, 1.5, (50, 40))
    assert sum(bool(fit(x, **COMPLETE, **options).warnings) for x in samples) <= 1


def test_rounded_claims_are_not_taken_for_a_collapse(losses):
    rounded = np.ceil(losses / 2000) * 2000
    assert "ties" not in " ".join(fit(rounded, **COMPLETE, a=0.2, b=0.2).warnings)


def test_more_outliers_than_a_fit_resists(losses):
    x = np.append(losses[:57], [2e9, 3e9, 4e9])
    (warning,) = fit(x, **COMPLETE, b="1/60").warnings
    assert "the 3 largest claims, from a loss of 2,000,000,000 on" in warning
    assert "resists too few" in warning and warning.endswith("b='3/60'")
    assert fit(x, **COMPLETE, b="3/60").warnings == ()


@pytest.mark.parametrize("model", ["lognormal", "gamma"])
def test_an_outlier_under_terms_by_row(losses, model):
    x = np.append(np.random.default_rng(0).gamma(3, 1000, 59) + 100, 1e9)
    result = fit(x, **COMPLETE, deductible=np.resize([50, 100], 60), method="mle", model=model)
    assert "the largest claim, a loss of 1,000,000,000, dominates" in result.warnings[0]


def test_one_outlier_among_many_claims_matters_only_to_a_light_tail():
    x = np.append(np.random.default_rng(0).weibull(2, 20_000), 1e3)
    assert "dominates" in fit(x, **COMPLETE, method="mle", model="weibull").warnings[0]
    assert fit(x, **COMPLETE, method="mle", model="loglogistic").warnings == ()


def test_censored_claims_use_up_a_proportion(losses, terms):
    result = fit(losses, a=0.05, b=0.1, **terms)
    assert result.resists == {"small": 17, "large": 35 - result.counts.at_limit}
