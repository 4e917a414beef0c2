import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from symloss.numeric import compare, fit, lognormal
from symloss.numeric.modules import FAMILIES

MEASURES = [
    ("lev", {}),
    ("lev", {"deductible": 2000, "limit": 9000, "payment": "per-loss"}),
    ("mean", {}),
    ("limited_mean", {"w": 5000}),
    ("trimmed_mean", {}),
    ("winsorized_mean", {"a": 0.1}),
    ("value_at_risk", {"p": 0.99}),
    ("tail_value_at_risk", {"p": 0.99}),
    ("proportional_hazard", {"p": 0.9}),
]
BY_ROW = {"deductible": [250, 500] * 200, "method": "mle"}


@pytest.fixture
def result(losses, terms):
    return fit(losses, a=0.05, b=0.15, **terms)


@pytest.fixture
def pyplot():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


def test_covariance_and_efficiency_are_the_modules(result, losses, terms):
    design = {"a": 0.05, "b": 0.15, "t": np.log(500), "T": np.log(3e4), "payment": "per-payment"}
    expected = lognormal.covariance(result.theta, result.sigma, **design) / result.n
    assert result.covariance == pytest.approx(expected, rel=1e-12)
    mle = fit(losses, method="mle", **terms)
    assert result.are == pytest.approx(lognormal.are(mle.theta, mle.sigma, **design), rel=1e-10)
    assert mle.are == 1 and mle.nll < result.nll


def test_efficiency_is_nan_without_an_mle(losses):
    spoilt = np.append(losses, [1e40] * 10)
    result = fit(spoilt, payment="per-payment", amounts="ground-up", deductible=500, b=0.1)
    assert np.isnan(result.are) and result.theta == pytest.approx(8, abs=0.3)


def test_intervals(result):
    theta_error, sigma_error = result.standard_errors
    intervals = result.intervals(0.9)
    assert intervals["theta"] == pytest.approx(stats.norm.interval(0.9, result.theta, theta_error))
    logs = stats.norm.interval(0.9, np.log(result.sigma), sigma_error / result.sigma)
    assert intervals["sigma"] == pytest.approx(np.exp(logs))
    with pytest.raises(ValueError, match="level must lie between 0 and 1"):
        result.intervals(95)


@pytest.mark.parametrize(("measure", "keywords"), MEASURES)
def test_risk_measures_have_delta_method_errors(result, measure, keywords):
    def value(theta, sigma):
        moved = replace(result, _at=(result.theta + theta, result.sigma + sigma))
        return moved.risk(measure, **keywords).value

    slopes = np.array([value(1e-5, 0) - value(-1e-5, 0), value(0, 1e-5) - value(0, -1e-5)]) / 2e-5
    risk = result.risk(measure, **keywords)
    assert risk.standard_error**2 == pytest.approx(slopes @ result.covariance @ slopes, rel=1e-6)
    assert 0 < risk.lower < risk.value < risk.upper


def test_lev_is_the_expected_payment(result):
    law = result.distribution
    assert result.lev == pytest.approx(integrate.quad(law.sf, 500, 30_000)[0] / law.sf(500))


def test_lev_by_row_is_the_average_over_the_fitted_claims(losses, terms):
    result = fit(losses, **terms | BY_ROW)
    deductibles = np.array(BY_ROW["deductible"])
    each = [
        result.risk("lev", deductible=d, limit=3e4).value for d in deductibles[losses > deductibles]
    ]
    assert result.lev == pytest.approx(np.mean(each))
    assert np.isnan(result.ks) and result.ks_rejects is None
    assert "by row" in str(result)


def test_a_measure_that_does_not_exist_is_infinite(losses, terms):
    result = fit(losses, model="frechet", **terms | {"payment": "per-loss"})
    assert result.sigma > 1 and result.risk("mean").value == np.inf
    assert np.isnan(result.risk("mean").lower) and np.isfinite(result.lev)
    assert "inf" in str(result)


def test_ks_of_uncensored_data_is_scipys(losses):
    result = fit(losses, payment="per-payment", amounts="ground-up", deductible=500, b=0.1)
    law = result.distribution
    test = stats.kstest(losses[losses > 500], lambda w: 1 - law.sf(w) / law.sf(500))
    assert result.ks == pytest.approx(test.statistic, rel=1e-10)
    assert (result.ks_critical, result.ks_rejects) == (1.358 / result.n**0.5, False)


@pytest.mark.parametrize("model", [*FAMILIES, "gamma2"])
def test_the_scipy_distribution_is_the_fitted_law(example_module, losses, model):
    module = model if model in FAMILIES else example_module(model)
    values = losses**0.25 + 3
    result = fit(values, payment="per-loss", amounts="ground-up", shift=3, model=module)
    law = result.distribution
    assert -law.logpdf(values).sum() == pytest.approx(result.nll, rel=1e-10)
    assert law.ppf(0.9) == pytest.approx(result.risk("value_at_risk", p=0.9).value)
    assert law.mean() == pytest.approx(result.risk("mean").value)
    assert stats.kstest(values, law.cdf).statistic == pytest.approx(result.ks)
    assert law.sf([0, 3, np.inf]).tolist() == [1, 1, 0] and law.pdf(3) == 0
    assert stats.kstest(law.rvs(300, random_state=0), law.cdf).pvalue > 0.01


def test_to_dict_has_one_plain_key_for_each_field(result):
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    fields = {
        name for name in dir(result) if name[0] != "_" and not callable(getattr(result, name))
    }
    for name in fields - {"distribution", "counts"}:
        assert np.array_equal(document[name], getattr(result, name)), name
    assert document["counts"] == result.counts._asdict()
    assert (
        document["risk_measures"]["value_at_risk"] == result.risk("value_at_risk", p=0.99)._asdict()
    )


def test_summaries_show_the_figures_and_escape_the_warnings(losses, terms):
    result = fit(losses, b=0.01, **terms)
    text, page = str(result), result._repr_html_()
    for shown in (f"{result.theta:.4f}", f"{result.nll:.2f}", "TVaR at 0.99", "Case II"):
        assert shown in text and shown in page
    assert "1 - b &lt;= s*" in page and "<=" not in page
    assert max(map(len, text.splitlines())) <= 88
    assert "90% interval" in result.summary(level=0.9)


def test_the_modules_warnings_go_into_the_result():
    excess = stats.expon.ppf((np.arange(2000) + 0.5) / 2000) ** 0.9995
    options = {"payment": "per-payment", "amounts": "ground-up", "deductible": 1, "method": "mle"}
    assert fit(np.exp(excess), **options).warnings[0].startswith("covariance: digits lost")


@pytest.mark.parametrize("model", ["weibull", "gamma2"])
def test_a_result_can_be_sent_to_another_process(example_module, losses, terms, model):
    result = fit(losses, model=model if model in FAMILIES else example_module(model), **terms)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
def test_plots_draw_the_sample_and_the_fit(pyplot, losses, terms, payment):
    result = fit(losses, **terms | {"payment": payment})
    histogram, qq, cdf = result.plot().axes
    law = result.distribution
    kept = law.sf(500) if payment == "per-payment" else 1

    heights, edges, _ = histogram.patches[0].get_data()
    assert heights @ np.diff(np.log(edges)) == pytest.approx(result.counts.inside / result.n)
    w, density = histogram.lines[0].get_data()
    assert density == pytest.approx(w * law.pdf(w) / kept)

    fitted, observed = qq.lines[0].get_data()
    assert observed == pytest.approx(np.sort(losses[(losses > 500) & (losses < 30_000)]))
    levels = (result.counts.below + np.arange(len(observed)) + 0.5) / result.n
    assert fitted == pytest.approx(law.isf((1 - levels) * kept))

    w, probability = cdf.lines[1].get_data()
    assert probability == pytest.approx(1 - law.sf(w) / kept)


def test_each_plot_goes_on_given_axes(pyplot, result):
    for draw in (result.plot_histogram, result.plot_qq, result.plot_cdf):
        ax = pyplot.subplots()[1]
        assert draw(ax) is ax and ax.lines


def test_compare_has_a_row_for_each_model_and_estimator(losses, terms):
    estimators = ["mle", "mwm", ("mtm", 0.1, "1/5"), ("mwm", 0, 0.01), ("mtm", 0.5, 0.499)]
    table = compare(losses, estimators=estimators, model=["lognormal", "weibull"], **terms)
    assert table.model.tolist() == ["lognormal"] * 5 + ["weibull"] * 5
    row, alone = table.iloc[7], fit(losses, method="mtm", a=0.1, b=0.2, model="weibull", **terms)
    for name in ("a", "b", "theta", "sigma", "nll", "aic", "lev", "are", "ks", "ks_rejects"):
        assert row[name] == getattr(alone, name)
    assert (row.sigma_lower, row.sigma_upper) == alone.intervals()["sigma"]
    assert "Case II is broken" in table.warnings[3]
    assert np.isnan(table.theta[4]) and "no estimate exists" in table.warnings[4]


@pytest.mark.parametrize("estimators", [[], ("mwm", 0, 0.1), [("mwm", 0.1)], ["lad"]])
def test_compare_refuses_bad_estimators(losses, terms, estimators):
    with pytest.raises(ValueError, match=r"estimator|method"):
        compare(losses, estimators=estimators, **terms)
