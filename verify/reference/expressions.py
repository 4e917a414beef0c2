"""A model's SymPy expressions, compiled into mpmath functions just as they were written.

Nothing is simplified, differentiated or integrated symbolically. A few of mpmath's functions are
replaced by versions that are faster, or that stay within the memory far out in a tail.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations

import sympy as sp
from mpmath import mp

from symloss.verify.reference.error_function import erf, erfc
from symloss.verify.reference.precision import Real

# The argument of exp is capped at 2 to this power.
LARGEST_EXPONENT_BITS = 256
# Kummer's series takes about as many terms as its argument, and is not used beyond this.
LONGEST_SERIES = 4096


def _exp(x: Real) -> Real:
    """exp, which stops growing and falling before exp(exp(exp(z))) fills the memory."""
    if mp.isfinite(x) and mp.mag(x) > LARGEST_EXPONENT_BITS:
        x = mp.sign(x) * 2**LARGEST_EXPONENT_BITS
    return mp.exp(x)


def _gammainc(shape: Real, start: Real, stop: Real) -> Real:
    """The incomplete gamma function.

    The lower one is summed by Kummer's series, whose terms do not cancel as those of mpmath's do.
    """
    is_real = not (mp.im(shape) or mp.im(stop))
    if is_real and start == 0 and shape.real > 0 and 0 < stop.real < LONGEST_SERIES:
        return mp.power(stop, shape) * mp.exp(-stop) * mp.hyp1f1(1, shape + 1, stop) / shape
    return mp.gammainc(shape, start, stop)


MODULES = [{"erf": erf, "erfc": erfc, "exp": _exp, "gammainc": _gammainc}, "mpmath"]


def evaluator(
    expression: sp.Expr, names: Sequence[str], fixed_count: int = 0
) -> Callable[..., Real]:
    """`expression` as a real function of the symbols with these names, at the current precision.

    The first `fixed_count` symbols seldom change from call to call. Subexpressions of these alone,
    such as sqrt(2) or gamma(alpha), would take as long as all the rest, and are remembered.
    """
    # SymPy hands mpmath the regularized function as the plain one.
    expression = expression.replace(
        sp.betainc_regularized, lambda p, q, *ends: sp.betainc(p, q, *ends) / sp.beta(p, q)
    )
    by_name = {symbol.name: symbol for symbol in expression.free_symbols}
    symbols = [by_name.get(name, sp.Dummy()) for name in names]
    dummies = {
        constant: sp.Dummy(real=constant.is_real)
        for constant in _constants_in(expression, symbols[:fixed_count])
    }
    function = sp.lambdify([*dummies.values(), *symbols], expression.xreplace(dummies), MODULES)
    compute_constants = sp.lambdify(symbols[:fixed_count], list(dummies), MODULES)
    constants = lru_cache(maxsize=256)(lambda bits, *values: compute_constants(*values))

    def evaluate(*values: Real) -> Real:
        return mp.convert(function(*constants(mp.prec, *values[:fixed_count]), *values)).real

    return evaluate


def _constants_in(expression: sp.Expr, fixed: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The terms and factors that hold no symbol but those in `fixed`, and take work to compute."""
    # In a branch that is not taken, a function of the symbols may have no value.
    allowed = set() if expression.has(sp.Piecewise) else set(fixed)
    terms = {term for part in expression.atoms(sp.Add, sp.Mul) for term in part.args}
    constants = (term for term in terms if term.free_symbols <= allowed)
    return list(sp.ordered(term for term in constants if not (term.is_Integer or term.is_Symbol)))


def switch_points(expression: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The values of `variable` at which `expression` changes branch.

    One that SymPy cannot solve for is left out. Near it, values are slow to find or undetermined.
    """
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
