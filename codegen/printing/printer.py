"""One SymPy expression as NumPy source text.

`Printer` extends SymPy's printer for SciPy. SymPy calls its method `_print_X` for each node of the
class X, so each method below changes how one kind of node is written. The changes keep every digit
of a constant, keep scalars scalar, and avoid slow operations. Whatever NumPy and SciPy cannot
compute is refused here, so that it does not fail later, when the code runs.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import Application, AppliedUndef
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.precedence import PRECEDENCE

from symloss.codegen.printing.known_functions import CALLS, FORMULAS
from symloss.derive.tools.decimals import Sealed
from symloss.derive.tools.special import Special
from symloss.numeric.runtime.core import stable

# The names by which generated code knows each module.
PREFIXES = {"numpy.": "np.", "scipy.special.": "special.", "scipy.constants.": "math."}
# Up to this power, x**n is written as a product: pow() of a negative base costs about a hundred
# multiplications.
LONGEST_PRODUCT = 8
# A larger integer is written as a float, since floats cannot hold it and NumPy may refuse it.
LARGEST_INTEGER = 2**53


class UnprintableError(ValueError):
    """An expression with a part that NumPy and SciPy cannot compute."""


# What may rightly be raised by printing a formula and running it on real floats: UnprintableError,
# and the errors of Python's own arithmetic on its constants. NumPy's arithmetic gives NaN instead.
FORMULA_ERRORS = (ValueError, ArithmeticError)


class Printer(SciPyPrinter):
    """Prints for float64 arrays and scalars, with `np`, `special` and `math` in scope."""

    def _module_format(self, fqn: str, register: bool = True) -> str:
        """The name in generated code for a fully qualified name such as numpy.exp."""
        for module, prefix in PREFIXES.items():
            if fqn.startswith(module):
                return prefix + fqn.removeprefix(module)
        if fqn.startswith("math."):
            return fqn
        raise UnprintableError(f"{fqn} is not available to generated code")

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, Sealed):
            return self._print_Float(expr.args[0])
        if isinstance(expr, Special):
            return f"{expr.code}({', '.join(map(self._print, expr.args))})"
        if isinstance(expr, sp.log | sp.exp) and expr.is_number and expr.is_real:
            # math is ten times as fast as NumPy on a constant.
            return f"math.{type(expr).__name__}({self._print(expr.args[0])})"
        is_call = isinstance(expr, Application) and isinstance(expr, sp.Expr)
        if is_call and not isinstance(expr, AppliedUndef | sp.Piecewise | sp.Min | sp.Max):
            return self._call(expr)
        return super()._print(expr, **settings)

    def _call(self, call: sp.Function) -> str:
        """A call of one of SymPy's functions, by the tables of `known_functions.py`."""
        kind, arguments = type(call), [self._print(argument) for argument in call.args]
        if kind is sp.betainc and call.args[2] == 0:
            # An integral from 0 is one call of SciPy's function, and needs no difference.
            a, b, _, end = arguments
            return f"(special.beta({a}, {b}) * _unless_subnormal(special.betainc({a}, {b}, {end})))"
        if kind in CALLS:
            return CALLS[kind].format(*arguments, all=", ".join(arguments))
        if kind in FORMULAS:
            return f"({self._print(FORMULAS[kind](*call.args))})"
        raise UnprintableError(f"NumPy and SciPy cannot compute {kind.__name__}")

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return symbol.name

    def _print_AppliedUndef(self, call: sp.Function) -> str:
        return f"{call.name}({', '.join(map(self._print, call.args))})"

    def _print_Float(self, number: sp.Float) -> str:
        # SymPy would print 15 digits, which do not always give the same float back.
        if math.isfinite(number):
            return repr(float(number))
        return self._print(sp.sign(number) * sp.oo)

    def _print_GoldenRatio(self, number: sp.Expr) -> str:
        # SymPy takes it from scipy.constants, and `math` has no such name.
        return repr(float(number))

    def _print_Integer(self, number: sp.Integer) -> str:
        return str(number) if abs(number) < LARGEST_INTEGER else self._print_Float(number)

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        base, exponent = power.args
        if exponent.is_Integer and 2 < exponent <= LONGEST_PRODUCT and base.is_Symbol:
            return f"({' * '.join([self._print(base)] * exponent)})"
        if exponent.is_Integer and exponent < 0:
            return f"(1 / ({self._print(base**-exponent)}))"
        if exponent == sp.S.Half and base.is_number and base.is_positive:
            return f"math.sqrt({self._print(base)})"
        return super()._print_Pow(power, rational=rational)

    def _print_Piecewise(self, choice: sp.Piecewise) -> str:
        """Nested calls of the runtime's `_where`, with NaN where no case applies."""
        text = "np.nan"
        for value, condition in reversed(choice.args):
            if condition == sp.true:
                text = self._print(value)
            else:
                text = f"_where({self._print(condition)}, {self._print(value)}, {text})"
        return text

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_Mul(self, product: sp.Mul) -> str:
        """A rational factor p / q as a product and a division, so that p / q is never rounded."""
        factor, rest = product.as_coeff_Mul(rational=True)
        if factor.q == 1 or not product.free_symbols:
            return super()._print_Mul(product)
        if factor.q in (2, 4):
            # Exact in floats, and faster than a division.
            return super()._print_Mul(sp.Mul(sp.Float(factor), rest, evaluate=False))
        return f"({self._print(factor.p * rest)}) / {self._print(sp.Integer(factor.q))}"

    def _print_Add(self, total: sp.Add, order: str | None = None) -> str:
        numbers, others = sp.sift(total.args, lambda term: term.is_number, binary=True)
        if len(numbers) < 2 or not others:
            return super()._print_Add(total, order)
        # Added to each other first, the numbers pass over an array only once.
        return f"{self._print(sp.Add(*others))} + ({self._print(sp.Add(*numbers))})"

    def _as_ordered_terms(self, total: sp.Add, order: str | None = None) -> list[sp.Expr]:
        """A positive term first: x - theta reads better than -theta + x, and saves a negation."""
        terms = super()._as_ordered_terms(total, order)
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return sorted(terms, key=lambda term: term is not first)

    def _print_And(self, conditions: sp.And) -> str:
        return " & ".join(f"({self._print(part)})" for part in sp.ordered(conditions.args))

    def _print_Or(self, conditions: sp.Or) -> str:
        return " | ".join(f"({self._print(part)})" for part in sp.ordered(conditions.args))

    def _print_ITE(self, condition: sp.ITE) -> str:
        return self._print(condition.to_nnf())

    def _print_Max(self, values: sp.Max) -> str:
        return self._fold("np.maximum", values)

    def _print_Min(self, values: sp.Min) -> str:
        return self._fold("np.minimum", values)

    def _print_Tuple(self, values: sp.Tuple) -> str:
        parts = [self.parenthesize(value, PRECEDENCE["Lambda"]) for value in values]
        return f"({', '.join(parts)}{',' if len(parts) == 1 else ''})"

    def _fold(self, function: str, values: sp.Expr) -> str:
        """Nested calls of a function of two arguments, over all the arguments of `values`."""
        text, *others = map(self._print, sp.ordered(values.args))
        for other in others:
            text = f"{function}({text}, {other})"
        return text


def to_numpy(expression: sp.Basic) -> str:
    """The source text of `expression`. An undefined function prints as a call of its name."""
    try:
        # Inside a tuple, SymPy prints an expression as it is, and adds no declarations of
        # constants. The slice takes off the "(" and ",)".
        return Printer({"strict": True}).doprint(sp.Tuple(expression))[1:-2]
    except NotImplementedError as error:
        raise UnprintableError(f"NumPy and SciPy cannot compute {expression}") from error


def float_function(inputs: Sequence[sp.Symbol], expression: sp.Basic) -> Callable[..., Any]:
    """A function that computes `expression` just as generated code would.

    The names of the inputs go into source text, so they must be Python identifiers.
    """
    source = f"lambda {', '.join(map(str, inputs))}: {to_numpy(expression)}"
    return eval(source, dict(vars(stable)))
