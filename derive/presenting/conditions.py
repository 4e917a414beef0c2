"""The conditions under which a quantity exists, and under which each of its formulas holds.

A quantity has *requirements*, such as d < u for a deductible d and a limit u, which are those that
the generated module enforces. Where they hold, it has one or more *regions*, each with a formula of
its own: the limited mean at w is an integral if w is inside the support, and is w below it. Where a
requirement fails, or the arguments lie in no region, the quantity has no value.

A model's `Parameterisation` lists both, with the help of this file. `show`, `doit`, `evalf`,
derivatives and mpmath callables all read those two lists.
"""

import operator
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.law import Cdf, Sf
from symloss.derive.mathematics.measure import Measure, normalise, per_moment
from symloss.derive.presenting.expand_law import written_out
from symloss.derive.presenting.quantity_table import Request
from symloss.derive.presenting.unevaluated import Limits
from symloss.derive.reading.model import Model
from symloss.derive.tools.precise import MpFunction, in_mpmath

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# As in the generated module, a proportion that equals the censored share up to rounding covers it.
SLACK = 1 + sp.Rational(1, 10**12)
# The arguments that are shares of a whole. While one is a symbol, it is taken to be in its range.
SHARES = frozenset([sym.a, sym.b, sym.p, sym.c])

Arguments = Mapping[sp.Symbol, sp.Expr]


class Condition(NamedTuple):
    """An inequality in the usual symbols of the formulas.

    Its sides are kept apart. SymPy would take d > 0 for true, since the usual d is positive, though
    the argument that is given for d need not be.
    """

    left: sp.Expr
    comparison: str
    right: sp.Expr
    # Whether a number on the left may fall short of the right by rounding.
    has_slack: bool = False

    def at(self, given: Arguments, *, explicit: bool = False) -> sp.Basic:
        """Return it at these arguments: true, false, or an inequality that they leave open.

        With `explicit`, the law's functions are replaced by their formulas.
        """
        left, right = self.left, _explicit(self.right) if explicit else self.right
        left, right = left.xreplace(given), right.xreplace(given)
        if self.has_slack and left.is_number and right.is_number:
            left *= SLACK
        return sp.Rel(left, right, self.comparison)

    def holds(self, values: Mapping[sp.Symbol, Any]) -> bool:
        """Return whether it holds at these mpmath numbers."""
        symbols, sides = _compiled(self)
        return COMPARISONS[self.comparison](*sides(*(values[name] for name in symbols), None))

    @property
    def is_usual_range(self) -> bool:
        """Whether it only bounds shares, or follows from a symbol's declared sign, as sigma > 0."""
        symbols = self.left.free_symbols | self.right.free_symbols
        return symbols <= SHARES or self.at({}) == sp.true


class Region(NamedTuple):
    """A set of arguments on which one formula holds. The first region that fits is used."""

    conditions: tuple[Condition, ...]
    # The boundary values at which the formula is derived. A deductible below the support is one.
    limits: Limits = frozenset()
    # The value, if the law plays no part in it, as for a layer that every loss exhausts.
    value: sp.Expr | None = None
    # For an estimator, the conditions that its proportions cover the censoring in this region.
    coverage: tuple[Condition, ...] = ()


def open_conditions(conditions: Iterable[Condition], given: Arguments) -> list[sp.Basic] | None:
    """Return the inequalities that the arguments leave open, or None if one is false.

    It stops at the first false one, since those after it may then have no real sides.
    """
    undecided = []
    for condition in conditions:
        relation = condition.at(given, explicit=True)
        if relation == sp.false:
            return None
        if relation != sp.true:
            undecided.append(relation)
    return undecided


def between(low: sp.Expr, symbol: sp.Symbol, high: sp.Expr) -> list[Condition]:
    """Return the conditions for low < symbol < high."""
    return [Condition(symbol, ">", low), Condition(symbol, "<", high)]


def share_requirements(
    model: Model, request: Request, symbols: Collection[sp.Symbol]
) -> list[Condition]:
    """Return the ranges of those of a, b, p and the coinsurance c that are among `symbols`."""
    zero, one = sp.S.Zero, sp.S.One
    found = []
    if sym.a in symbols:
        found += [Condition(sym.a, ">=", zero), Condition(sym.b, ">=", zero)]
        found.append(Condition(sym.a + sym.b, "<", one))
        if request.options.get("method") not in ("mwm", "mtm"):
            for measure in _measures(model, request):
                found += _proper_weighting(measure)
    if request.function == "proportional_hazard":
        found += [Condition(sym.p, ">", zero), Condition(sym.p, "<=", one)]
    elif sym.p in symbols:
        found += [Condition(sym.p, ">=", zero), Condition(sym.p, "<", one)]
    if sym.c in symbols:
        found += [Condition(sym.c, ">", zero), Condition(sym.c, "<=", one)]
    return found


def _proper_weighting(measure: Measure) -> list[Condition]:
    """Return the conditions for a user's weighting to stay inside the levels 0 < s < 1."""
    found = [
        Condition(measure.lower, ">=", sp.S.Zero),
        Condition(measure.lower, "<", measure.upper),
        Condition(measure.upper, "<=", sp.S.One),
    ]
    for level, mass in measure.masses:
        found.append(Condition(mass, ">=", sp.S.Zero))
        # A mass of 0 passes at any level, and a positive one only if 0 < level < 1.
        found.append(Condition(mass * sp.sign(level * (1 - level)), ">=", mass))
    return found


def censoring_is_covered(
    model: Model,
    request: Request,
    ends: tuple[sp.Expr, sp.Expr],
    bind: Callable[[sp.Basic], sp.Expr],
) -> tuple[Condition, ...]:
    """Return the conditions for a robust estimator to give no weight to a censored observation.

    Only then do its S and ARE hold. `ends` are the deductible and the limit on the axis of the
    abstract law, each infinite if it cuts nothing off. `bind` puts in the model's law.
    """
    if request.function not in ("covariance", "are"):
        return ()
    deductible, limit = ends
    if request.options["payment"] == "per-payment":
        censored = sp.S.Zero, Sf(limit) / Sf(deductible)
    else:
        censored = Cdf(deductible), Sf(limit)
    found = [
        Condition(without_weight, ">=", bind(share), has_slack=True)
        for measure in _measures(model, request)
        for without_weight, share in zip(measure.untouched, censored, strict=True)
        if share != 0
    ]
    return tuple(dict.fromkeys(found))


def _measures(model: Model, request: Request) -> list[Measure]:
    """Return the weightings of a request's method. The MLE and a risk measure have none."""
    weighting = model.weightings.get(request.options.get("method", ""))
    if weighting is None:
        return []
    return [normalise(part) for part in per_moment(weighting.with_constants(**request.options))]


def _explicit(side: sp.Expr) -> sp.Expr:
    """Write out the law's functions, unless that puts cases inside an inequality."""
    formula = written_out(side)
    return side if formula.has(sp.Piecewise) else formula


@cache
def _compiled(condition: Condition) -> tuple[list[sp.Symbol], MpFunction]:
    left = condition.left * SLACK if condition.has_slack else condition.left
    sides = sp.Tuple(left, condition.right)
    symbols = list(sp.ordered(sides.free_symbols))
    # The unused last argument keeps a constant from being compiled as a function of z.
    return symbols, in_mpmath(sides, *symbols, sp.Dummy())
