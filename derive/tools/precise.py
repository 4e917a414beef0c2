"""Evaluates SymPy formulas in mpmath, to any number of digits, however badly they cancel.

`in_mpmath` compiles a formula into a Python function that works at mpmath's current precision.
`converged_value` calls such a function at rising precisions until two results agree.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.printing.pycode import MpmathPrinter

from symloss.derive.symbols import z
from symloss.derive.tools.faults import real
from symloss.derive.tools.integration import integrate
from symloss.derive.tools.special import GUARD_BITS, Special

# `converged_value` gives up at about this precision.
MOST_BITS = 24_000
# The most bits before the point that an argument of exp may have.
LONGEST_EXPONENT = 2**24
MEMOIZED_VALUES = 4096

MpFunction = Callable[..., Any]


class UnresolvedError(ArithmeticError):
    """No working precision within the limit gave the same value twice."""


def converged_value(
    function: MpFunction, *arguments: Any, zero_is_cancellation: bool = False
) -> Any:
    """Return `function(*arguments)`, with all digits of the current precision right.

    The precision is raised until two results agree. Set `zero_is_cancellation` for a function that
    is never 0, so that a result of 0 counts as lost digits.
    """
    target = mp.mp.prec
    bits = target + GUARD_BITS
    while bits <= MOST_BITS + 4 * target:
        rough = _at_precision(bits, function, arguments)
        if rough is not None and (rough or not zero_is_cancellation):
            value = _at_precision(bits + GUARD_BITS, function, arguments)
            if value is not None and _agree(rough, value, target):
                return +value
            # An exact zero never converges: its rounding error shrinks as the precision grows.
            is_rounding_error = bits > 16 * target and abs(rough) < mp.ldexp(1, -bits // 2)
            if is_rounding_error and not zero_is_cancellation:
                return mp.mpf(0)
        bits += bits * 2 // 3
    raise UnresolvedError(f"no precision settles the value at {', '.join(map(str, arguments))}")


def _at_precision(bits: int, function: MpFunction, arguments: Sequence[Any]) -> Any:
    """Return the value at this precision, or None if a divisor cancels to 0."""
    with mp.workprec(bits):
        try:
            return mp.mpmathify(function(*arguments))
        except ZeroDivisionError:
            return None


def _agree(rough: Any, fine: Any, bits: int) -> bool:
    both_nan = mp.isnan(rough) and mp.isnan(fine)
    return both_nan or rough == fine or abs(rough - fine) < mp.ldexp(abs(fine), -bits)


def positive_function(expression: sp.Expr) -> MpFunction:
    """Compile a formula in z that is never 0, such as a density, so that all digits are right."""
    function = in_mpmath(expression)
    return lambda point: converged_value(function, point, zero_is_cancellation=True)


def memoized(function: MpFunction) -> MpFunction:
    """Return `function`, computed only once for each set of arguments and working precision."""
    at_precision = lru_cache(MEMOIZED_VALUES)(lambda _bits, *arguments: function(*arguments))
    return lambda *arguments: at_precision(mp.mp.prec, *map(mp.mpmathify, arguments))


def in_mpmath(
    expression: sp.Basic,
    *variables: sp.Symbol,
    definitions: Sequence[tuple[sp.Symbol, sp.Basic]] = (),
    kinks: Sequence[sp.Expr] = (),
) -> MpFunction:
    """Compile `expression` into a function of `variables` (by default z) in mpmath.

    `definitions` are named intermediate values, computed in order before the expression. Integrals
    are computed by quadrature, with their ranges split at the `kinks`.
    """
    formulas = sp.Tuple(expression, *(value for _, value in definitions))
    formulas = formulas.replace(lambda part: isinstance(part, sp.Integral), _on_log_scale)
    result, *values = formulas
    assignments = list(zip((name for name, _ in definitions), values, strict=True))
    printer = _Printer()
    inputs = [sp.Symbol(printer.doprint(variable)) for variable in variables or [z]]
    namespace = {printer.name_of(kind): mp_value(kind) for kind in _functions_in(formulas)}
    namespace["quad"] = lambda integrand, ends: integrate(integrand, ends[0], ends[1], kinks)
    # lambdify puts the symbols of its second argument into the namespace, under their own names.
    # So that is a placeholder, and the formulas go in as the result of `cse`.
    return sp.lambdify(
        inputs, sp.S.Zero, [namespace, "mpmath"], printer, cse=lambda _: (assignments, result)
    )


def _functions_in(formula: sp.Basic) -> set[type]:
    """Return the function classes in a formula, but for those that SymPy prints correctly."""
    used = {type(call) for call in formula.atoms(sp.Function)}
    return {kind for kind in used if kind.__name__ not in _PRINTED_BY_SYMPY}


def _on_log_scale(integral: sp.Integral) -> sp.Integral:
    """Change a positive variable of integration to its log, and split the range at the kinks.

    A positive variable, such as a loss, spreads over orders of magnitude.
    """
    *inner_limits, (variable, *ends) = integral.limits
    if not variable.is_positive:
        return integral
    logarithm = sp.Dummy(real=True)
    integrand = sp.Integral(integral.function, *inner_limits) if inner_limits else integral.function
    spans = [tuple(ends)]
    for kink in kinks_in(integrand, variable):
        split = ((low, sp.Min(sp.Max(kink, low), high), high) for low, high in spans)
        spans = [span for points in split for span in pairwise(points)]
    changed = integrand.subs(variable, sp.exp(logarithm)) * sp.exp(logarithm)
    log_spans = ([-sp.oo if end == 0 else sp.log(end) for end in span] for span in spans)
    return sp.Add(*(sp.Integral(changed, (logarithm, *span)) for span in log_spans))


def kinks_in(formula: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Return the values of `variable` at which a `Special` function in `formula` is not smooth."""
    calls = (part for part in formula.atoms(Special) if part.args[0] == variable)
    return list(sp.ordered({kink for call in calls for kink in call.kinks}))


class _Printer(MpmathPrinter):
    """Prints a formula as mpmath code, with a new name for each symbol and each function.

    Their own names will not do: a symbol named e or gamma would hide the constant or the function,
    and the functions of two families may share a name.
    """

    def __init__(self) -> None:
        # Sorting the terms for a reader would take most of the time.
        super().__init__(
            {"fully_qualified_modules": False, "allow_unknown_functions": True, "order": "none"}
        )
        self._names: dict[Any, str] = {}

    def name_of(self, symbol_or_function: Any) -> str:
        if symbol_or_function not in self._names:
            name = self._names[symbol_or_function] = f"_name_{len(self._names)}"
            self._names[sp.Symbol(name)] = name  # The inputs are given to SymPy by these names.
        return self._names[symbol_or_function]

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Symbol):
            return self.name_of(expr)
        if not isinstance(expr, sp.Function):
            return super()._print(expr, **settings)
        if type(expr) in self._names:
            return f"{self.name_of(type(expr))}({', '.join(map(self._print, expr.args))})"
        if isinstance(expr, sp.log) and expr.args[0].as_coeff_Add()[0] == 1:
            # A small term beside 1 is lost at two precisions alike, and would pass unseen.
            return f"log1p({self._print(expr.args[0] - 1)})"
        # SymPy forgets the brackets of a function that it prints as a formula.
        return f"({super()._print(expr, **settings)})"


def _exp(power: Any) -> Any:
    """exp, with an OverflowError where GMP would end the process, as for exp(-exp(1e14))."""
    if mp.isfinite(power) and mp.mag(power) > LONGEST_EXPONENT:
        raise OverflowError("an exponential of an exponential is too far out to be computed")
    return mp.exp(power)


def _betainc(p: Any, q: Any, start: Any, end: Any, *, regularized: bool) -> Any:
    """The incomplete beta function. A range near 1 is reflected to 0, lest it cancel."""
    if 2 * real(start) > 1 and real(q) > 0:
        p, q, start, end = q, p, 1 - end, 1 - start
    return mp.betainc(p, q, start, end, regularized=regularized)


_PRINTED_BY_SYMPY = {
    *("log", "log1p", "Abs", "Heaviside", "Piecewise", "hyper", "meijerg", "LambertW"),
}
_MPMATH_VERSIONS: dict[type, MpFunction] = {
    sp.lowergamma: lambda shape, end: mp.gammainc(shape, 0, end),
    sp.uppergamma: mp.gammainc,
    sp.betainc: partial(_betainc, regularized=False),
    sp.betainc_regularized: partial(_betainc, regularized=True),
    sp.Ei: mp.ei,
    sp.exp: _exp,
    sp.log: mp.log,
    sp.Abs: abs,
}
_SAME_NAME_IN_MPMATH = {
    *("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch"),
    *("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh", "sign", "floor", "expm1"),
    *("erf", "erfc", "erfi", "erfinv", "gamma", "loggamma", "polygamma", "beta", "zeta"),
    *("expint", "polylog", "besseli", "besselj", "besselk", "bessely"),
}


def mp_value(kind: Any) -> MpFunction:
    """Return the mpmath version of a SymPy function class.

    A function that mpmath lacks, or defines differently, is computed by SymPy's `evalf`.
    """
    if issubclass(kind, Special):
        return kind.value
    if kind in _MPMATH_VERSIONS:
        return _MPMATH_VERSIONS[kind]
    if kind.__name__ in _SAME_NAME_IN_MPMATH:
        return getattr(mp, kind.__name__)
    return partial(_by_evalf, kind)


def _by_evalf(kind: Any, *values: Any) -> Any:
    arguments = (
        sp.Integer(int(mp.re(value))) if mp.isint(value) else sp.sympify(value) for value in values
    )
    digits = mp.mp.dps + 5
    result = kind(*arguments).evalf(digits)
    if result.has(sp.Function):
        result = sp.expand_func(result).evalf(digits)
    if not result.is_number or result.has(sp.Function):
        raise NotImplementedError(f"SymPy and mpmath cannot compute {kind.__name__}")
    return mp.nan if result in (sp.zoo, sp.nan) else result._to_mpmath(mp.mp.prec)
