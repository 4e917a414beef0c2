"""The paper's fits of the indemnity losses."""

import numpy as np
import pytest
from scipy import stats

from symloss.numeric import fit

TERMS = {"amounts": "ground-up", "deductible": 500, "limit": 100_000}

# Claims cut below and above, then theta and sigma as printed for the MWM and for the MTM.
PRINTED = {
    "per-payment": [
        (0, 150, 9.43, 1.59, 9.42, 1.56),
        (0, 200, 9.43, 1.58, 9.42, 1.55),
        (0, 300, 9.43, 1.57, 9.42, 1.54),
        (0, 700, 9.45, 1.58, 9.37, 1.47),
        (10, 150, 9.43, 1.59, 9.42, 1.57),
        (50, 200, 9.42, 1.60, 9.41, 1.59),
        (100, 300, 9.42, 1.60, 9.40, 1.59),
        (650, 650, 9.37, 1.61, 9.26, 2.09),
    ],
    "per-loss": [
        (75, 150, 9.40, 1.61, 9.38, 1.62),
        (75, 225, 9.39, 1.60, 9.38, 1.61),
        (75, 375, 9.38, 1.58, 9.38, 1.60),
        (75, 750, 9.38, 1.57, 9.36, 1.59),
        (150, 150, 9.39, 1.63, 9.38, 1.63),
        (225, 225, 9.39, 1.62, 9.38, 1.63),
        (375, 375, 9.38, 1.61, 9.38, 1.61),
        (700, 700, 9.40, 2.26, 9.38, 2.36),
    ],
}
ROBUST_ROWS = [
    (payment, method, low, high, *printed[start : start + 2])
    for payment, rows in PRINTED.items()
    for method, start in (("mwm", 0), ("mtm", 2))
    for low, high, *printed in rows
]


def other_warnings(result):
    """Those beside the one that 49 losses are dropped per payment."""
    dropped = result.payment == "per-payment"
    assert not dropped or result.warnings[0].startswith("49 losses do not exceed the deductible")
    return list(result.warnings[dropped:])


@pytest.mark.parametrize(
    ("payment", "theta", "sigma", "nll", "counts"),
    [
        ("per-payment", 9.427794, 1.590932, 14456.2771, (0, 1299, 152, 49)),
        ("per-loss", 9.386883, 1.641845, 14674.0311, (49, 1299, 152, 0)),
    ],
)
def test_mle(indemnity, payment, theta, sigma, nll, counts):
    result = fit(indemnity, payment=payment, method="mle", **TERMS)
    assert (result.theta, result.sigma) == pytest.approx((theta, sigma), abs=5e-7)
    assert result.nll == pytest.approx(nll, abs=5e-5)
    assert result.aic == pytest.approx(2 * nll + 4, abs=1e-4)
    assert result.counts == counts and other_warnings(result) == []


@pytest.mark.parametrize(("payment", "method", "low", "high", "theta", "sigma"), ROBUST_ROWS)
def test_robust_rows(indemnity, payment, method, low, high, theta, sigma):
    n = 1451 if payment == "per-payment" else 1500
    result = fit(indemnity, payment=payment, method=method, a=low / n, b=high / n, **TERMS)
    assert (round(result.theta, 2), round(result.sigma, 2)) == (theta, sigma)
    assert ["empirical" in text for text in other_warnings(result)] == [True] * (high < 152)


def test_a_whole_printed_row(indemnity):
    result = fit(indemnity, payment="per-payment", b="700/1451", **TERMS)
    intervals = np.round(list(result.intervals().values()), 2)
    assert intervals.tolist() == [[9.35, 9.55], [1.46, 1.71]]
    assert (round(result.lev, -1), round(result.are, 2)) == (27010, 0.57)
    assert (round(result.ks, 3), result.ks_rejects) == (0.038, True)


def test_ks_per_loss_is_not_the_printed_figure(indemnity):
    """The paper prints 0.027; counting claims on both sides of every value gives 0.0248."""
    result = fit(indemnity, payment="per-loss", method="mle", **TERMS)
    points = np.unique(np.concatenate([indemnity, indemnity - 1e-6]))
    points = points[(points >= 500) & (points < 100_000)]
    empirical = (indemnity[:, None] <= points).mean(axis=0)
    gap = np.abs(empirical - stats.norm.cdf(np.log(points), result.theta, result.sigma)).max()
    assert result.ks == pytest.approx(gap, abs=1e-8)
    assert round(result.ks, 4) == 0.0248


def test_errors_of_the_most_trimmed_row_are_not_the_printed_ones(indemnity):
    """The printed intervals imply standard errors of 0.15 and 0.31; simulation gives ours."""
    options = {"payment": "per-payment", "method": "mtm", "a": 650 / 1451, "b": 650 / 1451}
    result = fit(indemnity, **options, **TERMS)
    assert result.standard_errors == pytest.approx([0.1264, 0.2387], abs=1e-4)
    rng, estimates = np.random.default_rng(0), []
    for _ in range(600):
        drawn = rng.lognormal(result.theta, result.sigma, 20_000)
        again = fit(drawn[drawn > 500][: 10 * 1451], **options, **TERMS)
        estimates.append((again.theta, again.sigma))
    assert np.std(estimates, axis=0) * 10**0.5 == pytest.approx(result.standard_errors, rel=0.09)
