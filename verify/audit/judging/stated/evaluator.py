"""Evaluate a term of `meaning/stated/terms.py` at a point, in mpmath at 256 bits.

A term is compiled once into nested closures, so no source text is generated. Integrals, sums and
limits go to `numerics.py`. A term that has no value at the point, or only a complex or infinite
one, raises `EvaluationFailed`.

The terms come from a stranger's manuscript, so each function refuses arguments on which mpmath
would not finish, and all work is charged to the step budget.
"""

import operator
import random
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import NamedTuple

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
# A point as compiled code holds it: each symbol has a number, its slot, which is quicker to hash.
Slots = dict[int, Number]
Code = Callable[[Slots], Number]

BITS = 256
# What the step budget is charged for one node of a term, and for one special function.
STEPS_A_NODE, STEPS_A_SERIES = 10, 10_000
# A call of a function counts as so many more nodes.
NODES_A_CALL = 5
# GMP ends the process on an exponent of too many digits, and mpmath crawls on a large order.
LARGEST_EXPONENT, LARGEST_ORDER = mp.mpf(10) ** 300, 2000
# A power with a smaller exponent is computed directly.
_LARGEST_PLAIN_EXPONENT = mp.mpf(10**6)
# What mpmath raises where a function has no value. A complex argument may give the last three.
_FAILURES = (
    ArithmeticError,
    NoConvergence,
    NotImplementedError,
    AttributeError,
    TypeError,
    ValueError,
)


class UnboundSymbol(Exception):
    """The point gives no value to a symbol of the term."""


class _Slots(dict[int, Number]):
    def __missing__(self, slot: int) -> Number:
        raise UnboundSymbol


class _Compiled(NamedTuple):
    """The `code` of a term, the slots of its free symbols, and its size in nodes."""

    code: Code
    free: frozenset[int]
    size: int


def _exp(x: Number) -> Number:
    if abs(x) < LARGEST_EXPONENT:
        return mp.exp(x)
    if mp.re(x) < 0:
        return mp.zero
    if x == mp.inf:
        return x
    raise EvaluationFailed("a power is too large")


def _power(base: Number, exponent: Number) -> Number:
    """A power that may be huge goes through `_exp`, which refuses it in time."""
    if not base or mp.isinf(base):
        return base**exponent
    if abs(exponent) < _LARGEST_PLAIN_EXPONENT and abs(mp.mag(base)) < 1e290:
        return base**exponent
    return _exp(exponent * mp.log(base))


def _with_bounded_arguments(
    function: Callable[..., Number], largest: Number
) -> Callable[..., Number]:
    """`function`, refusing any finite argument whose size is above `largest`."""

    def bounded(*operands: Number) -> Number:
        if any(mp.isfinite(operand) and abs(operand) > largest for operand in operands):
            raise EvaluationFailed("an argument is too large")
        return function(*operands)

    return bounded


def _with_bounded_orders(function: Callable[..., Number]) -> Callable[..., Number]:
    """A special function, refusing large orders. These are its arguments but the last."""

    def bounded(*operands: Number) -> Number:
        if any(abs(order) > LARGEST_ORDER for order in operands[:-1]):
            raise EvaluationFailed("an order is too large")
        if operands[-1] and mp.isfinite(operands[-1]) and abs(mp.mag(operands[-1])) > 10_000:
            raise EvaluationFailed("an argument is too large")
        return untraced(STEPS_A_SERIES, function, *operands)

    return bounded


def _arbitrary_function(seed: Number, *operands: Number) -> Number:
    """A pseudo-random function, which stands for one that the manuscript leaves open.

    It is smooth, between 0 and 1, and has light tails, so that most claims about it have a value.
    """
    draw = random.Random(float(seed)).uniform
    return _exp(-mp.fsum(draw(0.2, 0.5) * mp.sqrt(1 + (x + draw(0.1, 1)) ** 2) for x in operands))


def _arbitrary_sequence(seed: Number, *indices: Number) -> Number:
    """A pseudo-random number for each index, which stands for data such as x_i."""
    if not all(numerics.is_whole(index) and abs(index) < 1e6 for index in indices):
        raise EvaluationFailed("an index is no whole number")
    return mp.mpf(random.Random(str([float(seed), *map(int, indices)])).uniform(0.1, 0.9))


def _non_negative(x: Number) -> Number:
    """`x`, unless it is below 0, where mpmath's incomplete gamma functions may never end."""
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
    "upper gamma": _with_bounded_orders(lambda a, x: mp.gammainc(a, _non_negative(x))),
    "lower gamma": _with_bounded_orders(lambda a, x: mp.gammainc(a, 0, _non_negative(x))),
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
    terms.UNKNOWN: _arbitrary_function,
    terms.DATA: _arbitrary_sequence,
}
_CONSTANTS = {sp.pi: mp.pi, sp.E: mp.e, sp.oo: mp.inf, -sp.oo: -mp.inf, sp.I: mp.j}


def _function(name: str) -> Callable[..., Number]:
    """The function of an `Apply`. The name "f@0@1" is f differentiated by arguments 0 and 1."""
    base_name, *differentiated = name.split(terms.PARTIAL)
    if not differentiated:
        return _FUNCTIONS[base_name]

    def derivative(*operands: Number) -> Number:
        orders = [differentiated.count(str(index)) for index in range(len(operands))]
        return untraced(STEPS_A_SERIES, mp.diff, _FUNCTIONS[base_name], operands, orders)

    return derivative


class TermEvaluator:
    """Call it with a term and a point. It remembers compiled terms, and the values of integrals.

    A `second` evaluator has more digits and other quadrature nodes. What the two agree on is a
    value, and not rounding noise.
    """

    def __init__(self, second: bool = False) -> None:
        self.bits, self.stretch = (BITS + 64, 1.7) if second else (BITS, 1.0)
        # Values may be complex once any term has held the imaginary unit.
        self.is_complex = False
        self._compiled: dict[sp.Expr, _Compiled] = {}
        self._slots: dict[sp.Symbol, int] = {}

    def __call__(self, term: sp.Expr, point: Point) -> Number:
        code, _, size = untraced(0, self._compile, term)
        with mp.workprec(self.bits):
            return untraced(size * STEPS_A_NODE, self._run, code, point)

    def _run(self, code: Code, point: Point) -> Number:
        return _finite(code, _Slots({self._slot(symbol): point[symbol] for symbol in point}))

    def _slot(self, symbol: sp.Symbol) -> int:
        return self._slots.setdefault(symbol, len(self._slots))

    def _compile(self, term: sp.Expr) -> _Compiled:
        if term not in self._compiled:
            self._compiled[term] = self._operation(term) if term.args else self._atom(term)
        return self._compiled[term]

    def _atom(self, term: sp.Expr) -> _Compiled:
        if not term.is_Symbol:
            self.is_complex = self.is_complex or term is sp.I
            return _Compiled(_with_last_value_cached(partial(_constant, term), ()), frozenset(), 1)
        slot = self._slot(term)
        if not isinstance(term, terms.Rounded):
            return _Compiled(operator.itemgetter(slot), frozenset([slot]), 1)
        # A decimal is its printed value, unless the point moves it to see the effect of rounding.
        printed = _with_last_value_cached(lambda _: mp.mpf(term.name), ())
        return _Compiled(lambda at: at[slot] if slot in at else printed(at), frozenset([slot]), 1)

    def _operation(self, term: sp.Expr) -> _Compiled:
        operands = term.args[1:] if isinstance(term, Apply | Binder) else term.args
        parts, slots, sizes = zip(*map(self._compile, operands), strict=True)
        if isinstance(term, Binder):
            of_variable, of_body, *of_ends = slots
            free = frozenset().union(of_body - of_variable, *of_ends)
            return _Compiled(_with_values_cached(self._binder(term), tuple(free)), free, 1)
        free, size = frozenset().union(*slots), 1 + sum(sizes)
        if isinstance(term, Apply) and term.name == "cases":
            return _Compiled(partial(_cases, parts), free, size)
        if term.is_Add or term.is_Mul:
            join = operator.add if term.is_Add else operator.mul
            return _Compiled(lambda at: reduce(join, [part(at) for part in parts]), free, size)
        if isinstance(term, Apply):
            function = _function(term.name)
        else:
            function = {sp.Pow: _power, sp.exp: _exp, sp.log: mp.log}.get(term.func, _undefined)
        code = _with_last_value_cached(partial(self._call, function, parts), tuple(free))
        return _Compiled(code, free, size + NODES_A_CALL)

    def _call(self, function: Callable[..., Number], parts: tuple[Code, ...], at: Slots) -> Number:
        result = function(*[part(at) for part in parts])
        if isinstance(result, mp.mpc) and not self.is_complex:
            if result.imag:
                raise EvaluationFailed("it is not real")
            return result.real
        return result

    def _binder(self, term: Binder) -> Code:
        """The code of an integral, a sum, a product, a limit or a root."""
        _, variable, body, *ends = term.args
        slot = self._slot(variable)
        body_code, _, size = self._compile(body)
        marks = [self._compile(mark).code for mark in (*ends, *terms.breakpoints(body, variable))]

        def compute(at: Slots) -> Number:
            inside = _Slots(at)

            def function(x: Number) -> Number:
                inside[slot] = x
                return untraced(size * STEPS_A_NODE, _finite, body_code, inside)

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

        return compute


def _with_values_cached(code: Code, free: tuple[int, ...]) -> Code:
    """`code`, remembering every value and every failure by its free variables."""
    values: dict[tuple[Number, ...], Number] = {}
    failures: dict[tuple[Number, ...], str] = {}

    def cached(at: Slots) -> Number:
        key = (mp.prec, *map(at.get, free))
        if key in failures:
            raise EvaluationFailed(failures[key])
        if key not in values:
            try:
                values[key] = code(at)
            except EvaluationFailed as reason:
                failures[key] = str(reason)
                raise
        return values[key]

    return cached


def _with_last_value_cached(code: Code, free: tuple[int, ...]) -> Code:
    """`code`, which is not run again while its free variables are the very same objects.

    So the parts of an integrand that lack the variable of integration are computed once.
    """
    last_bits, last_value = 0, None
    last_arguments: list[Number] = []

    def cached(at: Slots) -> Number:
        nonlocal last_bits, last_arguments, last_value
        bits, arguments = mp.prec, list(map(at.get, free))
        if bits != last_bits or not all(map(operator.is_, arguments, last_arguments)):
            last_value = code(at)
            last_bits, last_arguments = bits, arguments
        return last_value

    return cached


def _finite(function: Code, at: Slots) -> Number:
    """The value of compiled code, or EvaluationFailed if it has no finite one."""
    try:
        result = function(at)
    except _FAILURES as error:
        if not is_refusal(error):
            raise
        raise EvaluationFailed("it is not defined") from None
    if not mp.isfinite(result):
        raise EvaluationFailed("it is not finite")
    return result


def _constant(term: sp.Expr, _: Slots) -> Number:
    if term.is_Rational:
        return mp.mpf(term.p) / term.q
    return +_CONSTANTS[term] if term in _CONSTANTS else _undefined()


def _cases(parts: tuple[Code, ...], at: Slots) -> Number:
    for condition, value in zip(parts[::2], parts[1::2], strict=True):
        if condition(at):
            return value(at)
    raise EvaluationFailed("none of its cases applies")


def _undefined(*_: Number) -> Number:
    raise EvaluationFailed("it is not defined")
