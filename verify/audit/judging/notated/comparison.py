"""Compare the two sides of a link numerically, at seeded points of the notation's ranges.

A *notation* is the user's file that says what a paper's symbols mean. A *link* is one relation of a
statement with its two sides: a = b = c has two links.

A link such as c_k = ... is first split into *instances*, one for each value of its indices, and a
matrix into its entries. Each instance is evaluated with 40 digits at points from `points.py`, and
must agree to 30. A formula with cases is also tried just beside each boundary between them.

A difference is computed again with 60 digits, and is a counterexample only if it stays the same.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.verify.audit.judging.notated.points import STRATA, Fixed, SeededPoint
from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.notated.calculus import substitute
from symloss.verify.audit.meaning.notated.evaluator import (
    DeclaredUndefined,
    NoRealValue,
    OutsideDomain,
    free_symbols,
)
from symloss.verify.audit.meaning.notated.functions import asymptotic_covariance
from symloss.verify.audit.meaning.notated.mentions import NORMAL_LIMIT
from symloss.verify.audit.meaning.notated.scope import NeedsIndex, Scope
from symloss.verify.audit.meaning.notated.value_builder import ValueBuilder
from symloss.verify.audit.meaning.values import OutOfRange, Undecidable, Value
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.tree import Node

# The sides must agree to DIGITS. They are computed with WORKING_DIGITS, and again with
# RECHECK_DIGITS if they differ.
DIGITS, WORKING_DIGITS, RECHECK_DIGITS = 30, 40, 60
# The same two, for the first test of a candidate correction.
QUICK_AGREEMENT, QUICK_DIGITS = 8, 18
POINTS = STRATA
# A formula with cases needs points in each.
POINTS_WITH_CASES = 4 * STRATA
FEWEST_POINTS, MOST_POINTS = 4, 12 * STRATA
MOST_INSTANCES = 64
# So many of the first points are also moved to each boundary, and so far to each side of it.
POINTS_AT_BOUNDARIES = 3
BESIDE_BOUNDARY = sp.Rational(1, 10**6)

# The value of each index, by name.
Indices = tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Link:
    """The claim `left` = `right` where the `conditions` hold.

    `choice` picks one of the meanings that the notation gives `left`.
    """

    left: Node
    right: Node
    conditions: tuple[Node, ...] = ()
    choice: int = 0


@dataclass(frozen=True)
class Instance:
    """A link for one value of each index.

    `pairs` holds (place, left, right) for each scalar. The place is that in a matrix, or else
    empty.
    """

    indices: Indices
    pairs: tuple[tuple[str, sp.Expr, sp.Expr], ...]
    condition: Any

    @property
    def everything(self) -> sp.Tuple:
        return sp.Tuple(self.condition, *(side for _, *sides in self.pairs for side in sides))


@dataclass(frozen=True)
class Counterexample:
    """A point at which an entry differs. Each side is a number, or the reason for having none."""

    instance: Instance
    point: SeededPoint
    place: str
    left: Any
    right: Any


@dataclass
class LinkComparison:
    """The instances of a link, how many points were tested, and any counterexample."""

    instances: list[Instance] = field(default_factory=list)
    points: int = 0
    counterexample: Counterexample | None = None


class LinkComparer:
    """Compares links within one scope. `fixed` values replace those that would be drawn."""

    def __init__(self, scope: Scope, fixed: Fixed | None = None) -> None:
        self.scope, self.fixed = scope, fixed
        self._builders: dict[Indices, ValueBuilder] = {}
        self._points: dict[Any, SeededPoint] = {}

    def builder(self, indices: Indices = ()) -> ValueBuilder:
        if indices not in self._builders:
            given = {name: sp.Integer(value) for name, value in indices}
            self._builders[indices] = ValueBuilder(self.scope, given)
        return self._builders[indices]

    def point(self, number: int) -> SeededPoint:
        if number not in self._points:
            self._points[number] = SeededPoint(self.scope, number, self.fixed)
        return self._points[number]

    def compare(self, link: Link) -> LinkComparison:
        """Raises Unreadable or Undecidable if there is no verdict."""
        comparison = LinkComparison(self.instances(link))
        with mp.workdps(WORKING_DIGITS):
            for instance in comparison.instances:
                if comparison.counterexample is None:
                    self._search(instance, comparison)
        return comparison

    def fails_at(self, link: Link, known: Counterexample) -> bool:
        """The quick test of an edited link: whether a known counterexample still is one."""
        instance = self.instance(link, known.instance.indices)
        with mp.workdps(QUICK_DIGITS):
            return not all(_agree(known.point, a, b, QUICK_AGREEMENT) for _, a, b in instance.pairs)

    def instances(self, link: Link) -> list[Instance]:
        """The link for each combination of values of its indices that meets its conditions."""
        found: list[Instance] = []
        pending: list[Indices] = [()]
        reason = OutOfRange("no value of its indices meets its conditions")
        for indices in pending:  # it grows as indices turn up
            try:
                instance = self.instance(link, indices)
                if instance.condition != sp.false:
                    found.append(instance)
            except NeedsIndex as index:
                choices = self.scope.index_values(index.name)
                pending += [(*indices, (index.name, value)) for value in choices]
            except OutOfRange as error:
                reason = error
            if len(pending) > 2 * MOST_INSTANCES:
                raise Undecidable(f"its indices have more than {MOST_INSTANCES} values together")
        if not found:
            raise reason
        return found

    def instance(self, link: Link, indices: Indices) -> Instance:
        """The link for these indices. Raises NeedsIndex if it has another."""
        builder = self.builder(indices)
        conditions = [values.condition(builder.build(condition)) for condition in link.conditions]
        if sp.false in conditions:
            return Instance(indices, (), sp.false)
        match = self.scope.symbols.find(link.left) if link.choice else None
        left = builder.meaning(match, link.choice) if match else builder.build(link.left)
        if link.right.kind == "call" and link.right.parts[0] == NORMAL_LIMIT:
            left, right = self._limit_law(left), builder.build(link.right.parts[1])
        else:
            right = builder.build(link.right)
        lefts, rights = (dict(values.entries(side)) for side in (left, right))
        if list(lefts) != list(rights):
            raise Unreadable("the two sides differ in shape", link.right.line)
        sides = sp.Tuple(*(sp.Tuple(lefts[place], rights[place]) for place in lefts))
        # A random point would never meet a condition such as a = b, so it is substituted.
        for given in [condition for condition in conditions if isinstance(condition, sp.Eq)]:
            sides = substitute(self.scope, sides, *given.args)
            conditions.remove(given)
        pairs = tuple((place, a, b) for place, (a, b) in zip(lefts, sides, strict=True))
        return Instance(indices, pairs, sp.And(*conditions))

    def _limit_law(self, estimates: Value) -> sp.Tuple:
        """The mean and covariance that "estimates ~ AN(mean, covariance)" should state."""
        covariance = asymptotic_covariance(self.scope, estimates) / self.scope.lookup("n", {})
        return sp.Tuple(estimates, sp.ImmutableMatrix(covariance))

    def _search(self, instance: Instance, comparison: LinkComparison) -> None:
        """Test points until one is a counterexample, or enough agree. Both go into `comparison`."""
        whole = instance.everything
        has_cases = whole.has(sp.Piecewise, sp.Min, sp.Max) and not whole.has(sp.Sum, sp.Integral)
        wanted = POINTS_WITH_CASES if has_cases else POINTS
        if not free_symbols(whole):
            wanted = 1
        tested = 0
        # One point with no verdict is passed over, as a later one may still be a counterexample.
        obstacle: Undecidable | None = None
        for number in range(MOST_POINTS):
            drawn = self.point(number)
            points = [drawn]
            if has_cases and number < POINTS_AT_BOUNDARIES:
                points += self._boundary_points(whole, drawn)
            for point in points:
                try:
                    if not point.evaluator.holds(instance.condition):
                        continue
                    comparison.counterexample = _counterexample(instance, point)
                except (OutsideDomain, NoRealValue):
                    continue
                except Undecidable as error:
                    if obstacle:
                        raise
                    obstacle = error
                    continue
                comparison.points += 1
                if comparison.counterexample:
                    return
                if point is drawn:
                    tested += 1
            if tested >= wanted:
                break
        if obstacle or tested < min(wanted, FEWEST_POINTS):
            raise obstacle or Undecidable("too few points of the notation's domain give it a value")

    def _boundary_points(self, whole: sp.Basic, point: SeededPoint) -> Iterator[SeededPoint]:
        """`point` with one variable moved to meet an equality, or just beside an inequality."""
        for relation in sp.ordered(whole.atoms(sp.Rel)):
            steps = [0] if isinstance(relation, sp.Eq) else [-BESIDE_BOUNDARY, BESIDE_BOUNDARY]
            for moved, bound in (relation.args, relation.args[::-1]):
                if not self.scope.is_drawn(moved) or moved in self.ancestors(bound):
                    continue
                for value in (bound + step * (1 + abs(bound)) for step in steps):
                    if _is_in_range(point, moved, value):
                        fixed = {**(self.fixed or {}), moved: value}
                        probe = SeededPoint(self.scope, point.number, fixed)
                        yield self._points.setdefault((point.number, moved, value), probe)

    def ancestors(self, expression: sp.Basic) -> set[sp.Symbol]:
        """The variables of `expression`, and all that their values or ranges depend on."""
        direct = {
            symbol for symbol in free_symbols(expression) if symbol == values.variable(symbol.name)
        }
        return direct.union(*(self.ancestors(self.scope.definition(symbol)) for symbol in direct))


def _is_in_range(point: SeededPoint, variable: sp.Symbol, value: sp.Expr) -> bool:
    try:
        low, high = sorted(point.at_level(variable, level) for level in (0, 1))
        return bool(low < point.evaluator.value(value) < high)
    except (OutsideDomain, NoRealValue):
        return False


def _value(point: SeededPoint, expression: sp.Expr) -> Any:
    """The value at `point`, or the exception that says why there is none."""
    try:
        return point.evaluator.value(expression)
    except NoRealValue as reason:
        return reason


def _agree(point: SeededPoint, left: sp.Expr, right: sp.Expr, digits: int = DIGITS) -> bool:
    """Whether the sides agree to so many digits. Raises OutsideDomain if the point cannot tell."""
    first, second = _value(point, left), _value(point, right)
    if isinstance(first, DeclaredUndefined) and isinstance(second, DeclaredUndefined):
        return True
    if isinstance(first, NoRealValue) and isinstance(second, NoRealValue):
        raise OutsideDomain
    if isinstance(first, NoRealValue) or isinstance(second, NoRealValue):
        return False
    if mp.isinf(first) or mp.isinf(second):
        if mp.isinf(first) and left.free_symbols:
            raise OutsideDomain
        return first == second
    size = max(abs(first), abs(second))
    if 0 in (left, right):
        # Nothing is near 0 relative to itself, so the terms that should cancel set the scale.
        size = max(abs(_value(point, term)) for term in sp.Add.make_args(left + right))
    return abs(first - second) <= size / 10**digits


def _counterexample(instance: Instance, point: SeededPoint) -> Counterexample | None:
    """The first entry whose sides differ at `point`, also with more digits."""
    for place, left, right in instance.pairs:
        if _agree(point, left, right):
            continue
        rough = _value(point, left), _value(point, right)
        with mp.workdps(RECHECK_DIGITS):
            if _agree(point, left, right):
                continue
            fine = _value(point, left), _value(point, right)
            if not _is_rounding_error(rough, fine):
                return Counterexample(instance, point, place, *fine)
    return None


def _is_rounding_error(rough: tuple[Any, Any], fine: tuple[Any, Any]) -> bool:
    """Whether the difference of two sides vanishes with more digits.

    Raises Undecidable if it neither vanishes nor stays the same.
    """
    if any(isinstance(side, NoRealValue) or not mp.isfinite(side) for side in (*rough, *fine)):
        return False
    before, after = rough[0] - rough[1], fine[0] - fine[1]
    if abs(after) <= min(abs(before) / 10**10, mp.mpf(10) ** -WORKING_DIGITS):
        return True
    if abs(after - before) > abs(after) / 10**3:
        raise Undecidable("its value cancels beyond the working precision")
    return False


def drawn_values(comparer: LinkComparer, found: Counterexample) -> Mapping[str, str]:
    """The variables that a counterexample depends on, in the notation's order, as decimals."""
    scope, shown = comparer.scope, {}
    used = free_symbols(scope.expanded(found.instance.everything))
    with mp.workdps(WORKING_DIGITS):
        for name in scope.variables:
            if (symbol := values.variable(name)) in used:
                value, exact = found.point.evaluator.value(symbol), found.point.drawn[symbol]
                is_exact = isinstance(exact, Decimal)
                shown[name] = f"{exact.normalize():f}" if is_exact else mp.nstr(value, 17)
    return shown | {name: str(value) for name, value in found.instance.indices}
