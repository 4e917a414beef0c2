"""Each estimator against its definition, worked out with SciPy's own distributions."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from symloss.numeric import fit
from symloss.numeric.fitting import NoEstimateError
from symloss.numeric.fitting.samples.moments import Ordered, order_weights
from symloss.numeric.fitting.solvers.location_scale_likelihood import (
    likelihood_of_batch,
    uncensored_moments,
)
from symloss.numeric.fitting.solvers.location_scale_mle import maximise
from symloss.numeric.fitting.solvers.location_scale_moments import solve_moments
from symloss.numeric.modules import FAMILIES, load_module

LAWS = {
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
    "weibull": stats.gumbel_l,
    "frechet": stats.gumbel_r,
    "loglaplace": stats.laplace,
    "logcauchy": stats.cauchy,
}
PAYMENTS = ("per-payment", "per-loss")


@pytest.fixture
def module_of(example_module):
    return lambda name: load_module(name) if name in FAMILIES else example_module(name)


def nll(law, theta, sigma, losses, payment, d, u):
    d, u, x = np.broadcast_arrays(np.log(d), np.log(u), np.log(losses))
    each = np.where(x >= u, law.logsf(u, theta, sigma), law.logpdf(x, theta, sigma) - x)
    if payment == "per-loss":
        return -np.where(x <= d, law.logcdf(d, theta, sigma), each).sum()
    return -(each - law.logsf(d, theta, sigma))[x > d].sum()


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("payment", PAYMENTS)
@pytest.mark.parametrize("per_row", [False, True])
def test_mle_maximises_the_likelihood(module_of, losses, name, payment, per_row):
    d = np.resize([100, 500, 1000], 400) if per_row else 500
    u = np.resize([1e4, 3e4, 1e5, np.inf], 400) if per_row else 30_000
    terms = {"payment": payment, "amounts": "ground-up", "deductible": d, "limit": u}
    result = fit(losses, method="mle", model=module_of(name), **terms)

    def objective(point):
        return nll(LAWS[name], *point, losses, payment, d, u)

    best = optimize.minimize(objective, [8, 1.2], method="Nelder-Mead", tol=1e-7)
    assert result.nll == pytest.approx(objective([result.theta, result.sigma]), rel=1e-12)
    assert result.nll <= best.fun + 1e-8
    if name != "loglaplace":  # whose maximum need not be one point
        assert (result.theta, result.sigma) == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_mle_of_a_kinked_density_is_the_best_of_its_local_maxima(example_module, seed):
    x = np.random.default_rng(seed).laplace(size=30)
    terms = {"payment": "per-payment", "amounts": "ground-up", "deductible": np.exp(-0.3)}
    result = fit(np.exp(x), method="mle", model=example_module("loglaplace"), **terms)
    for theta in x[x > -0.3]:
        best = optimize.minimize_scalar(
            lambda sigma, theta=theta: nll(
                stats.laplace, theta, sigma, np.exp(x), "per-payment", np.exp(-0.3), 1e300
            ),
            bounds=(0.1, 10),
        )
        assert result.nll <= best.fun + 1e-7


def test_laplace_mle_may_lie_on_level_ground(example_module):
    x = np.array([-2, -1, -0.3, 0.4, 0.5, 3])
    options = {"payment": "per-loss", "amounts": "ground-up", "method": "mle"}
    result = fit(np.exp(x), model=example_module("loglaplace"), **options)
    assert -0.3001 < result.theta < 0.4001
    assert result.sigma == pytest.approx(np.abs(x).mean(), rel=1e-6)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("payment", PAYMENTS)
@pytest.mark.parametrize("method", ["mwm", "mtm"])
def test_robust_estimates_match_the_sample_moments(module_of, losses, terms, name, payment, method):
    terms |= {"payment": payment, "method": method, "model": module_of(name)}
    result = fit(losses, a=0.21, b=0.16, **terms)
    x = np.sort(np.log(losses[losses > 500] if payment == "per-payment" else losses))
    low, high = int(0.21 * len(x)), len(x) - int(0.16 * len(x))
    kept = np.clip(x, x[low], x[high - 1]) if method == "mwm" else x[low:high]
    law = LAWS[name](result.theta, result.sigma)
    lost = law.cdf(np.log(500)) if payment == "per-payment" else 0

    def power(s, k):
        return law.ppf(lost + s * (1 - lost)) ** k

    for k in (1, 2):
        body = integrate.quad(power, 0.21, 0.84, args=k, points=[(0.5 - lost) / (1 - lost)])[0]
        ends = 0.21 * power(0.21, k) + 0.16 * power(0.84, k)
        moment = body + ends if method == "mwm" else body / 0.63
        assert moment == pytest.approx(np.mean(kept**k), rel=1e-9)


def test_weightings_of_a_model_file(example_module, losses):
    options = {"payment": "per-loss", "amounts": "ground-up", "a": 0.1, "b": 0.1}
    module, x = example_module("own_weightings"), np.sort(np.log(losses))
    edges = np.linspace(0.1, 0.9, 321)
    parabola = np.diff(-(edges**3) / 3 + edges**2 / 2 - 0.09 * edges)
    for method, weights in {"mixed": np.append(np.ones(319), 41), "smooth": parabola}.items():
        result = fit(losses, model=module, method=method, **options)
        c_1, c_2 = (module.c(k, 0.1, 0.1, method=method) for k in (1, 2))
        mean = np.average(x[40:360], weights=weights)
        variance = np.average((x[40:360] - mean) ** 2, weights=weights)
        assert result.theta + result.sigma * c_1 == pytest.approx(mean, rel=1e-10)
        assert result.sigma**2 * (c_2 - c_1**2) == pytest.approx(variance, rel=1e-10)
        assert np.isfinite(result.covariance).all()


def test_moments_that_a_family_lacks(example_module, losses):
    options = {"amounts": "ground-up", "model": example_module("logcauchy")}
    with pytest.raises(NoEstimateError, match="moments of logcauchy are not finite"):
        fit(losses, payment="per-loss", **options)
    truncated = fit(losses, payment="per-payment", deductible=500, a=0, b=0.2, **options)
    assert truncated.theta == pytest.approx(8, abs=0.3)


@pytest.mark.parametrize("method", ["mle", "mwm", "mtm"])
@pytest.mark.parametrize("payment", PAYMENTS)
def test_paid_amounts_and_a_shift_give_the_ground_up_fit(losses, terms, method, payment):
    terms |= {"method": method, "payment": payment}
    plain = fit(losses, **terms)
    terms |= {"amounts": "paid", "deductible": 550, "limit": 30_050}
    paid = fit(0.8 * (np.clip(losses, 500, 30_000) - 500), coinsurance=0.8, shift=50, **terms)
    for field in ("theta", "sigma", "covariance", "nll", "ks", "counts"):
        assert getattr(paid, field) == pytest.approx(getattr(plain, field), rel=1e-9)
    assert paid.lev == pytest.approx(0.8 * plain.lev, rel=1e-9)


@pytest.mark.parametrize("method", ["mwm", "mtm"])
def test_outliers_within_the_proportions_change_nothing(losses, method):
    options = {"payment": "per-loss", "amounts": "ground-up", "a": 0.05, "b": 0.05}
    spoilt = np.sort(losses)
    spoilt[:20], spoilt[-20:] = 1e-300, 1e300
    clean, dirty = fit(losses, method=method, **options), fit(spoilt, method=method, **options)
    assert (dirty.theta, dirty.sigma) == (clean.theta, clean.sigma)


@pytest.mark.parametrize("method", ["mwm", "mtm"])
def test_robust_methods_refuse_terms_by_row(losses, terms, method):
    same = fit(losses, method=method, **terms | {"deductible": [500] * 400})
    assert same.theta == fit(losses, method=method, **terms).theta
    with pytest.raises(ValueError, match="order statistics of a single distribution"):
        fit(losses, method=method, **terms | {"deductible": [500, 250] * 200})


@pytest.mark.parametrize("cut", [(0, 0), (0.1, 0.3), (0.45, 0.5), (0.49, 0.5)])
def test_long_samples_are_summed_in_blocks_to_the_same_moments(cut):
    x = np.sort(np.random.default_rng(1).normal(9, 2, 200_000))
    low, high = round(cut[0] * len(x)), len(x) - round(cut[1] * len(x))
    kept = np.clip(x, x[low], x[high - 1])
    moments = Ordered(x).moments(order_weights(load_module("lognormal"), "mwm", *cut, len(x)))
    assert moments == pytest.approx((kept.mean(), kept.var()), rel=1e-10)


@pytest.mark.parametrize("model", ["lognormal", "weibull"])
def test_mle_of_a_long_sample_is_that_of_its_repeated_part(losses, terms, model):
    once = fit(losses, method="mle", model=model, **terms)
    often = fit(np.tile(losses, 500), method="mle", model=model, **terms)
    assert (often.theta, often.sigma) == pytest.approx((once.theta, once.sigma), rel=1e-10)
    assert (often.nll / 500, often.ks) == pytest.approx((once.nll, once.ks), rel=1e-9)


@pytest.mark.parametrize("outlier", [1e9, 1e70, 1e300])
def test_mle_of_a_long_sample_sees_a_single_outlier(outlier):
    values = np.append(np.random.default_rng(3).weibull(2, 100_000), outlier)
    result = fit(values, payment="per-loss", amounts="ground-up", method="mle", model="weibull")
    z = (np.log(values) - result.theta) / result.sigma
    scores = np.expm1(z).mean(), (z * np.expm1(z)).mean() - 1
    assert scores == pytest.approx((0, 0), abs=1e-8)


@pytest.mark.parametrize("name", ["lognormal", "weibull", "loglaplace"])
@pytest.mark.parametrize("payment", PAYMENTS)
@pytest.mark.parametrize("method", ["mle", "mtm"])
def test_a_batch_gives_each_sample_its_own_fit(module_of, name, payment, method):
    module, t, T, n = module_of(name), -0.5, 1.5, 12
    levels = np.random.default_rng(2).uniform(0.3 * (payment == "per-payment"), 1, (16, n))
    x = np.sort(np.clip(stats.norm.ppf(levels) + 0.05, t, T))
    x[0], x[1] = 0.5, T  # constant, and all censored

    def solved(rows):
        if method == "mle":
            moments = uncensored_moments(rows, t, T)
            return np.array(maximise(likelihood_of_batch(module, moments, n, t, T, payment, rows)))
        moments = Ordered(rows).moments(order_weights(module, method, 0.25, 0.25, n))
        start = t if payment == "per-payment" else -np.inf
        return np.array(solve_moments(module, method, 0.25, 0.25, *moments, start))

    together = solved(x)
    # A module's quadrature may round differently in another batch; the solvers themselves do not.
    rounding = 1e-12 if name == "weibull" else 0
    np.testing.assert_allclose(solved(x[5:9]), together[:, 5:9], rtol=rounding)
    assert np.isnan(together[:, :2]).all() and np.isfinite(together).sum() > 16
    terms = {
        "payment": payment,
        "amounts": "ground-up",
        "deductible": np.exp(t),
        "limit": np.exp(T),
    }
    for row, (theta, sigma) in zip(x, together.T, strict=True):
        try:
            alone = fit(np.exp(row), method=method, model=module, a=0.25, b=0.25, **terms)
        except NoEstimateError:
            assert np.isnan(theta) and np.isnan(sigma)
        else:
            assert sigma == pytest.approx(alone.sigma, rel=1e-5)
