"""The shortest of several ways to write a formula. A rewriting must keep the formula's values."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import combinations

import mpmath as mp
import sympy as sp

from symloss.derive.closed_forms.algebra import apart, regrouped
from symloss.derive.closed_forms.domain import Domain, value_at
from symloss.derive.closed_forms.sizes import STAND_IN, size

# Of a part that is rewritten as a whole.
LARGEST = 600
# Of a sum whose sign is looked at.
LONGEST_SIGNED = 30
DIGITS, AGREEMENT, TRIALS = 60, 1e-25, 2


@lru_cache(2000)
def tidy(formula: sp.Expr, domain: Domain) -> sp.Expr:
    if formula.is_Piecewise:
        return sp.Piecewise(*((tidy(value, domain), case) for value, case in formula.args))
    sealed = {part: _stand_in(part) for part in _opaque(formula)}
    plain = formula.xreplace(sealed)
    shortest = _shortest(plain, domain)
    if not (shortest == plain or _agree(plain, shortest, domain)):
        return formula
    return shortest.xreplace({symbol: part for part, symbol in sealed.items()})


def _opaque(formula: sp.Basic) -> Iterator[sp.Basic]:
    if isinstance(formula, sp.Integral | sp.Piecewise) or getattr(formula, "is_opaque", False):
        yield formula
    else:
        for part in formula.args:
            yield from _opaque(part)


@cache
def _stand_in(part: sp.Basic) -> sp.Symbol:
    # Named by what it stands for, so that the order of terms does not depend on earlier work.
    kind = {"positive" if part.is_nonnegative else "real": True}
    return sp.Symbol(f"{STAND_IN}{type(part).__name__}{sp.srepr(part.args)}", **kind)


def _agree(one: sp.Expr, other: sp.Expr, domain: Domain) -> bool:
    agreed = 0
    with mp.workdps(DIGITS):
        for point in domain.points(one, other):
            if mp.isfinite(first := value_at(one, point)):
                error = abs(first - value_at(other, point))
                if not error <= AGREEMENT * (abs(first) if other != 0 else 1):
                    return False
                if (agreed := agreed + 1) == TRIALS:
                    return True
    return False


@lru_cache(20_000)
def _shortest(formula: sp.Expr, domain: Domain) -> sp.Expr:
    if (
        formula.is_Atom
        or not isinstance(formula, sp.Expr)
        or (formula.is_number and formula.is_Function)
    ):
        return formula
    inner = formula.func(*(_shortest(part, domain) for part in formula.args))
    if inner.is_Atom or size(inner) > LARGEST:
        return inner
    split = apart(inner, domain)
    options = [inner, split, *regrouped(split, domain)]
    return min((_polished(one, domain) for one in dict.fromkeys(options)), key=size)


@lru_cache(20_000)
def _polished(formula: sp.Expr, domain: Domain) -> sp.Expr:
    """With sums that are positive, and with logs and powers put together where that is shorter."""
    if not isinstance(formula, sp.Add | sp.Mul | sp.Pow):
        return formula
    formula = formula.func(*(_polished(part, domain) for part in formula.args))
    if formula.is_Add:
        joined = sp.Add(
            *(_oriented(term, domain) for term in sp.Add.make_args(_joined_logs(formula)))
        )
        return (
            joined
            if joined.count(sp.log) < formula.count(sp.log) and size(joined) < size(formula)
            else formula
        )
    formula = _oriented(formula, domain)
    options = [formula, *(_joined_powers(formula, domain, whole) for whole in (False, True))]
    if formula.is_Mul and any(isinstance(one.as_base_exp()[0], sp.gamma) for one in formula.args):
        options.append(_joined_gammas(options[-1]))
    return min(options, key=size)


def _oriented(product: sp.Expr, domain: Domain) -> sp.Expr:
    factors, sign = [], 1
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer:
            minuses = sum(term.could_extract_minus_sign() for term in base.args)
            if minuses == len(base.args) or (minuses and _sign(base, domain) < 0):
                factor, sign = (-base) ** exponent, sign * (-1) ** (exponent % 2)
        factors.append(factor)
    sign, factors = sp.Mul(sign, *factors).as_coeff_mul()
    # A sum of either sign takes a minus in.
    turned = next((one for one in factors if sign < 0 and _has_either_sign(one, domain)), None)
    if turned is None:
        return sp.Mul(sign, *factors)
    return sp.Mul(-sign, *(-one if one == turned else one for one in factors))


def _has_either_sign(factor: sp.Expr, domain: Domain) -> bool:
    is_mixed = factor.is_Add and len({one.could_extract_minus_sign() for one in factor.args}) == 2
    return is_mixed and not _sign(factor, domain)


def _sign(total: sp.Expr, domain: Domain) -> int:
    is_plain = not any(one.name.startswith(STAND_IN) for one in total.free_symbols)
    return domain.sign(total) if is_plain and size(total) < LONGEST_SIGNED else 0


def _joined_logs(total: sp.Add) -> sp.Expr:
    """c log x - c log y as c log(x / y)."""
    arguments: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    others = []
    for term in total.args:
        logs = [one for one in sp.Mul.make_args(term) if isinstance(one, sp.log)]
        if len(logs) != 1 or (factor := term / logs[0]).has(sp.log):
            others.append(term)
            continue
        sign = -1 if (-factor in arguments and factor not in arguments) else 1
        arguments[sign * factor].append(logs[0].args[0] ** sign)
    for factor, parts in arguments.items():
        sign = -1 if len(parts) > 1 and factor.could_extract_minus_sign() else 1
        others.append(sign * factor * sp.log(sp.Mul(*parts) ** sign))
    return sp.Add(*others)


def _joined_powers(product: sp.Expr, domain: Domain, whole: bool) -> sp.Expr:
    """x^c y^-c as (x / y)^c; and if `whole` powers join in, x x^c as x^(c + 1)."""
    exponents: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    others = []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if factor.is_Rational or (exponent.is_Integer and not whole):
            others.append(factor)
        else:
            exponents[base] += exponent
    bases: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for base, exponent in exponents.items():
        if exponent.is_Integer or base == sp.E or not domain.sign(base) > 0:
            others.append(base**exponent)
            continue
        sign = -1 if exponent.could_extract_minus_sign() else 1
        bases[sign * exponent].append((base, sign))
    for exponent, parts in bases.items():
        sign = max(own for _, own in parts)
        others.append(sp.Mul(*(base ** (own * sign) for base, own in parts)) ** (sign * exponent))
    return sp.Mul(*others)


def _joined_gammas(product: sp.Expr) -> sp.Expr:
    """x Gamma(x) as Gamma(x + 1), and Gamma(x) Gamma(1 - x) by a sine."""
    calls = [one for one in sp.ordered(product.args) if isinstance(one, sp.gamma)]
    for one, other in combinations(calls, 2):
        if (one.args[0] + other.args[0]).is_Integer:
            return sp.gammasimp(one * other) * product / (one * other)
    for call in calls:
        raised = product / call / sp.factor(call.args[0]) * sp.gamma(call.args[0] + 1)
        product = min(product, raised, key=size)
    return product
