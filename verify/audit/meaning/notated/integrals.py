"""Evaluate an integral that a paper prints, to the working precision or not at all.

The quadrature is that of `derive/tools/integration.py`. This file prepares its input. It splits the
range where the integrand jumps or has a kink, and picks a change of variable: z = Q(s) for an
integral over the levels of a quantile function Q, and the logarithm for a loss. If the quadrature
does not settle, as for a divergent integral, the claim is `Undecidable`.
"""

from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import mpmath as mp
import sympy as sp

from symloss.derive import Derivation
from symloss.derive.tools.integration import Integrand, Quadrature, QuadratureError
from symloss.derive.tools.precise import kinks_in
from symloss.derive.tools.step_budget import traced
from symloss.verify.audit.meaning.values import Undecidable

if TYPE_CHECKING:
    from symloss.verify.audit.meaning.notated.evaluator import ModelEvaluator


class _Shape(NamedTuple):
    """What an integrand looks like, whatever the point."""

    formula: sp.Expr
    # Whether it holds a family's standard density, at the variable of integration.
    is_standard: bool
    # Where it may jump or have a kink.
    cuts: list[sp.Expr]
    # The quantile functions in it whose level is the variable of integration.
    quantiles: list[sp.Expr]


@lru_cache(1000)
def _shape(law: Derivation, whole: sp.Integral) -> _Shape:
    *inner, (variable, *_) = whole.limits
    formula = sp.Integral(whole.function, *inner) if inner else whole.function
    is_standard = not law.law_symbols and formula.has(law.pdf(variable))
    cuts = [*_boundaries(formula, variable), *kinks_in(formula, variable)]
    cuts += law.kinks if is_standard else []
    quantiles = [
        quantile
        for quantile in sp.ordered(formula.atoms(law.quantile, law.delta))
        if quantile.args[0] == variable and not sp.Tuple(*quantile.args[1:]).has(variable)
    ]
    return _Shape(formula, is_standard, cuts, quantiles)


def integral(point: "ModelEvaluator", whole: sp.Integral) -> Any:
    """The value of `whole`, with its free symbols as the evaluator `point` has them."""
    variable, *limits = whole.limits[-1]
    start, stop = map(point.value, limits)
    if start == stop:
        return mp.mpf(0)
    lower, upper, sign = (start, stop, 1) if start < stop else (stop, start, -1)
    formula, is_standard, cuts, quantiles = traced(_shape, point.law, whole)
    inside = {cut for cut in map(point.value, cuts) if lower < cut < upper}
    edges = [lower, *sorted(inside), upper]
    if quantiles and lower >= 0 and upper <= 1:
        return sign * _over_quantiles(point, formula, variable, quantiles[0], edges)

    def plain(at: Any) -> Any:
        return point.given(variable, at).value(formula)

    if is_standard:
        rule = _on_the_line
    elif point.law.law_symbols and lower >= 0:  # the losses of a Distribution
        rule = _on_log_scale
    else:
        rule = _piece
    return sign * mp.fsum(rule(plain, *ends) for ends in pairwise(edges))


def _boundaries(formula: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """Where a case or an indicator in the integrand changes."""
    pairs = [part.args for part in formula.atoms(sp.Rel, sp.Min, sp.Max) if variable in part.args]
    return [side for pair in pairs for side in pair if not side.has(variable)]


def _over_quantiles(
    point: "ModelEvaluator", formula: sp.Expr, level: sp.Symbol, quantile: sp.Expr, edges: list[Any]
) -> Any:
    """An integral over a level s, taken in z = `quantile`(s), so that ds = f(z) dz.

    No quantile is then solved for at a node, and the ends are not singular. For the quantile
    Delta_s of a truncated law, f is divided by the probability above the truncation point.
    """
    law = point.law
    arguments = [point.value(argument) for argument in quantile.args[1:]]
    is_truncated = isinstance(quantile, law.delta)
    parameters = arguments[1:] if is_truncated else arguments
    kept = point.call(law.sf, *arguments) if is_truncated else 1

    def integrand(z: Any) -> Any:
        if is_truncated:
            s = 1 - point.call(law.sf, z, *parameters) / kept
        else:
            s = point.call(law.cdf, z, *parameters)
        inner = point.given(level, s)
        inner.known[quantile] = z
        return inner.value(formula) * point.call(law.pdf, z, *parameters) / kept

    ends = [point.call(type(quantile), edge, *arguments) for edge in edges]
    kinks = map(point.value, [*law.kinks, *quantile.kinks])
    ends = sorted({*ends, *(kink for kink in kinks if ends[0] < kink < ends[-1])})
    if not parameters:  # a family's standard variable
        rule = _on_the_line
    elif ends[0] >= 0:
        rule = _on_log_scale
    else:
        rule = _piece
    return mp.fsum(rule(integrand, *pair) for pair in pairwise(ends))


def _on_log_scale(integrand: Integrand, lower: Any, upper: Any) -> Any:
    return _on_the_line(lambda x: integrand(mp.exp(x)) * mp.exp(x), mp.log(lower), mp.log(upper))


def _piece(integrand: Integrand, lower: Any, upper: Any) -> Any:
    """The integral of a function of which nothing is known."""
    if mp.isinf(lower) == mp.isinf(upper):
        return _on_the_line(integrand, lower, upper)
    # A loss spreads over orders of magnitude, so a half-line is taken on the log scale.
    end, side = (lower, 1) if mp.isinf(upper) else (upper, -1)
    return _on_the_line(lambda x: integrand(end + side * mp.exp(x)) * mp.exp(x), -mp.inf, mp.inf)


def _on_the_line(integrand: Integrand, lower: Any, upper: Any) -> Any:
    rule = Quadrature(integrand, strict=True)
    try:
        if mp.isfinite(lower) and mp.isfinite(upper):
            return rule.between(lower, upper)[0]
        return rule.outwards(lower, upper)
    except QuadratureError as reason:
        raise Undecidable(str(reason)) from None
