"""Confirm each refuted formula of the paper with the mpmath reference.

The audit refutes a formula by a point at which its printed right side differs from the derived
value of its left side. Here that left side is computed again, at the same point, by the reference,
which shares no derived expression with the audit. Each function takes the point as `at`, whose
attributes are the paper's symbols: log(loss - w0) is normal(theta, sigma), d is the deductible, and
a and b are the winsorized proportions of the two tails. A composite model has a Pareto tail of
index alpha above x0.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

from mpmath import mp

from symloss.derive import load_model
from symloss.derive.tools.lock import exclusive
from symloss.verify.claim import Claim
from symloss.verify.reference import Reference
from symloss.verify.reference.composite import CompositeLaw

DIGITS = 30
AGREEMENT = 1e-15  # the relative difference up to which two values are the same


@cache
def _reference() -> Reference:
    return Reference(load_model("lognormal"))


def _composite(at: Any) -> CompositeLaw:
    return CompositeLaw(at.sigma, at.x0, at.alpha, shift=at.w0)


def _body_density(at: Any) -> Any:
    """The density at x of the composite model's lognormal body."""
    law = _composite(at).theta, at.sigma
    return _reference().payment_pdf(at.x, *law, shift=at.w0, payment="per-loss")


def _c(at: Any, k: Any) -> Any:
    """c_k, the k-th winsorized moment of a standard normal Z, given that it exceeds gamma."""
    gamma = (mp.log(at.d - at.w0) - at.theta) / at.sigma
    return _reference().c(int(k), at.a, at.b, gamma) if k else 1


def _moment(at: Any) -> Any:
    """The k-th winsorized moment of theta + sigma Z, by the binomial theorem."""
    powers = range(int(at.k) + 1)
    return sum(
        mp.binomial(at.k, i) * at.theta ** (at.k - i) * at.sigma**i * _c(at, i) for i in powers
    )


def _f_21(at: Any) -> Any:
    """The derivative in theta of the winsorized variance c_2 - c_1^2."""
    terms = {"wrt": "theta", "a": at.a, "b": at.b, "t": mp.log(at.d - at.w0)}
    first, second = (_reference().c_derivative(k, at.theta, at.sigma, **terms) for k in (1, 2))
    return second - 2 * _c(at, 1) * first


# The left side of each refuted formula, by the id of its claim.
_TRUE_VALUES: dict[str, Callable[[Any], Any]] = {
    "f_1": _body_density,
    "theta#2": lambda at: _composite(at).theta,
    "w": lambda at: _composite(at).weight,
    "W_y,k/2": _moment,
    "f_12#2": _f_21,
    "PHDRM_p-R": lambda at: _reference().proportional_hazard(
        at.theta, at.sigma, p=at.p, shift=at.w0
    ),
    "c_y,k-c_y,j": lambda at: _c(at, at.k) * _c(at, at.j),
}


@exclusive
def confirm_formula(claim: Claim) -> str | None:
    """A sentence with the reference's value, if that agrees with the audit's and not the print."""
    if claim.id not in _TRUE_VALUES:
        return None
    with mp.workdps(DIGITS):
        point = {name: mp.mpf(value) for name, value in claim.evidence["point"].items()}
        value = _TRUE_VALUES[claim.id](SimpleNamespace(**point))
        derived, printed = (
            mp.almosteq(value, mp.mpf(claim.evidence[side]), AGREEMENT)
            for side in ("left", "right")
        )
        return f"The reference gives {mp.nstr(value, 10)}." if derived and not printed else None
