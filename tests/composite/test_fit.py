import json
import pickle
from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

from symloss.numeric import fit_composite, lngpd, lnpai, load_indemnity
from symloss.numeric.fitting.samples.sample import NoEstimateError

TRUTH = {"sigma": 0.6, "x0": 20.0, "alpha": 1.5, "shift": 2.0}
TERMS = {"deductible": 5, "limit": 300}
complete = partial(fit_composite, payment="per-loss", amounts="ground-up")


def losses(n, seed=0):
    levels = np.random.default_rng(seed).random(n)
    return lnpai.payment_quantile(levels, **TRUTH, payment="per-loss")


@pytest.fixture(scope="module")
def indemnity(shared_file):
    values = load_indemnity(shared_file("data/indemnity.csv"))
    return partial(fit_composite, values, amounts="ground-up", deductible=500, limit=100_000)


@pytest.fixture(scope="module")
def fitted():
    return complete(losses(3000), shift=2, **TERMS)


def test_search_finds_the_optimum_that_the_paper_missed(indemnity):
    result = indemnity(payment="per-payment", model="lngpd")
    assert result.nll == pytest.approx(14447.76, abs=0.005)
    assert result.x0 == pytest.approx(1050, abs=1)
    assert result.aic == pytest.approx(2 * result.nll + 8)
    assert not result.boundary
    assert [each.nll for each in result.optima] == sorted(each.nll for each in result.optima)
    assert 14454.18 in [round(each.nll, 2) for each in result.optima]


def test_start_gives_the_nearby_optimum(indemnity):
    printed = {"sigma": 1.47, "x0": 14244, "alpha": 1.02, "lam": 11700}
    result = indemnity(payment="per-payment", model="lngpd", start=printed)
    assert result.nll == pytest.approx(14454.176, abs=0.001)
    assert any("barely identified" in text for text in result.warnings)


def test_pareto_fit_agrees_with_the_print(indemnity):
    result = indemnity(payment="per-payment")
    rounded = round(result.theta, 2), round(result.sigma, 2), round(result.alpha, 3)
    assert rounded == (9.35, 1.49, 0.885)
    assert (round(result.weight, 3), round(result.nll, 2)) == (0.878, 14454.19)
    assert round(result.lev / 1e4, 3) == 2.661


def test_splice_at_the_limit_is_a_boundary(indemnity):
    result = indemnity(payment="per-loss")
    assert result.x0 == pytest.approx(100_000)
    assert result.covariance is None
    assert "x0 is at the top" in result.boundary[0]
    assert "on the boundary" in result.warnings[0]


def test_close_rivals_are_named(indemnity):
    *_, rivals, wald = indemnity(payment="per-loss", model="lngpd").warnings
    assert "do not decide" in rivals and "do not trust the Wald intervals" in wald


def test_exponential_tail_is_a_boundary():
    result = complete(np.random.default_rng(3).weibull(1.5, 400), model="lngpd")
    assert any("alpha tends to infinity" in text for text in result.boundary)


def test_ties_at_the_deductible_give_no_spurious_optimum(shared_file):
    values = np.loadtxt(shared_file("data/danish_fire.csv"), delimiter=",", skiprows=1, usecols=1)
    terms = {"payment": "per-payment", "deductible": 1, "at_deductible": "include"}
    pareto, general = (complete(values, model=model, **terms) for model in ("lnpai", "lngpd"))
    assert pareto.nll - 0.1 < general.nll <= pareto.nll


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
@pytest.mark.parametrize("module", [lnpai, lngpd])
def test_fit_maximises_the_generated_likelihood(module, payment):
    values = losses(2000)
    values = values[values > 5] if payment == "per-payment" else values
    terms = TERMS | {"payment": payment, "shift": 2}
    result = complete(values, model=module.NAME, **terms)
    estimates = [getattr(result, name) for name in module.PARAMETERS]

    def score(parameters):
        return module.score(values, *parameters, **terms).sum(axis=0)

    assert -module.log_likelihood(values, *estimates, **terms).sum() == pytest.approx(result.nll)
    assert np.abs(score(estimates) * result.standard_errors).max() < 1e-3
    information = -optimize.approx_fprime(estimates, score, 1e-6)
    np.testing.assert_allclose(result.covariance, np.linalg.inv(information), rtol=2e-3)


def test_intervals_cover():
    start = {name: TRUTH[name] for name in lnpai.PARAMETERS}
    covered = []
    for seed in range(200):
        result = complete(losses(700, seed), shift=2, start=start, **TERMS)
        errors = [getattr(result, name) - value for name, value in start.items()]
        covered.append(np.abs(errors) < 1.96 * result.standard_errors)
    assert np.abs(np.mean(covered, axis=0) - 0.95).max() < 0.045


@pytest.mark.parametrize("unit", [1e-6, 1e8])
def test_unit_of_money_does_not_matter(fitted, unit):
    terms = {name: unit * value for name, value in (TERMS | {"shift": 2}).items()}
    result = complete(unit * losses(3000), **terms)
    got = result.sigma, result.alpha, result.x0 / unit, result.lev / unit
    assert got == pytest.approx((fitted.sigma, fitted.alpha, fitted.x0, fitted.lev), rel=1e-5)


def test_pareto_tail_follows_a_vast_shift():
    truth = {"sigma": 0.5, "x0": 1e9 + 20, "alpha": 1.5e8, "shift": 1e9}
    values = lnpai.payment_quantile(np.arange(0.5, 500) / 500, **truth, payment="per-loss")
    result = complete(values, shift=1e9)
    assert (result.sigma, result.alpha) == pytest.approx((0.5, 1.5e8), rel=0.05)


def test_paid_amounts_give_the_same_fit(fitted):
    paid = 0.8 * (np.clip(losses(3000), 5, 300) - 5)
    result = complete(paid, amounts="paid", coinsurance=0.8, shift=2, **TERMS)
    assert (result.x0, result.lev) == pytest.approx((fitted.x0, 0.8 * fitted.lev), rel=1e-5)


def test_ks_agrees_with_scipy():
    values = losses(300)
    result = complete(values, shift=2)
    expected = stats.kstest(values, partial(lnpai.cdf, **result.parameters)).statistic
    assert result.ks == pytest.approx(expected)


def test_infinite_mean_is_reported():
    values = lnpai.payment_quantile(np.arange(0.5, 300) / 300, 1, 10, 0.7, payment="per-loss")
    result = complete(values)
    assert result.lev == np.inf
    assert "expected payment is infinite" in result.warnings[-1]


def test_result_prints_stores_and_plots(fitted):
    from matplotlib import pyplot

    assert json.loads(json.dumps(fitted.to_dict()))["optima"][0]["x0"] == fitted.x0
    assert pickle.loads(pickle.dumps(fitted)).to_dict() == fitted.to_dict()
    assert f"{fitted.nll:.2f}" in str(fitted)
    assert f"{fitted.nll:.2f}" in fitted._repr_html_()
    figure = fitted.plot()
    fitted_cdf = figure.axes[2].lines[1]
    expected = lnpai.cdf(fitted_cdf.get_xdata() + 2, **fitted.parameters)
    np.testing.assert_allclose(fitted_cdf.get_ydata(), expected)
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"model": "lognormal"}, "model must be one of"),
        ({"fixed": {"alpha": -1}}, "alpha must lie between 0 and inf"),
        ({"fixed": {"lam": 1}}, "neither a parameter nor a constant of lnpai"),
        ({"deductible": 9, "limit": 9}, "limit is not above"),
        ({"start": {"sigma": 1}}, "exactly sigma, x0, alpha"),
        ({"start": {"sigma": -1, "x0": 9, "alpha": 1}}, "sigma > 0"),
        ({"start": {"sigma": "wide", "x0": 9, "alpha": 1}}, "must be a number"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        complete(losses(20), **keywords)


def test_too_few_values_give_no_estimate():
    with pytest.raises(NoEstimateError, match="3 parameters need more than 3"):
        complete([1, 2, 3, 3])
