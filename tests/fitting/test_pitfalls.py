"""Inputs on which fitting tools are known to go wrong."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from symloss.numeric import fit, load_example, lognormal
from symloss.numeric.fitting import NoEstimateError
from symloss.numeric.modules import FAMILIES

METHODS = ("mle", "mwm", "mtm")
COMPLETE = {"payment": "per-loss", "amounts": "ground-up"}


def estimates(result):
    return result.theta, result.sigma


@pytest.mark.parametrize(
    ("n", "share", "cut"),
    [
        (100, 0.29, 29),
        (100, np.float32(0.29), 29),
        (100, Decimal("0.29"), 29),
        (100, 0.2999, 29),
        (1451, 150 / 1451, 150),
        (1451, "150/1451", 150),
        (1451, Fraction(150, 1451), 150),
    ],
)
@pytest.mark.parametrize("method", ["mwm", "mtm"])
def test_a_proportion_cuts_the_count_that_was_meant(n, share, cut, method):
    x = np.sort(np.random.default_rng(n).normal(size=n))
    kept = np.clip(x, x[cut], x[-cut - 1]) if method == "mwm" else x[cut:-cut]
    result = fit(np.exp(x), a=share, b=share, method=method, **COMPLETE)
    sigma = kept.std() / np.sqrt(lognormal.c(2, result.a, result.b, method=method))
    assert estimates(result) == pytest.approx((kept.mean(), sigma), rel=1e-11)


def test_a_loss_equal_to_the_deductible(losses, terms):
    values = np.append(losses, [500] * 5)
    under = (losses < 500).sum()
    excluded, included = fit(values, **terms), fit(values, at_deductible="include", **terms)
    assert (excluded.counts.dropped, excluded.n) == (under + 5, 400 - under)
    assert (included.counts.dropped, included.n) == (under, 405 - under)
    assert estimates(excluded) == estimates(fit(losses, **terms))
    just_above = fit(np.append(losses, [500 + 1e-9] * 5), **terms)
    assert estimates(included) == pytest.approx(estimates(just_above), rel=1e-9)

    terms["payment"] = "per-loss"
    assert fit(values, **terms).counts.below == under + 5
    assert fit(values, at_deductible="include", **terms).counts.below == under


def test_data_recorded_from_the_deductible_get_a_hint(losses, terms):
    (warning,) = fit(np.append(losses[losses > 500], [500] * 5), **terms).warnings
    assert "5 losses equal the deductible" in warning and "at_deductible='include'" in warning


def test_zero_payments_in_per_payment_data_are_not_dropped_silently(losses, terms):
    result = fit(np.clip(losses, 500, 30_000) - 500, **terms | {"amounts": "paid"})
    assert f"{result.counts.dropped} amounts are zero" in result.warnings[0]


def test_paid_and_ground_up_amounts_are_not_confused(losses, terms):
    paid = np.minimum(losses[losses > 500], 30_000) - 500
    with pytest.raises(TypeError, match="amounts"):
        fit(paid, payment="per-payment", deductible=500)
    assert "look like amounts='paid'" in fit(paid, **terms).warnings[1]
    with pytest.raises(ValueError, match=r"above the largest payment.*amounts='ground-up'"):
        fit(losses, **terms | {"amounts": "paid"})


@pytest.mark.parametrize("coinsurance", [1 / 3, 2 / 3, 0.80001, 0.00071])
@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
def test_a_cap_rounded_to_cents_is_censored(losses, terms, coinsurance, payment):
    paid = np.round(coinsurance * (np.clip(losses, 500, 30_000) - 500), 2)
    terms |= {"payment": payment, "amounts": "paid", "coinsurance": coinsurance}
    assert fit(paid, **terms).counts.at_limit == (losses >= 30_000).sum()
    a_cent_less = np.append(paid, paid.max() - 0.02)
    assert fit(a_cent_less, **terms).counts.at_limit == (losses >= 30_000).sum()


def test_half_a_cent_is_a_large_claim_when_amounts_are_in_millions(losses):
    paid = np.append(np.minimum(losses, 34_000), 30_000) / 1e6
    result = fit(paid, payment="per-loss", amounts="paid", limit=0.034)
    assert result.counts.at_limit == (losses >= 34_000).sum()


def test_a_cap_stored_in_single_precision_is_censored(losses):
    paid = (np.minimum(losses, 30_000) * 1000 / 7).astype(np.float32)
    result = fit(paid, payment="per-loss", amounts="paid", limit=3e7, coinsurance=1 / 7)
    assert result.counts.at_limit == (losses >= 30_000).sum()


def test_an_undeclared_cap_is_pointed_out():
    example = load_example("per-loss")
    assert "1479.77, occurs 6 times" in fit(example.values, **example.stated_design).warnings[0]
    assert fit(example.values, **example.design).warnings == ()


@pytest.mark.parametrize(
    "values",
    [
        [900.0, np.nan, 700.0, 800.0],
        [900.0, None, 700.0, 800.0],
        [900.0, " ", 700.0, 800.0],
        np.ma.masked_equal([900, -99, 700, 800], -99),
        pd.Series([900, None, 700, 800], dtype="Int64"),
        pd.Series([900, pd.NA, 700, 800], dtype=object),
    ],
)
def test_a_missing_value_is_refused_with_its_row(values, terms):
    with pytest.raises(ValueError, match=r"missing.* row 2$"):
        fit(values, **terms)


@pytest.mark.parametrize("method", ["mle", "mwm"])
@pytest.mark.parametrize("gamma", [39.0, 40.0, 42.0])
def test_a_survival_probability_that_underflows(method, gamma):
    """Excesses with the mean and variance of a normal law beyond 39 deviations give that law."""
    assert stats.norm.sf(gamma) == 0
    mean, square = lognormal.c(1, 0, 0, gamma), lognormal.c(2, 0, 0, gamma)
    ratio = (mean - gamma) / np.sqrt(square - mean**2)
    base = stats.expon.ppf((np.arange(2000) + 0.5) / 2000)
    power = optimize.brentq(lambda p: 1 / stats.variation(base**p) - ratio, 0.5, 2, xtol=1e-14)
    excess = base**power / np.mean(base**power) * (mean - gamma) * 20
    terms = {"payment": "per-payment", "amounts": "ground-up", "deductible": 1}
    result = fit(np.exp(excess), method=method, **terms)
    assert estimates(result) == pytest.approx((-20 * gamma, 20), rel=2e-3)
    log_density = stats.norm.logpdf(excess, result.theta, result.sigma) - excess
    expected = 2000 * special.log_ndtr(result.theta / result.sigma) - log_density.sum()
    assert result.nll == pytest.approx(expected, rel=1e-9)
    assert 0 < result.ks < 0.01 and 0 < result.lev < np.inf


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
def test_scale_and_unit_do_not_change_the_fit(losses, model, method, payment):
    def fitted(power, unit):
        d, u = unit * (np.array([500, 30_000]) / 3000) ** power
        paid = np.clip(unit * (losses / 3000) ** power, d, u) - d
        options = {"payment": payment, "method": method, "model": model}
        return fit(paid, amounts="paid", deductible=d, limit=u, **options)

    base = fitted(1, 3000)
    for power, unit in [(0.01 / 1.5, 3000), (10 / 1.5, 3000), (1, 3e5), (1, 3e-3)]:
        other = fitted(power, unit)
        theta = (other.theta - np.log(unit)) / power + np.log(3000)
        assert (theta, other.sigma / power) == pytest.approx(estimates(base), rel=1e-7)
        assert other.covariance / power**2 == pytest.approx(base.covariance, rel=1e-6)
        assert (other.counts, other.a, other.b) == (base.counts, base.a, base.b)


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("power", [1.02, 1.1, 1.5, 3])
def test_a_tail_heavier_than_the_model_has_no_estimate(model, method, power):
    excess = stats.expon.ppf((np.arange(300) + 0.5) / 300) ** power / 10
    terms = {"payment": "per-payment", "amounts": "ground-up", "deductible": 100}
    with pytest.raises(NoEstimateError, match=f"no finite estimate.*heavier.*{model}"):
        fit(100 * np.exp(excess), model=model, method=method, **terms)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", ["exclude", "include"])
def test_heavy_truncation_is_barely_identified(shared_file, method, rule):
    fires = pd.read_csv(shared_file("data/norwegian_fire.csv"))
    terms = {"payment": "per-payment", "amounts": "ground-up", "deductible": 500}
    result = fit(fires.loss[fires.year == 1975], method=method, at_deductible=rule, **terms)
    assert "theta and sigma are barely identified" in result.warnings[-2]
    assert "Warning: theta and sigma" in str(result)


def test_scipy_lognorm_has_theta_in_its_scale(losses, terms):
    result = fit(losses + 100, shift=100, **terms)
    law = result.distribution
    assert (law.dist.name, law.args) == ("lognorm", (result.sigma,))
    assert law.kwds == {"loc": 100, "scale": np.exp(result.theta)}
