"""Signs that a fit misleads. They are sought when its warnings are first read.

Each check yields a message that names the sign and a remedy:

    an adaptive proportion far above the share of censored claims
    tied claims that collapse a robust estimate of the spread
    a proportion a or b with n a or n b far from a whole number, which biases the estimate
    a few outliers that dominate the fit
    intervals that should not be trusted

a and b are the proportions of the smallest and the largest claims that a robust method trims or
winsorizes. The other claims are the *kept* ones.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import bdtr, ndtri_exp, stdtr

from symloss.numeric.fitting.inference.profile import nearest_maximum
from symloss.numeric.fitting.models.model import Point
from symloss.numeric.fitting.models.proportions import RobustEstimator
from symloss.numeric.fitting.results.summary import number
from symloss.numeric.fitting.samples.goodness import recorded_log_survival, transformed
from symloss.numeric.fitting.samples.moments import whole_part
from symloss.numeric.fitting.samples.rows import Rows
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample

if TYPE_CHECKING:
    from symloss.numeric.fitting.results.result import Fit

_FALSE_ALARM = 1e-3  # the chance that a sample from the model shows a sign
_FEW_EXPECTED = 0.01  # claims as extreme as a suspect, where to see two or more is rarer still
_MOST_SUSPECTS = 5  # at each end
_LONG_SAMPLE = 2000  # claims, among which a few outliers cannot hide by moving the fit


@np.errstate(all="ignore")
def diagnose(fit: "Fit", interval: str = "wald") -> list[str]:
    """The messages for a fit whose intervals are of this kind."""
    if fit._boundary:
        return []  # the checks measure in standard errors, and it has none
    messages: list[str] = []
    if fit.method != "mle":
        messages += [*_runaway_proportions(fit), *_ties(fit), *_fractional_cuts(fit)]
    messages += _dominating_claims(fit)
    if interval == "wald":
        messages += _unreliable_wald(fit)
    elif interval == "profile":
        messages += _widened_profile(fit)
    return messages


def _runaway_proportions(fit: "Fit") -> Iterator[str]:
    """An adaptive proportion follows the fitted share of censored claims, even in a bad fit."""
    n, counts = fit.n, fit.counts
    spare = math.ceil(n / 20)
    for name, given, value, censored in zip(
        "ab", fit._asked, (fit.a, fit.b), (counts.below, counts.at_limit), strict=True
    ):
        far_above = value > 1.5 * censored / n + 0.05
        # bdtr is the binomial cdf: the chance of so few censored claims, if the fit were right.
        if given is None and far_above and bdtr(censored, n, value) < 5 * _FALSE_ALARM:
            yield (
                f"the adaptive {name} ran away to {value:.3g}, though {censored} of {n} claims are "
                "censored at that end: the fit expects far more, which an outlier or a wrong model "
                "can cause; give proportions that cover the censored claims and some outliers, "
                f"such as a='{counts.below + spare}/{n}' and b='{counts.at_limit + spare}/{n}'"
            )


def _ties(fit: "Fit") -> Iterator[str]:
    """A few amounts fill the claims that are kept, and the law is too narrow for the others."""
    if not (fit.a or fit.b):
        return
    sample, (first, last) = fit._sample, fit._kept_ranks
    # Compare the fitted and the observed number of claims beyond the middle of each part cut off.
    ranks = np.array([first // 2, (last + sample.n) // 2])
    log_sf = recorded_log_survival(sample, fit._log_survival, sample.x[ranks])
    expected = fit.n * np.array([-np.expm1(log_sf[0]), np.exp(log_sf[1])])
    if (expected / [ranks[0] + 1, fit.n - ranks[1]]).min() > 0.05:
        return
    counts = np.sort(np.unique(sample.x[first : last + 1], return_counts=True)[1])
    in_commonest = counts[-3:][counts[-3:] > 2].sum()
    if 2 * in_commonest > counts.sum():
        content = "mostly hold the same three amounts"
        if len(counts) < 4:
            content = f"hold only {len(counts)} distinct values"
        yield (
            f"ties collapse the spread: the {counts.sum()} claims that are kept {content}, so the "
            "fitted law is far too narrow; give smaller proportions or method='mle', or model the "
            "fixed amounts apart"
        )


def _fractional_cuts(fit: "Fit") -> Iterator[str]:
    """The sample is cut at floor(n a) claims but the law at a, and likewise for b."""
    n, given = fit.n, {"a": fit.a, "b": fit.b}
    cut = {name: whole_part(n, value) for name, value in given.items()}
    # A proportion that covers no claim has a warning of its own.
    fractional = [name for name in given if cut[name] and n * given[name] - cut[name] > 1e-6]
    if not fractional or n > 50 * _LONG_SAMPLE:
        return
    whole = given | {name: cut[name] / n for name in fractional}
    with suppress(NoEstimateError):
        trial = RobustEstimator(fit._model, fit.method, fit._sample).at(whole["a"], whole["b"])
        if (bias := _distance_in_errors(fit, trial.at)) > 1 / 3:
            products = " and ".join(f"n {name} = {n * given[name]:.4g}" for name in fractional)
            remedy = " and ".join(f"{name}='{cut[name]}/{n}'" for name in fractional)
            yield (
                f"{products} {'are' if len(fractional) > 1 else 'is'} far from whole: the claims "
                "are cut at a smaller share than the law is, which biases the estimate by "
                f"{bias:.2g} standard errors; give {remedy}"
            )


def _dominating_claims(fit: "Fit") -> Iterator[str]:
    """Claims that the fit of the others cannot explain, and that move it by a standard error.

    The suspects are the few most extreme kept claims at each end. An outlier can hide by pulling
    the fit toward itself, so they are judged by a fit in which they are censored.
    """
    sample, model, n, (first, last) = fit._sample, fit._model, fit.n, fit._kept_ranks
    suspects = np.clip(n // 10, 1, _MOST_SUSPECTS)
    others = last + 1 - first - 2 * suspects
    if others < 6:
        return

    def expected_counts(at: Point, rows: Rows) -> np.ndarray:
        """How many of n claims would be as small as each row, and how many as large."""
        log_sf_lower, log_sf_upper = transformed(rows, model.log_survival(at))
        normal_scores = ndtri_exp([np.log(-np.expm1(log_sf_upper)), log_sf_lower])
        # Student's tail, in place of the normal one, allows for the error in a fit to few claims.
        return n * stdtr(others - 2, normal_scores)

    if n > _LONG_SAMPLE and sample.plain:  # the two extremes settle the usual case quickly
        x, entry = sample.x[[first, last]], sample.t if sample.policy.truncated else -np.inf
        extremes = Rows(x, x, np.ones(2), np.full(2, entry))
        if expected_counts(fit._at, extremes).min() > _FEW_EXPECTED:
            return
    used = fit._kept.rows.weight > 0
    rows, policy = fit._kept.rows.take(used), sample.policy.take(used)

    def mle_censored_outside(low: float, high: float) -> Point:
        likelihood = model.likelihood(Sample.of_rows(rows.within(low, high), policy))
        return nearest_maximum(model, likelihood, fit._at).at

    low, high = sample.quantiles(np.array([first + suspects + 0.5, last - suspects + 0.5]) / n)
    without_suspects = mle_censored_outside(low, high) if n <= _LONG_SAMPLE else fit._at
    as_small, as_large = expected_counts(without_suspects, rows)
    # `outward` grows toward the end of the sample that the proportion `name` guards.
    for name, sign, outward, expected in (
        ("a", -1, -rows.upper, np.where(rows.upper < low, as_small, 1)),
        ("b", 1, rows.lower, np.where(rows.lower > high, as_large, 1)),
    ):
        unlikely = expected < _FEW_EXPECTED
        if not (rows.weight[unlikely].sum() >= 2 or expected.min() < _FALSE_ALARM / 2):
            continue
        outliers = outward >= outward[unlikely].min()
        last_inlier = sign * outward[~outliers].max()
        at = mle_censored_outside(*sorted([last_inlier, -sign * np.inf]))
        if _distance_in_errors(fit, at) > 1:
            first_outlier = policy.shift + np.exp(sign * outward[outliers].min())
            yield _about_outliers(fit, name, rows.weight[outliers].sum(), first_outlier, at)


def _about_outliers(fit: "Fit", name: str, count: float, loss: float, without_them: Point) -> str:
    """The message for `count` outliers from `loss` on, at the end of the proportion `name`."""
    size, sample, model = "smallest" if name == "a" else "largest", fit._sample, fit._model
    claims = f"the {size} claim, a loss of {number(loss)}, dominates"
    if count > 1:
        claims = f"the {count:.12g} {size} claims, from a loss of {number(loss)} on, dominate"
    price, other_price = (number(fit._measure("lev", {}, at)) for at in (fit._at, without_them))
    value, remedy = getattr(fit, name), ""
    estimator = "the MLE" if fit.method == "mle" else f"{name} = {value:.4g}"
    if sample.uniform and sample.countable and not model.held and "mwm" in model.methods:
        method = "method='mwm' and " if fit.method == "mle" else ""
        remedy = f" or resist them with {method}{name}='{count:.0f}/{fit.n}'"
    return (
        f"{claims} the fit: such a loss is all but impossible under the fit of the other claims, "
        f"whose expected payment is {other_price}, not {price}, and {estimator} resists "
        f"{'too few' if value else 'no'} outliers at that end; if the records are right, try "
        f"another model; if not, correct them{remedy}"
    )


def _unreliable_wald(fit: "Fit") -> Iterator[str]:
    """By the likelihood, an end of a 95% Wald interval leaves out 7% or more, and not 2.5%."""
    precise = (fit._errors < 0.05 * fit._model.scales(fit._at)).all()
    if not precise and fit._profile.least_root_deviance(1.96) < 1.5:
        yield (
            "do not trust the Wald intervals: the likelihood is far from the quadratic that they "
            "assume, so they end too soon on one side; give interval='profile'"
        )


def _widened_profile(fit: "Fit") -> Iterator[str]:
    """A fall of 6 before the test's own 1.92 doubles the width of a 95% interval."""
    if (shortfall := fit._profile.shortfall()) > 6:
        yield (
            f"the profile intervals are wide because the log-likelihood at this estimate lies "
            f"{number(shortfall)} below its peak: the claims that are kept hold outliers, or the "
            "model is wrong; give larger proportions, or try another model"
        )


def _distance_in_errors(fit: "Fit", at: Point) -> float:
    """The largest difference between `at` and the estimate, in standard errors."""
    return float(np.max(abs(np.subtract(at, fit._at)) / fit._errors))
