"""Claims checked, classified and put on the scale of X = log(loss - shift)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.samples import recording
from symloss.numeric.fitting.samples.inputs import Real, choice, refuse, resolution
from symloss.numeric.fitting.samples.policy import Policy, checked_policy
from symloss.numeric.fitting.samples.rows import Rows, distinct, paired

AMOUNTS = ("ground-up", "paid")
DEDUCTIBLE_RULES = ("exclude", "include")
MOST_CLAIMS = 10**8  # that counts are written out to, one value each


class NoEstimateError(ValueError):
    """The input is valid, but no finite estimate exists. The message says why."""

    @classmethod
    def of_proportions(cls, a: float, b: float, n: int) -> "NoEstimateError":
        return cls(
            f"no estimate exists: a = {a:.4g} and b = {b:.4g} leave fewer than two different "
            f"values of the {n}; give smaller proportions"
        )


class Counts(NamedTuple):
    """Claims by where they fall. The first three sum to n. They are whole if the weights are."""

    below: int  # per loss: zero payments
    inside: int  # exact, or in an interval with an upper end
    at_limit: int  # censored above: at the limit, by a flag, or in an open interval
    dropped: int  # per payment: claims that do not exceed the deductible


class Inexact(NamedTuple):
    """The claims that are not known exactly, for another reason than the terms."""

    censored: float
    grouped: float


@dataclass(frozen=True, eq=False)
class Sample:
    """A `plain` sample has one policy, and a sorted value of `x` for each claim: those below the
    deductible (as t), those inside, then those at the limit (as T).

    Any other is in its `rows`, for which `x` has a value each. Terms by row are in that order.
    """

    x: np.ndarray
    t: Real
    T: Real
    counts: Counts
    policy: Policy
    warnings: tuple[str, ...]
    _rows: Rows | None = None

    @classmethod
    def of_rows(
        cls, rows: Rows, policy: Policy, dropped: float = 0, warnings: tuple[str, ...] = ()
    ) -> "Sample":
        t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
        below, above = (rows.lower == -np.inf) & (rows.upper == t), rows.upper == np.inf
        totals = [*(rows.weight[own].sum() for own in (below, ~(below | above), above)), dropped]
        return cls(rows.middle, t, T, Counts(*map(_count, totals)), policy, warnings, rows)

    @property
    def n(self) -> int:
        return sum(self.counts[:3])

    @property
    def plain(self) -> bool:
        return self._rows is None and not self.policy.per_row

    @property
    def uniform(self) -> bool:
        """Whether one policy says all about how the claims were recorded."""
        return not (self.policy.per_row or any(self.inexact))

    @property
    def countable(self) -> bool:
        """Whether the rows can be written out, one to a claim."""
        whole = self._rows is None or not (self._rows.weight % 1).any()
        return whole and self.n <= max(MOST_CLAIMS, len(self.x))

    @property
    def exact(self) -> np.ndarray:
        """The uncensored part of a plain sample."""
        return self.x[self.counts.below : self.n - self.counts.at_limit]

    @property
    def rows(self) -> Rows:
        if self._rows is not None:
            return self._rows
        lower, upper = self.x.copy(), self.x.copy()
        lower[: self.counts.below], upper[self.n - self.counts.at_limit :] = -np.inf, np.inf
        entry = self.t if self.policy.truncated else -np.inf
        return Rows(lower, upper, *(np.broadcast_to(one, self.n) for one in (1.0, entry)))

    @cached_property
    def inexact(self) -> Inexact:
        if (rows := self._rows) is None:
            return Inexact(0, 0)
        censored = (rows.upper == np.inf) & (rows.lower != self.T)
        grouped = rows.grouped(self.t)
        return Inexact(*(_count(rows.weight[own].sum()) for own in (censored, grouped)))

    def expanded(self) -> "Sample":
        """The plain form of a sample that is uniform and countable."""
        if self._rows is None:
            return self
        order = np.argsort(self.x)
        x = np.repeat(self.x[order], self._rows.weight[order].astype(int))
        return replace(self, x=x, _rows=None)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Values of `x` at these shares of the claims."""
        if self.plain:
            return self.x[(levels * self.n).astype(int)]
        weight = self.rows.weight
        known = np.isfinite(self.x) & (weight > 0)
        x, weight = distinct(self.x[known], weight[known])
        return x[np.searchsorted(weight.cumsum()[:-1], levels * weight.sum(), "right")]

    def terms(self) -> tuple[Policy, np.ndarray]:
        """The distinct terms of a sample whose terms differ by row, and the share of each."""
        pairs, weight = distinct(
            paired(self.policy.deductible, self.policy.limit), self.rows.weight
        )
        used = weight > 0
        policy = replace(self.policy, deductible=pairs.real[used], limit=pairs.imag[used])
        return policy, weight[used] / self.n


def prepare(
    values: ArrayLike,
    *,
    payment: str,
    amounts: str,
    deductible: ArrayLike = 0,
    limit: ArrayLike = np.inf,
    coinsurance: float = 1,
    shift: float = 0,
    at_deductible: str = "exclude",
    censored: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    varied: bool = True,
) -> Sample:
    """The sample that `fit` works on. If `varied`, it must be able to show a spread."""
    paid = choice("amounts", amounts, AMOUNTS) == "paid"
    include = choice("at_deductible", at_deductible, DEDUCTIBLE_RULES) == "include"
    claims = given = recording.checked_claims(values)
    columns = {"censored": censored, "upper": upper, "weights": weights}
    recording.refuse_misaligned(values=values, deductible=deductible, limit=limit, **columns)
    policy = checked_policy(len(claims), payment, deductible, limit, coinsurance, shift)
    if include and paid and not policy.truncated:
        raise ValueError(
            "at_deductible='include' needs ground-up amounts or per-payment data: "
            "a zero payment does not tell a loss at the deductible from one below it"
        )

    # An amount within rounding error of a threshold is at it.
    rounding = resolution(values)
    if paid:
        slack = rounding * np.where(np.isinf(policy.limit), 0, policy.coinsurance * policy.limit)
        claims = recording.capped(claims, policy, slack)
        low = claims < 0 if include else claims == 0
        high = claims >= policy.cap - slack
    else:
        edge = policy.deductible * (1 - rounding if include else 1 + rounding)
        low = claims < edge if include else claims <= edge
        high = claims >= policy.limit * (1 - rounding)

    if not policy.per_row and all(column is None for column in columns.values()):
        sample = _plain(claims, low, high, policy, paid)
    else:
        tops, size = claims, len(claims)
        if upper is not None:
            tops = recording.checked_upper(upper, given, max(rounding, resolution(upper)))
            tops = np.where(tops > given, tops, claims)
            tops, low, high = _intervals(claims, tops, low, high, policy, paid)
        if censored is not None:
            tops = _flagged(claims, tops, recording.checked_flags(censored, size), low, policy)
        weight = np.ones(size) if weights is None else recording.checked_weights(weights, size)
        sample = _by_row(claims, tops, weight, low, high, policy, paid)
        if sample.uniform and (weight == 1).all():
            sample = sample.expanded()
    if varied:
        refuse_degenerate(sample)
    return sample


def _plain(
    claims: np.ndarray, low: np.ndarray, high: np.ndarray, policy: Policy, paid: bool
) -> Sample:
    recording.refuse_impossible(claims, low if policy.truncated else np.False_, policy, paid)
    lows, at_limit = int(np.count_nonzero(low)), int(np.count_nonzero(high))
    below, dropped = (0, lows) if policy.truncated else (lows, 0)
    counts = Counts(below, len(claims) - lows - at_limit, at_limit, dropped)
    ordered = np.sort(claims)
    doubts = recording.dropped_doubts(ordered[:dropped], np.ones(dropped), policy.deductible, paid)
    if not at_limit:
        ties = len(ordered) - int(np.searchsorted(ordered, ordered[-1]))
        doubts += recording.cap_doubts(ordered[-1], ties, policy.cap, paid)
    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    x = _on_log_scale(ordered[dropped:], policy, paid)
    x[:below], x[below + counts.inside :] = t, T
    return Sample(x, t, T, counts, policy, tuple(doubts))


def _intervals(
    claims: np.ndarray,
    tops: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    policy: Policy,
    paid: bool,
) -> tuple[np.ndarray, ...]:
    """The upper ends, and which rows the deductible and the limit cut.

    To censor the groups beyond a threshold, but not the one across it, would bias the fit.
    """
    ranged = tops > claims
    bounded = ranged & (tops < np.inf)
    if paid:
        # A group that reaches the cap holds the capped payments, unless they are listed apart.
        tops = np.where(bounded & (tops >= policy.cap), policy.cap if high.any() else np.inf, tops)
        return tops, low & ~ranged, high
    if (bounded & (tops > policy.limit)).any():
        high = high & ~ranged
    return tops, np.where(ranged, policy.truncated & (tops <= policy.deductible), low), high


def _flagged(
    claims: np.ndarray, tops: np.ndarray, flags: np.ndarray, low: np.ndarray, policy: Policy
) -> np.ndarray:
    """The upper ends, with none where a flag is set."""
    refuse(
        flags & (claims < tops) & (tops < np.inf),
        "the claim is censored, but has an upper end",
        tops,
        "a censored loss is at least its value, with no bound above",
    )
    refuse(
        flags & low & (not policy.truncated),
        "the claim is censored, but does not exceed the deductible",
        claims,
        "the flag says that a loss is at least its value, and one up to the deductible needs none",
    )
    return np.where(flags, np.inf, tops)


def _by_row(
    claims: np.ndarray,
    tops: np.ndarray,
    weight: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    policy: Policy,
    paid: bool,
) -> Sample:
    dropped, held = low & policy.truncated, weight > 0
    recording.refuse_impossible(tops, dropped | ~held, policy, paid)
    lost, d = dropped & held, np.broadcast_to(policy.deductible, low.shape)
    doubts = recording.dropped_doubts(claims[lost], weight[lost], d[lost], paid)
    largest = claims[held].max()
    ties = weight[(claims == largest) & (tops == largest) & ~high].sum()
    doubts += recording.cap_doubts(largest, ties, policy.cap, paid)
    if (weight % 1).any():
        doubts.append(
            "the weights are not all whole, yet they count as claims: the standard errors are "
            f"those of {weight[~dropped].sum():.6g} claims"
        )

    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    lower, upper = (_on_log_scale(one.copy(), policy, paid) for one in (claims, tops))
    entry = np.broadcast_to(t if policy.truncated else -np.inf, low.shape)
    lower = np.where(low, -np.inf, np.where(high, T, np.fmax(lower, entry)))
    upper = np.where(low, t, np.where(high, np.inf, np.fmax(upper, lower)))
    # An empty group is kept for its ends.
    kept = ~dropped & (held | (claims < tops) & (lower < upper))
    rows = Rows(lower, upper, weight, entry).take(kept)
    return Sample.of_rows(rows, policy.take(kept), weight[dropped].sum(), tuple(doubts))


def _on_log_scale(x: np.ndarray, policy: Policy, paid: bool) -> np.ndarray:
    """X for the amounts `x`, which are overwritten to save memory. It is NaN below the shift."""
    if paid:
        x /= policy.coinsurance
        x += policy.deductible - policy.shift
    elif policy.shift:
        x -= policy.shift
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(x, out=x)


def _count(total: float) -> Real:
    return float(total) if total % 1 else int(total)


def refuse_empty(sample: Sample) -> None:
    if not sample.n:
        raise NoEstimateError(
            f"no estimate exists: all {sample.counts.dropped} claims are dropped, as they do not "
            "exceed the deductible"
        )
    if not (sample.plain or np.isfinite(sample.x[sample.rows.weight > 0]).any()):
        raise NoEstimateError("no estimate exists: nothing is known of the size of any claim")


def refuse_degenerate(sample: Sample) -> None:
    """Refuse claims that suit a law with no spread, or with an endless one, best."""
    counts = sample.counts
    if not (counts.inside or (counts.below and counts.at_limit and not sample.uniform)):
        raise NoEstimateError(
            "no estimate exists: every claim is censored or dropped "
            f"({counts.below + counts.dropped} do not exceed the deductible, "
            f"and {counts.at_limit} are censored above)"
        )
    if sample.plain:
        equal = sample.x[0] == sample.x[-1]
    else:
        rows = sample.rows.take(sample.rows.weight > 0)
        equal = rows.lower.max() <= rows.upper.min()
    if equal:
        reason = "there is only one" if sample.n == 1 else f"all {sample.n} are equal (constant)"
        raise NoEstimateError(
            "no estimate exists: two parameters need claims that differ, but "
            + (
                reason
                if counts.inside == sample.n and sample.uniform
                else "one loss suits them all"
            )
        )
