"""Compare two terms numerically: at one point, and at seeded points of a domain.

A *link* is one relation of a statement with its two sides: a = b = c has two links. A *term* is a
SymPy expression whose functions, integrals and sums stay unevaluated (`meaning/stated/terms.py`).

At a point, the sides get one of four statuses:

- "equal": they agree to 25 digits, or to 8 if they need an integral, a series or a limit;
- "rounded": they differ by no more than the rounding of their printed decimals;
- "close": they differ by a little more than that, which neither passes nor refutes;
- "apart": they differ.

A link holds on a domain if enough points have values, and all are "equal" or "rounded".
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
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

# Points with values that are sought, that a pass needs, and that are drawn to find them.
POINTS, FEWEST_POINTS, MOST_DRAWS = 6, 3, 24
# For closed forms, and for what needs an integral, a series or a limit.
DIGITS, CALCULUS_DIGITS = 25, 8
# A relative difference below this may be noise, and is always computed a second time.
SUSPICIOUSLY_SMALL = 1e-5
# How near to 1 a law's total mass must be at a point, for a difference there to count.
MASS_TOLERANCE = 1e-3


@dataclass(frozen=True)
class PointComparison:
    """The values of the two sides at a point, and how well they agree."""

    point: Point
    left: Number
    right: Number
    status: Status


@dataclass
class TermComparison:
    """The result of comparing two terms on a domain."""

    domain: Domain
    # The points at which both sides have a value.
    found: list[PointComparison] = field(default_factory=list)
    # What the domain assumes of the variables, in words.
    guesses: list[str] = field(default_factory=list)
    # Why the last point without values had none.
    reason: str = "no point meets its conditions"
    # Whether there is nothing to vary, or only a few whole numbers, so that one point suffices.
    is_constant: bool = False
    # How many points were dropped because the sides differ there and a law in them is invalid.
    invalid_law_points: int = 0

    def having(self, *statuses: Status) -> list[PointComparison]:
        return [result for result in self.found if result.status in statuses]

    @property
    def is_narrow(self) -> bool:
        """Whether some variable took one value alone, as k does if 0 <= k < 1."""
        points = [result.point for result in self.found]
        return any(len({point[symbol] for point in points}) == 1 for symbol in points[0])

    @property
    def holds(self) -> bool:
        count = len(self.found)
        is_enough = count >= (1 if self.is_constant else FEWEST_POINTS)
        return is_enough and self.invalid_law_points <= count and not self.having("close", "apart")


def digits(*sides: sp.Expr) -> int:
    """The number of digits to which these terms are compared."""
    return CALCULUS_DIGITS if any(map(_needs_calculus, sides)) else DIGITS


@lru_cache(1024)
def _needs_calculus(term: sp.Expr) -> bool:
    return bool(term.has(Binder))


class TermComparer:
    """Compares terms. It remembers values, so that the links of a display share integrals."""

    def __init__(self) -> None:
        self.evaluate, self._again = TermEvaluator(), TermEvaluator(second=True)

    def at(
        self, left: sp.Expr, right: sp.Expr, point: Point, recheck: bool = True
    ) -> PointComparison:
        """Compare the sides at one point. Raises EvaluationFailed if either has no value.

        With `recheck`, a difference counts only if other digits and nodes give it again.
        """
        a, b = self.evaluate(left, point), self.evaluate(right, point)
        gap, size = abs(a - b), max(abs(a), abs(b))
        tolerance = mp.mpf(10) ** -digits(left, right)
        if gap <= tolerance * size:
            return PointComparison(point, a, b, "equal")
        if recheck or gap < SUSPICIOUSLY_SMALL * max(size, 1):
            again = self._again(left, point) - self._again(right, point)
            if abs(again - (a - b)) > gap / 1000:
                # The difference is noise. Against an exact 0, that is all that agreement can be.
                if gap < tolerance and not (a and b):
                    return PointComparison(point, a, b, "equal")
                raise EvaluationFailed("its digits cancel")
        strict, loose = rounding.allowances(left, right, point, self.evaluate)
        if gap <= strict:
            return PointComparison(point, a, b, "rounded")
        is_close = gap <= loose + 100 * tolerance * size
        return PointComparison(point, a, b, "close" if is_close else "apart")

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
        """Compare the sides at `wanted` points of the domain that meet the conditions.

        A difference is ignored where one of `laws` is no distribution. Unless `thorough`, the
        search stops at the first difference, and does not recheck it.
        """
        sampler = Sampler([*sides, *(law.validity for law in laws)], conditions, self.evaluate)
        free = {symbol for side in sides for symbol in side.free_symbols}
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
        return all(abs(self.evaluate(law.validity, point) - 1) < MASS_TOLERANCE for law in laws)

    def is_valid_law(self, law: SymbolicLaw) -> bool:
        """Whether `law` is a probability distribution, for parameters in some usual domain."""
        sides = law.validity, sp.S.One
        domains: Sequence[Domain] = (
            (USUAL, *FALLBACKS[1:3]) if terms.variables(*sides) else (USUAL,)
        )
        return any(self.on(domain, sides, law.conditions, wanted=3).holds for domain in domains)
