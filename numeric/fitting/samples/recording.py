"""Check the columns that describe claims against the policy under which they were recorded.

What cannot be true raises ValueError with the row and a remedy. What is possible, but suggests that
the terms were stated wrongly, is returned as the text of a warning. Throughout, `paid` says that
the amounts are payments and not ground-up (whole) losses, and the cap is the largest payment,
coinsurance * (limit - deductible).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.samples.inputs import Real, floats, refuse
from symloss.numeric.fitting.samples.policy import Policy

_HALF_CENT = 0.005
# Under this cap the unit may well be millions, in which half a cent is a large claim.
_SMALL_CAP = 50.0
# So many claims of the largest amount suggest a cap that was not stated.
_SUSPICIOUS_TIES = 3


def checked_claims(values: ArrayLike) -> np.ndarray:
    """The amounts as a vector that is not empty, with none negative or infinite."""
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
    """Whether each claim is right-censored, as booleans."""
    flags = _column("censored", censored, rows, flags=True)
    refuse((flags != 0) & (flags != 1), "censored must be true or false, 1 or 0, but is not", flags)
    return flags == 1


def checked_upper(upper: ArrayLike, claims: np.ndarray, rounding: float) -> np.ndarray:
    """The upper end of each claim's interval. One within `rounding` of its value is set to it."""
    upper_ends = _column("upper", upper, len(claims))
    upper_ends = np.where(abs(upper_ends - claims) <= rounding * claims, claims, upper_ends)
    remedy = "give the value itself for an exact claim, and inf for no upper end"
    refuse(upper_ends < claims, "the upper end is below the value", upper_ends, remedy)
    return upper_ends


def checked_weights(weights: ArrayLike, rows: int) -> np.ndarray:
    """The number of claims that each row stands for."""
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
    """Refuse pandas Series whose indexes differ, since columns are matched by position."""
    indexes: dict[str, Any] = {}
    for name, column in columns.items():
        index = getattr(column, "index", None)
        if hasattr(index, "equals"):  # which the method `index` of a list has not
            indexes[name] = index
    names = list(indexes)
    for name in names[1:]:
        if not indexes[names[0]].equals(indexes[name]):
            raise ValueError(f"{names[0]} and {name} are Series whose indexes differ; align them")


def capped(claims: np.ndarray, policy: Policy, slack: Real) -> np.ndarray:
    """The payments, with each that is the cap rounded to cents or whole units set to the cap.

    `slack` is the rounding error of floats at the cap. A payment above the cap is refused.
    """
    cap = policy.cap
    caps, slacks = np.broadcast_to(cap, claims.shape), np.broadcast_to(slack, claims.shape)
    near = np.flatnonzero((claims >= cap - 0.5 - slack) & (claims != cap))
    if len(near):
        gap = np.abs(claims[near] - caps[near]) - slacks[near]
        large = caps[near] >= _SMALL_CAP
        to_cents = (gap <= _HALF_CENT) & _whole_cents(claims[near], slacks[near])
        # A small cap was rounded to cents only if every amount was.
        if (to_cents & ~large).any() and not _whole_cents(claims, slack).all():
            to_cents &= large
        to_units = (gap <= 0.5) & large & (claims == claims.round()).all()
        rounded, claims = near[to_cents | to_units], claims.copy()
        claims[rounded] = caps[rounded]
    if (over := claims > cap + slack).any():
        largest = f"coinsurance * (limit - deductible) = {caps[over.argmax()]:.12g}"
        problem = f"the amount paid is above the largest payment, {largest},"
        refuse(over, problem, claims, _remedy_above_cap(claims, over, policy))
    return claims


def _remedy_above_cap(claims: np.ndarray, over: np.ndarray, policy: Policy) -> str:
    """Advice for payments above the cap.

    If the amounts stop at the limit, they are either ground-up losses, or payments whose cap was
    given as the limit.
    """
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


def refuse_impossible(upper_ends: np.ndarray, unused: Real, policy: Policy, paid: bool) -> None:
    """Refuse a claim that cannot exceed the shift, to which every model gives probability zero.

    `upper_ends` is the most that each claim can be. The `unused` rows do not enter the fit.
    """
    deductible_within_shift = policy.deductible <= policy.shift
    if not deductible_within_shift.any():
        return
    least = policy.coinsurance * (policy.shift - policy.deductible) if paid else policy.shift
    refuse(
        deductible_within_shift & (upper_ends <= least) & ~unused,
        f"the loss is not above the shift of {policy.shift:.12g}",
        upper_ends,
        "the model has no such loss: remove it, lower the shift or give a deductible above it",
    )


def dropped_warnings(
    amounts: np.ndarray, weight: np.ndarray, deductible: Real, paid: bool
) -> list[str]:
    """A warning, if any `amounts` were dropped from per-payment data, with the likely cause."""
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


def cap_warnings(largest: float, ties: float, cap: Real, paid: bool) -> list[str]:
    """A warning, if the `largest` amount is that of so many uncensored claims as to be a cap."""
    if ties < _SUSPICIOUS_TIES:
        return []
    advice = "if it is a cap, give the limit that it stands for"
    if not paid and np.any(abs(largest - cap) <= 2 * _HALF_CENT):
        advice = "it is the largest payment, so these look like amounts='paid'"
    fact = f"the largest amount, {largest:.12g}, occurs {ties:.12g} times and is not censored"
    return [f"{fact}; {advice}"]
