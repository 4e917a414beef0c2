"""The integrals that a paper prints, to the working precision or not at all."""

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import mpmath as mp
import sympy as sp

from symloss.verify.audit.values import Undecidable
from symloss.verify.reference.quadrature import gauss

if TYPE_CHECKING:
    from symloss.verify.audit.evaluation import Evaluator

# The share of the working digits to which a panel and its two halves must agree. The halves are
# then good to all of them.
AGREEMENT = 0.7
DEEPEST = 10
FARTHEST = 2**12

Integrand = Callable[[Any], Any]


def integral(point: "Evaluator", whole: sp.Integral) -> Any:
    *inner, (variable, *limits) = whole.limits
    formula = sp.Integral(whole.function, *inner) if inner else whole.function
    lower, upper = map(point.value, limits)
    if lower >= upper:
        flipped = sp.Integral(formula, (variable, *limits[::-1]))
        return -integral(point, flipped) if lower > upper else mp.mpf(0)
    law = point.law
    is_standard = formula.has(law.pdf(variable))
    kinks = law.analysis.kinks if is_standard else ()
    cuts = {point.value(side) for side in (*_boundaries(formula, variable), *kinks)}
    edges = [lower, *sorted(cut for cut in cuts if lower < cut < upper), upper]
    quantiles = [
        one
        for one in sp.ordered(formula.atoms(law.quantile, law.delta))
        if one.args[0] == variable and not sp.Tuple(*one.args[1:]).has(variable)
    ]
    if quantiles and lower >= 0 and upper <= 1:
        return _over_quantiles(point, formula, variable, quantiles[0], edges)

    def plain(at: Any) -> Any:
        return point.given(variable, at).value(formula)

    rule = _on_the_line if is_standard else _piece
    return mp.fsum(rule(plain, *ends) for ends in pairwise(edges))


def _boundaries(formula: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Where a case or an indicator in the integrand changes."""
    pairs = [one.args for one in formula.atoms(sp.Rel, sp.Min, sp.Max) if variable in one.args]
    return [side for pair in pairs for side in pair if not side.has(variable)]


def _over_quantiles(
    point: "Evaluator", formula: sp.Expr, level: sp.Symbol, quantile: sp.Expr, edges: list[Any]
) -> Any:
    """Integrate in z = Delta_s. No quantile is then solved for, and the ends are not singular."""
    law = point.law
    truncation = [point.value(one) for one in quantile.args[1:]]
    kept = law.sf.value(*truncation) if truncation else 1

    def integrand(z: Any) -> Any:
        s = 1 - law.sf.value(z) / kept if truncation else law.cdf.value(z)
        inner = point.given(level, s)
        inner.known[quantile] = z
        return inner.value(formula) * law.pdf.value(z) / kept

    ends = [type(quantile).value(edge, *truncation) for edge in edges]
    kinks = [point.value(kink) for kink in law.analysis.kinks]
    ends = sorted({*ends, *(kink for kink in kinks if ends[0] < kink < ends[-1])})
    return mp.fsum(_on_the_line(integrand, *pair) for pair in pairwise(ends))


def _piece(integrand: Integrand, lower: Any, upper: Any) -> Any:
    if mp.isinf(lower) == mp.isinf(upper):
        return _on_the_line(integrand, lower, upper)
    # A loss spreads over orders of magnitude, so a half-line is taken on the log scale.
    end, side = (lower, 1) if mp.isinf(upper) else (upper, -1)
    return _on_the_line(lambda x: integrand(end + side * mp.exp(x)) * mp.exp(x), -mp.inf, mp.inf)


def _on_the_line(integrand: Integrand, lower: Any, upper: Any) -> Any:
    if mp.isfinite(lower) and mp.isfinite(upper):
        return _finite(integrand, lower, upper, mp.mpf(0))[0]
    start = min(max(lower, mp.mpf(0)), upper)
    total = size = mp.mpf(0)
    for end in (upper, lower):
        near, width = start, mp.mpf(2)
        while near != end:
            far = min(near + width, end) if end > start else max(near - width, end)
            value, weight = _finite(integrand, min(near, far), max(near, far), size)
            total, size, near, width = total + value, size + weight, far, 2 * width
            if weight < mp.sqrt(mp.eps) * size and abs(integrand(far)) * width < mp.eps * size:
                break
            if width > FARTHEST and not size:
                break
            if width > FARTHEST:
                raise Undecidable("an integral does not converge, or too slowly")
    return total


def _finite(integrand: Integrand, lower: Any, upper: Any, floor: Any) -> tuple[Any, Any]:
    """The integral, and that of the integrand's size. `floor` is the size that it is added to."""
    rule = gauss()

    def panel(start: Any, stop: Any) -> tuple[Any, Any]:
        middle, half = (start + stop) / 2, (stop - start) / 2
        terms = [
            weight * integrand(middle + half * node)
            for node, weight in zip(rule.nodes, rule.weights, strict=True)
        ]
        return half * mp.fsum(terms), half * mp.fsum(terms, absolute=True)

    whole, size = panel(lower, upper)
    pending, total = [(lower, upper, whole, 0)], mp.mpf(0)
    while pending:
        start, stop, estimate, depth = pending.pop()
        middle = (start + stop) / 2
        (left, _), (right, _) = panel(start, middle), panel(middle, stop)
        if abs(left + right - estimate) <= max(size, floor) * mp.eps**AGREEMENT:
            total += left + right
        elif depth == DEEPEST:
            return _singular(integrand, lower, upper, size), size
        else:
            pending += [(start, middle, left, depth + 1), (middle, stop, right, depth + 1)]
    return total, size


def _singular(integrand: Integrand, lower: Any, upper: Any, size: Any) -> Any:
    """The tanh-sinh rule, which bears a singularity at an end."""
    value, error = mp.quad(lambda at: integrand(at) / size, [lower, upper], error=True)
    if not error <= mp.eps * 10**6:
        raise Undecidable("an integral could not be computed to the precision needed")
    return value * size
