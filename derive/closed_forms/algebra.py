"""Rewritings that let terms cancel: logs and powers taken apart, and sums grouped anew.

Only rational coefficients are factored. SymPy's `factor` and `simplify` of a whole formula can take
minutes, and multiply out what a reader wants to see.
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

MOST_MONOMIALS, HIGHEST_POWER, SMALL = 300, 8, 8
# A size. Counting its steps makes factoring several times as slow.
SURELY_QUICK = 150
Monomials = dict[sp.Expr, sp.Expr]


class _TooLong(Exception):
    pass


@lru_cache(20_000)
def apart(formula: sp.Expr, domain: Domain) -> sp.Expr:
    """With each log and power over one positive factor, and gamma functions at one argument."""
    if formula.is_Add or formula.is_Mul:
        return formula.func(*(apart(part, domain) for part in formula.args))
    if isinstance(formula, sp.log):
        factors = _positive_factors(formula.args[0], domain)
        return sp.Add(*(exponent * sp.log(base) for base, exponent in factors))
    if isinstance(formula, sp.beta):
        return apart(formula.rewrite(sp.gamma), domain)
    if isinstance(formula, sp.gamma | sp.polygamma):
        shifted = formula.func(*formula.args[:-1], sp.expand(formula.args[-1]))
        return sp.expand_func(shifted, deep=False)
    if not isinstance(formula, sp.Pow | sp.exp):
        return formula
    base, exponent = formula.as_base_exp()
    if exponent.is_Integer:
        return apart(base, domain) ** exponent
    exponent = apart(exponent, domain)
    powers = []
    for own, times in _positive_factors(base, domain):
        for term in _multiplied_out(times * exponent):
            logs = [one for one in sp.Mul.make_args(term) if isinstance(one, sp.log)]
            undone = own == sp.E and len(logs) == 1 and not (term / logs[0]).has(sp.log)
            powers.append(logs[0].args[0] ** (term / logs[0]) if undone else own**term)
    return sp.Mul(*powers)


def _multiplied_out(formula: sp.Expr) -> list[sp.Expr]:
    """Its terms, with the arguments of functions and the divisors left as they are."""
    if formula.is_Add:
        return [term for part in formula.args for term in _multiplied_out(part)]
    if formula.is_Mul:
        return [sp.Mul(*parts) for parts in product(*map(_multiplied_out, formula.args))]
    return [formula]


def _positive_factors(positive: sp.Expr, domain: Domain) -> list[tuple[sp.Expr, sp.Expr]]:
    """Bases and exponents. Factors whose sign may change stay together."""
    frozen = _Frozen()
    whole = frozen.thawed(_factored(frozen.of(apart(positive, domain))))
    factors, rest = [], sp.S.One
    for factor in sp.Mul.make_args(whole):
        base, exponent = (factor, sp.S.One) if factor.is_Rational else factor.as_base_exp()
        # Under an even power, a sign that changes far from the trial points would go unseen.
        sign = int(domain.proves(base)) if exponent.is_even else domain.sign(base)
        if sign > 0 or (sign and exponent.is_Integer):
            factors += [(sign * base, exponent)] * (sign * base != 1)
            rest *= sign**exponent
        else:
            rest *= factor
    return [(positive, sp.S.One)] if rest == -1 else factors + [(rest, sp.S.One)] * (rest != 1)


class _Frozen:
    """A formula as a rational function, with a symbol for each part that is not arithmetic."""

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
        powers = []
        for term in sp.Add.make_args(exponent):
            times, rest = term.as_coeff_Mul(rational=True)
            if abs(times.p) > HIGHEST_POWER:
                powers.append(self._symbol(base**term))
            elif term.is_Integer:
                powers.append(self.of(base) ** term)
            else:
                powers.append(self._symbol(base ** (rest / times.q)) ** times.p)
        return sp.Mul(*powers)

    def thawed(self, formula: sp.Expr) -> sp.Expr:
        return formula.xreplace({symbol: part for part, symbol in self.symbols.items()})

    def _symbol(self, part: sp.Expr) -> sp.Symbol:
        return self.symbols.setdefault(part, sp.Symbol(f"#{len(self.symbols)}", real=True))


def regrouped(formula: sp.Expr, domain: Domain) -> Iterator[sp.Expr]:
    """A sum by its logs, powers and functions, each with a short coefficient; and with what the
    coefficients share pulled out."""
    if not any(one.as_base_exp()[0].is_Add for one in sp.Mul.make_args(formula)):
        return
    frozen = _Frozen()
    plain = frozen.of(formula)
    yield from (frozen.thawed(one) for one in _common_factors(plain))
    divisors = [one.base for one in plain.atoms(sp.Pow) if one.exp < 0 and one.base.is_Add]
    rational = {
        *domain.symbols,
        frozen.symbols.get(sp.EulerGamma),
        *sp.Tuple(*divisors).free_symbols,
    }
    try:
        monomials = _monomials(plain, frozenset(plain.free_symbols - rational))
    except _TooLong:
        return
    factored = {monomial: _factored(coefficient) for monomial, coefficient in monomials.items()}
    total = sp.Add(*(c * monomial for monomial, c in factored.items()))
    options = [total, *_common_factors(total)]
    if 1 < len(sp.Add.make_args(total)) <= SMALL and len(total.free_symbols) <= SMALL:
        options.append(_factored(total))
    options += [one for option in options[:3] for one in _partial_fractions(option)]
    yield from map(frozen.thawed, options)


@lru_cache(20_000)
def _factored(formula: sp.Expr) -> sp.Expr:
    if not formula.has(sp.Add):
        return formula
    if size(formula) <= SURELY_QUICK:
        return sp.factor(formula)
    return formula if (found := attempt(sp.factor, formula, budget=BUDGET // 10)) is None else found


def _common_factors(total: sp.Expr) -> list[sp.Expr]:
    if not total.is_Add:
        return []
    by_factor: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for term in total.args:
        for factor in sp.Mul.make_args(term):
            if not factor.is_Rational:
                by_factor[factor].append(term)
    options = [_pulled_out(total.args, divisors=False), _pulled_out(total.args, divisors=True)]
    # The terms that share most may be only some of them.
    shared = max(by_factor.items(), key=lambda x: (len(x[1]) - 1) * size(x[0]))[1]
    if 1 < len(shared) < len(total.args):
        rest = total - sp.Add(*shared)
        rest = min([rest, *_common_factors(rest)], key=size)
        options.append(rest + _pulled_out(shared, divisors=False))
    return options


def _pulled_out(terms: Sequence[sp.Expr], *, divisors: bool) -> sp.Expr:
    """The sum with the factors of all terms in front; with `divisors`, over one denominator."""
    numbers, rests = zip(*(term.as_coeff_Mul(rational=True) for term in terms), strict=True)
    powers = [
        defaultdict(int, dict(one.as_base_exp() for one in sp.Mul.make_args(x))) for x in rests
    ]
    common = [sp.Rational(gcd(*(one.p for one in numbers)), gcd(*(one.q for one in numbers)))]
    for base in dict.fromkeys(base for own in powers for base in own):
        exponents = [own[base] for own in powers]
        if divisors or min(exponents) > 0:
            common.append(base ** min(exponents))
        elif max(exponents) < 0:
            common.append(base ** max(exponents))
    factor = sp.Mul(*common)
    return factor * sp.Add(*(term / factor for term in terms))


def _partial_fractions(formula: sp.Expr) -> Iterator[sp.Expr]:
    """Of one polynomial over a power of a sum in one symbol, as in 1 / (1 - a) - a - b."""
    sums = [one for one in sp.Mul.make_args(formula) if one.as_base_exp()[0].is_Add]
    above, below = sp.fraction(sp.Mul(*sums))
    if above.is_Add and len(below.free_symbols) == 1 and len(above.free_symbols) <= 3:
        (symbol,) = below.free_symbols
        if above.is_polynomial():
            yield formula * below / above * sp.apart(above / below, symbol)


def _monomials(formula: sp.Expr, atoms: frozenset[sp.Symbol]) -> Monomials:
    if not formula.free_symbols & atoms:
        return {sp.S.One: formula}
    if formula.is_Add:
        parts = [_monomials(term, atoms) for term in formula.args]
        return _collected([pair for part in parts for pair in part.items()])
    if formula.is_Mul:
        return reduce(_product, (_monomials(factor, atoms) for factor in formula.args))
    if formula.is_Pow and formula.base.is_Add:
        if formula.exp > HIGHEST_POWER:
            raise _TooLong
        return reduce(_product, [_monomials(formula.base, atoms)] * formula.exp)
    return {formula: sp.S.One}


def _product(first: Monomials, second: Monomials) -> Monomials:
    return _collected([(x * y, c * d) for x, c in first.items() for y, d in second.items()])


def _collected(pairs: list[tuple[sp.Expr, sp.Expr]]) -> Monomials:
    if len(pairs) > MOST_MONOMIALS:
        raise _TooLong
    sums = defaultdict(list)
    for monomial, coefficient in pairs:
        sums[monomial].append(coefficient)
    return {monomial: sp.Add(*parts) for monomial, parts in sums.items()}
