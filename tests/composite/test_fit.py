import json
import pickle
from functools import cache, partial

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from symloss.numeric import compare, fit, fit_composite, lngpd, lnpai, load_indemnity
from symloss.numeric.fitting.samples.sample import NoEstimateError

TRUTH = {"sigma": 0.6, "x0": 20.0, "alpha": 1.5, "shift": 2.0}
TERMS = {"deductible": 5, "limit": 300}
DROP = stats.chi2.ppf(0.95, 1) / 2
complete = partial(fit_composite, payment="per-loss", amounts="ground-up")


def losses(n, seed=0):
    levels = np.random.default_rng(seed).random(n)
    return lnpai.payment_quantile(levels, **TRUTH, payment="per-loss")


@pytest.fixture(scope="module")
def indemnity(shared_file):
    values = load_indemnity(shared_file("data/indemnity.csv"))
    return partial(fit_composite, values, amounts="ground-up", deductible=500, limit=100_000)


@pytest.fixture(scope="module")
def indemnity_per_loss(indemnity):
    return cache(lambda model: indemnity(payment="per-loss", model=model))


@pytest.fixture(scope="module")
def danish(shared_file):
    """A function giving a model's fit of the Danish fire losses, which are recorded from 1."""
    values = np.loadtxt(shared_file("data/danish_fire.csv"), delimiter=",", skiprows=1, usecols=1)
    terms = {"payment": "per-payment", "deductible": 1, "at_deductible": "include"}
    return cache(lambda model: complete(values, model=model, **terms))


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


def test_splice_at_the_limit_is_a_boundary(indemnity_per_loss):
    result = indemnity_per_loss("lnpai")
    assert result.x0 == pytest.approx(100_000)
    assert result.covariance is None
    assert "x0 is at the top" in result.boundary[0]
    assert "on the boundary" in result.warnings[0]


@pytest.mark.parametrize("kind", ["wald", "profile", "bootstrap"])
def test_a_boundary_has_prices_but_no_intervals(indemnity_per_loss, kind):
    result = indemnity_per_loss("lnpai")
    fields = result.to_dict(interval=kind)
    assert np.isnan(list(fields["intervals"].values())).all() and fields["standard_errors"] is None
    value, *uncertainty = result.risk("lev", kind=kind)
    assert value == result.lev and np.isnan(uncertainty).all()
    assert "no standard errors or intervals" in " ".join(result.summary(interval=kind).split())


def test_close_rivals_are_named(indemnity_per_loss):
    *_, rivals, wald = indemnity_per_loss("lngpd").warnings
    assert "do not decide" in rivals and "do not trust the Wald intervals" in wald


def test_a_profile_interval_spans_a_close_rival():
    """Two clusters of claims: the splice fits at either, with a deep valley between them."""
    x = np.exp(np.random.default_rng(0).normal(np.repeat([0, 2.5], [64, 60]), 0.5))
    result = complete(x)
    best, rival = result.optima[:2]
    between = complete(x, fixed={"x0": np.sqrt(best.x0 * rival.x0)})
    assert rival.nll < best.nll + DROP < between.nll
    lower, upper = result.intervals(kind="profile")["x0"]
    assert lower < best.x0 < rival.x0 <= upper


def test_exponential_tail_is_a_boundary():
    result = complete(np.random.default_rng(3).weibull(1.5, 400), model="lngpd")
    assert any("alpha tends to infinity" in text for text in result.boundary)


def test_ties_at_the_deductible_give_no_spurious_optimum(danish):
    pareto, general = danish("lnpai"), danish("lngpd")
    assert pareto.nll - 0.1 < general.nll <= pareto.nll


def survival_by_scipy(sigma, x0, alpha, lam=0.0, shift=0.0):
    """P(W > w) from SciPy's two laws, joined so that the density and its slope are continuous."""
    tail, span = stats.lomax(alpha, loc=x0, scale=lam + x0), x0 - shift
    # The log-densities' slopes at x0 are -(1 + z / sigma) / span and -(alpha + 1) / scale.
    z = sigma * (span * (alpha + 1) / (lam + x0) - 1)
    body = stats.lognorm(sigma, loc=shift, scale=span * np.exp(-sigma * z))
    weight = 1 / (1 + body.pdf(x0) / body.cdf(x0) / tail.pdf(x0))
    factor = weight / body.cdf(x0)
    return lambda w: np.where(w < x0, 1 - factor * body.cdf(w), (1 - weight) * tail.sf(w))


def prices_by_quadrature(parameters):
    survival, x0 = survival_by_scipy(**parameters), parameters["x0"]

    def integral(low, high, power=1.0):
        """Of a power of the survival function, by Gauss-Legendre rules on pieces of log w."""
        edges = np.linspace(np.log(max(low, 1e-18)), np.log(min(high, 1e150)), 400)
        edges = np.unique(np.append(edges, np.log(np.clip(x0, low, high))))
        nodes, weights = np.polynomial.legendre.leggauss(12)
        halves = np.diff(edges)[:, None] / 2
        w = np.exp(edges[:-1, None] + halves * (1 + nodes))
        return (survival(w) ** power * w * halves * weights).sum()

    var = optimize.brentq(lambda w: survival(w) - 0.01, 1, 1e3, xtol=1e-13)
    return [
        integral(1.5, 50) / survival(1.5),
        integral(10, 50),
        integral(0, np.inf),
        integral(0, 20),
        var,
        var + integral(var, np.inf) / 0.01,
        integral(0, np.inf, 0.9),
    ]


@pytest.mark.parametrize("model", ["lnpai", "lngpd"])
def test_prices_of_the_danish_losses_and_their_errors_agree_with_quadrature(danish, model):
    result = danish(model)
    found = [
        result.risk("lev", deductible=1.5, limit=50),
        result.risk("lev", deductible=10, limit=50, payment="per-loss"),
        result.risk("mean"),
        result.risk("limited_mean", w=20),
        result.risk("value_at_risk", p=0.99),
        result.risk("tail_value_at_risk", p=0.99),
        result.risk("proportional_hazard", p=0.9),
    ]
    values, errors, *_ = np.transpose(found)
    assert values == pytest.approx(prices_by_quadrature(result.parameters), rel=1e-9)

    def slopes(name, step=1e-5):
        up, down = (
            prices_by_quadrature(result.parameters | {name: result.parameters[name] + move})
            for move in (step, -step)
        )
        return np.subtract(up, down) / (2 * step)

    gradients = np.array([slopes(name) for name in result.intervals()])
    variances = np.einsum("im,ij,jm->m", gradients, result.covariance, gradients)
    assert errors == pytest.approx(np.sqrt(variances), rel=1e-6)


def test_the_scipy_distribution_is_the_fitted_law(fitted):
    law, survival = fitted.distribution, survival_by_scipy(**fitted.parameters)
    w = np.array([0, 2, 5, fitted.x0, 100, 1e9])
    assert law.sf(w) == pytest.approx(survival(w), rel=1e-10, abs=0)
    assert law.cdf(w) == pytest.approx(1 - survival(w))
    assert law.ppf(law.cdf(w[2:5])) == pytest.approx(w[2:5])
    assert integrate.quad(law.pdf, 5, fitted.x0)[0] == pytest.approx(fitted.weight - law.cdf(5))
    assert law.mean() == pytest.approx(fitted.risk("mean").value)
    assert fitted.alpha < 2 and law.var() == np.inf


def test_each_profile_end_is_where_the_likelihood_has_fallen(fitted):
    start = {name: fitted.parameters[name] for name in lnpai.PARAMETERS}
    for name, ends in fitted.intervals(kind="profile").items():
        for end in ends:
            held = complete(losses(3000), shift=2, **TERMS, start=start, fixed={name: end})
            assert held.nll == pytest.approx(fitted.nll + DROP, abs=1e-5)


def test_the_three_intervals_of_a_price_agree_in_a_large_sample(fitted):
    layer = {"deductible": 50, "limit": 200, "level": 0.8}
    wald = fitted.risk("lev", **layer)
    width = wald.upper - wald.lower
    assert fitted.risk("lev", kind="profile", **layer) == pytest.approx(wald, abs=0.02 * width)
    bootstrap = fitted.risk("lev", kind="bootstrap", samples=39, **layer)
    assert bootstrap == pytest.approx(wald, abs=0.35 * width)


def test_fit_and_compare_take_a_composite_like_any_model():
    values, terms = losses(300), {"payment": "per-loss", "amounts": "ground-up", "shift": 2}
    terms |= {"model": "lnpai", "fixed": {"x0": 20}}
    result = fit(values, method="mle", **terms)
    assert result.to_dict() == fit_composite(values, **terms).to_dict()
    [row] = compare(values, **terms).to_dict("records")
    assert (row["alpha_lower"], row["alpha_upper"]) == result.intervals()["alpha"]
    assert (row["x0"], row["aic"], list(row["parameters"])) == (20, result.aic, ["sigma", "alpha"])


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
