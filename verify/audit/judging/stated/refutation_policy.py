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
from symloss.verify.audit.judging.mending import Edit, is_tautology
from symloss.verify.audit.judging.stated.calculus import NoValue
from symloss.verify.audit.judging.stated.comparing import MOST_DRAWS, Comparison, Values
from symloss.verify.audit.judging.stated.evaluating import Point
from symloss.verify.audit.judging.stated.sampling import WIDE
from symloss.verify.audit.judging.stated.slips import MIDDLING, SIZEABLE, SMALLEST, size, slips
from symloss.verify.audit.judging.stated.trials import Trial
from symloss.verify.audit.meaning.stated import cues, symbols, terms
from symloss.verify.audit.meaning.stated.document import Reach
from symloss.verify.audit.meaning.stated.reading import Doubt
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
class Accusation:
    case: "Case"
    edit: Edit | None = None
    mended: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Excuse:
    """`is_equation`: it is no identity, and may well be meant as none."""

    reason: str
    is_equation: bool = False


class Case:
    """A trial whose sides are apart. `words` are those of the text around its statement."""

    def __init__(self, trial: Trial, comparison: Comparison, words: str, is_lone: bool) -> None:
        self.trial, self.comparison, self.words, self.is_lone = trial, comparison, words, is_lone
        self.witness = max(comparison.having("apart"), key=_is_clear)
        self.doubt = max(trial.reading.doubts.values(), default=Doubt.NONE)
        # With no side that has a value of its own, it may be an equation to solve.
        self.is_open = is_lone and not (trial.reading.anchored or comparison.is_constant)
        self.left, self.right = map(self._moving, trial.sides)
        self.strays = self.left ^ self.right
        # What holds for any law has the law on both sides.
        laws = [{one for one in side.atoms(Seed) if one.is_of_law} for side in trial.sides]
        self.strays -= (laws[0] & laws[1]) if self.left and self.right else set()
        self.strays |= set() if all(laws) else laws[0] | laws[1]

    def decide(self) -> Accusation | Excuse:
        """A sure accusation comes without its mend, which may take long."""
        if excuse := self._firm_excuse():
            return excuse
        excuse = self._weak_excuse()
        accusation = Accusation(self) if excuse is None else self._may_mend() and self.mend()
        if not accusation:
            return excuse or Excuse("")
        if relation := self._unsaid(accusation):
            return Excuse(f"It holds if {relation}, which is not said.")
        return accusation

    def _firm_excuse(self) -> Excuse | None:
        """One that no mend overrules."""
        if found := cues.DENIES.search(self.words):
            return Excuse(f'The sides differ, but the text says "{found[0]}".')
        if self.doubt == Doubt.NEVER:
            return self._unsure()
        if any(isinstance(one, Seed) for one in self.strays):
            return Excuse(f"Only one side depends on {_listed(self.strays)}.", self.is_open)
        if self.strays and not ((self.left and self.right) or self._is_plain_quantity()):
            return Excuse(f"It holds only for some values of {_listed(self.strays)}.", True)
        if self._lacks_constant():
            return Excuse("The sides differ by a constant, which a likelihood may leave out.")
        return None if self.left or self.right else self._of_figures()

    def _weak_excuse(self) -> Excuse | None:
        trial = self.trial
        if found := cues.LOOSE.search(self.words):
            return Excuse(f'The sides differ, but the text says "{found[0]}".')
        if self.strays:
            return Excuse(f"Only one side depends on {_listed(self.strays)}.", self.is_open)
        if self._is_mixed():
            return Excuse("It holds at some points and fails at others: a domain would settle it.")
        if self.doubt:
            return self._unsure()
        is_posed = bool(cues.POSES.search(self.words))
        is_balance = self.is_lone and all(map(_is_compound_quantity, trial.trees))
        has_root = self.is_open and not trial.is_real and not self._has_no_root(self.left)
        if self.left and (is_posed or is_balance or has_root):
            return Excuse("It is no identity, and may be an equation to solve.", is_posed)
        return None

    def _unsure(self) -> Excuse:
        doubts = self.trial.reading.doubts
        listed = ", and ".join(one for one in doubts if doubts[one] == self.doubt)
        return Excuse(f"It fails with {listed}, which may not be meant.", self.is_open)

    def _may_mend(self) -> bool:
        """Whether one slip could explain it, and a mend would be no coincidence."""
        is_special = not self.doubt and any(terms.applied(side) for side in self.trial.sides)
        is_firm = (is_special or self._has_near_law()) and not (self.strays or self._is_mixed())
        is_equation = self.is_open and not self.trial.builder.entry.heads
        least = SMALLEST if is_firm else SIZEABLE if is_equation or self.strays else MIDDLING
        # One slip brings in one letter at most, and leaves out one.
        return len(self.strays) <= 2 and size(*self.trial.trees) >= least

    def _has_no_root(self, variables: set[sp.Symbol]) -> bool:
        """Whether the sides differ by a constant, or one of several variables is always larger."""
        trees, found = self.trial.trees, self.comparison.found
        figures = [one.text for tree in trees for one in tree.walk() if one.kind == "number"]
        if any(tree.is_symbol for tree in trees) or any(len(one) > 1 for one in figures):
            return False
        gaps = [mp.re(one.left - one.right) for one in found]
        if all(abs(gap - gaps[0]) < 1e-12 for gap in gaps):
            return True
        has_bracket = any(one.kind == "group" for tree in trees for one in tree.walk())
        if len(variables) < 2 or not has_bracket:
            return False
        wide = self.trial.comparer.on(
            WIDE, self.trial.sides, self.trial.conditions, patient=True, wanted=MOST_DRAWS
        )
        return len({mp.re(one.left - one.right) > 0 for one in (*found, *wide.found)}) == 1

    def _is_mixed(self) -> bool:
        """Whether it holds on a part of a domain that we had to guess."""
        has_cases = any(one.kind == "cases" for tree in self.trial.trees for one in tree.walk())
        agreeing = [
            one
            for one in self.comparison.having("equal", "rounded")
            if not any(value in (0, 1) for value in one.point.values())
        ]
        return bool(agreeing) and not (self.trial.is_real or has_cases)

    def _lacks_constant(self) -> bool:
        """Whether the sides of a likelihood differ in a term or a factor without parameters."""
        statement = self.trial.builder.entry.statement
        first = [one for tree in statement.trees[:1] for one in tree.walk()]
        is_named = any(symbols.letter(one) in ("L", "l", "ell") for one in first if one.is_symbol)
        is_slope = any(one.text in (r"\partial", "d") or "'" in one.text for one in first)
        if is_slope or not (is_named or cues.LIKELIHOOD.search(self.words)):
            return False
        left, right = self.trial.sides

        def has_parameters(term: sp.Expr) -> bool:
            return any(one.name[0] in "\\p" for one in self._moving(term))

        return has_parameters(left) and not (
            has_parameters(left - right) and has_parameters(left / right)
        )

    def _has_near_law(self) -> bool:
        builder = self.trial.builder
        reaches = [builder.document.reach(one, builder.entry) for one in self.trial.reading.laws]
        return bool(reaches) and max(reaches) <= Reach.NEAR

    def _is_plain_quantity(self) -> bool:
        """Whether it is a quantity of a law that stands right beside it."""
        reading = self.trial.reading
        entry = self.trial.builder.entry
        return not self.doubt and any(one.place == entry.place for one in reading.laws)

    def _moving(self, side: sp.Expr) -> set[sp.Symbol]:
        """The variables that its value depends on."""
        evaluate = self.trial.comparer.evaluate
        # With a step in it, it may be flat wherever we look.
        has_steps = any(one.name in ("min", "max", "cases") for one in terms.applied(side))

        def moves(symbol: sp.Symbol, point: Point) -> bool:
            moved = point[symbol] + 1 if mp.isint(point[symbol]) else point[symbol] * 0.97
            try:
                before, after = evaluate(side, point), evaluate(side, {**point, symbol: moved})
            except NoValue:
                return True
            return bool(abs(after - before) > 1e-9 * abs(before))

        return {
            symbol
            for symbol in terms.variables(side)
            if (has_steps and not side.has(Binder) and not isinstance(symbol, Seed))
            or any(moves(symbol, one.point) for one in self.comparison.found[:4])
        }

    def _of_figures(self) -> Excuse | None:
        if all(len(list(tree.walk())) < 3 for tree in self.trial.trees):
            return Excuse(
                "Two plain figures may be in different units, or stand for a contradiction."
            )
        a, b = self.witness.left, self.witness.right
        scale = mp.log10(abs(a / b)) if a and b else 0.5
        if abs(scale - mp.nint(scale)) < 0.005 and abs(mp.nint(scale)) in (2, 3, 6, 9):
            return Excuse("The sides differ by a power of ten, which may be a change of units.")
        return None

    def _holds(self, sides: tuple[sp.Expr, sp.Expr], conditions: list[sp.Expr]) -> bool:
        comparer = self.trial.comparer
        point = {one: mp.mpf(2) for side in sides for one in terms.variables(side)}
        try:
            first = comparer.at(*sides, {**point, **self.witness.point}, sure=False)
        except (NoValue, KeyError):
            return False
        if first.status not in ("equal", "rounded") or not first.left:
            return False
        return comparer.on(self.comparison.domain, sides, conditions, self.trial.laws).holds

    def _unsaid(self, accusation: Accusation) -> str:
        """A value of one variable, or a relation between two, under which it holds."""
        trial, left, right = self.trial, self.left, self.right
        letters = sorted((one for one in left | right if not isinstance(one, Seed)), key=str)
        written = set.intersection(*map(symbols.names, trial.trees))
        strays = [one for one in letters if one not in left & right and one.name not in written]
        if self._is_plain_quantity():
            return ""
        if accusation.edit and accusation.edit.kind != "a symbol":
            # A letter that stays in the mended formula, and cancels there, was meant to cancel.
            kept = set.symmetric_difference(*map(symbols.names, accusation.mended))
            strays = [one for one in strays if one.name not in kept]
        for stray in strays:
            own = left if stray in left else right
            values = [sp.S.One, sp.S.Zero]
            for relation, other in product(_RELATIONS, letters):
                # A lone stray letter among many right ones is a slip, not a change of variable.
                is_slip = relation is _RELATIONS[0] and other in own and accusation.edit
                values += [relation(other)] * (other != stray and not is_slip)
            for value in values:
                try:
                    first, second, *conditions = (
                        terms.substituted(one, {stray: value})
                        for one in (*trial.sides, *trial.conditions)
                    )
                except Undecidable:
                    continue
                if self._holds((first, second), conditions):
                    return f"${stray.name} = {sp.latex(value)}$"
        return ""

    def mend(self) -> Accusation | None:
        # What an edit brings in is no assumption of the link.
        trial = replace(self.trial, builder=self.trial.builder.copy())
        is_loose = cues.LOOSE.search(self.words)
        for count, (place, edit) in enumerate(self._edits()):
            if count > MOST_EDITS:
                break
            # An approximation may leave out a term or a factor.
            if is_loose and edit.kind in ("a term", "a factor", "a power"):
                continue
            # Any head equals a body that repeats it.
            if place and trial.trees[0] in edit.new.walk() and trial.builder.entry.heads:
                continue
            trees = list(trial.trees)
            trees[place] = edit.result
            try:
                sides = untraced(STEPS_AN_EDIT, trial.built, *trees)
            except (Undecidable, Unreadable):
                continue
            is_repeat = sides[0] == sides[1] and bool(trial.builder.entry.heads) and self._is_head()
            if is_repeat or not self._holds(sides, trial.conditions):
                continue
            if sides[0] != sides[1] or not is_tautology(*map(latex, trees)):
                return Accusation(self, edit, tuple(trees))
        return None

    def _is_head(self) -> bool:
        """Whether the left side is a head that an earlier definition gave its meaning."""
        keys = {head.key for head in self.trial.builder.entry.heads}
        return any(head.key in keys for one in self.trial.reading.definitions for head in one.heads)

    def _edits(self) -> Iterator[tuple[int, Edit]]:
        trees, free = self.trial.trees, terms.variables(*self.trial.sides)
        # A quantity's name, such as E[X], is not where the slip is.
        for place in (1,) if _is_name(trees[0]) else (1, 0):
            yield from (
                (place, one) for one in slips(trees[place], trees, self.trial.builder.labels, free)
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


def _is_clear(values: Values) -> bool:
    return bool(
        abs(values.left - values.right) / (abs(values.left) + abs(values.right) + 0.01) > 0.01
    )


def _listed(variables: set[sp.Symbol]) -> str:
    names = {
        "the law" if isinstance(one, Seed) and one.is_of_law else f"${one.name}$"
        for one in variables
    }
    return ", ".join(sorted(names))
