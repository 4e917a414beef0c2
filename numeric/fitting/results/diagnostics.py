"""Signs that a fit misleads, which are sought when its warnings are first read."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import bdtr, ndtri_exp, stdtr

from symloss.numeric.fitting.inference.profile import summit
from symloss.numeric.fitting.models.model import Point
from symloss.numeric.fitting.models.proportions import RobustEstimator
from symloss.numeric.fitting.results.summary import number
from symloss.numeric.fitting.samples.goodness import recorded_log_survival, transformed
from symloss.numeric.fitting.samples.moments import whole_part
from symloss.numeric.fitting.samples.rows import Rows
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample

if TYPE_CHECKING:
    from symloss.numeric.fitting.results.result import Fit

WALD = (
    "do not trust the Wald intervals: the likelihood is far from the quadratic that they assume, "
    "so they end too soon on one side; give interval='profile'"
)

_RARE = 1e-3  # the chance that a sample from the model shows a sign
_FEW = 0.01  # claims, where two or more are rarer still
_SUSPECTS = 5  # at each end
_LONG = 2000  # claims, among which a few cannot hide by moving the fit


def diagnose(fit: "Fit") -> list[str]:
    with np.errstate(all="ignore"):
        robust = () if fit.method == "mle" else (*_runaway(fit), *_ties(fit), *_fractions(fit))
        return [*robust, *_dominating(fit), *_skewed(fit)]


def _runaway(fit: "Fit") -> Iterator[str]:
    """Adaptive proportions follow the fitted share of censored claims, and so a bad fit."""
    n, counts, spare = fit.n, fit.counts, -(-fit.n // 20)
    for name, given, value, censored in zip(
        "ab", fit._asked, (fit.a, fit.b), (counts.below, counts.at_limit), strict=True
    ):
        far = value > 1.5 * censored / n + 0.05
        if given is None and far and bdtr(censored, n, value) < 5 * _RARE:
            yield (
                f"the adaptive {name} ran away to {value:.3g}, though {censored} of {n} claims are "
                "censored at that end: the fit expects far more, which an outlier or a wrong model "
                "can cause; give proportions that cover the censored claims and some outliers, "
                f"such as a='{counts.below + spare}/{n}' and b='{counts.at_limit + spare}/{n}'"
            )


def _ties(fit: "Fit") -> Iterator[str]:
    """A few amounts fill the claims that are kept, and the law is too narrow for the others."""
    sample, (first, last) = fit._sample, fit._kept_span
    if not (fit.a or fit.b):
        return
    places = np.array([first // 2, (last + sample.n) // 2])
    log_sf = recorded_log_survival(sample, fit._log_survival, sample.x[places])
    fitted, seen = (-np.expm1(log_sf[0]), np.exp(log_sf[1])), (places[0] + 1, fit.n - places[1])
    if (fit.n * np.divide(fitted, seen)).min() > 0.05:
        return
    counts = np.sort(np.unique(sample.x[first : last + 1], return_counts=True)[1])
    commonest = counts[-3:][counts[-3:] > 2].sum()
    if 2 * commonest > counts.sum():
        held = f"hold only {len(counts)} distinct values"
        yield (
            f"ties collapse the spread: the {counts.sum()} claims that are kept "
            f"{held if len(counts) < 4 else 'mostly hold the same three amounts'}, so the fitted "
            "law is far too narrow; give smaller proportions or method='mle', or model the fixed "
            "amounts apart"
        )


def _fractions(fit: "Fit") -> Iterator[str]:
    """The sample is cut at floor(n a), and the law at a."""
    n, given = fit.n, {"a": fit.a, "b": fit.b}
    cut = {name: whole_part(n, value) for name, value in given.items()}
    # A proportion that covers no claim has its own warning.
    odd = [name for name in given if cut[name] and n * given[name] - cut[name] > 1e-6]
    if not odd or n > 50 * _LONG:
        return
    whole = given | {name: cut[name] / n for name in odd}
    with suppress(NoEstimateError):
        at = RobustEstimator(fit._model, fit.method, fit._sample).at(*whole.values()).at
        if (shift := _shift(fit, at)) > 1 / 3:
            products = " and ".join(f"n {name} = {n * given[name]:.4g}" for name in odd)
            remedy = " and ".join(f"{name}='{cut[name]}/{n}'" for name in odd)
            yield (
                f"{products} {'are' if odd[1:] else 'is'} far from whole: the claims are cut at a "
                f"smaller share than the law is, which biases the estimate by {shift:.2g} standard "
                f"errors; give {remedy}"
            )


def _dominating(fit: "Fit") -> Iterator[str]:
    """Claims that the fit of the others cannot explain, and that move it by a standard error."""
    sample, model, n, (first, last) = fit._sample, fit._model, fit.n, fit._kept_span
    suspects = np.clip(n // 10, 1, _SUSPECTS)
    others = last + 1 - first - 2 * suspects
    if others < 6:
        return

    def expected(at: Point, rows: Rows) -> np.ndarray:
        """How many of n claims would be as small as each row, and how many as large."""
        at_lower, at_upper = transformed(rows, model.log_survival(at))
        # Student's tail allows for the error in a fit to few claims.
        normal = ndtri_exp([np.log(-np.expm1(at_upper)), at_lower])
        return n * stdtr(others - 2, normal)

    if n > _LONG and sample.plain:
        ends, entry = sample.x[[first, last]], sample.t if sample.policy.truncated else -np.inf
        if expected(fit._at, Rows(ends, ends, np.ones(2), np.full(2, entry))).min() > _FEW:
            return
    rows = fit._kept.rows.take(fit._kept.rows.weight > 0)
    policy = sample.policy.take(fit._kept.rows.weight > 0)

    def fitted(low: float, high: float) -> Point:
        surface = model.surface(Sample.of_rows(rows.within(low, high), policy))
        return summit(model, surface, fit._at).at

    low, high = sample.quantiles(np.array([first + suspects + 0.5, last - suspects + 0.5]) / n)
    small, large = expected(fitted(low, high) if n <= _LONG else fit._at, rows)
    for sign, name, chance, ends in (
        (-1, "a", np.where(rows.upper < low, small, 1), rows.upper),
        (1, "b", np.where(rows.lower > high, large, 1), rows.lower),
    ):
        wild = chance < _FEW
        if not (rows.weight[wild].sum() >= 2 or chance.min() < _RARE / 2):
            continue
        edge = (sign * ends[wild]).min()
        wild = sign * ends >= edge
        inner = sign * (sign * ends[~wild]).max()
        at = fitted(*sorted([inner, -sign * np.inf]))
        if not _shift(fit, at) > 1:
            continue
        count, loss = rows.weight[wild].sum(), policy.shift + np.exp(sign * edge)
        yield _of_dominating(fit, name, count, loss, at)


def _of_dominating(fit: "Fit", name: str, count: float, loss: float, at: Point) -> str:
    size, sample = "smallest" if name == "a" else "largest", fit._sample
    claims = f"the {size} claim, a loss of {number(loss)}, dominates"
    if count > 1:
        claims = f"the {count:.12g} {size} claims, from a loss of {number(loss)} on, dominate"
    own, others = (number(fit._measure("lev", {}, point)) for point in (fit._at, at))
    value, remedy = getattr(fit, name), ""
    estimator = "the MLE" if fit.method == "mle" else f"{name} = {value:.4g}"
    if sample.uniform and sample.countable and not fit._model.held:
        method = "method='mwm' and " * (fit.method == "mle")
        remedy = f" or resist them with {method}{name}='{count:.0f}/{fit.n}'"
    return (
        f"{claims} the fit: such a loss is all but impossible under the fit of the other claims, "
        f"whose expected payment is {others}, not {own}, and {estimator} resists "
        f"{'too few' if value else 'no'} outliers at that end; if the records are right, try "
        f"another model; if not, correct them{remedy}"
    )


def _skewed(fit: "Fit") -> Iterator[str]:
    """By the likelihood, an end of a 95% Wald interval leaves out 7% or more, and not 2.5%."""
    precise = (fit.standard_errors < 0.05 * fit._model.scales(fit._at)).all()
    if not precise and fit._profile.shortest_reach(1.96) < 1.5:
        yield WALD


def of_profile(fit: "Fit") -> Iterator[str]:
    """A fall of 6 before the test's own 1.92 doubles the width of a 95% interval."""
    if (shortfall := fit._profile.shortfall()) > 6:
        yield (
            f"the profile intervals are wide because the log-likelihood at this estimate lies "
            f"{number(shortfall)} below its peak: the claims that are kept hold outliers, or the "
            "model is wrong; give larger proportions, or try another model"
        )


def _shift(fit: "Fit", at: Point) -> float:
    """The largest change in an estimate, in standard errors."""
    return float(np.max(abs(np.subtract(at, fit._at)) / fit.standard_errors))
