import copy
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from symloss.numeric import compare, fit, load_module
from symloss.numeric.fitting import NoEstimateError
from symloss.numeric.modules import BUILT_IN

# SciPy's law at our parameters, and a true value of them.
LAWS = {
    "exponential": (lambda theta: stats.expon(scale=theta), [3000]),
    "pareto1": (lambda alpha: stats.pareto(alpha, scale=300), [0.8]),
    "pareto": (lambda alpha, theta: stats.lomax(alpha, scale=theta), [1.5, 3000]),
    "gamma": (lambda alpha, theta: stats.gamma(alpha, scale=theta), [1.5, 2500]),
    "invgauss": (lambda mu, theta: stats.invgauss(mu / theta, scale=theta), [4000, 2500]),
    "burr": (lambda alpha, gamma, theta: stats.burr12(gamma, alpha, scale=theta), [0.9, 1.8, 2000]),
}
COMPLETE = {"payment": "per-loss", "amounts": "ground-up"}
TERMS = {"payment": "per-payment", "amounts": "ground-up", "deductible": 500, "limit": 12_000}
LEVELS = (np.arange(200) + 0.5) / 200


def drawn(model, n=600):
    law, truth = LAWS[model]
    return law(*truth).rvs(n, random_state=np.random.default_rng(3))


def chosen(model, unit=1):
    return {"model": model, "fixed": {"x0": 300 * unit} if model == "pareto1" else None}


def estimates(result):
    return np.array(list(result.parameters.values()))


@pytest.fixture(scope="module")
def result():
    return fit(drawn("burr") + 700, **TERMS, shift=700, coinsurance=0.8, model="burr", a=0.05)


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
@pytest.mark.parametrize("model", LAWS)
def test_the_mle_is_the_peak_of_the_likelihood_with_terms_by_row_and_a_shift(model, payment):
    losses = drawn(model) + 100
    d, u = np.resize([0, 500, 900], 600), np.resize([9000, np.inf], 600)
    terms = {"payment": payment, "amounts": "ground-up", "deductible": d, "limit": u, "shift": 100}
    result = fit(losses, **terms, **chosen(model), method="mle")

    def nll(at):
        law, low = LAWS[model][0](*at), losses <= d
        each = np.where(losses >= u, law.logsf(np.minimum(u, 1e5) - 100), law.logpdf(losses - 100))
        if payment == "per-payment":
            return -(each - law.logsf(d - 100))[~low].sum()
        return -np.where(low, law.logcdf(d - 100), each).sum()

    at = estimates(result)
    assert result.nll == pytest.approx(nll(at), rel=1e-11)
    for step in np.diag(1e-5 * at):
        assert abs(nll(at + step) - nll(at - step)) < 1e-9
    assert np.all(abs(at - LAWS[model][1]) < 4 * result.standard_errors)
    assert result.aic == 2 * result.nll + 2 * len(at)


@pytest.mark.parametrize("method", ["mwm", "mtm"])
@pytest.mark.parametrize("model", ["exponential", "pareto1", "gamma", "burr"])
def test_a_robust_estimate_matches_the_moments(model, method):
    losses = np.sort(drawn(model, 900))
    losses = losses[losses > 500][-500:]
    result = fit(losses, **TERMS, **chosen(model), method=method, a=0.1, b=0.2)
    law = LAWS[model][0](*estimates(result))
    levels, weights = np.polynomial.legendre.leggauss(60)
    levels, weights, kept = 0.45 + 0.35 * levels, weights / 2, np.log(losses[50:400])
    if method == "mwm":
        levels, weights = np.append(levels, [0.1, 0.8]), np.append(0.7 * weights, [0.1, 0.2])
        kept = np.clip(np.log(losses), kept[0], kept[-1])
    fitted = np.log(law.isf((1 - levels) * law.sf(500)))
    for order in range(1, len(result.parameters) + 1):
        assert weights @ fitted**order == pytest.approx(np.mean(kept**order), rel=1e-10)


@pytest.mark.parametrize("method", ["mle", "mwm"])
@pytest.mark.parametrize("model", LAWS)
def test_the_unit_does_not_matter(model, method):
    def priced(unit):
        terms = TERMS | {"deductible": 500 * unit, "limit": 12_000 * unit}
        result = fit(drawn(model) * unit, **terms, **chosen(model, unit), method=method)
        return [result.b, *(value / unit for value in result.risk("value_at_risk", p=0.9))]

    assert priced(1e-9) == pytest.approx(priced(1e9), rel=1e-7)


@pytest.mark.parametrize("shape", [0.02, 1e5])
def test_very_wide_and_very_narrow_claims(shape):
    losses = stats.gamma(shape, scale=70).ppf(LEVELS)
    alpha, _, theta = stats.gamma.fit(losses, floc=0)
    result = fit(losses, **COMPLETE, model="gamma", method="mle")
    assert estimates(result) == pytest.approx([alpha, theta], rel=1e-7)


@pytest.mark.parametrize("model", ["pareto", "gamma"])
def test_adaptive_proportions_meet_the_conditions_and_neither_can_be_lowered(model):
    terms = TERMS | {"payment": "per-loss", "model": model}
    losses = np.random.default_rng(1).lognormal(7.5, 1.6, 800)
    result = fit(losses, **terms)
    assert result.adaptive and not result.warnings
    assert max(result.a * 800 - result.counts.below, result.b * 800 - result.counts.at_limit) > 1.5
    for a, b in (result.a - 1 / 800, result.b), (result.a, result.b - 1 / 800):
        assert "is broken" in fit(losses, **terms, a=a, b=b).warnings[0]


@pytest.mark.parametrize("method", ["mle", "mwm"])
@pytest.mark.parametrize(
    ("model", "law", "deductible", "course"),
    [
        ("pareto", stats.gamma(2), 0, "alpha tends to infinity and theta to infinity;"),
        ("burr", stats.uniform(), 0, "alpha tends to infinity and theta to infinity;"),
        ("gamma", stats.pareto(1.2), 1, "where alpha tends to 0;"),
        ("pareto", stats.loglaplace(0.5, loc=1.0, scale=0.3), 1, "where theta tends to 0;"),
    ],
)
def test_a_boundary_is_named_and_is_no_fit(model, law, deductible, course, method):
    losses = law.ppf(LEVELS)
    with pytest.raises(NoEstimateError, match=course):
        fit(
            losses,
            **TERMS | {"deductible": deductible, "limit": np.inf},
            model=model,
            method=method,
        )


def test_a_peak_close_to_a_boundary_is_a_fit_with_a_warning():
    losses = stats.expon.ppf(LEVELS) ** 1.0125

    def slope(theta):
        alpha = 1 / np.log1p(losses / theta).mean()
        return (alpha + 1) * np.mean(losses / (theta + losses)) - 1

    result = fit(losses, **COMPLETE, model="pareto", method="mle")
    assert result.theta == pytest.approx(optimize.brentq(slope, 10, 1e4), rel=1e-6)
    assert result.theta > 100
    assert result.warnings[0].startswith("alpha and theta are barely identified")


def test_few_claims_are_enough_where_an_estimate_exists():
    single = fit([40], **COMPLETE, model="exponential", method="mle")
    assert (single.theta, *single.standard_errors) == pytest.approx((40, 40))
    censored = fit(
        [1, 1, 1, 9], **COMPLETE, deductible=2, limit=2.5, model="exponential", method="mle"
    )
    expected = optimize.brentq(lambda t: 3 * 2 / np.expm1(2 / t) - 2.5, 0.1, 50)
    assert censored.theta == pytest.approx(expected)
    with pytest.raises(NoEstimateError, match="alpha tends to infinity and theta to 0"):
        fit([5, 5, 5], **COMPLETE, model="gamma", method="mle")
    with pytest.raises(NoEstimateError, match="theta tends to infinity"):
        fit([5, 6], **COMPLETE, limit=4, model="exponential", method="mle")


def test_a_loss_may_equal_x0():
    losses = np.array([500, 500, 620, 710, 1300, 4000])
    result = fit(losses, **COMPLETE, model="pareto1", fixed={"x0": 500}, method="mle")
    alpha = 1 / np.log(losses / 500).mean()
    assert result.parameters == pytest.approx({"alpha": alpha})
    assert result.nll == pytest.approx(-stats.pareto(alpha, scale=500).logpdf(losses).sum())


def test_a_long_sample_gives_the_exact_mle():
    losses = drawn("gamma", 100_000)
    alpha, _, theta = stats.gamma.fit(losses, floc=0)
    result = fit(losses, **COMPLETE, model="gamma", method="mle")
    assert estimates(result) == pytest.approx([alpha, theta], rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "pareto1"}, "needs the value of x0"),
        ({"model": "pareto1", "fixed": {"x0": -1}}, "x0 must lie between 0 and inf"),
        ({"model": "pareto1", "fixed": {"x0": "50"}}, "x0 must be a finite number"),
        (
            {"model": "pareto1", "fixed": {"xo": 50}},
            "nor a constant of pareto1; those are x0, alpha",
        ),
        ({"model": "pareto1", "fixed": {"x0": 20}}, "from 20 to inf, but there is a loss of 10;"),
        ({"model": "pareto1", "fixed": {"x0": 20}, "deductible": 20}, "censored below its start"),
        ({"model": "pareto", "fixed": {"alpha": 2}}, "cannot hold a parameter fixed"),
        ({"fixed": {"sigma": 2, "theta": 1}}, "every parameter of lognormal is held"),
        ({"model": "pareto", "fixed": [2]}, "fixed must map names"),
        ({"model": "gamma", "deductible": [1, 2, 3, 4]}, "method='mle'"),
        (
            {"model": "gamma", "deductible": 99, "payment": "per-payment"},
            "all 4 claims are dropped",
        ),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit([10, 25, 40, 90], **COMPLETE | arguments)


def test_measures_are_those_of_the_shifted_law(result):
    alpha, gamma, theta = estimates(result)
    law = stats.burr12(gamma, alpha, loc=700, scale=theta)

    def layer(low, high):
        return integrate.quad(law.sf, low, high, points=[700], epsrel=1e-11)[0]

    assert result.lev == pytest.approx(0.8 * layer(500, 12_000))
    assert result.risk("lev", deductible=900, limit=2000).value == pytest.approx(
        0.8 * integrate.quad(law.sf, 900, 2000)[0] / law.sf(900)
    )
    assert result.risk("lev", deductible=100, limit=600) == pytest.approx((400, 0, 400, 400))
    assert result.risk("limited_mean", w=3000).value == pytest.approx(layer(0, 3000))
    assert result.risk("limited_mean", w=300).value == pytest.approx(300)
    assert result.risk("mean").value == pytest.approx(law.mean())
    assert result.risk("value_at_risk", p=0.99).value == pytest.approx(law.ppf(0.99))
    assert result.probability_at_limit == pytest.approx(law.sf(12_000))


def test_the_frozen_distribution_is_scipys(result):
    alpha, gamma, theta = estimates(result)
    law, ours = stats.burr12(gamma, alpha, loc=700, scale=theta), result.distribution
    points = np.array([0, 700, 701, 3000, 1e9, np.inf])
    for name in "pdf", "cdf", "sf":
        with np.errstate(all="ignore"):
            expected = np.nan_to_num(getattr(law, name)(points))
        assert getattr(ours, name)(points) == pytest.approx(expected, rel=1e-10, abs=0)
    assert ours.ppf([0, 0.3, 1]) == pytest.approx(law.ppf([0, 0.3, 1]))
    assert alpha * gamma < 2 and ours.var() == np.inf
    light = fit(drawn("gamma"), **TERMS, model="gamma")
    expected = LAWS["gamma"][0](*estimates(light)).stats("mvsk")
    assert light.distribution.stats("mvsk") == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("measure", ["lev", "winsorized_mean"])
def test_errors_follow_by_the_delta_method(result, measure):
    at = estimates(result)
    values = [
        [replace(result, _at=at + side * step).risk(measure).value for side in (1, -1)]
        for step in np.diag(1e-5 * at)
    ]
    slopes = -np.diff(values)[:, 0] / (2e-5 * at)
    error = result.risk(measure).standard_error
    assert error**2 == pytest.approx(slopes @ result.covariance @ slopes, rel=1e-6)


def test_intervals_efficiency_and_ks():
    losses = drawn("gamma")
    result = fit(losses, **COMPLETE, model="gamma", a=0.1, b=0.1)
    best = estimates(fit(losses, **COMPLETE, model="gamma", method="mle"))
    are = load_module("gamma").are(*best, a=0.1, b=0.1, payment="per-loss")
    assert result.are == pytest.approx(are)
    assert result.ks == pytest.approx(stats.kstest(losses, result.distribution.cdf).statistic)
    reach = stats.norm.ppf(0.95) * result.standard_errors[1] / result.theta
    assert result.intervals(0.9)["theta"] == pytest.approx(result.theta * np.exp([-reach, reach]))


def test_a_result_is_shown_and_travels(result):
    from matplotlib import pyplot

    fields = result.to_dict()
    assert json.loads(json.dumps(fields))["parameters"] == result.parameters
    assert list(fields["parameters"]) == list(fields["intervals"]) == ["alpha", "gamma", "theta"]
    assert "sigma" not in fields and not hasattr(result, "sigma")
    assert all(name in text for name in result.parameters for text in (str(result), repr(result)))
    for again in pickle.loads(pickle.dumps(result)), copy.deepcopy(result):
        assert again.to_dict() == fields
    figure = result.plot()
    fitted, observed = figure.axes[1].lines[0].get_data()
    assert np.median(fitted / observed) == pytest.approx(1, abs=0.03)
    pyplot.close(figure)


def test_compare_ranks_every_built_in_model():
    losses = drawn("gamma", 150)
    table = compare(losses, **TERMS, model="all", estimators="mle").set_index("model", drop=False)
    assert sorted(table.model) == sorted(BUILT_IN)
    fitted = table.aic.count()
    assert table.aic[:fitted].is_monotonic_increasing and table.aic[fitted:].isna().all()
    assert "needs the value of x0" in table.warnings["pareto1"]
    assert "alpha tends to infinity" in table.warnings["pareto"]
    for model in "gamma", "weibull":
        alone, row = fit(losses, **TERMS, model=model, method="mle"), table.loc[model]
        assert (row.parameters, row.aic, row.theta) == (alone.parameters, alone.aic, alone.theta)
        assert (row.theta_lower, row.theta_upper) == alone.intervals()["theta"]


def test_compare_gives_each_model_its_constants_and_families_their_columns():
    losses = drawn("pareto1")
    table = compare(losses, **TERMS, model=["pareto1", "frechet"], fixed={"x0": 300})
    assert table.alpha[1] == fit(losses, **TERMS, **chosen("pareto1")).parameters["alpha"]
    assert " ".join(compare(losses, **TERMS).columns) == (
        "model method a b theta sigma theta_lower theta_upper sigma_lower sigma_upper "
        "nll aic lev are ks ks_rejects warnings"
    )
    with pytest.raises(ValueError, match="nor a constant of any of these models"):
        compare(losses, **TERMS, model=["gamma", "frechet"], fixed={"x0": 300})
