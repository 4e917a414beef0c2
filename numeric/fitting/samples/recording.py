"""The columns that describe claims, checked against the terms under which they were recorded."""

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.samples.inputs import Real, floats, refuse
from symloss.numeric.fitting.samples.policy import Policy

_HALF_CENT = 0.005
# Under this cap the unit may well be millions, in which half a cent is a large claim.
_SMALL_CAP = 50.0


def checked_claims(values: ArrayLike) -> np.ndarray:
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


def checked_flags(censored: ArrayLike, rows: int) -> np.ndarray:
    flags = _column("censored", censored, rows, flags=True)
    refuse((flags != 0) & (flags != 1), "censored must be true or false, 1 or 0, but is not", flags)
    return flags == 1


def checked_upper(upper: ArrayLike, claims: np.ndarray, rounding: float) -> np.ndarray:
    """The upper ends, with those that are within rounding of the value put at it."""
    tops = _column("upper", upper, len(claims))
    tops = np.where(abs(tops - claims) <= rounding * claims, claims, tops)
    remedy = "give the value itself for an exact claim, and inf for no upper end"
    refuse(tops < claims, "the upper end is below the value", tops, remedy)
    return tops


def checked_weights(weights: ArrayLike, rows: int) -> np.ndarray:
    weight = _column("weights", weights, rows)
    refuse((weight < 0) | (weight == np.inf), "the weight is negative or infinite", weight)
    if not weight.any():
        raise ValueError("every weight is 0: there is nothing to fit")
    return weight


def _column(name: str, given: ArrayLike, rows: int, flags: bool = False) -> np.ndarray:
    column = floats(name, given, flags=flags)
    if not column.ndim:
        raise ValueError(f"{name} must be a column with an entry for each value, not one entry")
    if len(column) != rows:
        raise ValueError(f"{name} has {len(column)} rows, but there are {rows} values")
    return column


def refuse_misaligned(**columns: object) -> None:
    indexes = {name: getattr(column, "index", None) for name, column in columns.items()}
    labelled: list[Real] = [pair for pair in indexes.items() if hasattr(pair[1], "equals")]
    for name, index in labelled[1:]:
        if not labelled[0][1].equals(index):
            raise ValueError(
                f"{labelled[0][0]} and {name} are Series whose indexes differ; align them"
            )


def capped(claims: np.ndarray, policy: Policy, slack: Real) -> np.ndarray:
    """The payments, with each that is the cap rounded to cents or whole units put at the cap."""
    cap = policy.cap
    caps, slacks = np.broadcast_to(cap, claims.shape), np.broadcast_to(slack, claims.shape)
    rows = np.flatnonzero((claims >= cap - 0.5 - slack) & (claims != cap))
    if len(rows):
        gap, large = np.abs(claims[rows] - caps[rows]) - slacks[rows], caps[rows] >= _SMALL_CAP
        cents = (gap <= _HALF_CENT) & _whole_cents(claims[rows], slacks[rows])
        if (cents & ~large).any() and not _whole_cents(claims, slack).all():
            cents &= large
        units = (gap <= 0.5) & large & (claims == claims.round()).all()
        rows, claims = rows[cents | units], claims.copy()
        claims[rows] = caps[rows]
    if (over := claims > cap + slack).any():
        largest = f"coinsurance * (limit - deductible) = {caps[over.argmax()]:.12g}"
        problem = f"the amount paid is above the largest payment, {largest},"
        refuse(over, problem, claims, _remedy_above_cap(claims, over, policy))
    return claims


def _remedy_above_cap(claims: np.ndarray, over: np.ndarray, policy: Policy) -> str:
    """Amounts that stop at the limit are losses, or payments under a limit that is too low."""
    remedies, top = [], claims.max()
    if policy.per_row:
        if (claims == policy.limit)[over].any():
            remedies.append("if each limit is the largest payment, add the deductible to it")
    elif np.isclose(top, policy.limit * np.array([1, policy.coinsurance]), rtol=1e-6).any():
        limit = policy.deductible + top / policy.coinsurance
        remedies.append(f"if {top:.12g} is the largest payment, give limit={limit:.12g}")
    # Recorded losses would all exceed the deductible.
    if not (remedies and policy.truncated and (claims < policy.deductible).any()):
        remedies.append("if these are losses, give amounts='ground-up'")
    return "; ".join(remedies)


def _whole_cents(amounts: np.ndarray, slack: Real) -> np.ndarray:
    return np.abs(amounts - amounts.round(2)) <= slack + 1e-15 * amounts


def refuse_impossible(tops: np.ndarray, unused: Real, policy: Policy, paid: bool) -> None:
    """Refuse rows to which every model gives probability zero, by the most that each can be."""
    no_floor = policy.deductible <= policy.shift
    if not no_floor.any():
        return
    least = policy.coinsurance * (policy.shift - policy.deductible) if paid else policy.shift
    refuse(
        no_floor & (tops <= least) & ~unused,
        f"the loss is not above the shift of {policy.shift:.12g}",
        tops,
        "the model has no such loss: remove it, lower the shift or give a deductible above it",
    )


def dropped_doubts(
    amounts: np.ndarray, weight: np.ndarray, deductible: Real, paid: bool
) -> list[str]:
    """What it may mean that per-payment data hold these amounts, which were dropped."""
    if not len(amounts):
        return []
    count = f"{weight.sum():.12g}"
    if paid or not amounts.any():
        return [
            f"{count} amounts are zero, and were dropped; "
            "if they are losses below the deductible, give payment='per-loss'"
        ]
    if (amounts >= deductible).all():
        return [
            f"{count} losses equal the deductible, and were dropped; as none is smaller, "
            "the data may be recorded from it: at_deductible='include' keeps them"
        ]
    return [
        f"{count} losses do not exceed the deductible, and were dropped; if such losses were all "
        "recorded, payment='per-loss' counts them, and if these are payments, give amounts='paid'"
    ]


def cap_doubts(largest: float, ties: float, cap: Real, paid: bool) -> list[str]:
    """What it may mean that `ties` uncensored claims have the largest amount."""
    if ties < 3:
        return []
    advice = "if it is a cap, give the limit that it stands for"
    if not paid and np.any(abs(largest - cap) <= 2 * _HALF_CENT):
        advice = "it is the largest payment, so these look like amounts='paid'"
    fact = f"the largest amount, {largest:.12g}, occurs {ties:.12g} times and is not censored"
    return [f"{fact}; {advice}"]
