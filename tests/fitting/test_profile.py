"""Profile intervals, against a likelihood that SciPy evaluates and profiles."""

from contextlib import suppress

import numpy as np
import pytest
from scipy import optimize, stats

from symloss.numeric import fit, lognormal
from symloss.numeric.fitting import NoEstimateError

MLE = {"payment": "per-loss", "amounts": "ground-up", "method": "mle"}
HARD = {"payment": "per-payment", "amounts": "ground-up", "deductible": 3000, "limit": 50_000}
DROP = stats.chi2.ppf(0.95, 1) / 2


def hard_samples(count):
    """Fifty claims each, with the deductible at the median."""
    lost = stats.norm.cdf((np.log(3000) - 8) / 1.5)
    return np.exp(8 + 1.5 * stats.norm.ppf(np.random.default_rng(0).uniform(lost, 1, (count, 50))))


def hard_nll(x, theta, sigma):
    law = stats.norm(theta, sigma)
    each = np.where(x < 50_000, law.logpdf(np.log(x)) - np.log(x), law.logsf(np.log(50_000)))
    return -(each - law.logsf(np.log(3000))).sum()


def least(function, low, high):
    return optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-7}).fun


@pytest.mark.parametrize("row", range(3))
def test_each_end_is_where_the_likelihood_has_fallen_or_it_never_does(row):
    x = hard_samples(3)[row]
    result, z = fit(x, method="mle", **HARD), stats.norm.ppf(0.99)
    profiles = {
        "theta": lambda theta: least(lambda s: hard_nll(x, theta, np.exp(s)), -2, 5),
        "sigma": lambda sigma: least(lambda t: hard_nll(x, t, sigma), 8 - 3 * sigma**2, 12),
        "var": lambda w: least(lambda s: hard_nll(x, np.log(w) - z * np.exp(s), np.exp(s)), -2, 5),
    }
    ends = result.intervals(kind="profile")
    ends["var"] = result.risk("value_at_risk", p=0.99, kind="profile")[2:]
    # Along the ridge, the law tends to a Pareto law.
    excess, exact = np.log(np.minimum(x, 50_000) / 3000).sum(), x[x < 50_000]
    limit = len(exact) * (1 + np.log(excess / len(exact))) + np.log(exact).sum()
    assert (
        (ends["theta"][0] == -np.inf) == (ends["sigma"][1] == np.inf) == (limit < result.nll + DROP)
    )
    for name, profile in profiles.items():
        for end in ends[name]:
            if end and np.isfinite(end):
                assert profile(end) == pytest.approx(result.nll + DROP, abs=1e-5)


def test_a_measure_that_turns_back_along_the_ridge():
    """The price for each ground-up loss falls as the tail lightens, and again as theta does."""
    x, layer = hard_samples(1)[0, :25], {"deductible": 5e4, "limit": 2e5, "payment": "per-loss"}
    result = fit(x, method="mle", model="frechet", **HARD)
    far = fit(x, method="mle", model="frechet", fixed={"theta": 3}, **HARD)
    assert far.nll < result.nll + DROP
    assert result.risk("lev", kind="profile", **layer).lower <= far.risk("lev", **layer).value


def test_a_profile_that_is_level_on_one_side_and_steep_on_the_other():
    x = 200 + np.random.default_rng(3).lognormal(7.3, 1.3, 60)
    terms = HARD | {"deductible": 900, "limit": 2e4, "method": "mle", "model": "weibull"}
    result = fit(x, **terms)
    lower, upper = result.intervals(kind="profile")["theta"]
    assert lower == -np.inf
    assert fit(x, fixed={"theta": upper}, **terms).nll == pytest.approx(result.nll + DROP, abs=1e-5)


def test_one_parameter_and_three(losses):
    x = losses[:30]
    for theta in fit(x, **MLE, model="exponential").intervals(kind="profile")["theta"]:
        ratio = x.mean() / theta
        assert 30 * (ratio - 1 - np.log(ratio)) == pytest.approx(DROP, abs=1e-6)

    burr = fit(losses, **MLE, model="burr")
    for gamma in burr.intervals(kind="profile")["gamma"]:
        found = optimize.minimize(
            lambda at, c=gamma: stats.burr12.nnlf((c, np.exp(at[0]), 0, np.exp(at[1])), losses),
            [0, 8],
            method="Nelder-Mead",
            tol=1e-6,
        )
        assert found.fun == pytest.approx(burr.nll + DROP, abs=1e-5)


def test_a_measure_that_may_be_infinite_has_no_upper_end():
    x = stats.pareto(1.2).ppf((np.arange(40) + 0.5) / 40)
    result = fit(x, **MLE, model="pareto1", fixed={"x0": 1})
    low, high = result.intervals(kind="profile")["alpha"]
    assert low < 1 < result.parameters["alpha"]
    assert result.risk("mean", kind="profile")[2:] == pytest.approx((high / (high - 1), np.inf))


def test_a_kinked_density(example_module):
    x = stats.laplace.ppf((np.arange(21) + 0.5) / 21)
    result = fit(np.exp(x), **MLE, model=example_module("loglaplace"), fixed={"sigma": 1})
    for theta in result.intervals(kind="profile")["theta"]:
        assert abs(x - theta).sum() - abs(x).sum() == pytest.approx(DROP, abs=1e-4)


def test_the_profile_of_sigma_along_a_kink(example_module):
    """At any sigma, the best theta is the median, where the likelihood has a kink."""
    x = np.random.default_rng(1).laplace(size=301)
    result = fit(np.exp(x), **MLE, model=example_module("loglaplace"))
    for sigma in result.intervals(kind="profile")["sigma"]:
        ratio = abs(x - np.median(x)).mean() / sigma
        assert 301 * (ratio - 1 - np.log(ratio)) == pytest.approx(DROP, abs=1e-5)


@pytest.mark.parametrize("method", ["mwm", "mtm"])
def test_the_interval_of_a_robust_fit_resists_what_it_does(losses, terms, method):
    x = np.sort(losses[losses > 500])
    spoilt = np.concatenate([np.full(17, 500.001), x[17:-17], np.full(17, 1e15)])
    terms |= {"method": method, "a": 0.05, "b": 0.05, "limit": np.inf}
    clean, dirty = fit(x, **terms), fit(spoilt, **terms)
    lower, upper = clean.intervals(kind="profile")["sigma"]
    assert dirty.intervals(kind="profile")["sigma"] == pytest.approx((lower, upper))
    assert (lower, upper) == pytest.approx(clean.intervals()["sigma"], rel=0.05)


def test_the_expected_payment_under_terms_by_row(losses):
    deductible = np.resize([100, 900], 400)
    result = fit(losses, **MLE, deductible=deductible, limit=30_000, fixed={"sigma": 1.5})
    prices = [
        lognormal.lev(theta, 1.5, deductible=deductible, limit=30_000, payment="per-loss").mean()
        for theta in result.intervals(kind="profile")["theta"]
    ]
    assert result.risk("lev", kind="profile")[2:] == pytest.approx(prices, rel=1e-6)


def test_it_covers_under_heavy_truncation_where_wald_is_said_not_to():
    wald, profile = [], []
    for x in hard_samples(16):
        with suppress(NoEstimateError):
            result = fit(x, **HARD)
            for kind, hits in ("wald", wald), ("profile", profile):
                lower, upper = result.intervals(kind=kind)["theta"]
                hits.append(lower < 8 < upper)
            assert "give interval='profile'" in result.warnings[-1]
    assert np.mean(wald) < 0.9 < np.mean(profile)
    fields = result.to_dict(interval="profile")
    assert fields["interval"] == "profile" and "interval=" not in " ".join(fields["warnings"])


def test_a_summary_says_why_an_outlier_widens_the_profile_intervals():
    losses = np.random.default_rng(0).lognormal(8, 1, 30)
    losses[0] = 25e6

    def warns(b):
        result = fit(losses, payment="per-loss", amounts="ground-up", model="weibull", b=b)
        return "below its peak" in " ".join(result.to_dict(interval="profile")["warnings"])

    assert warns(0)
    assert not warns(0.1)
