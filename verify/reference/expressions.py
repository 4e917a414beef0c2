"""A model's own expressions, evaluated as they were written."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

import sympy as sp
from mpmath import mp

from symloss.verify.reference.precision import Real

FAR = 7


def evaluator(expression: sp.Expr, names: Sequence[str]) -> Callable[..., Real]:
    """`expression` as a real function of the symbols with these names, at the current precision."""
    found = {symbol.name: symbol for symbol in expression.free_symbols}
    symbols = [found.get(name, sp.Dummy()) for name in names]
    function = sp.lambdify(symbols, expression, [{"erf": _erf, "erfc": _erfc}, "mpmath"])
    return lambda *arguments: mp.convert(function(*arguments)).real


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


def _erf(x: Real) -> Real:
    """erf to the full precision. Far out its leading bits are all ones, and cost nothing."""
    if mp.im(x) or abs(x) < FAR:
        return mp.erf(x)
    with mp.workprec(int(max(mp.prec - 1.44 * x * x, 0)) + 20):
        rest = _erfc(mp.fneg(x, exact=True) if x < 0 else x)
    return mp.sign(x) * (1 - rest)


def _erfc(x: Real) -> Real:
    """erfc, by Laplace's continued fraction where mpmath's power series is ten times slower."""
    if mp.im(x) or not FAR <= abs(x) < 1000:
        return mp.erfc(x)
    if x < 0:
        return 1 - _erf(x)
    bits, size = mp.prec + 20, float(x)
    depth, gained = 0, 0.0
    while gained < bits:
        depth += 1
        root = math.sqrt(size * size + 2 * depth)
        gained += math.log2((root + size) / (root - size))
    fraction = fixed = int(mp.ldexp(x, bits))
    for k in range(depth, 0, -1):
        fraction = fixed + (k << (2 * bits - 1)) // fraction
    with mp.extraprec(40):
        value = mp.exp(-x * x) / (mp.sqrt(mp.pi) * mp.ldexp(fraction, -bits))
    return +value
