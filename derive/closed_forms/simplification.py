"""Simplifies a formula for a reader, by trying a few rewritings and keeping the shortest.

It works from the innermost parts outward. Each part is taken apart so that terms can cancel
(algebra.py), and then put together again: logs and powers are combined, and each sum is given the
sign that makes it positive. sizes.py says which candidate is shortest.

Some rewritings rest on signs that were only seen at trial points. So the result is compared with
the original numerically, and is dropped if the two differ.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import combinations

import mpmath as mp
import sympy as sp

from symloss.derive.closed_forms.algebra import (
    as_multiple_of_log,
    regroupings,
    split_logs_and_powers,
)
from symloss.derive.closed_forms.domain import Domain, value_at
from symloss.derive.closed_forms.sizes import STAND_IN, size

# The size of the largest part that is rewritten as a whole.
LARGEST_REWRITTEN = 600
# The sign of a sum is sought only below this size.
LARGEST_SIGNED = 30
# The check works to this many digits, and must agree to this relative error at this many points.
DIGITS = 60
AGREEMENT = 1e-25
TRIALS = 2


@lru_cache(2000)
def tidy(formula: sp.Expr, domain: Domain) -> sp.Expr:
    """Return the shortest form found that equals `formula` on `domain`."""
    if formula.is_Piecewise:
        return sp.Piecewise(*((tidy(value, domain), case) for value, case in formula.args))
    stand_ins = {part: _stand_in(part) for part in _opaque_parts(formula)}
    plain = formula.xreplace(stand_ins)
    shortest = _shortest(plain, domain)
    if shortest != plain and not _agree(plain, shortest, domain):
        return formula
    return shortest.xreplace({symbol: part for part, symbol in stand_ins.items()})


def _opaque_parts(formula: sp.Basic) -> Iterator[sp.Basic]:
    """Yield the outermost integrals, cases and functions of a model, which are left alone."""
    if isinstance(formula, sp.Integral | sp.Piecewise) or getattr(formula, "is_opaque", False):
        yield formula
    else:
        for part in formula.args:
            yield from _opaque_parts(part)


@cache
def _stand_in(part: sp.Basic) -> sp.Symbol:
    # It is named for what it stands for, so the order of terms does not depend on earlier work.
    name = f"{STAND_IN}{type(part).__name__}{sp.srepr(part.args)}"
    return sp.Symbol(name, positive=True) if part.is_nonnegative else sp.Symbol(name, real=True)


def _agree(original: sp.Expr, rewritten: sp.Expr, domain: Domain) -> bool:
    """Return whether the two agree at the first TRIALS points where `original` has a value."""
    agreed = 0
    with mp.workdps(DIGITS):
        for point in domain.points(original, rewritten):
            expected = value_at(original, point)
            if not mp.isfinite(expected):
                continue
            error = abs(expected - value_at(rewritten, point))
            if not error <= AGREEMENT * (1 if rewritten == 0 else abs(expected)):
                return False
            agreed += 1
            if agreed == TRIALS:
                return True
    return False


@lru_cache(20_000)
def _shortest(formula: sp.Expr, domain: Domain) -> sp.Expr:
    if formula.is_Atom or not isinstance(formula, sp.Expr):
        return formula
    if formula.is_number and formula.is_Function:
        return formula
    formula = formula.func(*(_shortest(part, domain) for part in formula.args))
    if formula.is_Atom or size(formula) > LARGEST_REWRITTEN:
        return formula
    split = split_logs_and_powers(formula, domain)
    candidates = dict.fromkeys([formula, split, *regroupings(split, domain)])
    return min((_recombined(candidate, domain) for candidate in candidates), key=size)


@lru_cache(20_000)
def _recombined(formula: sp.Expr, domain: Domain) -> sp.Expr:
    """Make sums positive, and combine logs, powers and gamma functions where that is shorter."""
    if not isinstance(formula, sp.Add | sp.Mul | sp.Pow):
        return formula
    formula = formula.func(*(_recombined(part, domain) for part in formula.args))
    if formula.is_Add:
        return _with_fewer_logs(formula, domain)
    formula = _with_positive_sums(formula, domain)
    candidates = [
        formula,
        _combined_powers(formula, domain, with_integer_powers=False),
        _combined_powers(formula, domain, with_integer_powers=True),
    ]
    if formula.is_Mul and any(isinstance(x.as_base_exp()[0], sp.gamma) for x in formula.args):
        candidates.append(_combined_gammas(candidates[-1]))
    return min(candidates, key=size)


def _with_fewer_logs(total: sp.Add, domain: Domain) -> sp.Expr:
    """Return a sum with its logs combined, if that leaves fewer of them and is shorter."""
    if not total.has(sp.log):
        return total
    terms = sp.Add.make_args(_combined_logs(total))
    combined = sp.Add(*(_with_positive_sums(term, domain) for term in terms))
    is_better = size(combined) < size(total) and combined.count(sp.log) < total.count(sp.log)
    return combined if is_better else total


def _with_positive_sums(product: sp.Expr, domain: Domain) -> sp.Expr:
    """Negate each negative sum in a product, as in -1 / (a - 1) = 1 / (1 - a) for a < 1."""
    factors, sign = [], 1
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and _is_negative(base, domain):
            factor = (-base) ** exponent
            sign *= (-1) ** (exponent % 2)
        factors.append(factor)
    number, others = sp.Mul(sign, *factors).as_coeff_mul()
    if number < 0:
        # A leading minus goes into a sum that can have either sign, as in -(x - y) = y - x.
        for absorbing in others:
            if _has_either_sign(absorbing, domain):
                return sp.Mul(-number, *(-x if x == absorbing else x for x in others))
    return sp.Mul(number, *others)


def _is_negative(total: sp.Add, domain: Domain) -> bool:
    """Return whether every term has a minus sign, or some do and the sum is seen to be negative."""
    minuses = [term.could_extract_minus_sign() for term in total.args]
    return all(minuses) or (any(minuses) and _sign(total, domain) < 0)


def _has_either_sign(factor: sp.Expr, domain: Domain) -> bool:
    is_mixed = factor.is_Add and len({term.could_extract_minus_sign() for term in factor.args}) == 2
    return is_mixed and not _sign(factor, domain)


def _sign(total: sp.Expr, domain: Domain) -> int:
    """Return the sign of a sum, or 0 if it is unknown. A stand-in's trial values say nothing."""
    has_stand_in = any(symbol.name.startswith(STAND_IN) for symbol in total.free_symbols)
    return 0 if has_stand_in or size(total) >= LARGEST_SIGNED else domain.sign(total)


def _combined_logs(total: sp.Add) -> sp.Expr:
    """Write c log(x) - c log(y) as c log(x / y)."""
    arguments_by_coefficient: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    terms = []
    for term in total.args:
        if (split := as_multiple_of_log(term)) is None:
            terms.append(term)
            continue
        coefficient, argument = split
        if -coefficient in arguments_by_coefficient and coefficient not in arguments_by_coefficient:
            coefficient, argument = -coefficient, argument**-1
        arguments_by_coefficient[coefficient].append(argument)
    for coefficient, arguments in arguments_by_coefficient.items():
        sign = -1 if len(arguments) > 1 and coefficient.could_extract_minus_sign() else 1
        terms.append(sign * coefficient * sp.log(sp.Mul(*arguments) ** sign))
    return sp.Add(*terms)


def _combined_powers(product: sp.Expr, domain: Domain, *, with_integer_powers: bool) -> sp.Expr:
    """Write x^c y^-c as (x / y)^c. If `with_integer_powers`, also write x x^c as x^(c + 1)."""
    exponent_of: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    factors = []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if factor.is_Rational or (exponent.is_Integer and not with_integer_powers):
            factors.append(factor)
        else:
            exponent_of[base] += exponent
    # For each exponent, without its minus sign: the bases that have it, and with which sign.
    bases_with: dict[sp.Expr, list[tuple[sp.Expr, int]]] = defaultdict(list)
    for base, exponent in exponent_of.items():
        if exponent.is_Integer or base == sp.E or domain.sign(base) <= 0:
            factors.append(base**exponent)
        else:
            sign = -1 if exponent.could_extract_minus_sign() else 1
            bases_with[sign * exponent].append((base, sign))
    for exponent, bases in bases_with.items():
        outer_sign = max(sign for _, sign in bases)  # which is -1 only if all are divisors
        combined = sp.Mul(*(base ** (sign * outer_sign) for base, sign in bases))
        factors.append(combined ** (outer_sign * exponent))
    return sp.Mul(*factors)


def _combined_gammas(product: sp.Expr) -> sp.Expr:
    """Write x Gamma(x) as Gamma(x + 1), and Gamma(x) Gamma(1 - x) by the reflection formula."""
    gammas = [factor for factor in sp.ordered(product.args) if isinstance(factor, sp.gamma)]
    for first, second in combinations(gammas, 2):
        if (first.args[0] + second.args[0]).is_Integer:
            return sp.gammasimp(first * second) * product / (first * second)
    for gamma in gammas:
        (argument,) = gamma.args
        raised = product / gamma / sp.factor(argument) * sp.gamma(argument + 1)
        product = min(product, raised, key=size)
    return product
