"""Claims checked, classified and put on the scale of X = log(loss - shift)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.inputs import Real, choice, floats, refuse, resolution
from symloss.numeric.fitting.policy import Policy, checked_policy

AMOUNTS = ("ground-up", "paid")
DEDUCTIBLE_RULES = ("exclude", "include")

_HALF_CENT = 0.005
# Under this cap the unit may well be millions, in which half a cent is a large claim.
_SMALL_CAP = 50.0


class NoEstimateError(ValueError):
    """The input is valid, but no finite estimate exists. The message says why."""

    @classmethod
    def of_heavy_tail(cls, model: str) -> "NoEstimateError":
        return cls(
            f"no finite estimate exists: above the deductible, the tail of these claims is heavier "
            f"than that of any {model} law, or too like a Pareto tail to identify theta and sigma; "
            "try another model, or data from a lower deductible"
        )

    @classmethod
    def of_proportions(cls, a: float, b: float, n: int) -> "NoEstimateError":
        return cls(
            f"no estimate exists: a = {a:.4g} and b = {b:.4g} leave fewer than two different "
            f"values of the {n}; give smaller proportions"
        )


class Counts(NamedTuple):
    """Rows by where they fall. The first three sum to n."""

    below: int  # per loss: zero payments
    inside: int
    at_limit: int
    dropped: int  # per payment: rows that do not exceed the deductible


@dataclass(frozen=True, eq=False)
class Sample:
    """`x` holds the rows below the deductible (as t), those inside, then those at the limit (as T).

    Under one policy `x` is sorted. Otherwise the terms, t and T are arrays in the order of `x`.
    """

    x: np.ndarray
    t: Real
    T: Real
    counts: Counts
    policy: Policy
    warnings: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.x)

    @property
    def exact(self) -> np.ndarray:
        """The uncensored part of `x`. Its sum turns the NLL of X into that of the losses."""
        return self.x[self.counts.below : self.n - self.counts.at_limit]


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
    varied: bool = True,
) -> Sample:
    """The sample that `fit` works on. If `varied`, it must have two different uncensored values."""
    paid = choice("amounts", amounts, AMOUNTS) == "paid"
    include = choice("at_deductible", at_deductible, DEDUCTIBLE_RULES) == "include"
    claims = _claims(values)
    _refuse_misaligned(values, deductible, limit)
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
        claims = _capped(claims, policy.cap, slack)
        low = claims < 0 if include else claims == 0
        high = claims >= policy.cap - slack
    else:
        edge = policy.deductible * (1 - rounding if include else 1 + rounding)
        low = claims < edge if include else claims <= edge
        high = claims >= policy.limit * (1 - rounding)
    _refuse_impossible(claims, low, policy, paid)

    lows, at_limit = int(np.count_nonzero(low)), int(np.count_nonzero(high))
    below, dropped = (0, lows) if policy.truncated else (lows, 0)
    counts = Counts(below, len(claims) - lows - at_limit, at_limit, dropped)
    if policy.per_row:
        order = np.argsort(high.astype(np.int8) - low, kind="stable")[dropped:]
        ordered = claims[order]
        policy = replace(policy, deductible=policy.deductible[order], limit=policy.limit[order])
        warnings: tuple[str, ...] = ()
    else:
        ordered = np.sort(claims)
        warnings = _doubts(ordered, counts, policy, paid)
        ordered = ordered[dropped:]
    sample = _on_log_scale(ordered, counts, policy, paid, warnings)
    if varied:
        refuse_degenerate(sample)
    return sample


def _claims(values: ArrayLike) -> np.ndarray:
    claims = floats("values", values)
    if not claims.ndim:
        raise ValueError("values must be a column of claims, not one number")
    if not len(claims):
        raise ValueError("values is empty: there is nothing to fit")
    refuse(
        claims < 0, "the amount is negative", claims, "remove recoveries and missing-value codes"
    )
    refuse(claims == np.inf, "the amount is infinite")
    return claims


def _refuse_misaligned(*columns: object) -> None:
    indexes = [getattr(column, "index", None) for column in columns]
    labelled: list[Real] = [index for index in indexes if hasattr(index, "equals")]
    if any(not labelled[0].equals(index) for index in labelled[1:]):
        raise ValueError("values, deductible and limit are Series whose indexes differ; align them")


def _capped(claims: np.ndarray, cap: Real, slack: Real) -> np.ndarray:
    """The payments, with each that is the cap rounded to cents put at the cap."""
    caps, slacks = np.broadcast_to(cap, claims.shape), np.broadcast_to(slack, claims.shape)
    rows = np.flatnonzero((claims >= cap - _HALF_CENT - slack) & (claims != cap))
    gap = np.abs(claims[rows] - caps[rows])
    rows = rows[(gap <= _HALF_CENT + slacks[rows]) & _whole_cents(claims[rows], slacks[rows])]
    small = caps[rows] < _SMALL_CAP
    if small.any() and not _whole_cents(claims, slack).all():
        rows = rows[~small]
    if len(rows):
        claims = claims.copy()
        claims[rows] = caps[rows]
    refuse(
        claims > cap + slack,
        "the amount paid is above the largest payment, coinsurance * (limit - deductible),",
        claims,
        "if these are losses, give amounts='ground-up'",
    )
    return claims


def _whole_cents(amounts: np.ndarray, slack: Real) -> np.ndarray:
    return np.abs(amounts - amounts.round(2)) <= slack + 1e-15 * amounts


def _refuse_impossible(claims: np.ndarray, low: np.ndarray, policy: Policy, paid: bool) -> None:
    """Refuse rows to which every model gives probability zero."""
    no_floor = policy.deductible <= policy.shift
    if not no_floor.any():
        return
    least = policy.coinsurance * (policy.shift - policy.deductible) if paid else policy.shift
    impossible = no_floor & (claims <= least)
    refuse(
        impossible & ~low if policy.truncated else impossible,
        f"the loss is not above the shift of {policy.shift:.12g}",
        claims,
        "the model has no such loss: remove it, lower the shift or give a deductible above it",
    )


def _doubts(ordered: np.ndarray, counts: Counts, policy: Policy, paid: bool) -> tuple[str, ...]:
    """Signs that the data were not recorded under the stated terms."""
    doubts = []
    if counts.dropped and (paid or ordered[0] == 0):
        doubts.append(
            f"{np.searchsorted(ordered, 0, 'right')} amounts are zero, and were dropped; "
            "if they are losses below the deductible, give payment='per-loss'"
        )
    elif counts.dropped and ordered[0] == policy.deductible:
        doubts.append(
            f"{counts.dropped} losses equal the deductible, and were dropped; as none is smaller, "
            "the data may be recorded from it: at_deductible='include' keeps them"
        )
    ties = len(ordered) - np.searchsorted(ordered, ordered[-1])
    if not counts.at_limit and ties >= 3:
        advice = "if it is a cap, give the limit that it stands for"
        if not paid and abs(ordered[-1] - policy.cap) <= 2 * _HALF_CENT:
            advice = "it is the largest payment, so these look like amounts='paid'"
        doubts.append(
            f"the largest amount, {ordered[-1]:.12g}, occurs {ties} times and is not censored; "
            + advice
        )
    return tuple(doubts)


def _on_log_scale(
    x: np.ndarray, counts: Counts, policy: Policy, paid: bool, warnings: tuple[str, ...]
) -> Sample:
    """The sample of the ordered amounts `x`, which are overwritten to save memory."""
    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    if paid:
        x /= policy.coinsurance
        x += policy.deductible - policy.shift
    elif policy.shift:
        x -= policy.shift
    below, top = counts.below, counts.below + counts.inside
    with np.errstate(divide="ignore", invalid="ignore"):
        np.log(x, out=x)
    x[:below], x[top:] = (t[:below], T[top:]) if policy.per_row else (t, T)
    return Sample(x, t, T, counts, policy, warnings)


def refuse_degenerate(sample: Sample) -> None:
    counts, exact = sample.counts, sample.exact
    if not counts.inside:
        raise NoEstimateError(
            "no estimate exists: every claim is censored or dropped "
            f"({counts.below + counts.dropped} do not exceed the deductible, "
            f"and {counts.at_limit} reach the limit)"
        )
    if exact[0] == exact[-1] and (exact == exact[0]).all():
        raise NoEstimateError(
            "no estimate exists: two parameters need at least two different uncensored values, but "
            + ("there is only one" if len(exact) == 1 else f"all {len(exact)} are equal (constant)")
        )
