"""Sorts the terms of a sum and the factors of a product into the order that a reader expects.

SymPy's own order is alphabetical, and gives -a - b + 1 where a textbook has 1 - a - b.
"""

from enum import IntEnum, auto

import sympy as sp

from symloss.derive.closed_forms.sizes import size
from symloss.derive.tools.special import Special

# A term up to this size is a number or a letter, and comes before longer terms whatever its sign.
SHORT = 1.6


class _Rank(IntEnum):
    """The kinds of factor, in the order in which they are printed."""

    NUMBER = auto()
    CONSTANT = auto()
    LETTER = auto()
    EXPONENTIAL = auto()
    BRACKET = auto()
    FUNCTION = auto()
    NAMED_STEP = auto()
    FUNCTION_OF_THE_MODEL = auto()
    DENSITY = auto()
    INTEGRAL = auto()


def terms_of(total: sp.Expr) -> list[sp.Expr]:
    """Return the terms: short before long and plus before minus, as in 1 - a - b + a x - log(x)."""

    def key(term: sp.Expr) -> tuple[bool, bool, float, str]:
        # A named step, such as m_1, stands for something long. The shift w_0 is only a letter.
        is_long = size(term) > SHORT or "_" in str(term).removesuffix("_0")
        is_subtracted = is_long and term.could_extract_minus_sign()
        length = round(size(term)) - (1 if term.is_Number else 0)
        return is_long, is_subtracted, length, _sort_name(term)

    terms = sorted(sp.Add.make_args(total), key=key)
    # The sum starts with a positive term, if it has one.
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


def factors_of(product: sp.Expr) -> list[sp.Expr]:
    """Return the factors by their kind, and within a kind the shortest first."""

    def key(factor: sp.Expr) -> tuple[int, float, str]:
        return _rank(factor), size(factor.as_base_exp()[0]), _sort_name(factor)

    return sorted(sp.Mul.make_args(product), key=key)


def _rank(factor: sp.Expr) -> _Rank:
    if isinstance(factor, sp.exp):
        return _Rank.EXPONENTIAL
    base, _ = factor.as_base_exp()
    if base.is_Number:
        return _Rank.NUMBER
    if base.is_Atom and base.is_number:
        return _Rank.CONSTANT
    if base.is_Atom:
        has_subscript = "_" in str(base).removesuffix("_0").removesuffix("_")
        return _Rank.NAMED_STEP if has_subscript else _Rank.LETTER
    if isinstance(base, Special):
        return _Rank.DENSITY if getattr(base, "role", "") == "pdf" else _Rank.FUNCTION_OF_THE_MODEL
    if base.has(sp.Integral):
        return _Rank.INTEGRAL
    return _Rank.FUNCTION if base.is_Function else _Rank.BRACKET


def _sort_name(formula: sp.Expr) -> str:
    """Return the text by which ties are broken. 1 - b sorts as b, so Delta_a is before it."""
    return str(formula).lstrip("-").replace("1 - b", "b")
