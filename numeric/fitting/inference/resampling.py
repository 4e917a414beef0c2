"""Drawing bootstrap samples for claims that were not all recorded alike.

Each claim of the data is drawn again from the fitted law, on the scale of X = log(loss - shift).
It keeps its own deductible and limit, is censored where it might have been, and is known only by
its interval if it falls in one of the intervals of the data.

A claim that is *flagged* was censored at a point of its own, and not at a limit. Where the other
claims would have been censored is unknown. That is drawn by the conditional bootstrap for censored
data: from the product-limit (Kaplan-Meier) law of the censoring points, given that it lies beyond
the claim.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from symloss.numeric.fitting.models.model import InapplicableError
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Rows, distinct
from symloss.numeric.fitting.samples.sample import MOST_CLAIMS, Sample


def resamples(
    sample: Sample,
    quantiles: Callable[[Policy], Callable[[Real], Real]],
    samples: int,
    random: np.random.Generator,
) -> Iterator[Sample]:
    """This many samples. `quantiles` gives the quantile function of X under a policy."""
    if not sample.countable:
        raise InapplicableError(
            "the bootstrap draws each claim, so it needs weights that are whole and add up to at "
            f"most {MOST_CLAIMS:,}"
        )
    starts, ends = _intervals(sample)
    row_of_claim = np.repeat(np.arange(len(sample.rows.weight)), sample.rows.weight.astype(int))
    rows = sample.rows.take(row_of_claim)._replace(weight=np.ones(len(row_of_claim)))
    policy = _censoring_policy(sample.policy.take(row_of_claim), rows, ends[:-1])
    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    draw_censoring = _censoring_points(rows, flagged=(rows.upper == np.inf) & (rows.lower != T))
    quantile = quantiles(policy)
    for _ in range(samples):
        x = quantile(random.random(len(row_of_claim)))
        censored_at = np.minimum(draw_censoring(random), T)
        interval = np.searchsorted(ends, x)
        grouped, unpaid = x > starts[interval], (x <= t) & (not policy.truncated)
        lower = np.where(grouped, starts[interval], np.where(unpaid, -np.inf, x))
        upper = np.where(grouped, ends[interval], np.where(unpaid, t, x))
        lower = np.maximum(np.where(x >= censored_at, censored_at, lower), rows.entry)
        upper = np.where(x >= censored_at, np.inf, np.maximum(upper, lower))
        yield Sample.of_rows(rows._replace(lower=lower, upper=upper), policy)


def _intervals(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the ends of the sample's intervals in order, each followed by infinity."""
    rows = sample.rows
    grouped = rows.take(rows.grouped(sample.t))
    ends, interval_of_row = np.unique(np.append(grouped.upper, np.inf), return_inverse=True)
    starts, interval_of_row = np.full_like(ends, np.inf), interval_of_row[:-1]
    np.minimum.at(starts, interval_of_row, grouped.lower)

    # Rows with one end must have one start, unless a deductible cuts into the interval.
    nested = (grouped.lower != np.maximum(starts[interval_of_row], grouped.entry)).any()
    overlapping = (starts[1:] < ends[:-1] - 1e-12).any()
    exact = rows.lower[rows.lower == rows.upper]
    if nested or overlapping or (exact > starts[np.searchsorted(ends, exact)]).any():
        raise InapplicableError(
            "the bootstrap cannot tell how another claim would have been recorded, because the "
            "intervals overlap, or hold exact claims; interval='profile' needs no bootstrap"
        )
    return starts, ends


def _censoring_policy(policy: Policy, rows: Rows, interval_ends: np.ndarray) -> Policy:
    """The policy, without its limits if they are not where claims were censored."""
    # A limit that only censored rows carry is a flag.
    are_flags = policy.per_row and (rows.upper[policy.limit < np.inf] == np.inf).all()
    are_passed = (interval_ends > policy.log_scale(policy.limit).max()).any()
    return replace(policy, limit=policy.limit + np.inf) if are_flags or are_passed else policy


def _censoring_points(rows: Rows, flagged: np.ndarray) -> Callable[[np.random.Generator], Real]:
    """A function that draws where each claim is censored. A flagged one keeps its point."""
    if not flagged.any():
        return lambda random: np.inf
    points, counts = distinct(rows.lower[flagged], rows.weight[flagged])
    entered = np.searchsorted(np.sort(rows.entry), points, "right")
    at_risk = entered - np.searchsorted(np.sort(rows.lower), points)
    # A hazard of 1 would make the cumulative hazards after it infinite.
    hazards = np.minimum(counts / np.maximum(at_risk, counts), 1 - 1e-12)
    cumulative = np.cumsum(-np.log1p(-hazards))
    survived = np.append(0, cumulative)[np.searchsorted(points, rows.lower, "right")]

    def draw(random: np.random.Generator) -> Real:
        reached = np.searchsorted(cumulative, survived + random.exponential(size=len(survived)))
        return np.where(flagged, rows.lower, np.append(points, np.inf)[reached])

    return draw
