"""Whether a link that holds under no reading is wrong, or may be meant otherwise.

Where a reading is in doubt, a mend settles it: if one slip of the hand is all that parts a long
formula from an identity, the reading was right.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp
from mpmath import mp

from symloss.derive.tools.step_budget import untraced
from symloss.verify.audit.judging.edits import Edit, is_tautology
from symloss.verify.audit.judging.stated.attempts import Attempt
from symloss.verify.audit.judging.stated.comparison import (
    MOST_DRAWS,
    PointComparison,
    TermComparison,
)
from symloss.verify.audit.judging.stated.evaluator import Point
from symloss.verify.audit.judging.stated.numerics import EvaluationFailed
from symloss.verify.audit.judging.stated.sampling import WIDE
from symloss.verify.audit.judging.stated.typos import (
    LEAST_SIZE,
    LEAST_SIZE_IF_SURE,
    LEAST_SIZE_OF_EQUATION,
    size,
    typo_corrections,
)
from symloss.verify.audit.meaning.stated import cues, symbols, terms
from symloss.verify.audit.meaning.stated.document import Distance
from symloss.verify.audit.meaning.stated.reading import Caution
from symloss.verify.audit.meaning.stated.terms import Binder, Seed
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

MOST_EDITS, STEPS_AN_EDIT = 1500, 3000
# What authors leave unsaid between two letters.
_RELATIONS: tuple[Callable[[sp.Expr], sp.Expr], ...] = (
    *(lambda a: a, lambda a: 1 - a, lambda a: 1 / a, lambda a: 1 + a, lambda a: a - 1),
    *(lambda a: 1 / (1 + a), lambda a: a / (1 + a), lambda a: sp.log(1 + a), lambda a: -a),
    *(sp.log, sp.exp, sp.sqrt, lambda a: a**2),
)


@dataclass(frozen=True)
class Refutation:
    case: "Discrepancy"
    edit: Edit | None = None
    repaired: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Inconclusive:
    """`is_equation`: it is no identity, and may well be meant as none."""

    reason: str
    is_equation: bool = False


class Discrepancy:
    """A trial whose sides are apart. `words` are those of the text around its statement."""

    def __init__(
        self, attempt: Attempt, comparison: TermComparison, words: str, is_single_link: bool
    ) -> None:
        self.attempt, self.comparison, self.words, self.is_single_link = (
            attempt,
            comparison,
            words,
            is_single_link,
        )
        self.counterexample = max(comparison.having("apart"), key=_is_clear)
        self.caveat = max(attempt.reading.caveats.values(), default=Caution.NONE)
        # With no side that has a value of its own, it may be an equation to solve.
        self.is_open = is_single_link and not (
            attempt.reading.has_definite_side or comparison.is_constant
        )
        self.left, self.right = map(self._effective_variables, attempt.sides)
        self.one_sided = self.left ^ self.right
        # What holds for any law has the law on both sides.
        laws = [{one for one in side.atoms(Seed) if one.is_of_law} for side in attempt.sides]
        self.one_sided -= (laws[0] & laws[1]) if self.left and self.right else set()
        self.one_sided |= set() if all(laws) else laws[0] | laws[1]

    def decide(self) -> Refutation | Inconclusive:
        """A sure accusation comes without its mend, which may take long."""
        if objection := self._decisive_objection():
            return objection
        objection = self._weak_objection()
        refutation = Refutation(self) if objection is None else self._may_repair() and self.repair()
        if not refutation:
            return objection or Inconclusive("")
        if relation := self._unstated_relation(refutation):
            return Inconclusive(f"It holds if {relation}, which is not said.")
        return refutation

    def _decisive_objection(self) -> Inconclusive | None:
        """One that no mend overrules."""
        if found := cues.DENIES.search(self.words):
            return Inconclusive(f'The sides differ, but the text says "{found[0]}".')
        if self.caveat == Caution.NEVER_REFUTE:
            return self._unsure()
        if any(isinstance(one, Seed) for one in self.one_sided):
            return Inconclusive(
                f"Only one side depends on {_listed(self.one_sided)}.", self.is_open
            )
        if self.one_sided and not ((self.left and self.right) or self._is_plain_quantity()):
            return Inconclusive(
                f"It holds only for some values of {_listed(self.one_sided)}.", True
            )
        if self._lacks_constant():
            return Inconclusive("The sides differ by a constant, which a likelihood may leave out.")
        return None if self.left or self.right else self._of_figures()

    def _weak_objection(self) -> Inconclusive | None:
        attempt = self.attempt
        if found := cues.APPROXIMATES.search(self.words):
            return Inconclusive(f'The sides differ, but the text says "{found[0]}".')
        if self.one_sided:
            return Inconclusive(
                f"Only one side depends on {_listed(self.one_sided)}.", self.is_open
            )
        if self._is_mixed():
            return Inconclusive(
                "It holds at some points and fails at others: a domain would settle it."
            )
        if self.caveat:
            return self._unsure()
        is_posed = bool(cues.POSES_EQUATION.search(self.words))
        is_balance = self.is_single_link and all(map(_is_compound_quantity, attempt.trees))
        has_root = self.is_open and not attempt.is_real and not self._has_no_root(self.left)
        if self.left and (is_posed or is_balance or has_root):
            return Inconclusive("It is no identity, and may be an equation to solve.", is_posed)
        return None

    def _unsure(self) -> Inconclusive:
        caveats = self.attempt.reading.caveats
        listed = ", and ".join(one for one in caveats if caveats[one] == self.caveat)
        return Inconclusive(f"It fails with {listed}, which may not be meant.", self.is_open)

    def _may_repair(self) -> bool:
        """Whether one slip could explain it, and a mend would be no coincidence."""
        is_special = not self.caveat and any(terms.applied(side) for side in self.attempt.sides)
        is_firm = (is_special or self._has_near_law()) and not (self.one_sided or self._is_mixed())
        is_equation = self.is_open and not self.attempt.builder.entry.heads
        least = (
            LEAST_SIZE_IF_SURE
            if is_firm
            else LEAST_SIZE_OF_EQUATION
            if is_equation or self.one_sided
            else LEAST_SIZE
        )
        # One slip brings in one letter at most, and leaves out one.
        return len(self.one_sided) <= 2 and size(*self.attempt.trees) >= least

    def _has_no_root(self, variables: set[sp.Symbol]) -> bool:
        """Whether the sides differ by a constant, or one of several variables is always larger."""
        trees, found = self.attempt.trees, self.comparison.found
        figures = [one.text for tree in trees for one in tree.walk() if one.kind == "number"]
        if any(tree.is_symbol for tree in trees) or any(len(one) > 1 for one in figures):
            return False
        gaps = [mp.re(one.left - one.right) for one in found]
        if all(abs(gap - gaps[0]) < 1e-12 for gap in gaps):
            return True
        has_bracket = any(one.kind == "group" for tree in trees for one in tree.walk())
        if len(variables) < 2 or not has_bracket:
            return False
        wide = self.attempt.comparer.on(
            WIDE, self.attempt.sides, self.attempt.conditions, thorough=True, wanted=MOST_DRAWS
        )
        return len({mp.re(one.left - one.right) > 0 for one in (*found, *wide.found)}) == 1

    def _is_mixed(self) -> bool:
        """Whether it holds on a part of a domain that we had to guess."""
        has_cases = any(one.kind == "cases" for tree in self.attempt.trees for one in tree.walk())
        agreeing = [
            one
            for one in self.comparison.having("equal", "rounded")
            if not any(value in (0, 1) for value in one.point.values())
        ]
        return bool(agreeing) and not (self.attempt.is_real or has_cases)

    def _lacks_constant(self) -> bool:
        """Whether the sides of a likelihood differ in a term or a factor without parameters."""
        statement = self.attempt.builder.entry.statement
        first = [one for tree in statement.trees[:1] for one in tree.walk()]
        is_named = any(symbols.letter(one) in ("L", "l", "ell") for one in first if one.is_symbol)
        is_slope = any(one.text in (r"\partial", "d") or "'" in one.text for one in first)
        if is_slope or not (is_named or cues.LIKELIHOOD.search(self.words)):
            return False
        left, right = self.attempt.sides

        def has_parameters(term: sp.Expr) -> bool:
            return any(one.name[0] in "\\p" for one in self._effective_variables(term))

        return has_parameters(left) and not (
            has_parameters(left - right) and has_parameters(left / right)
        )

    def _has_near_law(self) -> bool:
        builder = self.attempt.builder
        distances = [
            builder.document.distance(one, builder.entry) for one in self.attempt.reading.laws
        ]
        return bool(distances) and max(distances) <= Distance.NEAR

    def _is_plain_quantity(self) -> bool:
        """Whether it is a quantity of a law that stands right beside it."""
        reading = self.attempt.reading
        entry = self.attempt.builder.entry
        return not self.caveat and any(one.place == entry.place for one in reading.laws)

    def _effective_variables(self, side: sp.Expr) -> set[sp.Symbol]:
        """The variables that its value depends on."""
        evaluate = self.attempt.comparer.evaluate
        # With a step in it, it may be flat wherever we look.
        has_steps = any(one.name in ("min", "max", "cases") for one in terms.applied(side))

        def moves(symbol: sp.Symbol, point: Point) -> bool:
            moved = point[symbol] + 1 if mp.isint(point[symbol]) else point[symbol] * 0.97
            try:
                before, after = evaluate(side, point), evaluate(side, {**point, symbol: moved})
            except EvaluationFailed:
                return True
            return bool(abs(after - before) > 1e-9 * abs(before))

        return {
            symbol
            for symbol in terms.variables(side)
            if (has_steps and not side.has(Binder) and not isinstance(symbol, Seed))
            or any(moves(symbol, one.point) for one in self.comparison.found[:4])
        }

    def _of_figures(self) -> Inconclusive | None:
        if all(len(list(tree.walk())) < 3 for tree in self.attempt.trees):
            return Inconclusive(
                "Two plain figures may be in different units, or stand for a contradiction."
            )
        a, b = self.counterexample.left, self.counterexample.right
        scale = mp.log10(abs(a / b)) if a and b else 0.5
        if abs(scale - mp.nint(scale)) < 0.005 and abs(mp.nint(scale)) in (2, 3, 6, 9):
            return Inconclusive(
                "The sides differ by a power of ten, which may be a change of units."
            )
        return None

    def _holds(self, sides: tuple[sp.Expr, sp.Expr], conditions: list[sp.Expr]) -> bool:
        comparer = self.attempt.comparer
        point = {one: mp.mpf(2) for side in sides for one in terms.variables(side)}
        try:
            first = comparer.at(*sides, {**point, **self.counterexample.point}, recheck=False)
        except EvaluationFailed:
            return False
        except KeyError as missing:
            # An edit may bring in a parameter of ours, for which the point has no value.
            if not (missing.args and isinstance(missing.args[0], sp.Symbol)):
                raise
            return False
        if first.status not in ("equal", "rounded") or not first.left:
            return False
        return comparer.on(self.comparison.domain, sides, conditions, self.attempt.laws).holds

    def _unstated_relation(self, refutation: Refutation) -> str:
        """A value of one variable, or a relation between two, under which it holds."""
        attempt, left, right = self.attempt, self.left, self.right
        letters = sorted((one for one in left | right if not isinstance(one, Seed)), key=str)
        written = set.intersection(*map(symbols.names, attempt.trees))
        one_sided = [one for one in letters if one not in left & right and one.name not in written]
        if self._is_plain_quantity():
            return ""
        if refutation.edit and refutation.edit.kind != "a symbol":
            # A letter that stays in the mended formula, and cancels there, was meant to cancel.
            kept = set.symmetric_difference(*map(symbols.names, refutation.repaired))
            one_sided = [one for one in one_sided if one.name not in kept]
        for lone in one_sided:
            own = left if lone in left else right
            values = [sp.S.One, sp.S.Zero]
            for relation, other in product(_RELATIONS, letters):
                # A lone stray letter among many right ones is a slip, not a change of variable.
                is_slip = relation is _RELATIONS[0] and other in own and refutation.edit
                values += [relation(other)] * (other != lone and not is_slip)
            for value in values:
                try:
                    first, second, *conditions = (
                        terms.substituted(one, {lone: value})
                        for one in (*attempt.sides, *attempt.conditions)
                    )
                except Undecidable:
                    continue
                if self._holds((first, second), conditions):
                    return f"${lone.name} = {sp.latex(value)}$"
        return ""

    def repair(self) -> Refutation | None:
        # What an edit brings in is no assumption of the link.
        attempt = replace(self.attempt, builder=self.attempt.builder.copy())
        is_loose = cues.APPROXIMATES.search(self.words)
        for count, (place, edit) in enumerate(self._edits()):
            if count > MOST_EDITS:
                break
            # An approximation may leave out a term or a factor.
            if is_loose and edit.kind in ("a term", "a factor", "a power"):
                continue
            # Any head equals a body that repeats it.
            if place and attempt.trees[0] in edit.new.walk() and attempt.builder.entry.heads:
                continue
            trees = list(attempt.trees)
            trees[place] = edit.result
            try:
                sides = untraced(STEPS_AN_EDIT, attempt.built, *trees)
            except (Undecidable, Unreadable):
                continue
            is_repeat = (
                sides[0] == sides[1] and bool(attempt.builder.entry.heads) and self._is_head()
            )
            if is_repeat or not self._holds(sides, attempt.conditions):
                continue
            if sides[0] != sides[1] or not is_tautology(*map(latex, trees)):
                return Refutation(self, edit, tuple(trees))
        return None

    def _is_head(self) -> bool:
        """Whether the left side is a head that an earlier definition gave its meaning."""
        keys = {head.key for head in self.attempt.builder.entry.heads}
        return any(
            head.key in keys for one in self.attempt.reading.definitions for head in one.heads
        )

    def _edits(self) -> Iterator[tuple[int, Edit]]:
        trees, free = self.attempt.trees, terms.variables(*self.attempt.sides)
        # A quantity's name, such as E[X], is not where the slip is.
        for place in (1,) if _is_name(trees[0]) else (1, 0):
            yield from (
                (place, one)
                for one in typo_corrections(trees[place], trees, self.attempt.builder.labels, free)
            )


def _is_name(tree: Node) -> bool:
    is_quantity = tree.kind == "call" and not symbols.is_known(tree.parts[0])
    return tree.is_symbol or (is_quantity and not any(one.kind == "sum" for one in tree.walk()))


def _is_compound_quantity(tree: Node) -> bool:
    return any(
        one.kind in ("integral", "big", "derivative")
        or (one.kind == "call" and not symbols.is_known(one.parts[0]))
        for one in tree.walk()
    )


def _is_clear(values: PointComparison) -> bool:
    return bool(
        abs(values.left - values.right) / (abs(values.left) + abs(values.right) + 0.01) > 0.01
    )


def _listed(variables: set[sp.Symbol]) -> str:
    names = {
        "the law" if isinstance(one, Seed) and one.is_of_law else f"${one.name}$"
        for one in variables
    }
    return ", ".join(sorted(names))
