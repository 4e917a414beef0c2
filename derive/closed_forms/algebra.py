"""Rewritings that let the terms of a formula cancel. simplification.py chooses among their results.

`split_logs_and_powers` expands log(x y) and (x y)^c, so that equal parts look alike. `regroupings`
collects a sum by its logs, powers and functions, and pulls out common factors.

Only the rational coefficients of those parts are factored. SymPy's `factor` and `simplify` of a
whole formula can take minutes, and multiply out what a reader wants to see.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from itertools import product
from math import gcd

import sympy as sp

from symloss.derive.closed_forms.domain import Domain
from symloss.derive.closed_forms.sizes import size
from symloss.derive.tools.step_budget import BUDGET, attempt

# A sum is not multiplied out beyond this many monomials, or this power.
MOST_MONOMIALS = 300
HIGHEST_POWER = 8
# A sum with at most this many terms and symbols is also factored as a whole.
SMALL_SUM = 8
# Up to this size a formula is factored with no step budget, which makes it several times as fast.
SURELY_QUICK = 150
# Partial fractions are tried for a numerator with at most this many symbols.
MOST_NUMERATOR_SYMBOLS = 3

# A sum, as the coefficient of each monomial.
Monomials = dict[sp.Expr, sp.Expr]


class _TooLong(Exception):
    """Multiplying out would give too many terms."""


@lru_cache(20_000)
def split_logs_and_powers(formula: sp.Expr, domain: Domain) -> sp.Expr:
    """Write each log and each power over a single positive factor.

    Gamma functions whose arguments differ by an integer are brought to the same argument.
    """
    if formula.is_Add or formula.is_Mul:
        return formula.func(*(split_logs_and_powers(part, domain) for part in formula.args))
    if isinstance(formula, sp.log):
        factors = _positive_factors(formula.args[0], domain)
        return sp.Add(*(exponent * sp.log(base) for base, exponent in factors))
    if isinstance(formula, sp.beta):
        return split_logs_and_powers(formula.rewrite(sp.gamma), domain)
    if isinstance(formula, sp.gamma | sp.polygamma):
        expanded = formula.func(*formula.args[:-1], sp.expand(formula.args[-1]))
        return sp.expand_func(expanded, deep=False)
    if not isinstance(formula, sp.Pow | sp.exp):
        return formula
    base, exponent = formula.as_base_exp()
    if exponent.is_Integer:
        return split_logs_and_powers(base, domain) ** exponent
    exponent = split_logs_and_powers(exponent, domain)
    powers = []
    for factor, multiplicity in _positive_factors(base, domain):
        powers += [_power(factor, term) for term in _multiplied_out(multiplicity * exponent)]
    return sp.Mul(*powers)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """Return base^exponent, with exp(c log(x)) written as x^c."""
    if base == sp.E and (split := as_multiple_of_log(exponent)):
        coefficient, argument = split
        return argument**coefficient
    return base**exponent


def as_multiple_of_log(term: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Return (c, x) if `term` is c log(x) with no log in c."""
    logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
    if len(logs) != 1 or (coefficient := term / logs[0]).has(sp.log):
        return None
    return coefficient, logs[0].args[0]


def _multiplied_out(formula: sp.Expr) -> list[sp.Expr]:
    """Return the terms of the expanded formula. Divisors and arguments are left as they are."""
    if formula.is_Add:
        return [term for part in formula.args for term in _multiplied_out(part)]
    if formula.is_Mul:
        return [sp.Mul(*parts) for parts in product(*map(_multiplied_out, formula.args))]
    return [formula]


def _positive_factors(positive: sp.Expr, domain: Domain) -> list[tuple[sp.Expr, sp.Expr]]:
    """Factor a positive formula into positive bases with their exponents.

    Factors whose sign may change stay together, as one base.
    """
    rational = _RationalForm()
    factored = rational.restored(_factored(rational.of(split_logs_and_powers(positive, domain))))
    factors = []
    rest = sp.S.One
    for factor in sp.Mul.make_args(factored):
        base, exponent = (factor, sp.S.One) if factor.is_Rational else factor.as_base_exp()
        # Under an even power, a sign that changes far from the trial points would go unseen.
        sign = int(domain.proves(base)) if exponent.is_even else domain.sign(base)
        if sign > 0 or (sign < 0 and exponent.is_Integer):
            if sign * base != 1:
                factors.append((sign * base, exponent))
            rest *= sign**exponent
        else:
            rest *= factor
    if rest == -1:  # The formula is not positive after all, so it is left whole.
        return [(positive, sp.S.One)]
    if rest != 1:
        factors.append((rest, sp.S.One))
    return factors


class _RationalForm:
    """Writes formulas as rational functions, with a new symbol for each part that is not one."""

    def __init__(self) -> None:
        self.symbols: dict[sp.Expr, sp.Symbol] = {}

    def of(self, formula: sp.Expr) -> sp.Expr:
        if formula.is_Symbol or formula.is_Rational:
            return formula
        if formula.is_Add or formula.is_Mul:
            return formula.func(*map(self.of, formula.args))
        base, exponent = formula.as_base_exp()
        if exponent == 1 or (exponent.is_Integer and base == sp.E):
            return self._symbol(base) ** exponent
        # x^(2 c + 1) becomes X^2 x, where X stands for x^c.
        powers = []
        for term in sp.Add.make_args(exponent):
            multiple, rest = term.as_coeff_Mul(rational=True)
            if abs(multiple.p) > HIGHEST_POWER:
                powers.append(self._symbol(base**term))
            elif term.is_Integer:
                powers.append(self.of(base) ** term)
            else:
                powers.append(self._symbol(base ** (rest / multiple.q)) ** multiple.p)
        return sp.Mul(*powers)

    def restored(self, formula: sp.Expr) -> sp.Expr:
        """Replace the new symbols by what they stand for."""
        return formula.xreplace({symbol: part for part, symbol in self.symbols.items()})

    def _symbol(self, part: sp.Expr) -> sp.Symbol:
        if part not in self.symbols:
            self.symbols[part] = sp.Symbol(f"#{len(self.symbols)}", real=True)
        return self.symbols[part]


def regroupings(formula: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """Yield other ways to group a sum, or a product that holds one.

    The main one collects it by its logs, powers and functions, and factors each coefficient. The
    others pull out common factors, or use partial fractions.
    """
    if not any(factor.as_base_exp()[0].is_Add for factor in sp.Mul.make_args(formula)):
        return
    rational = _RationalForm()
    formula = rational.of(formula)
    yield from map(rational.restored, _with_common_factors(formula))

    # The coefficients may hold the parameters, Euler's constant, and whatever is in a divisor.
    divisors = [part.base for part in formula.atoms(sp.Pow) if part.exp < 0 and part.base.is_Add]
    in_coefficients = {
        *domain.symbols,
        rational.symbols.get(sp.EulerGamma),
        *sp.Tuple(*divisors).free_symbols,
    }
    try:
        monomials = _monomials(formula, frozenset(formula.free_symbols - in_coefficients))
    except _TooLong:
        return
    total = sp.Add(*(_factored(value) * monomial for monomial, value in monomials.items()))
    options = [total, *_with_common_factors(total)]
    if 1 < len(sp.Add.make_args(total)) <= SMALL_SUM and len(total.free_symbols) <= SMALL_SUM:
        options.append(_factored(total))
    # The first three are the collected sum, and that sum with a factor of all its terms in front.
    options += [expanded for option in options[:3] for expanded in _partial_fractions(option)]
    yield from map(rational.restored, options)


@lru_cache(20_000)
def _factored(formula: sp.Expr) -> sp.Expr:
    """Factor a rational function, or return it as it is if that takes too long."""
    if not formula.has(sp.Add):
        return formula
    if size(formula) <= SURELY_QUICK:
        return sp.factor(formula)
    factored = attempt(sp.factor, formula, budget=BUDGET // 10)
    return formula if factored is None else factored


def _with_common_factors(total: sp.Expr) -> list[sp.Expr]:
    """Return ways to write a sum with a factor taken out of all its terms, or of some."""
    if not total.is_Add:
        return []
    options = [
        _pulled_out(total.args, common_denominator=False),
        _pulled_out(total.args, common_denominator=True),
    ]
    terms_with: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for term in total.args:
        for factor in sp.Mul.make_args(term):
            if not factor.is_Rational:
                terms_with[factor].append(term)
    # The factor that saves the most when it is written once.
    best = max(terms_with, key=lambda factor: (len(terms_with[factor]) - 1) * size(factor))
    sharing = terms_with[best]
    if 1 < len(sharing) < len(total.args):
        rest = total - sp.Add(*sharing)
        rest = min([rest, *_with_common_factors(rest)], key=size)
        options.append(rest + _pulled_out(sharing, common_denominator=False))
    return options


def _pulled_out(terms: Sequence[sp.Expr], *, common_denominator: bool) -> sp.Expr:
    """Return the sum with the factors that all its terms share in front."""
    numbers, exponents_by_term = [], []
    for term in terms:
        number, rest = term.as_coeff_Mul(rational=True)
        numbers.append(number)
        exponents_by_term.append(dict(factor.as_base_exp() for factor in sp.Mul.make_args(rest)))
    shared = [sp.Rational(gcd(*(n.p for n in numbers)), gcd(*(n.q for n in numbers)))]
    for base in dict.fromkeys(base for powers in exponents_by_term for base in powers):
        exponents = [powers.get(base, 0) for powers in exponents_by_term]
        if common_denominator or min(exponents) > 0:
            shared.append(base ** min(exponents))
        elif max(exponents) < 0:
            shared.append(base ** max(exponents))
    factor = sp.Mul(*shared)
    return factor * sp.Add(*(term / factor for term in terms))


def _partial_fractions(formula: sp.Expr) -> Iterator[sp.Expr]:
    """Yield a product with its polynomial over a divisor in one symbol in partial fractions.

    That finds forms such as 1 / (1 - a) - a - b.
    """
    sums = [factor for factor in sp.Mul.make_args(formula) if factor.as_base_exp()[0].is_Add]
    numerator, denominator = sp.fraction(sp.Mul(*sums))
    if not numerator.is_Add or len(denominator.free_symbols) != 1:
        return
    if len(numerator.free_symbols) <= MOST_NUMERATOR_SYMBOLS and numerator.is_polynomial():
        (symbol,) = denominator.free_symbols
        yield formula * denominator / numerator * sp.apart(numerator / denominator, symbol)


def _monomials(formula: sp.Expr, variables: frozenset[sp.Symbol]) -> Monomials:
    """Multiply a formula out as a polynomial in `variables`, leaving the coefficients alone."""
    if not formula.free_symbols & variables:
        return {sp.S.One: formula}
    if formula.is_Add:
        parts = [_monomials(term, variables) for term in formula.args]
        return _collected([pair for part in parts for pair in part.items()])
    if formula.is_Mul:
        return reduce(_product, (_monomials(factor, variables) for factor in formula.args))
    if formula.is_Pow and formula.base.is_Add:
        if formula.exp > HIGHEST_POWER:
            raise _TooLong
        return reduce(_product, [_monomials(formula.base, variables)] * formula.exp)
    return {formula: sp.S.One}


def _product(first: Monomials, second: Monomials) -> Monomials:
    return _collected([(x * y, c * d) for x, c in first.items() for y, d in second.items()])


def _collected(pairs: list[tuple[sp.Expr, sp.Expr]]) -> Monomials:
    if len(pairs) > MOST_MONOMIALS:
        raise _TooLong
    coefficients = defaultdict(list)
    for monomial, coefficient in pairs:
        coefficients[monomial].append(coefficient)
    return {monomial: sp.Add(*parts) for monomial, parts in coefficients.items()}
