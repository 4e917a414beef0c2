import numpy as np
import pytest
from scipy import stats

from symloss.numeric import fit
from symloss.numeric.fitting import NoEstimateError


def recorded(losses, payment):
    return losses[losses > 500] if payment == "per-payment" else losses


def meets_conditions(result):
    law = stats.lognorm(result.sigma, scale=np.exp(result.theta))
    below, above = law.cdf(500), law.sf(30_000)
    if result.payment == "per-payment":
        below, above = 0, above / (1 - below)
    observed = np.array([result.counts.below, result.counts.at_limit]) / result.n
    return result.a >= max(below, observed[0]) and result.b >= max(above, observed[1])


@pytest.mark.parametrize("method", ["mwm", "mtm"])
@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
def test_adaptive_proportions_are_the_smallest_that_meet_the_conditions(terms, method, payment):
    terms |= {"method": method, "payment": payment}
    raised = 0
    for seed in range(40):
        losses = np.random.default_rng(seed).lognormal(8, 1.5, 300)
        losses = recorded(losses, payment)
        result = fit(losses, **terms)
        assert meets_conditions(result) and result.adaptive
        assert [text for text in result.warnings if "Wald" not in text] == []
        n, counts = result.n, result.counts
        low, high = round(result.a * n), round(result.b * n)
        smaller = [(m, high) for m in range(counts.below, low)]
        smaller += [(low, m) for m in range(counts.at_limit, high)]
        raised += bool(smaller)
        for pair in smaller:
            other = fit(losses, a=pair[0] / n, b=pair[1] / n, **terms)
            assert not meets_conditions(other)
            assert "parametric condition" in other.warnings[0]
    assert raised >= 10


def test_one_proportion_may_be_given(losses, terms):
    result = fit(losses, b=0.3, **terms | {"payment": "per-loss"})
    assert result.b == 0.3 and meets_conditions(result)
    assert result.a < 0.15


def test_complete_data_need_no_proportions(losses):
    result = fit(losses, payment="per-loss", amounts="ground-up")
    logs = np.log(losses)
    assert (result.a, result.b) == (0, 0)
    assert (result.theta, result.sigma) == pytest.approx((logs.mean(), logs.std()), rel=1e-12)


def test_a_long_sample_far_from_the_model_is_adapted_in_strides(terms):
    losses = np.exp(8 + 1.5 * np.random.default_rng(0).uniform(-1.7, 1.55, 100_000))
    result = fit(losses, **terms)
    assert meets_conditions(result) and result.b * result.n > result.counts.at_limit + 1000
    assert not meets_conditions(fit(losses, b=result.b - 1 / result.n, **terms))


@pytest.mark.parametrize(
    ("payment", "a", "b", "condition"),
    [
        ("per-payment", 0, 0.02, "1 - b <= s* of Case II"),
        ("per-loss", 0.2, 0.02, "1 - b <= F(T) of Case 6"),
        ("per-loss", 0.02, 0.2, "F(t) <= a of Case 6"),
    ],
)
def test_given_proportions_that_break_a_condition_still_fit(
    losses, terms, payment, a, b, condition
):
    result = fit(recorded(losses, payment), a=a, b=b, **terms | {"payment": payment})
    empirical, parametric = result.warnings
    assert f"empirical condition {condition}" in empirical
    assert f"parametric condition {condition}" in parametric
    assert np.isfinite([*result.covariance.flat, result.are, result.lev]).all()
    assert (result.a, result.b, result.adaptive) == (a, b, False)


def test_a_proportion_too_small_to_cover_a_claim(losses):
    result = fit(losses, payment="per-loss", amounts="ground-up", b=0.001)
    assert "covers none of the 400 claims" in result.warnings[0]


def test_no_proportions_meet_the_conditions(terms):
    with pytest.raises(NoEstimateError, match="parametric condition of Case 6"):
        fit([501, 29_999], **terms | {"payment": "per-loss"})


def test_the_mle_says_that_it_ignores_proportions(losses, terms):
    result = fit(losses[losses > 500], method="mle", b=0.1, **terms)
    assert result.b == 0 and "ignored" in result.warnings[0]
