"""Whether two terms agree: at a point, with rounded figures in mind, and on a domain."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp
from mpmath import mp

from symloss.verify.audit.judging.stated import rounding
from symloss.verify.audit.judging.stated.evaluator import Point, TermEvaluator
from symloss.verify.audit.judging.stated.numerics import EvaluationFailed, Number
from symloss.verify.audit.judging.stated.sampling import FALLBACKS, USUAL, Domain, Sampler
from symloss.verify.audit.meaning.stated import terms
from symloss.verify.audit.meaning.stated.laws import SymbolicLaw
from symloss.verify.audit.meaning.stated.terms import Binder

Status = Literal["equal", "rounded", "close", "apart"]

POINTS, FEWEST_POINTS, MOST_DRAWS = 6, 3, 24
# For closed forms, and for what needs an integral, a series or a limit.
DIGITS, CALCULUS_DIGITS = 25, 8


@dataclass(frozen=True)
class PointComparison:
    point: Point
    left: Number
    right: Number
    status: Status


@dataclass
class TermComparison:
    """`reason` says why the last point without values had none.

    `invalid_law_points` counts points where the sides differ and a law that they use does not hold.
    """

    domain: Domain
    found: list[PointComparison] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    reason: str = "no point meets its conditions"
    is_constant: bool = False
    invalid_law_points: int = 0

    def having(self, *statuses: Status) -> list[PointComparison]:
        return [one for one in self.found if one.status in statuses]

    @property
    def is_narrow(self) -> bool:
        """Whether some variable took one value alone, as k does if 0 <= k < 1."""
        points = [one.point for one in self.found]
        return any(len({point[one] for point in points}) == 1 for one in points[0])

    @property
    def holds(self) -> bool:
        is_enough = len(self.found) >= (1 if self.is_constant else FEWEST_POINTS)
        return (
            is_enough
            and self.invalid_law_points <= len(self.found)
            and not self.having("close", "apart")
        )


def digits(*claimed: sp.Expr) -> int:
    return CALCULUS_DIGITS if any(one.has(Binder) for one in claimed) else DIGITS


class TermComparer:
    """It remembers values, so that the links of a display share their integrals."""

    def __init__(self) -> None:
        self.evaluate, self._again = TermEvaluator(), TermEvaluator(second=True)

    def at(
        self, left: sp.Expr, right: sp.Expr, point: Point, recheck: bool = True
    ) -> PointComparison:
        """Raises NoValue. A difference is `recheck` if other digits and nodes give it again."""
        a, b = self.evaluate(left, point), self.evaluate(right, point)
        gap, tolerance = abs(a - b), mp.mpf(10) ** -digits(left, right)
        if gap <= tolerance * max(abs(a), abs(b)):
            return PointComparison(point, a, b, "equal")
        if recheck or gap < 1e-5 * max(abs(a), abs(b), 1):
            again = self._again(left, point) - self._again(right, point)
            if abs(again - (a - b)) > gap / 1000:
                if gap < tolerance and not (a and b):
                    return PointComparison(point, a, b, "equal")
                raise EvaluationFailed("its digits cancel")
        strict, loose = rounding.allowances(left, right, point, self.evaluate)
        loose += 100 * tolerance * max(abs(a), abs(b))
        return PointComparison(
            point, a, b, "rounded" if gap <= strict else "close" if gap <= loose else "apart"
        )

    def on(
        self,
        domain: Domain,
        sides: tuple[sp.Expr, sp.Expr],
        conditions: Collection[sp.Expr],
        laws: Collection[SymbolicLaw] = (),
        *,
        thorough: bool = False,
        wanted: int = POINTS,
    ) -> TermComparison:
        """Unless `thorough`, it stops at the first difference."""
        sampler = Sampler([*sides, *(law.validity for law in laws)], conditions, self.evaluate)
        free = {one for side in sides for one in side.free_symbols}
        guesses = sampler.guesses(domain, free)
        result = TermComparison(domain, [], guesses, is_constant=not sampler.symbols)
        for count, point in enumerate(sampler.points(domain, MOST_DRAWS)):
            try:
                values = self.at(*sides, point, recheck=thorough)
                if values.status == "apart" and not self._laws_are_valid(laws, point):
                    result.invalid_law_points += 1
                    raise EvaluationFailed("the law does not hold there")
            except EvaluationFailed as reason:
                result.reason = str(reason)
                if count >= MOST_DRAWS // 3 and not result.found:
                    break
                continue
            # Where both sides vanish, any factor would pass.
            if not (values.left or values.right or 0 in sides or result.is_constant):
                result.reason = "both sides are 0"
                continue
            result.found.append(values)
            if len(result.found) == wanted or (values.status == "apart" and not thorough):
                break
        # Few points may be all there are, as for k = 1, 2.
        result.is_constant |= len(result.found) > 1 and not free - sampler.whole
        return result

    def _laws_are_valid(self, laws: Collection[SymbolicLaw], point: Point) -> bool:
        return all(abs(self.evaluate(law.validity, point) - 1) < 1e-3 for law in laws)

    def is_valid_law(self, law: SymbolicLaw) -> bool:
        sides = law.validity, sp.S.One
        domains: Sequence[Domain] = (
            (USUAL, *FALLBACKS[1:3]) if terms.variables(*sides) else (USUAL,)
        )
        return any(self.on(one, sides, law.conditions, wanted=3).holds for one in domains)
