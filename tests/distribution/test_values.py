"""The built-in distributions against closed forms, SciPy and mpmath."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from symloss.numeric import (
    AccuracyWarning,
    DomainWarning,
    burr,
    exponential,
    gamma,
    invgauss,
    pareto,
    pareto1,
)

PAID, LOSS = {"payment": "per-payment"}, {"payment": "per-loss"}


def close(value, tolerance=1e-11):
    return pytest.approx(np.asarray(value, dtype=float), rel=tolerance, abs=0)


def test_the_conventions_of_the_design():
    design = {"a": 0.05, "b": 0.1, "deductible": 100, **PAID}
    moments = [pareto.moment(k, 2, 1000, **design) for k in (1, 2)]
    assert moments == close([6.350449403, 41.16923625], 1e-9)
    covariance = pareto.covariance(alpha=2, theta=1000, limit=5000, **design)
    assert covariance == close([[83.46125356, 60508.30367], [60508.30367, 46335608.47]], 1e-9)
    assert pareto.are(2, 1000, limit=5000, **design) == close(0.7335885039, 1e-9)
    d, sigma = pareto.jacobian(2, 1000, **design), pareto.moment_covariance(2, 1000, **design)
    assert d @ sigma @ d.T == close(covariance, 1e-9)


def test_the_efficiencies_of_the_single_parameter_pareto():
    shares = np.array([0.05, 0.25])
    trimmed = pareto1.are(1.5, x0=50, a=shares, b=shares, method="mtm", **LOSS)
    assert trimmed.round(4).tolist() == [0.9177, 0.6791]
    assert pareto1.are(1.5, x0=50, a=0, b=shares, **LOSS) == close(1 - shares, 1e-13)


@pytest.mark.parametrize(
    "module, parameters, frozen",
    [
        (exponential, (3e-2,), stats.expon(scale=3e-2)),
        (pareto, (2.5, 1e8), stats.lomax(2.5, scale=1e8)),
        (gamma, (0.05, 7e6), stats.gamma(0.05, scale=7e6)),
        (gamma, (400, 1e-3), stats.gamma(400, scale=1e-3)),
        (invgauss, (2, 5), stats.invgauss(2 / 5, scale=5)),
        (burr, (0.8, 3, 1e4), stats.burr12(3, 0.8, scale=1e4)),
    ],
    ids=lambda value: getattr(value, "NAME", ""),
)
def test_the_law_in_both_tails_and_any_unit(module, parameters, frozen):
    levels = np.array([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6])
    losses = module.value_at_risk(*parameters, p=levels)
    assert frozen.cdf(losses) == close(levels, 1e-9)
    assert module.cdf(losses, *parameters) == close(levels)
    assert module.survival(losses, *parameters) == close(1 - levels)
    assert module.pdf(losses, *parameters) == close(frozen.pdf(losses))
    assert module.mean(*parameters) == close(frozen.mean())


@pytest.mark.parametrize("shape", [0.02, 0.7, 30])
@pytest.mark.parametrize("limit", [1e-9, 0.5, 40, 2000])
def test_the_slope_of_the_incomplete_gamma_function_in_its_shape(shape, limit):
    def log_tail(k):
        return mp.log(mp.gammainc(k, limit, regularized=True))

    with mp.workdps(360 if limit < 1 else 40):
        truth = [log_tail(mp.mpf(shape)), mp.diff(log_tail, shape)]
    value = gamma.log_likelihood(limit, shape, 1, limit=limit, **PAID)
    assert [value, gamma.score(limit, shape, 1, limit=limit, **PAID)[0]] == close(truth)


def test_the_information_in_complete_data():
    alpha, theta = 0.4, 1e7
    right = [[special.polygamma(1, alpha), 1 / theta], [1 / theta, alpha / theta**2]]
    assert gamma.fisher(alpha, theta, **LOSS) == close(right)
    assert gamma.covariance(alpha, theta, method="mle", **LOSS) == close(np.linalg.inv(right))


def test_the_efficiency_does_not_depend_on_the_unit():
    units = np.array([1e-4, 1, 1e10])
    terms = {"a": 0.1, "b": 0.2, "deductible": 2 * units, "limit": 40 * units, **PAID}
    efficiency = burr.are(1.2, 1.7, units, **terms)
    assert efficiency == close([efficiency[1]] * 3, 1e-10)


def test_a_mean_is_right_up_to_where_it_diverges():
    alpha = np.array([0.5, 1, 1.001, 3])
    assert pareto.mean(alpha, 2).tolist() == close([math.inf, math.inf, 2000, 1])
    assert pareto.mean(1.01, 1, gradient=True) == close([-1e4, 100], 1e-10)
    assert np.isnan(pareto.mean(0.5, 1, gradient=True)).all()
    # Here the weight overflows long before the integrand is negligible.
    assert pareto.proportional_hazard(1.2, 1, p=0.835) == close(1 / (1.2 * 0.835 - 1), 1e-9)


def test_thin_layers_and_tiny_payments_keep_their_digits():
    width = 2.0**-30
    assert exponential.lev(1, deductible=3, limit=3 + width, **PAID) == close(-np.expm1(-width))
    amounts = np.array([1e-200, 1e-15, 1e-5, 0.1])
    levels = -np.expm1(-amounts)
    assert exponential.payment_cdf(amounts, 1, deductible=3, **PAID) == close(levels)
    assert exponential.payment_quantile(levels, 1, deductible=3, **PAID) == close(amounts)


def test_terms_below_the_support():
    limits = np.array([1, 5, np.inf])
    assert pareto1.limited_mean(2, x0=2, w=limits) == close([1, 3.2, 4])
    assert pareto1.lev(2, x0=2, deductible=0.5, limit=limits, **PAID) == close([0.5, 2.7, 3.5])
    assert pareto1.payment_cdf([1, 3], 2, x0=2, deductible=1, **PAID).tolist() == close([0, 0.75])
    assert pareto1.log_likelihood([1, 2], 2, x0=2, **PAID).tolist() == pytest.approx([-math.inf, 0])
    assert gamma.pdf(0, [0.5, 1, 2], 2).tolist() == close([math.inf, 0.5, 0])


@pytest.mark.parametrize(
    "call, condition",
    [
        (lambda: gamma.mean(-1, 1), "0 < alpha < inf"),
        (lambda: gamma.are(2, 1, b=0.01, limit=2, **PAID), r"b >= P\(W > limit"),
        (lambda: gamma.are(2, 1, a=0.01, deductible=2, **LOSS), r"a >= P\(W <= deductible"),
        (lambda: gamma.log_likelihood(1, 2, 1, deductible=2, **PAID), "x >= deductible"),
        (lambda: gamma.lev(2, 1, deductible=2, limit=1, **PAID), "deductible < limit"),
        # So far out, a Burr law is a single-parameter Pareto law.
        (lambda: burr.covariance(2, 2, 1, deductible=1e9, method="mle", **PAID), "identified"),
    ],
)
@pytest.mark.filterwarnings("ignore:digits lost")
def test_outside_the_domain_is_nan_with_the_reason(call, condition):
    with pytest.warns(DomainWarning, match=condition) as caught:
        assert np.isnan(call()).all()
    assert caught[0].filename == __file__


def test_lost_digits_are_announced():
    with pytest.warns(AccuracyWarning, match="terms of the log-density cancel"):
        gamma.trimmed_mean(1e8, 1, a=0, b=0)


def test_arguments_broadcast_and_functions_pickle():
    covariance = pickle.loads(pickle.dumps(gamma.covariance))
    together = covariance([[0.5], [2]], [1, 2, 3], b=0.1, deductible=0.3, **PAID)
    assert together.shape == (2, 3, 2, 2)
    assert together[1, 2] == close(covariance(2, 3, b=0.1, deductible=0.3, **PAID))
    assert covariance([], 1, **PAID).shape == (0, 2, 2)
