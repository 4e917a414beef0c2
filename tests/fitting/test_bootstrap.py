"""The bootstrap's tests and intervals. benchmarks/calibration.py runs the long simulations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from symloss.numeric import fit, fit_composite, lnpai
from symloss.numeric.fitting import NoEstimateError
from symloss.numeric.fitting.inference import resampling
from symloss.numeric.fitting.inference.drawing import draws
from symloss.numeric.fitting.samples import goodness

COMPLETE = {"payment": "per-loss", "amounts": "ground-up"}
MLE = COMPLETE | {"method": "mle"}
LAW = stats.lognorm(1.5, scale=np.exp(8))
EDGES = np.array([0, 500, 2000, 5000, 20_000, np.inf])


def figures(tests, name):
    return [test[name] for test in tests.values()]


def resamples(result, count):
    def quantiles(policy):
        return result._model.quantiles(result._at, policy)

    with np.errstate(all="ignore"):
        return list(
            resampling.resamples(result._sample, quantiles, count, np.random.default_rng(0))
        )


def test_statistics_and_p_values_are_scipys(losses):
    tests = fit(losses[:60], **MLE).goodness(9999)
    for name, test in tests.items():
        theirs = stats.goodness_of_fit(
            stats.norm, np.log(losses[:60]), statistic=name, random_state=0
        )
        # SciPy estimates sigma without bias, so only its p-value is comparable.
        assert test["p_value"] == pytest.approx(theirs.pvalue, abs=0.05)
    logs = np.log(losses[:60])
    known = {"known_params": {"loc": logs.mean(), "scale": logs.std()}, "n_mc_samples": 9}
    for name, test in tests.items():
        theirs = stats.goodness_of_fit(stats.norm, logs, statistic=name, **known)
        assert test["statistic"] == pytest.approx(theirs.statistic, rel=1e-10)


def test_the_statistics_of_inexact_rows_follow_their_definition():
    lower = np.array([300, 700, 1500, 2000, 2600, 5000, 9000, 12_000])
    upper = np.array([300, 1500, 1500, np.inf, 4000, 5000, np.inf, 12_000])
    weights, deductible = np.array([2, 3, 1, 2, 4, 1, 1, 1]), np.resize([0, 250], 8)
    terms = MLE | {"payment": "per-payment", "deductible": deductible}
    result = fit(lower, upper=upper, weights=weights, **terms)
    law = result.distribution
    start, end = (1 - law.sf(w) / law.sf(deductible) for w in (lower, upper))

    def gap(u):
        return np.average(np.clip((u - start) / (end - start + 1e-300), 0, 1), weights=weights) - u

    knots = np.unique([*start, *end])[:-1]
    ks = max(abs(gap(u + side)) for u in knots for side in (-1e-13, 1e-13))
    ad = 15 * integrate.quad(lambda u: gap(u) ** 2 / (u * (1 - u)), 0, 1, points=knots)[0]
    found = goodness.steps_of(result._sample, result._log_survival).distances(15)
    assert found == pytest.approx([ks, ad], rel=1e-8)


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
@pytest.mark.parametrize(
    "options",
    [{"method": "mle", "model": "weibull"}, {"method": "mle", "model": "pareto"}, {}, {"a": 0.2}],
)
def test_each_sample_is_fitted_as_the_claims_were(losses, terms, payment, options):
    terms |= options | {"payment": payment}
    result = fit(losses[:90], **terms)
    policy, replicates = result._sample.policy, result._replicates(4, 3)
    [block] = draws(result._model, result._at, policy, result.n, 4, np.random.default_rng(3))
    for x, at, distances in zip(block, replicates.at.T, replicates.distances.T, strict=True):
        alone = fit(np.exp(x), **terms)
        assert at == pytest.approx(alone._at, rel=1e-6) and distances[0] == pytest.approx(alone.ks)
        expected = goodness.steps_of(alone._sample, alone._log_survival).distances(alone.n)
        assert distances == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("deductible", [0, 3000])
def test_true_models_are_rejected_one_time_in_twenty(deductible):
    random, p_values = np.random.default_rng(0), []
    for seed in range(250):
        x = LAW.ppf(random.uniform(LAW.cdf(deductible), 1, 100))
        try:
            result = fit(x, **MLE | {"payment": "per-payment"}, deductible=deductible)
        except NoEstimateError:
            continue
        p_values.append(figures(result.goodness(39, seed), "p_value"))
    # Three standard errors of a share of 250.
    assert np.mean(np.array(p_values) <= 0.05, axis=0) == pytest.approx([0.05] * 2, abs=0.041)
    assert np.mean(p_values, axis=0) == pytest.approx([0.5125] * 2, abs=0.055)


@pytest.mark.parametrize("column", ["censored", "limit"])
def test_samples_are_censored_as_often_as_the_claims(losses, column):
    stop = np.random.default_rng(1).lognormal(8.5, 1, 400)
    flags = losses > stop
    given = flags if column == "censored" else np.where(flags, stop, np.inf)
    result = fit(np.minimum(losses, stop), **{column: given}, **MLE)
    shares = [sample.counts.at_limit / 400 for sample in resamples(result, 50)]
    assert np.mean(shares) == pytest.approx(flags.mean(), abs=0.015)
    assert min(figures(result.goodness(39), "p_value")) > 0.05


@pytest.mark.parametrize("limit", [np.inf, 3000])
def test_samples_fall_in_the_groups_of_the_claims(limit):
    result = fit(EDGES[:-1], upper=EDGES[1:], weights=[40, 0, 30, 20, 10], limit=limit, **MLE)
    lower = np.concatenate([sample.rows.lower for sample in resamples(result, 100)])
    starts, counts = np.unique(lower, return_counts=True)
    assert np.exp(starts) == pytest.approx(EDGES[:-1])
    assert stats.chisquare(counts, 1e4 * np.diff(result.distribution.cdf(EDGES))).pvalue > 0.01
    assert figures(result.goodness(39), "p_value") == [0.025, 0.025]


def test_overlapping_intervals_have_no_bootstrap():
    result = fit([10, 20, 40, 90], upper=[30, 35, 50, 99], **MLE)
    with pytest.raises(ValueError, match=r"intervals overlap.*interval='profile'"):
        result.goodness()


def test_claims_at_the_deductible_leave_the_statistics_finite(losses, terms):
    result = fit(np.append(losses, [500] * 2), at_deductible="include", method="mle", **terms)
    without = fit(losses, method="mle", **terms).goodness(1)["ad"]["statistic"]
    assert result.goodness(1)["ad"]["statistic"] == pytest.approx(without, abs=0.3)


def test_samples_without_an_estimate_are_counted_and_widen_an_interval():
    x = LAW.ppf(0.9 + 0.1 * (np.arange(25) + 0.5) / 25)
    result = fit(x, **MLE | {"payment": "per-payment"}, deductible=LAW.ppf(0.9))
    fields = result.to_dict(bootstrap=199, interval="bootstrap")
    test = fields["goodness"]["ks"]
    assert test["failed"] > 10 and test["samples"] + test["failed"] == 199
    assert test["p_value"] * (test["samples"] + 1) == pytest.approx(
        round(test["p_value"] * (test["samples"] + 1))
    )
    assert f"{test['failed']} of 199 bootstrap samples have no estimate" in fields["warnings"][-1]
    assert fields["intervals"]["theta"][0] == -np.inf


def test_bootstrap_intervals_are_the_bias_corrected_percentiles(losses):
    x = losses[:40]
    result = fit(x, **MLE, model="exponential")
    law = stats.gamma(40, scale=x.mean() / 40)  # of the estimate in a sample
    exact = law.ppf(
        stats.norm.cdf(stats.norm.ppf([0.05, 0.95]) + 2 * stats.norm.ppf(law.cdf(x.mean())))
    )
    options = {"level": 0.9, "kind": "bootstrap", "samples": 9999}
    assert result.intervals(**options)["theta"] == pytest.approx(exact, rel=0.015)
    median = result.risk("value_at_risk", p=0.5, **options)
    assert median[2:] == pytest.approx(np.log(2) * np.array(result.intervals(**options)["theta"]))


def test_a_seed_decides_the_result_and_the_summary_shows_it(losses):
    result = fit(losses, **MLE, fixed={"sigma": 1.4})
    tests = result.goodness(19, seed=1)
    assert replace(result).goodness(19, seed=1) == tests != result.goodness(19, seed=2)
    assert result.to_dict(bootstrap=19, seed=1)["goodness"] == tests
    assert "goodness" not in result.to_dict() and "Anderson" in result.summary(bootstrap=19)


def test_a_composite_is_tested_too():
    levels = (np.arange(300) + 0.5) / 300
    right = lnpai.payment_quantile(levels, 0.8, 5000, 1.5, payment="per-loss")
    wrong = np.where(levels < 0.4, right / 8, right)
    terms = {
        "payment": "per-payment",
        "amounts": "ground-up",
        "deductible": 5,
        "fixed": {"x0": 5000},
    }
    for x, p_value in (right, 1), (wrong, 0.1):
        result = fit_composite(x, **terms)
        tests = result.to_dict(bootstrap=9)["goodness"]
        assert figures(tests, "p_value") == [p_value] * 2
        assert tests["ks"]["statistic"] == pytest.approx(result.ks)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bootstrap": -5}, "number of bootstrap samples must be a whole number"),
        ({"bootstrap": True}, "number of bootstrap samples must be a whole number"),
        ({"bootstrap": 9, "seed": -1}, "seed must be a whole number"),
        ({"interval": "exact"}, "interval must be one of 'wald', 'profile', 'bootstrap'"),
        ({"interval": "bootstrap", "bootstrap": 38}, "too few .* at least 39"),
    ],
)
def test_bad_options_are_refused(losses, options, message):
    with pytest.raises(ValueError, match=message):
        fit(losses, **MLE).to_dict(**options)
