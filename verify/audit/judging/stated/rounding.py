"""How far the rounding of printed figures may part two sides."""

import re

import sympy as sp
from mpmath import mp

from symloss.verify.audit.judging.stated.evaluator import Point, TermEvaluator
from symloss.verify.audit.judging.stated.numerics import Number
from symloss.verify.audit.meaning.stated.terms import Apply, Rounded

# Steps that are rounded but not printed, and values read from a table.
UNSEEN, TABULATED = 2e-3, 2e-2


def allowances(
    left: sp.Expr, right: sp.Expr, point: Point, evaluate: TermEvaluator
) -> tuple[Number, Number]:
    """Within the first the sides pass. Within the second they are not refuted."""
    decimals = left.atoms(Rounded) | right.atoms(Rounded)
    results = {one for side in (left, right) for one in _result(side)}
    if not decimals and not (left.is_number and right.is_number):
        return 0, 0
    a, b = evaluate(left, point), evaluate(right, point)
    strict = loose = mp.zero
    for decimal in sorted(decimals, key=lambda one: one.name):
        figures = decimal.name.replace(".", "").lstrip("0")
        # A rate such as 0.3, 0.25 or 1.04 is exact.
        is_rate = len(figures) < 2 or re.fullmatch(r"\d5|10\d", figures)
        if is_rate and decimal not in results:
            continue
        unit = mp.mpf(10) ** -len(decimal.name.partition(".")[2])
        moved = {**point, decimal: mp.mpf(decimal.name) + unit / 1000}
        effect = 1000 * abs(evaluate(left, moved) - evaluate(right, moved) - (a - b))
        # 0.667 is surely rounded, where 0.125 and 1.96 may not be.
        is_long = len(figures.rstrip("05")) > 2 + (decimal.name[0] != "0")
        strict += effect / 2 * 1.001 * (decimal in results or is_long)
        loose += effect
    for side, other in ((left, b), (right, a)):
        if side.is_Integer and not (left.free_symbols | right.free_symbols) - decimals:
            is_whole = abs(other - mp.nint(mp.re(other))) < 1e-9
            size = abs(int(side))
            zeros = len(str(side)) - len(str(side).rstrip("0"))
            strict += 0.5 * (size >= 10 and not is_whole)
            loose += (size >= 10 or bool(decimals)) and not is_whole
            loose += 10**zeros / 2 * (size >= 1000 and zeros > 0)
    is_tabulated = decimals and any(side.has(Apply) for side in (left, right))
    is_inexact = decimals or not all(side.is_Integer for side in (left, right))
    is_large = any(abs(one.p) >= 100 for side in (left, right) for one in side.atoms(sp.Rational))
    share = TABULATED if is_tabulated else UNSEEN * bool(decimals or (is_inexact and is_large))
    return strict, loose + share * max(abs(a), abs(b))


def _result(side: sp.Expr) -> list[sp.Expr]:
    """The figure that is all of a side, but for its sign and a power of ten."""
    factor, rest = side.as_coeff_Mul()
    is_scale = factor.is_Rational and not f"{abs(factor.p)}{factor.q}".replace("0", "").strip("1")
    return [rest] if isinstance(rest, Rounded) and is_scale else []
