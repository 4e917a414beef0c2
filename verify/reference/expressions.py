"""A model's own expressions, evaluated as they were written."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations

import sympy as sp
from mpmath import mp

from symloss.verify.reference.error_function import erf, erfc
from symloss.verify.reference.precision import Real

LARGEST_EXPONENT_BITS = 256
LONGEST_SERIES = 4096


def _exp(x: Real) -> Real:
    """exp, which stops growing and falling before exp(exp(exp(z))) fills the memory."""
    if mp.isfinite(x) and mp.mag(x) > LARGEST_EXPONENT_BITS:
        x = mp.sign(x) * 2**LARGEST_EXPONENT_BITS
    return mp.exp(x)


def _gammainc(shape: Real, start: Real, stop: Real) -> Real:
    """The lower function by Kummer's series, whose terms do not cancel as those of mpmath's do."""
    if start == 0 and shape > 0 and 0 < stop < LONGEST_SERIES:
        return mp.power(stop, shape) * mp.exp(-stop) * mp.hyp1f1(1, shape + 1, stop) / shape
    return mp.gammainc(shape, start, stop)


MODULES = [{"erf": erf, "erfc": erfc, "exp": _exp, "gammainc": _gammainc}, "mpmath"]


def evaluator(expression: sp.Expr, names: Sequence[str], steady: int = 0) -> Callable[..., Real]:
    """`expression` as a real function of the symbols with these names, at the current precision.

    The first `steady` of them seldom change from call to call.
    """
    # SymPy hands mpmath the regularized function as the plain one.
    expression = expression.replace(
        sp.betainc_regularized, lambda p, q, *ends: sp.betainc(p, q, *ends) / sp.beta(p, q)
    )
    found = {symbol.name: symbol for symbol in expression.free_symbols}
    symbols = [found.get(name, sp.Dummy()) for name in names]
    # Constants such as sqrt(2) or gamma(alpha) would take as long as all the rest, so they are
    # passed in. Those of a branch that is not taken may have no value.
    fixed = set() if expression.has(sp.Piecewise) else set(symbols[:steady])
    terms = {term for part in expression.atoms(sp.Add, sp.Mul) for term in part.args}
    numbers = sp.ordered(
        term
        for term in terms
        if term.free_symbols <= fixed and not (term.is_Integer or term.is_Symbol)
    )
    stand_ins = {number: sp.Dummy(real=number.is_real) for number in numbers}
    function = sp.lambdify([*stand_ins.values(), *symbols], expression.xreplace(stand_ins), MODULES)
    compute = sp.lambdify(symbols[:steady], list(stand_ins), MODULES)
    constants = lru_cache(maxsize=256)(lambda bits, *values: compute(*values))
    return lambda *given: mp.convert(function(*constants(mp.prec, *given[:steady]), *given)).real


def switch_points(expression: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Where `expression` changes branch. One that is missed only slows the quadrature down."""
    switches = {relation.lhs - relation.rhs for relation in expression.atoms(sp.Rel)}
    switches |= {call.args[0] for call in expression.atoms(sp.Abs, sp.sign, sp.Heaviside)}
    for call in expression.atoms(sp.Max, sp.Min):
        switches |= {first - second for first, second in combinations(call.args, 2)}
    points = set()
    for switch in switches:
        try:
            points.update(sp.solve(switch, variable))
        except NotImplementedError:
            continue
    return sorted((point for point in points if not point.has(sp.I)), key=sp.default_sort_key)
