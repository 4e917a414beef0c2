"""A family's formulas at any precision, however badly they cancel."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.codegen.cfunctions import log1p
from sympy.printing.pycode import MpmathPrinter

from symloss.derive.symbols import z
from symloss.derive.tools.integration import integrate
from symloss.derive.tools.special import GUARD_BITS, Special

MOST_BITS = 24_000
BISECTIONS = 12
# The bits before the point, in an argument of exp.
LONGEST_EXPONENT = 2**24

MpFunction = Callable[..., Any]


def _exp(power: Any) -> Any:
    """GMP ends the process when it cannot hold a number, as it could not exp(-exp(1e14))."""
    if mp.isfinite(power) and mp.mag(power) > LONGEST_EXPONENT:
        raise OverflowError("an exponential of an exponential is too far out to be computed")
    return mp.exp(power)


# SymPy's printer has these right.
_PRINTED = {"log", "log1p", "Abs", "Heaviside", "Piecewise", "hyper", "meijerg", "LambertW"}
_RENAMED: dict[type, MpFunction] = {
    sp.lowergamma: lambda shape, end: mp.gammainc(shape, 0, end),
    sp.uppergamma: mp.gammainc,
    sp.Ei: mp.ei,
    sp.exp: _exp,
    sp.log: mp.log,
    sp.Abs: abs,
}
_AS_IN_MPMATH = {
    *("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "sech", "csch"),
    *("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh", "sign", "floor", "expm1"),
    *("erf", "erfc", "erfi", "erfinv", "gamma", "loggamma", "polygamma", "beta", "zeta"),
    *("expint", "polylog", "besseli", "besselj", "besselk", "bessely"),
}


class UnresolvedError(ArithmeticError):
    """No working precision within the limit gave the same value twice."""


def converged_value(
    function: MpFunction, *arguments: Any, zero_is_cancellation: bool = False
) -> Any:
    """`function(*arguments)`, at rising precisions until two agree to the current one."""
    target = mp.mp.prec
    bits = target + GUARD_BITS
    while bits <= MOST_BITS + 4 * target:
        rough = _at(bits, function, arguments)
        if rough is not None and (rough or not zero_is_cancellation):
            value = _at(bits + GUARD_BITS, function, arguments)
            if value is not None and _agree(rough, value, target):
                return +value
            # An exact zero never settles: its rounding error shrinks as the precision grows.
            if (
                not zero_is_cancellation
                and bits > 16 * target
                and abs(rough) < mp.ldexp(1, -bits // 2)
            ):
                return mp.mpf(0)
        bits += bits * 2 // 3
    raise UnresolvedError(f"no precision settles the value at {', '.join(map(str, arguments))}")


def _at(bits: int, function: MpFunction, arguments: Sequence[Any]) -> Any:
    with mp.workprec(bits):
        try:
            return mp.mpmathify(function(*arguments))
        except ZeroDivisionError:
            return None


def _agree(one: Any, other: Any, bits: int) -> bool:
    both_nan = mp.isnan(one) and mp.isnan(other)
    return both_nan or one == other or abs(one - other) < mp.ldexp(abs(other), -bits)


def in_mpmath(
    expression: sp.Basic,
    *variables: sp.Symbol,
    definitions: Sequence[tuple[sp.Symbol, sp.Basic]] = (),
    kinks: Sequence[sp.Expr] = (),
) -> MpFunction:
    """A function of `variables` (by default z) that works at mpmath's current precision."""
    everything = sp.Tuple(expression, *(value for _, value in definitions))
    everything = everything.replace(lambda part: isinstance(part, sp.Integral), _on_log_scale)
    calls = {type(part) for part in everything.atoms(sp.Function)}
    kinds = sorted((one for one in calls if one.__name__ not in _PRINTED), key=id)
    # The classes of two families share their names, so each is called under a new one.
    stand_ins = {kind: sp.Function(f"_special_{index}") for index, kind in enumerate(kinds)}
    names: dict[str, Any] = {one.name: mp_value(kind) for kind, one in stand_ins.items()}
    names["quad"] = lambda integrand, ends: integrate(integrand, ends[0], ends[1], kinks)
    everything = everything.replace(
        lambda part: type(part) in stand_ins, lambda part: stand_ins[type(part)](*part.args)
    )
    # A small term lost beside 1 is lost at every precision alike, which would pass for convergence.
    everything = everything.replace(
        lambda part: isinstance(part, sp.log) and part.args[0].as_coeff_Add()[0] == 1,
        lambda part: log1p(part.args[0] - 1, evaluate=False),
    )
    # lambdify would let a symbol named e or gamma hide the constant or the function.
    inputs = sp.Tuple(*(variables or [z]))
    targets = sp.Tuple(*(name for name, _ in definitions))
    whole = sp.Tuple(inputs, targets, everything)
    safe = {symbol: sp.Dummy() for symbol in sp.ordered(whole.atoms(sp.Symbol))}
    inputs, targets, (result, *values) = whole.xreplace(safe)
    steps = list(zip(targets, values, strict=True))
    return sp.lambdify(
        list(inputs),
        result,
        [names, "mpmath"],
        _Printer({"fully_qualified_modules": False, "allow_unknown_functions": True}),
        cse=lambda given: (steps, given),
        docstring_limit=0,
    )


def _on_log_scale(integral: sp.Integral) -> sp.Integral:
    """A positive variable, such as a loss, spreads over orders of magnitude."""
    *inner, (variable, *ends) = integral.limits
    if not variable.is_positive:
        return integral
    level = sp.Dummy(real=True)
    integrand = sp.Integral(integral.function, *inner) if inner else integral.function
    spans = [tuple(ends)]
    for kink in kinks_in(integrand, variable):
        cuts = ((low, sp.Min(sp.Max(kink, low), high), high) for low, high in spans)
        spans = [span for three in cuts for span in pairwise(three)]
    changed = integrand.subs(variable, sp.exp(level)) * sp.exp(level)
    logs = ([-sp.oo if end == 0 else sp.log(end) for end in span] for span in spans)
    return sp.Add(*(sp.Integral(changed, (level, *span)) for span in logs))


def kinks_in(formula: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    calls = (part for part in formula.atoms(Special) if part.args[0] == variable)
    return list(sp.ordered({kink for part in calls for kink in part.kinks}))


class _Printer(MpmathPrinter):
    def _print(self, expr: Any, **settings: Any) -> str:
        """SymPy leaves out the brackets of a function that it prints as a formula."""
        text = super()._print(expr, **settings)
        return f"({text})" if isinstance(expr, sp.Function) else text


def mp_value(kind: Any) -> MpFunction:
    """The function of this class. One that mpmath lacks, or means otherwise, goes to `evalf`."""
    if issubclass(kind, Special):
        return kind.value
    if kind in _RENAMED:
        return _RENAMED[kind]
    if kind in (sp.betainc, sp.betainc_regularized):
        return partial(_betainc, regularized=kind is not sp.betainc)
    if kind.__name__ in _AS_IN_MPMATH:
        return getattr(mp, kind.__name__)
    return partial(_by_sympy, kind)


def _betainc(p: Any, q: Any, start: Any, end: Any, *, regularized: bool) -> Any:
    if 2 * start > 1 and q > 0:
        p, q, start, end = q, p, 1 - end, 1 - start
    return mp.betainc(p, q, start, end, regularized=regularized)


def _by_sympy(kind: Any, *values: Any) -> Any:
    exact = (sp.Integer(int(one)) if mp.isint(one) else sp.sympify(one) for one in values)
    value = kind(*exact).evalf(mp.mp.dps + 5)
    if value.has(sp.Function):
        value = sp.expand_func(value).evalf(mp.mp.dps + 5)
    if not value.is_number or value.has(sp.Function):
        raise NotImplementedError(f"SymPy and mpmath cannot compute {kind.__name__}")
    return mp.nan if value in (sp.zoo, sp.nan) else value._to_mpmath(mp.mp.prec)


def positive_function(expression: sp.Expr) -> MpFunction:
    """A function of z that is known not to be 0, such as a density or a tail probability."""
    function = in_mpmath(expression)
    return lambda point: converged_value(function, point, zero_is_cancellation=True)


def solve_tail(tail: MpFunction, pdf: MpFunction, probability: Any, side: int) -> Any:
    """The point beyond which, on `side` (-1 or 1), lies `probability`."""
    with mp.extraprec(GUARD_BITS):

        def excess(distance: Any) -> Any:
            return mp.log(tail(side * distance) / probability)

        # Off centre, since a formula may be 0 / 0 at 0.
        near, far = mp.mpf(-1), mp.mpf(1.25)
        while excess(near) < 0:
            near *= 2
        while excess(far) > 0:
            near, far = far, 2 * far
        distance = (near + far) / 2
        # Newton's method on the log of the tail, kept inside a shrinking bracket.
        for step in range(4 * mp.mp.prec):
            error = excess(distance)
            near, far = (distance, far) if error > 0 else (near, distance)
            move = error * probability * mp.exp(error) / pdf(side * distance)
            if abs(move) <= mp.ldexp(1 + abs(distance), GUARD_BITS // 2 - mp.mp.prec):
                return side * (distance + move)
            inside = near < distance + move < far and step % BISECTIONS != BISECTIONS - 1
            distance = distance + move if inside else (near + far) / 2
    raise UnresolvedError(f"no quantile was found for the tail probability {probability}")
