"""The value of a term at a point, by mpmath alone, with every step paid for."""

import operator
import random
from collections.abc import Callable, Mapping
from functools import partial, reduce

import sympy as sp
from mpmath import mp
from mpmath.libmp import NoConvergence

from symloss.derive.tools.step_budget import untraced
from symloss.verify.audit.errors import is_refusal
from symloss.verify.audit.judging.stated import numerics
from symloss.verify.audit.judging.stated.numerics import EvaluationFailed, Number
from symloss.verify.audit.meaning.stated import terms
from symloss.verify.audit.meaning.stated.terms import Apply, Binder

Point = Mapping[sp.Symbol, Number]
Compiled = Callable[[dict[sp.Symbol, Number]], Number]

BITS = 256
STEPS_A_NODE, STEPS_A_SERIES = 10, 10_000
# GMP ends the process on an exponent of too many digits, and mpmath crawls on a large order.
LARGEST_EXPONENT, LARGEST_ORDER = mp.mpf(10) ** 300, 2000
# What mpmath raises where a function has no value. A complex argument may give the last three.
_FAILURES = (
    ArithmeticError,
    NoConvergence,
    NotImplementedError,
    AttributeError,
    TypeError,
    ValueError,
)


def _exp(x: Number) -> Number:
    if abs(x) < LARGEST_EXPONENT:
        return mp.exp(x)
    if mp.re(x) < 0:
        return mp.zero
    if x == mp.inf:
        return x
    raise EvaluationFailed("a power is too large")


def _power(base: Number, exponent: Number) -> Number:
    if not base or mp.isinf(base) or (abs(exponent) < 1e6 and abs(mp.mag(base)) < 1e290):
        return base**exponent
    return _exp(exponent * mp.log(base))


def _with_bounded_arguments(
    function: Callable[..., Number], largest: Number
) -> Callable[..., Number]:
    def tamed(*operands: Number) -> Number:
        if any(mp.isfinite(one) and abs(one) > largest for one in operands):
            raise EvaluationFailed("an argument is too large")
        return function(*operands)

    return tamed


def _with_bounded_orders(function: Callable[..., Number]) -> Callable[..., Number]:
    """Its last argument may be large, and the others, its orders, may not."""

    def limited(*operands: Number) -> Number:
        if any(abs(one) > LARGEST_ORDER for one in operands[:-1]):
            raise EvaluationFailed("an order is too large")
        if operands[-1] and mp.isfinite(operands[-1]) and abs(mp.mag(operands[-1])) > 10_000:
            raise EvaluationFailed("an argument is too large")
        return untraced(STEPS_A_SERIES, function, *operands)

    return limited


def _unknown(seed: Number, *operands: Number) -> Number:
    """Smooth, between 0 and 1, and with light tails, so that most claims about it have a value."""
    draw = random.Random(float(seed)).uniform
    return _exp(
        -mp.fsum(draw(0.2, 0.5) * mp.sqrt(1 + (one + draw(0.1, 1)) ** 2) for one in operands)
    )


def _datum(seed: Number, *indices: Number) -> Number:
    if not all(numerics.is_whole(index) and abs(index) < 1e6 for index in indices):
        raise EvaluationFailed("an index is no whole number")
    return mp.mpf(random.Random(str([float(seed), *map(int, indices)])).uniform(0.1, 0.9))


def _positive(x: Number) -> Number:
    """Below 0, mpmath's incomplete gamma functions may call each other without end."""
    if x < 0:
        raise EvaluationFailed("it is not real")
    return x


def _polygamma(order: Number, x: Number) -> Number:
    if not numerics.is_whole(order) or mp.re(x) < -LARGEST_ORDER:
        raise EvaluationFailed("the polygamma function is not computed there")
    return mp.psi(int(order), x)


_ELEMENTARY = (
    "sin cos tan cot sec csc sinh cosh tanh coth sech asin acos atan asinh atanh floor gamma"
    " binomial ncdf erf erfc erfi fac2"
)
_BY_SERIES = "erfinv ei expint besseli besselj besselk hyp2f1 hyp1f1"
_FUNCTIONS: dict[str, Callable[..., Number]] = {
    **{name: _with_bounded_arguments(getattr(mp, name), 1e100) for name in _ELEMENTARY.split()},
    **{name: _with_bounded_orders(getattr(mp, name)) for name in _BY_SERIES.split()},
    "zeta": _with_bounded_arguments(_with_bounded_orders(mp.zeta), LARGEST_ORDER),
    "polygamma": _with_bounded_orders(_polygamma),
    "upper gamma": _with_bounded_orders(lambda a, x: mp.gammainc(a, _positive(x))),
    "lower gamma": _with_bounded_orders(lambda a, x: mp.gammainc(a, 0, _positive(x))),
    "lower beta": _with_bounded_orders(lambda a, b, x: mp.betainc(a, b, 0, x)),
    "ceiling": _with_bounded_arguments(mp.ceil, 1e100),
    "sign": mp.sign,
    "abs": abs,
    "min": lambda *operands: min(operands),
    "max": lambda *operands: max(operands),
    "<": lambda a, b: mp.mpf(a < b),
    "<=": lambda a, b: mp.mpf(a <= b),
    "=": lambda a, b: mp.mpf(a == b),
    "!=": lambda a, b: mp.mpf(a != b),
    "whole": lambda a: mp.mpf(mp.isint(a)),
    "and": lambda *operands: mp.mpf(all(operands)),
    "or": lambda *operands: mp.mpf(any(operands)),
    terms.UNKNOWN: _unknown,
    terms.DATA: _datum,
}
_CONSTANTS = {sp.pi: mp.pi, sp.E: mp.e, sp.oo: mp.inf, -sp.oo: -mp.inf, sp.I: mp.j}


def _function(name: str) -> Callable[..., Number]:
    plain, *places = name.split(terms.PARTIAL)
    if not places:
        return _FUNCTIONS[plain]

    def slope(*operands: Number) -> Number:
        orders = [places.count(str(place)) for place in range(len(operands))]
        return untraced(STEPS_A_SERIES, mp.diff, _FUNCTIONS[plain], operands, orders)

    return slope


class TermEvaluator:
    """A `second` one has other digits and nodes, so that noise does not pass for a value."""

    def __init__(self, second: bool = False) -> None:
        self.bits, self.stretch = (BITS + 64, 1.7) if second else (BITS, 1.0)
        self.compiled: dict[sp.Expr, tuple[Compiled, frozenset[sp.Symbol], int]] = {}
        self.is_complex = False

    def __call__(self, term: sp.Expr, point: Point) -> Number:
        """Raises NoValue. Only a term that holds the imaginary unit may leave the real line."""
        function, _, size = untraced(0, self._compile, term)
        self.is_complex = self.is_complex or untraced(0, term.has, sp.I)
        with mp.workprec(self.bits):
            return untraced(size * STEPS_A_NODE, _finite, function, dict(point))

    def _compile(self, term: sp.Expr) -> tuple[Compiled, frozenset[sp.Symbol], int]:
        """Its function, its free symbols, and its size."""
        if term not in self.compiled:
            self.compiled[term] = self._new(term)
        return self.compiled[term]

    def _new(self, term: sp.Expr) -> tuple[Compiled, frozenset[sp.Symbol], int]:
        if isinstance(term, terms.Rounded):
            return lambda at: at[term] if term in at else mp.mpf(term.name), frozenset([term]), 1
        if term.is_Symbol:
            return operator.itemgetter(term), frozenset([term]), 1
        if not term.args:
            return _with_last_value_cached(partial(_constant, term), ()), frozenset(), 1
        operands = term.args[1:] if isinstance(term, Apply | Binder) else term.args
        parts, symbols, sizes = zip(*map(self._compile, operands), strict=True)
        free, size = frozenset().union(*symbols), 1 + sum(sizes)
        if isinstance(term, Binder):
            free = frozenset().union(symbols[1] - symbols[0], *symbols[2:])
            return self._binder(term, tuple(free)), free, 1
        if isinstance(term, Apply) and term.name == "cases":
            return partial(_cases, parts), free, size
        if term.is_Add or term.is_Mul:
            join = operator.add if term.is_Add else operator.mul
            return lambda at: reduce(join, [part(at) for part in parts]), free, size
        if isinstance(term, Apply):
            function = _function(term.name)
        else:
            function = {sp.Pow: _power, sp.exp: _exp, sp.log: mp.log}.get(term.func, _refuse)

        def value(at: dict[sp.Symbol, Number]) -> Number:
            result = function(*[part(at) for part in parts])
            if isinstance(result, mp.mpc) and not self.is_complex:
                if result.imag:
                    raise EvaluationFailed("it is not real")
                return result.real
            return result

        return _with_last_value_cached(value, tuple(free)), free, size + 5

    def _binder(self, term: Binder, free: tuple[sp.Symbol, ...]) -> Compiled:
        _, variable, body, *ends = term.args
        inner, _, size = self._compile(body)
        marks = [self._compile(one)[0] for one in (*ends, *terms.breakpoints(body, variable))]
        known: dict[tuple[Number, ...], Number] = {}

        def compute(at: dict[sp.Symbol, Number]) -> Number:
            inside = dict(at)

            def function(place: Number) -> Number:
                inside[variable] = place
                return untraced(size * STEPS_A_NODE, _finite, inner, inside)

            low, high, *breakpoints = (mark(at) for mark in marks)
            match term.kind:
                case "integral":
                    return numerics.integral(function, low, high, breakpoints, self.stretch)
                case "sum":
                    return numerics.series(function, low, high, breakpoints)
                case "product":
                    return mp.fprod(map(function, numerics.indices(low, high)))
                case "limit":
                    return numerics.limit(function, low, high)
            return numerics.root(function, low, high)

        def value(at: dict[sp.Symbol, Number]) -> Number:
            key = (mp.prec, *map(at.get, free))
            if key not in known:
                try:
                    known[key] = compute(at)
                except EvaluationFailed as reason:
                    known[key] = str(reason)
            if isinstance(known[key], str):
                raise EvaluationFailed(known[key])
            return known[key]

        return value


def _with_last_value_cached(function: Compiled, free: tuple[sp.Symbol, ...]) -> Compiled:
    """What does not depend on the variable of an integral is computed once."""
    last: list[Number] = [(), None]

    def value(at: dict[sp.Symbol, Number]) -> Number:
        key = (mp.prec, *map(at.get, free))
        if not (last[0] and key[0] == last[0][0] and all(map(operator.is_, key[1:], last[0][1:]))):
            last[:] = key, function(at)
        return last[1]

    return value


def _finite(function: Compiled, at: dict[sp.Symbol, Number]) -> Number:
    try:
        result = function(at)
    except _FAILURES as error:
        if not is_refusal(error):
            raise
        raise EvaluationFailed("it is not defined") from None
    if not mp.isfinite(result):
        raise EvaluationFailed("it is not finite")
    return result


def _constant(term: sp.Expr, _: Point) -> Number:
    if term.is_Rational:
        return mp.mpf(term.p) / term.q
    return +_CONSTANTS[term] if term in _CONSTANTS else _refuse()


def _cases(parts: tuple[Compiled, ...], at: dict[sp.Symbol, Number]) -> Number:
    for condition, value in zip(parts[::2], parts[1::2], strict=True):
        if condition(at):
            return value(at)
    raise EvaluationFailed("none of its cases applies")


def _refuse(*_: Number) -> Number:
    raise EvaluationFailed("it is not defined")
