"""The terms of the insurance policy under which claims were recorded.

A loss W exceeds the shift w0. With deductible d, limit u and coinsurance c, the policy pays
c (min(W, u) - d) if W > d. So a loss above u is right-censored: it is known only to be that large.
A loss up to d is absent from "per-payment" data (left truncation), and is seen as a payment of 0
in "per-loss" data (left censoring).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.samples.inputs import Real, choice, floats, refuse

PAYMENTS = ("per-payment", "per-loss")


@dataclass(frozen=True, eq=False)
class Policy:
    """Checked terms. The deductible and the limit are both numbers, or both one a row."""

    payment: str
    deductible: Real
    limit: Real
    coinsurance: float
    shift: float

    @property
    def per_row(self) -> bool:
        """Whether the deductible or the limit differs between claims."""
        return bool(self.deductible.ndim)

    @property
    def truncated(self) -> bool:
        """Whether losses up to the deductible are absent, rather than seen as zero payments."""
        return self.payment == "per-payment"

    @property
    def cap(self) -> Real:
        """The largest payment."""
        return self.coinsurance * (self.limit - self.deductible)

    def log_scale(self, loss: Real) -> Real:
        """X = log(loss - shift), on which scale fits work. It is -inf at and below the shift."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(loss - self.shift, 0.0))

    def uncensored(self) -> "Policy":
        """The terms that leave the same losses unrecorded, and censor none."""
        if self.truncated:
            return Policy(self.payment, self.deductible, np.float64(np.inf), 1.0, self.shift)
        return Policy(self.payment, np.float64(self.shift), np.float64(np.inf), 1.0, self.shift)

    def take(self, rows: np.ndarray) -> "Policy":
        """The terms of the claims in `rows`, as single numbers if they are all the same."""
        if not self.per_row:
            return self
        d, u = self.deductible[rows], self.limit[rows]
        if len(d) and (d == d[0]).all() and (u == u[0]).all():
            d, u = d[0], u[0]
        return replace(self, deductible=d, limit=u)

    def keywords(self) -> dict[str, Real]:
        """The terms as a generated module's `lev` and `payment_cdf` take them."""
        return dict(vars(self))


def checked_policy(
    rows: int,
    payment: str,
    deductible: ArrayLike,
    limit: ArrayLike,
    coinsurance: float,
    shift: float,
) -> Policy:
    """The policy of `rows` claims. A column that holds one value counts as that number."""
    choice("payment", payment, PAYMENTS)
    d, u = _term("deductible", deductible, rows), _term("limit", limit, rows)
    c, w0 = _term("coinsurance", coinsurance, rows), _term("shift", shift, rows)
    if c.ndim or w0.ndim:
        raise ValueError("coinsurance and shift must be the same in every row")
    refuse(~((c > 0) & (c <= 1)), "coinsurance must be above 0 and at most 1, but is not", c)
    refuse(np.isinf(w0), "the shift must be finite")
    refuse(d < 0, "the deductible is negative", d)
    if (wrong := d >= u).any():
        remedy = "the limit is the loss at which payments stop growing, and inf if there is none"
        if u.ndim and (code := u[wrong.argmax()]) <= 0:
            remedy += f"; if {code:g} stands for none, read the file with unlimited='{code:g}'"
        refuse(wrong, "the limit is not above the deductible", u, remedy)
    refuse(u <= w0, "the limit is not above the shift", u)
    if d.ndim != u.ndim:
        d, u = np.broadcast_arrays(d, u)
    return Policy(payment, d, u, c, w0)


def _term(name: str, given: ArrayLike, rows: int) -> Real:
    """A term as one number or, only if its entries differ, as a column of `rows` numbers."""
    term = floats(name, given)
    if not term.ndim:
        return term
    if len(term) != rows:
        raise ValueError(f"{name} has {len(term)} rows, but there are {rows} values")
    return term[0] if (term == term[0]).all() else term
