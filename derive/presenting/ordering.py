"""The order in which a reader expects terms and factors."""

import sympy as sp

from symloss.derive.closed_forms.sizes import size
from symloss.derive.tools.special import Special

# The size of a number or a letter, which comes before longer terms whatever its sign.
SHORT = 1.6


def terms_of(total: sp.Expr) -> list[sp.Expr]:
    """Short before long and plus before minus, as in 1 - a - b + a x - log(x)."""

    def key(term: sp.Expr) -> tuple[bool, bool, float, str]:
        is_long = size(term) > SHORT or "_" in str(term).removesuffix("_0")
        is_negative = term.could_extract_minus_sign()
        return is_long, is_long and is_negative, round(size(term)) - term.is_Number, _name(term)

    terms = sorted(sp.Add.make_args(total), key=key)
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return sorted(terms, key=lambda term: term is not first)


def factors_of(product: sp.Expr) -> list[sp.Expr]:
    """Numbers, letters, exponentials, brackets, functions, a density, and last an integral."""

    def key(factor: sp.Expr) -> tuple[int, float, str]:
        base = factor.as_base_exp()[0]
        if isinstance(factor, sp.exp):
            rank = 3
        elif base.is_Atom:
            rank = 0 if base.is_Number else 1 if base.is_number else 2 + 4 * _is_a_step(base)
        elif isinstance(base, Special):
            rank = 8 if getattr(base, "role", "") == "pdf" else 7
        else:
            rank = 9 if base.has(sp.Integral) else 5 if base.is_Function else 4
        return rank, size(base), _name(factor)

    return sorted(sp.Mul.make_args(product), key=key)


def _is_a_step(symbol: sp.Basic) -> bool:
    return "_" in str(symbol).removesuffix("_0").removesuffix("_")


def _name(formula: sp.Expr) -> str:
    return str(formula).lstrip("-").replace("1 - b", "b")
