"""Evaluate a SymPy expression at a point, at mpmath's working precision.

The expression may hold a model's functions and derived quantities. `ModelEvaluator` walks the tree,
so no source text is generated, and it remembers the value of each part: the statements of a paper,
and the edits tried on one, share nearly all of theirs. All work is charged to the step budget.

There are two ways to have no value. `NoRealValue` is the formula's fault, such as a division by
zero, and may refute it. `OutsideDomain` is the point's fault, and the point is passed over.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive import Derivation
from symloss.derive.presenting.quantity import Quantity, unchecked
from symloss.derive.tools.special import Special
from symloss.derive.tools.step_budget import traced, untraced
from symloss.verify.audit.errors import is_refusal
from symloss.verify.audit.meaning.notated import integrals
from symloss.verify.audit.meaning.values import LARGEST_POWER, NO_CASE, UNDEFINED, Undecidable

# Numbers that differ in no more than these last bits compare as equal.
ROUNDING_BITS = 24
MOST_TERMS = 1000
# Past this, exp and its kin would compute for ever.
LARGEST_ARGUMENT = mp.mpf(10**15)
# Arithmetic is too frequent to trace, so it is charged these steps. SymPy's work is always traced.
STEPS_A_PART, STEPS_A_FUNCTION, STEPS_A_QUANTILE, STEPS_A_QUANTITY = 20, 300, 3000, 5000
# A model's functions are known to end only at arguments within this many bits of 1.
ORDINARY_BITS = 10

_ELEMENTARY = (
    *("exp", "log", "sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "asin", "acos", "atan"),
    *("erf", "erfc", "gamma", "floor", "sign", "expm1"),
)
_SERIES = (sp.Sum, sp.Product)
_DERIVATIVES = (sp.Derivative, sp.Subs)
_WITH_KINKS = (sp.Min, sp.Max, sp.Abs)
# The signs of left - right for which each relation holds.
_SIGNS = {"<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1), ">=": (0, 1), ">": (1,)}


class NoRealValue(Exception):
    """An expression that has no real value at the point. The message says what it is instead."""


class DeclaredUndefined(NoRealValue):
    """A formula that itself says "undefined" here."""


class OutsideDomain(Exception):
    """A point at which a derived quantity does not exist, or cannot be computed."""


@lru_cache(100_000)
def free_symbols(expression: sp.Basic) -> frozenset[sp.Symbol]:
    """As SymPy's `free_symbols`, but cached for each part."""
    if isinstance(expression, sp.Symbol):
        return frozenset([expression])
    if isinstance(expression, sp.Integral | sp.Sum | sp.Product):
        free = free_symbols(expression.function)
        for bound, *ends in expression.limits:
            free = (free - {bound}).union(*map(free_symbols, ends))
        return free
    return frozenset().union(*map(free_symbols, expression.args))


@lru_cache(1000)
def _in_order(whole: sp.Integral) -> tuple[sp.Symbol, ...]:
    return tuple(sp.ordered(free_symbols(whole)))


@lru_cache(1000)
def written_out(quantity: Quantity) -> sp.Expr:
    """A derived quantity's formula, with its integrals unevaluated."""
    if all(argument.is_Atom for argument in quantity.args):
        return untraced(STEPS_A_QUANTITY, quantity.unevaluated)
    traced(_has_integrals, quantity)  # which derives its formulas untraced
    return traced(quantity.unevaluated)


@lru_cache(1000)
def _has_integrals(quantity: Quantity) -> bool:
    # Without a manuscript's arguments, the derivation is the model's own work, and ends.
    pairs = zip(quantity.args, quantity.parameters, strict=True)
    plain = quantity.func(*(given if given.is_Atom else name for given, name in pairs))
    untraced(STEPS_A_QUANTITY, plain.formula)
    result, definitions = quantity.formula()
    parts = sp.Tuple(result, *(value for _, value in definitions))
    return parts.has(sp.Integral) or any(map(_has_integrals, parts.atoms(Quantity)))


@lru_cache(1000)
def _with_integrals(quantity: Quantity) -> sp.Expr | None:
    """A quantity's formula if it holds an integral, and otherwise None."""
    # Writing a quantity out is slow, so its short form is looked at first.
    if not (traced(_has_integrals, quantity) or traced(quantity.has, sp.Integral)):
        return None
    formula = written_out(quantity)
    return formula if traced(formula.has, sp.Integral) else None


@lru_cache(10_000)
def _integral(law: Derivation, whole: sp.Integral, arguments: tuple[Any, ...], _bits: int) -> Any:
    """The value of an integral. The arguments, with the precision, are the key of the cache."""
    given = dict(zip(_in_order(whole), arguments, strict=True))
    return integrals.integral(ModelEvaluator(given.__getitem__, law), whole)


@lru_cache(20_000)
def _value_of(function: type[Special], _bits: int, *arguments: Any) -> Any:
    """The value of a function. Outside its conditions, a quantity has that of its main formula.

    A notation need not keep its points inside them, nor need a printed formula state them.
    If the main formula is not real there, the point is passed over.
    """
    value = function.value(*arguments)
    if issubclass(function, Quantity) and mp.isnan(value):
        value = unchecked(function).value(*arguments)
        return mp.nan if isinstance(value, mp.mpc) else value
    return value


@lru_cache(10_000)
def _constant(atom: sp.Basic, bits: int) -> Any:
    return mp.nan if atom in (sp.zoo, sp.nan, sp.I) else mp.mpmathify(atom._to_mpmath(bits))


@lru_cache(8)
def _is_doubly_exponential(law: Derivation) -> bool:
    """Whether a family's cdf holds an exponential of an exponential, as the Weibull's does."""
    return not law.law_symbols and any(
        power.args[0].has(sp.exp) for power in law.model.family.cdf.atoms(sp.exp)
    )


class ModelEvaluator:
    """Evaluates at the point whose variables `lookup` gives, with the functions of `law`.

    Use one evaluator at one precision only.
    """

    def __init__(self, lookup: Callable[[sp.Symbol], Any], law: Derivation) -> None:
        self.lookup, self.law = lookup, law
        # The evaluator that this one was made from, and the one symbol in which they differ.
        self.outer: tuple[ModelEvaluator, sp.Symbol] | None = None
        self.known: dict[sp.Basic, Any] = {}

    def given(self, symbol: sp.Symbol, value: Any) -> "ModelEvaluator":
        """An evaluator in which `symbol` is `value`, and which leaves the rest to this one."""
        inner = ModelEvaluator(self.lookup, self.law)
        inner.outer, inner.known = (self, symbol), {symbol: value}
        return inner

    def value(self, expression: sp.Basic) -> Any:
        if (known := self.known.get(expression)) is not None:
            return known
        if self.outer and self.outer[1] not in free_symbols(expression):
            return self.outer[0].value(expression)
        try:
            value = untraced(STEPS_A_PART + len(expression.args), self._compute, expression)
        except ZeroDivisionError as error:
            if not is_refusal(error):
                raise
            raise NoRealValue("a division by zero") from None
        if isinstance(value, mp.mpc) or mp.isnan(value):
            raise NoRealValue("not a real number")
        self.known[expression] = value
        return value

    def holds(self, condition: Any) -> bool:
        """Whether a condition holds. Numbers that differ only by rounding are equal."""
        if isinstance(condition, sp.Rel):
            left, right = self.value(condition.lhs), self.value(condition.rhs)
            near = mp.ldexp(min(abs(left), abs(right)), ROUNDING_BITS - mp.mp.prec)
            sign = 0 if left == right or abs(left - right) <= near else mp.sign(left - right)
            return sign in _SIGNS[condition.rel_op]
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.holds, condition.args))
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0])
        if isinstance(condition, sp.ITE):
            return self.holds(condition.args[1 if self.holds(condition.args[0]) else 2])
        return bool(condition)

    def _compute(self, part: sp.Basic) -> Any:
        if part.is_Atom:
            return self._atom(part)
        if part.is_Add:
            return self._sum(part)
        if part.is_Mul:
            # An indicator that is 0 spares the other factors, which need not exist there.
            if any(factor.is_Piecewise and not self.value(factor) for factor in part.args):
                return mp.mpf(0)
            return mp.fprod(map(self.value, part.args))
        if part.is_Piecewise:
            chosen = next((value for value, case in part.args if self.holds(case)), NO_CASE)
            return self.value(chosen)
        if isinstance(part, sp.Integral):
            arguments = tuple(map(self.value, _in_order(part)))
            return _integral(self.law, part, arguments, mp.mp.prec)
        if isinstance(part, Quantity) and (formula := _with_integrals(part)) is not None:
            # Written out, it shares its integrals with the printed formula. If one diverges, the
            # quantity's own value is used, which may be infinite.
            with suppress(Undecidable, NoRealValue):
                return self.value(formula)
        if isinstance(part, _SERIES):
            return self._series(part)
        if isinstance(part, _DERIVATIVES):
            raise Undecidable("a derivative in it cannot be taken")
        return self._function(part, [self.value(argument) for argument in part.args])

    def _atom(self, atom: sp.Basic) -> Any:
        if atom == UNDEFINED:
            raise DeclaredUndefined("undefined")
        if atom == NO_CASE:
            raise NoRealValue("in none of its cases")
        if atom.is_Symbol:
            return self.lookup(atom)
        return _constant(atom, mp.mp.prec)

    def _sum(self, part: sp.Add) -> Any:
        # 1 - F(z) is the survival function, which keeps its digits in the tail.
        if len(part.args) == 2 and part.args[0] is sp.S.One:
            sign, cdf = part.args[1].as_coeff_Mul()
            if sign == -1 and isinstance(cdf, self.law.cdf):
                return self.call(self.law.sf, *map(self.value, cdf.args))
        return mp.fsum(map(self.value, part.args))

    def _function(self, part: sp.Basic, arguments: list[Any]) -> Any:
        name, size = type(part).__name__, abs(arguments[-1])
        if isinstance(part, _WITH_KINKS):
            return size if name == "Abs" else (min if name == "Min" else max)(arguments)
        if isinstance(part, sp.Heaviside):  # the derivative of a min or a max
            return (1 + mp.sign(arguments[0])) / 2
        if name != "log" and LARGEST_ARGUMENT < size < mp.inf:
            if name == "exp" and arguments[0] < 0:
                return mp.mpf(0)
            if not isinstance(part, Special):
                raise OutsideDomain
        if part.is_Pow:
            return arguments[0] ** arguments[1]
        if isinstance(part, Special):
            return self._special(part, arguments)
        if name not in _ELEMENTARY:
            raise Undecidable(f"the function {name} cannot be evaluated")
        return getattr(mp, name)(*arguments)

    def _special(self, part: Special, arguments: list[Any]) -> Any:
        if isinstance(part, self.law.quantile | self.law.delta) and not 0 <= arguments[0] <= 1:
            raise NoRealValue("a quantile at a level outside [0, 1]")
        try:
            value = mp.mpmathify(self.call(type(part), *arguments))
        except (ArithmeticError, TypeError, ValueError) as error:  # TypeError: a complex number
            if not is_refusal(error):
                raise
            raise OutsideDomain from None
        if not isinstance(value, mp.mpc) and mp.isnan(value):
            raise OutsideDomain
        return value

    def call(self, function: type[Special], *arguments: Any) -> Any:
        """The value of one of the model's functions."""
        bits = max((abs(mp.mag(x)) for x in arguments if x and mp.isfinite(x)), default=0)
        if bits > LARGEST_POWER or self._overflows(function, arguments[0]):
            raise OutsideDomain
        if bits > ORDINARY_BITS:
            return traced(_value_of, function, mp.mp.prec, *arguments)
        steps = STEPS_A_QUANTITY if issubclass(function, Quantity) else STEPS_A_FUNCTION
        is_quantile = function in (self.law.quantile, self.law.delta)
        steps = STEPS_A_QUANTILE if is_quantile else steps
        return untraced(steps, _value_of, function, mp.mp.prec, *arguments)

    def _overflows(self, function: type[Special], z: Any) -> bool:
        """Whether the law's function at z needs a number too large for GMP to hold."""
        if function not in (self.law.cdf, self.law.sf, self.law.pdf) or not mp.isfinite(z):
            return False
        return abs(z) > LARGEST_POWER and _is_doubly_exponential(self.law)

    def _series(self, series: sp.Sum | sp.Product) -> Any:
        *inner, (index, *ends) = series.limits
        term = traced(type(series), series.function, *inner) if inner else series.function
        first, last = map(self.value, ends)
        if last - first > MOST_TERMS:
            raise Undecidable(f"a sum has more terms than the limit of {MOST_TERMS}")
        if not (mp.isint(first) and mp.isint(last)):
            raise NoRealValue("a sum between limits that are not whole")
        terms = (self.given(index, mp.mpf(i)).value(term) for i in range(int(first), int(last) + 1))
        return (mp.fsum if isinstance(series, sp.Sum) else mp.fprod)(terms)
