"""Turn a column of claims into a `Sample`, the form on which every fit works.

`prepare` checks the claims against their policy, finds which are censored or dropped, and puts
them on the scale of X = log(loss - shift). On that scale, t is the deductible and T the limit.
Claims under one policy, with nothing else known of them, become a sorted vector, which the fast
solvers use. Any others become `Rows`, in which each claim lies in an interval.
"""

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
# A table of counts is expanded to a value for each claim only if it has no more claims than this.
MOST_CLAIMS = 10**8


class NoEstimateError(ValueError):
    """The input is valid, but no finite estimate exists. The message says why.

    It is a ValueError. Catch it to tell claims that a model cannot fit from a mistake in the call.

    Examples
    --------
    >>> from symloss.numeric.fitting import NoEstimateError, fit
    >>> try:
    ...     fit([900, 900, 900], payment="per-loss", amounts="ground-up")
    ... except NoEstimateError as error:
    ...     print(error)
    no estimate exists: two parameters need claims that differ, but all 3 are equal (constant)
    """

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
    """How many claims are censored by a flag or an open interval, and how many are grouped."""

    censored: float
    grouped: float


@dataclass(frozen=True, eq=False)
class Sample:
    """Claims on the scale of X, in one of two forms.

    A `plain` sample has one policy, and `x` holds a sorted value for each claim: those below the
    deductible (as t), those inside, then those at the limit (as T).

    Any other sample is described by its `rows`, and `x` holds a value that stands for each row.
    If the terms differ by row, `t`, `T` and the policy's columns are in the same order.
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
        counts = Counts(
            below=_count(rows.weight[below].sum()),
            inside=_count(rows.weight[~(below | above)].sum()),
            at_limit=_count(rows.weight[above].sum()),
            dropped=_count(dropped),
        )
        return cls(rows.middle, t, T, counts, policy, warnings, rows)

    @property
    def n(self) -> int:
        """The number of claims, without the dropped ones."""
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
        """The claims as intervals. A plain sample has a row for each claim."""
        if self._rows is not None:
            return self._rows
        lower, upper = self.x.copy(), self.x.copy()
        lower[: self.counts.below], upper[self.n - self.counts.at_limit :] = -np.inf, np.inf
        entry = self.t if self.policy.truncated else -np.inf
        return Rows(lower, upper, np.broadcast_to(1.0, self.n), np.broadcast_to(entry, self.n))

    @cached_property
    def inexact(self) -> Inexact:
        if (rows := self._rows) is None:
            return Inexact(0, 0)
        censored = (rows.upper == np.inf) & (rows.lower != self.T)
        grouped = rows.grouped(self.t)
        return Inexact(_count(rows.weight[censored].sum()), _count(rows.weight[grouped].sum()))

    def expanded(self) -> "Sample":
        """The plain form of a sample that is uniform and countable."""
        if self._rows is None:
            return self
        order = np.argsort(self.x)
        x = np.repeat(self.x[order], self._rows.weight[order].astype(int))
        return replace(self, x=x, _rows=None)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """The empirical quantiles of `x` at these levels, each of which is below 1."""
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


class _Claims(NamedTuple):
    """Checked amounts in the user's units, and where each stands against its policy."""

    amounts: np.ndarray
    low: np.ndarray  # whether it does not exceed the deductible
    high: np.ndarray  # whether it reaches the limit
    policy: Policy
    paid: bool  # whether the amounts are payments, and not ground-up losses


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
    """The sample that `fit` works on, from the arguments that `fit` describes.

    If `varied`, raise NoEstimateError for claims from which no spread can be estimated.
    """
    paid = choice("amounts", amounts, AMOUNTS) == "paid"
    include = choice("at_deductible", at_deductible, DEDUCTIBLE_RULES) == "include"
    given = recording.checked_claims(values)
    columns = {"censored": censored, "upper": upper, "weights": weights}
    recording.refuse_misaligned(values=values, deductible=deductible, limit=limit, **columns)
    policy = checked_policy(len(given), payment, deductible, limit, coinsurance, shift)
    if include and paid and not policy.truncated:
        raise ValueError(
            "at_deductible='include' needs ground-up amounts or per-payment data: "
            "a zero payment does not tell a loss at the deductible from one below it"
        )

    rounding = resolution(values)
    claims = _classified(given, policy, paid, include, rounding)

    if not policy.per_row and all(column is None for column in columns.values()):
        sample = _plain_sample(claims)
    else:
        upper_ends, size = claims.amounts, len(given)
        if upper is not None:
            upper_ends = recording.checked_upper(upper, given, max(rounding, resolution(upper)))
            # An exact claim stays exact if its amount was moved to the cap.
            upper_ends = np.where(upper_ends > given, upper_ends, claims.amounts)
            claims, upper_ends = _with_intervals(claims, upper_ends)
        if censored is not None:
            upper_ends = _with_flags(claims, upper_ends, recording.checked_flags(censored, size))
        weight = np.ones(size) if weights is None else recording.checked_weights(weights, size)
        sample = _sample_of_rows(claims, upper_ends, weight)
        if sample.uniform and (weight == 1).all():
            sample = sample.expanded()
    if varied:
        refuse_degenerate(sample)
    return sample


def _classified(
    amounts: np.ndarray, policy: Policy, paid: bool, include: bool, rounding: float
) -> _Claims:
    """Compare the amounts with the deductible and the limit.

    An amount within the relative error `rounding` of either is at it. With `include`, one at the
    deductible counts as above it.
    """
    if paid:
        slack = rounding * np.where(np.isinf(policy.limit), 0, policy.coinsurance * policy.limit)
        amounts = recording.capped(amounts, policy, slack)
        low = amounts < 0 if include else amounts == 0
        high = amounts >= policy.cap - slack
    else:
        edge = policy.deductible * (1 - rounding if include else 1 + rounding)
        low = amounts < edge if include else amounts <= edge
        high = amounts >= policy.limit * (1 - rounding)
    return _Claims(amounts, low, high, policy, paid)


def _plain_sample(claims: _Claims) -> Sample:
    amounts, low, high, policy, paid = claims
    recording.refuse_impossible(amounts, low if policy.truncated else np.False_, policy, paid)
    low_count, at_limit = int(np.count_nonzero(low)), int(np.count_nonzero(high))
    below, dropped = (0, low_count) if policy.truncated else (low_count, 0)
    counts = Counts(below, len(amounts) - low_count - at_limit, at_limit, dropped)
    ordered = np.sort(amounts)
    messages = recording.dropped_warnings(
        ordered[:dropped], np.ones(dropped), policy.deductible, paid
    )
    if not at_limit:
        ties = len(ordered) - int(np.searchsorted(ordered, ordered[-1]))
        messages += recording.cap_warnings(ordered[-1], ties, policy.cap, paid)
    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    x = _on_log_scale(ordered[dropped:], policy, paid)
    x[:below], x[below + counts.inside :] = t, T
    return Sample(x, t, T, counts, policy, tuple(messages))


def _with_intervals(claims: _Claims, upper_ends: np.ndarray) -> tuple[_Claims, np.ndarray]:
    """The claims classified anew, now that some are intervals, and their upper ends.

    An interval is not censored at a threshold that another interval crosses. To censor the groups
    beyond a threshold, but not the one across it, would bias the fit.
    """
    amounts, low, high, policy, paid = claims
    is_interval = upper_ends > amounts
    bounded = is_interval & (upper_ends < np.inf)
    if paid:
        # A group that reaches the cap holds the capped payments, unless they are listed apart.
        end_at_cap = policy.cap if high.any() else np.inf
        upper_ends = np.where(bounded & (upper_ends >= policy.cap), end_at_cap, upper_ends)
        return claims._replace(low=low & ~is_interval), upper_ends
    if (bounded & (upper_ends > policy.limit)).any():
        high = high & ~is_interval
    low = np.where(is_interval, policy.truncated & (upper_ends <= policy.deductible), low)
    return claims._replace(low=low, high=high), upper_ends


def _with_flags(claims: _Claims, upper_ends: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """The upper ends, with infinity for each claim that is flagged as censored."""
    refuse(
        censored & (claims.amounts < upper_ends) & (upper_ends < np.inf),
        "the claim is censored, but has an upper end",
        upper_ends,
        "a censored loss is at least its value, with no bound above",
    )
    refuse(
        censored & claims.low & (not claims.policy.truncated),
        "the claim is censored, but does not exceed the deductible",
        claims.amounts,
        "the flag says that a loss is at least its value, and one up to the deductible needs none",
    )
    return np.where(censored, np.inf, upper_ends)


def _sample_of_rows(claims: _Claims, upper_ends: np.ndarray, weight: np.ndarray) -> Sample:
    amounts, low, high, policy, paid = claims
    dropped, has_weight = low & policy.truncated, weight > 0
    recording.refuse_impossible(upper_ends, dropped | ~has_weight, policy, paid)
    messages = _warnings_on_rows(claims, upper_ends, weight, dropped)

    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    lower = _on_log_scale(amounts.copy(), policy, paid)
    upper = _on_log_scale(upper_ends.copy(), policy, paid)
    entry = np.broadcast_to(t if policy.truncated else -np.inf, low.shape)
    lower = np.where(low, -np.inf, np.where(high, T, np.fmax(lower, entry)))
    upper = np.where(low, t, np.where(high, np.inf, np.fmax(upper, lower)))
    # An empty group is kept, because the bootstrap may draw a claim into it.
    is_group = (amounts < upper_ends) & (lower < upper)
    kept = ~dropped & (has_weight | is_group)
    rows = Rows(lower, upper, weight, entry).take(kept)
    return Sample.of_rows(rows, policy.take(kept), weight[dropped].sum(), tuple(messages))


def _warnings_on_rows(
    claims: _Claims, upper_ends: np.ndarray, weight: np.ndarray, dropped: np.ndarray
) -> list[str]:
    amounts, _, high, policy, paid = claims
    lost = dropped & (weight > 0)
    deductibles = np.broadcast_to(policy.deductible, amounts.shape)
    messages = recording.dropped_warnings(amounts[lost], weight[lost], deductibles[lost], paid)
    largest = amounts[weight > 0].max()
    ties = weight[(amounts == largest) & (upper_ends == largest) & ~high].sum()
    messages += recording.cap_warnings(largest, ties, policy.cap, paid)
    if (weight % 1).any():
        messages.append(
            "the weights are not all whole, yet they count as claims: the standard errors are "
            f"those of {weight[~dropped].sum():.6g} claims"
        )
    return messages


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
    """A sum of weights, as an int if it is whole."""
    return float(total) if total % 1 else int(total)


def refuse_empty(sample: Sample) -> None:
    """Raise NoEstimateError if no claim is left, or none has a finite bound."""
    if not sample.n:
        raise NoEstimateError(
            f"no estimate exists: all {sample.counts.dropped} claims are dropped, as they do not "
            "exceed the deductible"
        )
    if not (sample.plain or np.isfinite(sample.x[sample.rows.weight > 0]).any()):
        raise NoEstimateError("no estimate exists: nothing is known of the size of any claim")


def refuse_degenerate(sample: Sample) -> None:
    """Raise NoEstimateError if the best law for the claims has a spread of zero or infinity."""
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
    if not equal:
        return
    if not (counts.inside == sample.n and sample.uniform):
        reason = "one loss suits them all"
    elif sample.n == 1:
        reason = "there is only one"
    else:
        reason = f"all {sample.n} are equal (constant)"
    raise NoEstimateError(
        f"no estimate exists: two parameters need claims that differ, but {reason}"
    )
