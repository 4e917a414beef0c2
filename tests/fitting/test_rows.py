"""Flags, intervals, counts and held parameters, against SciPy's likelihood and R's figures."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from symloss.numeric import compare, fit, fit_composite, lngpd, lnpai, simulate
from symloss.numeric.fitting import NoEstimateError

COMPLETE = {"payment": "per-loss", "amounts": "ground-up"}
MLE = COMPLETE | {"method": "mle"}
LAWS = {
    "lognormal": lambda theta, sigma: stats.lognorm(sigma, scale=np.exp(theta)),
    "weibull": lambda theta, sigma: stats.weibull_min(1 / sigma, scale=np.exp(theta)),
    "exponential": lambda theta: stats.expon(scale=theta),
    "gamma": lambda alpha, theta: stats.gamma(alpha, scale=theta),
    "burr": lambda alpha, gamma, theta: stats.burr12(gamma, alpha, scale=theta),
}
# The grouped dental claims of Klugman, Panjer and Willmot's Loss Models.
EDGES = np.array([0, 25, 50, 100, 150, 250, 500, 1000, 1500, 2500, 4000])
DENTAL = {"values": EDGES[:-1], "upper": EDGES[1:]}
DENTAL["weights"] = np.array([30, 31, 57, 42, 65, 84, 45, 10, 11, 3])


@pytest.fixture
def mixed(losses):
    """Exact, open and bounded rows, with counts and three deductibles."""
    deductible = np.resize([0, 250, 500], 120)
    x, kind = losses[:120] + deductible, np.arange(120) % 5
    lower = np.where(kind < 2, np.maximum(0.7 * x, deductible + 1), x)
    upper = np.select([kind == 0, kind == 1], [np.inf, 1.5 * x], x)
    weights = np.resize([1, 3, 0, 2, 1, 1, 5], 120)
    columns = {"values": lower, "upper": upper, "weights": weights, "deductible": deductible}
    return columns | {"payment": "per-payment", "amounts": "ground-up"}


def nll(pdf, sf, rows):
    lower, upper = rows["values"], rows["upper"]
    each = np.where(lower == upper, pdf(lower), sf(lower) - sf(upper)) / sf(rows["deductible"])
    return -rows["weights"] @ np.log(each)


def assert_is_the_peak(objective, result, at):
    """No slope, and the curvature that the covariance states."""
    at, steps = np.array(at), np.diag(5e-4 * result.standard_errors)
    assert result.nll == pytest.approx(objective(at), rel=1e-11)
    slopes = [objective(at + step) - objective(at - step) for step in steps]
    assert np.abs(slopes).max() < 2e-7
    corners = [(1, 1), (-1, -1), (1, -1), (-1, 1)]
    bends = [
        [sum(i * j * objective(at + i * down + j * across) for i, j in corners) for across in steps]
        for down in steps
    ]
    hessian = bends / (4 * np.outer(np.diag(steps), np.diag(steps)))
    assert result.covariance == pytest.approx(np.linalg.inv(hessian), rel=2e-3)


@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        *((model, {}) for model in LAWS),
        ("lognormal", {"theta": 7.5}),
        ("weibull", {"sigma": 0.3}),
        ("burr", {"gamma": 1.2}),
    ],
)
def test_every_kind_of_row_enters_the_likelihood(mixed, model, fixed):
    result = fit(**mixed, model=model, method="mle", fixed=fixed)

    def objective(at):
        law = LAWS[model](**dict(zip(result.parameters, at, strict=True)), **fixed)
        return nll(law.pdf, law.sf, mixed)

    assert_is_the_peak(objective, result, list(result.parameters.values()))
    assert result.n == mixed["weights"].sum() and result.fixed == fixed
    assert result.aic == 2 * result.nll + 2 * len(result.parameters)
    assert pickle.loads(pickle.dumps(result)).to_dict()["nll"] == result.nll


@pytest.mark.parametrize(
    ("module", "fixed"), [(lnpai, {"x0": 6000}), (lngpd, {"lam": 2000, "sigma": 0.8})]
)
def test_a_composite_takes_them_too(mixed, module, fixed):
    levels = (np.arange(120) * 37 % 120 + 0.5) / 120
    x = lnpai.payment_quantile(levels, 0.8, 5000, 1.2, payment="per-loss") + mixed["deductible"]
    mixed |= {"upper": x * (mixed["upper"] / mixed["values"]), "values": x}
    start = None if "x0" in fixed else {"x0": 5000, "alpha": 1}
    result = fit_composite(**mixed, model=module.NAME, fixed=fixed, start=start)
    names = list(result.to_dict()["parameters"])

    def objective(at):
        law = dict(zip(names, at, strict=True)) | fixed
        return nll(lambda w: module.pdf(w, **law), lambda w: 1 - module.cdf(w, **law), mixed)

    assert_is_the_peak(objective, result, [result.parameters[name] for name in names])
    each = module.lev(**result.parameters, deductible=mixed["deductible"], payment="per-payment")
    assert result.lev == pytest.approx(np.average(each, weights=mixed["weights"]))
    assert "by row" in str(result) and result.parameters.items() >= fixed.items()


@pytest.mark.parametrize(
    ("model", "fixed", "estimates", "expected_nll"),
    [
        ("lognormal", {}, [5.14176805, 1.23075798], 786.731096),
        ("weibull", {}, [0.861447982, 306.813978], 789.315331),
        ("weibull", {"sigma": 1.25}, [0.8, 296.163925], 790.910965),
        ("loglogistic", {}, [1.40343131, 177.459377], 788.407345),
        ("gamma", {}, [0.824184166, 1 / 0.00247977457], 792.390221),
        ("pareto", {}, [3.82749493, 948.523663], 783.495647),
    ],
)
def test_groups_and_customary_parameters_are_those_of_fitdistcens(
    model, fixed, estimates, expected_nll
):
    result = fit(**DENTAL, **MLE, model=model, fixed=fixed)
    assert list(result.customary.values()) == pytest.approx(estimates, rel=1e-6)
    assert result.nll == pytest.approx(expected_nll, abs=1e-6)


def test_the_errors_of_customary_parameters_are_those_of_fitdistcens():
    result = fit(**DENTAL, **MLE, model="weibull")
    shape, scale = result.to_dict()["customary_estimates"].values()
    errors = shape["standard_error"], scale["standard_error"]
    assert errors == pytest.approx((0.0350095536, 19.6560226), rel=1e-4)
    assert 1 / shape["lower"] == pytest.approx(result.intervals()["sigma"][1])
    assert "\nshape  " in str(result) and "\nscale  " in str(result)


@pytest.mark.parametrize("method", ["mle", "mwm", "mtm"])
@pytest.mark.parametrize("model", ["lognormal", "pareto"])
def test_counts_are_repeated_rows(losses, terms, method, model):
    counts = np.resize([2, 0, 1, 3], 400)
    options = terms | {"method": method, "model": model, "payment": "per-loss"}
    counted, repeated = (
        fit(losses, weights=counts, **options),
        fit(losses.repeat(counts), **options),
    )
    for field in "parameters", "covariance", "nll", "ks", "b", "counts", "probability_at_limit":
        assert getattr(counted, field) == pytest.approx(getattr(repeated, field), rel=1e-7)


def test_weights_that_are_vast_or_not_whole():
    once = fit(**DENTAL, **MLE)
    for factor in 1e9, 0.25:
        scaled = fit(**DENTAL | {"weights": DENTAL["weights"] * factor}, **MLE)
        assert scaled.parameters == pytest.approx(once.parameters)
        assert scaled.covariance * factor == pytest.approx(once.covariance)
        with pytest.raises(ValueError, match="needs weights that are whole"):
            scaled.goodness()
    assert "are those of 94.5 claims" in scaled.warnings[0] and "94.5 claims" in str(scaled)


@pytest.mark.parametrize("width", [1e-3, 1e-6, 1e-12])
def test_narrow_intervals_are_exact_claims(losses, width):
    exact = fit(losses, **MLE)
    lower, upper = losses * (1 - width), losses * (1 + width)
    rounded = fit(lower, upper=upper, **MLE)
    assert rounded.parameters == pytest.approx(exact.parameters, rel=1e-6)
    assert rounded.nll == pytest.approx(exact.nll - np.log(upper - lower).sum(), rel=1e-5)


def test_an_interval_far_in_a_tail_keeps_its_digits():
    lower, upper = np.array([1, 2, 3, 1e4]), np.array([1, 2, 3, 2e4])
    result = fit(lower, upper=upper, weights=[1e4, 1e4, 1e4, 1], **MLE, model="exponential")
    assert result.theta == pytest.approx(70_000 / 30_000, rel=1e-9)


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
def test_paid_groups_are_ground_up_groups(payment):
    edges, counts = np.array([500, 1000, 3000, 8000, np.inf]), [20, 35, 25, 10]
    terms = {"payment": payment, "deductible": 500, "limit": 20_000, "method": "mle"}
    losses = fit(edges[:-1], upper=edges[1:], weights=counts, amounts="ground-up", **terms)
    # The last group ends at the cap, and so holds the capped payments.
    paid = 0.8 * (np.minimum(edges, 20_000) - 500)
    same = fit(paid[:-1], upper=paid[1:], weights=counts, amounts="paid", coinsurance=0.8, **terms)
    assert (same.theta, same.sigma, same.nll) == pytest.approx(
        (losses.theta, losses.sigma, losses.nll)
    )


def test_terms_that_cut_through_groups_lose_nothing():
    priced = fit(**DENTAL, **MLE, deductible=70, limit=700)
    assert priced.parameters == pytest.approx(fit(**DENTAL, **MLE).parameters)
    truncated = fit(**DENTAL, **MLE | {"payment": "per-payment"}, deductible=70)
    rows = {name: column[2:] for name, column in DENTAL.items()}
    rows |= {"values": np.maximum(rows["values"], 70), "deductible": 70}
    law = truncated.distribution
    assert truncated.nll == pytest.approx(nll(law.pdf, law.sf, rows))
    assert truncated.counts.dropped == 61


def test_a_flag_censors_a_claim_and_leaves_its_price_unlimited(losses):
    values, flags = np.minimum(losses, 9000), losses >= 9000
    limited, flagged = fit(values, limit=9000, **MLE), fit(values, censored=flags, **MLE)
    assert flagged.parameters == pytest.approx(limited.parameters)
    assert flagged.lev == pytest.approx(flagged.distribution.mean())
    assert fit(values, censored=flags, limit=9000, **COMPLETE).b >= flags.mean()
    with pytest.raises(ValueError, match=r"method='mle', or .* give limit=9000$"):
        fit(values, censored=flags, **COMPLETE)


def test_a_kinked_density_has_errors_under_terms_by_row(example_module):
    x = np.exp(stats.laplace.ppf((np.arange(100) + 0.5) / 100))
    result = fit(x, limit=np.resize([1e8, 1e9], 100), **MLE, model=example_module("loglaplace"))
    assert result.standard_errors == pytest.approx([0.1, 0.1], rel=0.03)


def test_a_held_parameter_leaves_the_other_in_closed_form(losses):
    logs = np.log(losses)
    result = fit(losses, **MLE, fixed={"sigma": 2})
    assert (result.theta, result.sigma) == pytest.approx((logs.mean(), 2))
    assert result.standard_errors == pytest.approx([0.1]) and result.to_dict()["sigma"] == 2
    assert result.risk("mean").standard_error == pytest.approx(0.1 * np.exp(logs.mean() + 2))
    assert fit(losses, **MLE, fixed={"theta": 3}).sigma ** 2 == pytest.approx(
        np.mean((logs - 3) ** 2)
    )
    assert fit([70, 70], **MLE, fixed={"sigma": 1}).theta == pytest.approx(np.log(70))
    pareto = fit(losses, **MLE, model="pareto", fixed={"theta": 900})
    assert pareto.parameters == pytest.approx({"alpha": 1 / np.log1p(losses / 900).mean()})


def test_compare_passes_the_columns_and_the_held_parameters():
    models = ["weibull", "gamma", "lnpai", "pareto1"]
    table = compare(
        **DENTAL, **COMPLETE, estimators="mle", model=models, fixed={"sigma": 1.25, "x0": 9}
    )
    assert table.nll[:2].tolist() == pytest.approx([790.910965, 792.390221], abs=1e-6)
    assert table.sigma[0] == 1.25 and list(table.parameters[0]) == ["theta"]
    with pytest.raises(ValueError, match="a fit can hold it fixed, but a study cannot"):
        simulate(fixed={"sigma": 2})


def test_claims_that_are_all_censored_can_have_an_estimate():
    rows = {"values": np.array([0, 100, 0, 900]), "upper": np.array([100, np.inf, 900, np.inf])}
    result = fit(**rows, weights=[2, 8, 7, 3], **MLE)
    assert result.distribution.cdf([100, 900]) == pytest.approx([0.2, 0.7])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"censored": [0, 2, 0, 1]}, r"true or false, 1 or 0, but is not in row 2 \(2\)"),
        ({"censored": ["no", "yes", "no", "no"]}, "true or false, but row 1 is 'no'"),
        ({"censored": [True, None, False, True]}, "missing.* row 2"),
        ({"censored": True}, "a column with an entry for each value"),
        ({"censored": [1, 0, 0, 0], "deductible": 10}, "does not exceed the deductible in row 1"),
        ({"censored": [0, 1, 0, 0], "upper": [10, 30, 40, 90]}, "has an upper end in row 2"),
        ({"upper": [10, 20, 40, 90]}, r"below the value in row 2 \(20\)"),
        ({"upper": [10, np.nan, 40, 90]}, "upper must not be missing"),
        ({"upper": [20, 30, 50, 99], "shift": 20}, "not above the shift of 20 in row 1"),
        ({"weights": [1, 2]}, "weights has 2 rows, but there are 4"),
        ({"weights": [1, -2, 1, 1]}, "negative or infinite in row 2"),
        ({"weights": [0, 0, 0, 0]}, "every weight is 0"),
        ({"weights": pd.Series([1] * 4, index=[3, 2, 1, 0])}, "values and weights are Series"),
        ({"limit": [99, 0, 99, 99]}, "in row 2 .* unlimited='0'"),
        ({"fixed": {"sigma": 0}}, "sigma must lie between 0 and inf"),
        ({"method": "mwm", "upper": [20, 30, 50, 99]}, "cannot use intervals.*method='mle'"),
        ({"method": "mtm", "censored": [0, 1, 0, 0]}, "ranks are unknown; use method='mle'$"),
        ({"method": "mwm", "weights": [1, 0.5, 1, 1]}, "needs weights that are whole"),
    ],
)
def test_bad_columns_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        fit(pd.Series([10, 25, 40, 90]), **MLE | columns)


@pytest.mark.parametrize("model", ["lognormal", "gamma"])
@pytest.mark.parametrize(
    "columns",
    [
        {"values": [10, 20], "upper": [20, 30], "weights": [5, 8]},
        {"values": [10, 20, 30], "censored": [1, 1, 1]},
        {"values": [10, 30, 30], "censored": [1, 0, 0]},
        {"values": [0, 0], "upper": [np.inf, np.inf]},
        {"values": [10, 20, 30], "weights": [0, 4, 0]},
    ],
)
def test_rows_without_an_estimate(model, columns):
    with pytest.raises(NoEstimateError):
        fit(**columns, **MLE, model=model)


def test_the_recorded_value_at_risk_mixes_the_deductibles(mixed):
    result = fit(**mixed, method="mle")
    law = result.distribution

    def beyond(w):
        each = np.minimum(law.sf(w) / law.sf(mixed["deductible"]), 1)
        return np.average(each, weights=mixed["weights"])

    for p in 0.005, 0.02, 0.99:
        expected = optimize.brentq(lambda w, p=p: beyond(w) - (1 - p), 1, 1e8)
        assert result.risk("recorded_value_at_risk", p=p).value == pytest.approx(expected)


def test_plots_show_rows_under_the_least_deductible(losses, mixed):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    deductible = np.resize([250, 1000], 400)
    x = losses + deductible
    result = fit(x, **MLE | {"payment": "per-payment"}, deductible=deductible)
    law, (_, qq, _) = result.distribution, result.plot().axes
    moved = law.isf(law.sf(x) / law.sf(deductible) * law.sf(250))
    assert qq.lines[0].get_ydata() == pytest.approx(np.sort(moved))

    heights, edges, _ = fit(**DENTAL, **MLE).plot_histogram().patches[0].get_data()
    assert edges == pytest.approx(EDGES[1:])
    assert heights * np.diff(np.log(edges)) == pytest.approx(DENTAL["weights"][1:] / 378)
    cdf = fit(**mixed, method="mle").plot_cdf().lines[0].get_ydata()
    assert np.diff(cdf).min() > -1e-12 and cdf[-1] == pytest.approx(1, abs=0.01)
    pyplot.close("all")
