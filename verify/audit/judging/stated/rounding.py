"""Bound how far the rounding of printed figures may move two sides apart.

In 1000 * 1.05^10 = 1628.89, the rate 1.05 is exact and the result is rounded, so the sides may
differ by 0.005. Each decimal is perturbed to find its effect on the difference (first-order error
propagation). Whether a decimal is exact can only be guessed from its digits, so there are two
bounds: a strict one within which the sides pass, and a loose one within which they are not refuted.
"""

import re
from functools import lru_cache

import sympy as sp
from mpmath import mp

from symloss.verify.audit.judging.stated.evaluator import Point, TermEvaluator
from symloss.verify.audit.judging.stated.numerics import Number
from symloss.verify.audit.meaning.stated.terms import Apply, Rounded

# The relative error allowed for steps that are rounded but not printed, and for values of a
# function that were read from a table.
UNSEEN, TABULATED = 2e-3, 2e-2


def allowances(
    left: sp.Expr, right: sp.Expr, point: Point, evaluate: TermEvaluator
) -> tuple[Number, Number]:
    """The strict and the loose bound on |left - right|."""
    decimals = _decimals(left) | _decimals(right)
    if not decimals and not (left.is_number and right.is_number):
        return 0, 0
    results = {*_result(left), *_result(right)}
    a, b = evaluate(left, point), evaluate(right, point)
    strict = loose = mp.zero
    for decimal in sorted(decimals, key=lambda decimal: decimal.name):
        if _is_rate(decimal.name) and decimal not in results:
            continue
        # The change in left - right when the decimal's last digit changes by 1.
        unit = mp.mpf(10) ** -len(decimal.name.partition(".")[2])
        moved = {**point, decimal: mp.mpf(decimal.name) + unit / 1000}
        effect = 1000 * abs(evaluate(left, moved) - evaluate(right, moved) - (a - b))
        loose += effect
        if decimal in results or _is_surely_rounded(decimal.name):
            strict += effect / 2 * 1.001  # with a margin for a figure that was exactly half-way
    if (left.free_symbols | right.free_symbols) <= decimals:
        for side, other_value in ((left, b), (right, a)):
            if side.is_Integer:
                more_strict, more_loose = _of_integer(int(side), other_value, bool(decimals))
                strict, loose = strict + more_strict, loose + more_loose
    return strict, loose + _relative_allowance((left, right), bool(decimals)) * max(abs(a), abs(b))


@lru_cache(1024)
def _decimals(side: sp.Expr) -> frozenset[Rounded]:
    return frozenset(side.atoms(Rounded))


def _significant_digits(decimal: str) -> str:
    return decimal.replace(".", "").lstrip("0")


def _is_rate(decimal: str) -> bool:
    """Whether it looks exact, as 0.3, 0.25 and 1.04 do."""
    figures = _significant_digits(decimal)
    return len(figures) < 2 or bool(re.fullmatch(r"\d5|10\d", figures))


def _is_surely_rounded(decimal: str) -> bool:
    """True of 0.667, and false of 0.125 and 1.96."""
    most_exact_digits = 2 if decimal.startswith("0") else 3
    return len(_significant_digits(decimal).rstrip("05")) > most_exact_digits


def _of_integer(integer: int, other_value: Number, has_decimals: bool) -> tuple[float, float]:
    """The two bounds for a side that is an integer, which may be a rounded result too."""
    strict = loose = 0.0
    size = abs(integer)
    if abs(other_value - mp.nint(mp.re(other_value))) >= 1e-9:
        strict = 0.5 if size >= 10 else 0
        loose = 1 if size >= 10 or has_decimals else 0
    # 12000 may be rounded to thousands.
    zeros = len(str(size)) - len(str(size).rstrip("0"))
    if size >= 1000 and zeros:
        loose += mp.mpf(10) ** zeros / 2
    return strict, loose


def _relative_allowance(sides: tuple[sp.Expr, sp.Expr], has_decimals: bool) -> float:
    """For rounding that the printed figures do not show."""
    if has_decimals:
        return TABULATED if any(side.has(Apply) for side in sides) else UNSEEN
    is_large = any(abs(number.p) >= 100 for side in sides for number in side.atoms(sp.Rational))
    return UNSEEN if is_large and not all(side.is_Integer for side in sides) else 0


def _result(side: sp.Expr) -> list[sp.Expr]:
    """The decimal that is all of a side but for its sign and a power of ten, if there is one."""
    factor, rest = side.as_coeff_Mul()
    is_scale = factor.is_Rational and not f"{abs(factor.p)}{factor.q}".replace("0", "").strip("1")
    return [rest] if isinstance(rest, Rounded) and is_scale else []
