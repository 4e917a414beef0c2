"""Decide whether a link that holds under no reading is wrong, or may be meant otherwise.

A *link* is one relation of a statement with its two sides: a = b = c has two links. A *reading* is
one choice of meaning for each ambiguous symbol.

A false refutation is the worst result, so sides that differ are not enough. Objections are sought
in turn:

1. A *decisive* objection always prevents a refutation. The text says "wrongly", say, or a
   likelihood only lacks a constant.
2. A *weak* objection, such as an uncertain reading, is overruled by a repair: if one small edit
   turns a long formula into an identity, then it was read rightly and has a typo.
3. Last, the link may hold under a relation that the author left unsaid, such as q = 1 - p.

The thresholds and the lists of letters here are heuristics, set by trial on published documents.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, product

import sympy as sp
from mpmath import mp

from symloss.derive.tools.step_budget import untraced
from symloss.verify.audit.judging.edits import Edit, EditKind, is_tautology
from symloss.verify.audit.judging.stated.attempts import Attempt
from symloss.verify.audit.judging.stated.comparison import (
    MOST_DRAWS,
    PointComparison,
    TermComparison,
)
from symloss.verify.audit.judging.stated.evaluator import Point, UnboundSymbol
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
# One typo brings in one letter at most, and leaves out one.
MOST_ONE_SIDED = 2
# What an approximation may leave out on purpose.
_OMISSIONS = (EditKind.TERM, EditKind.FACTOR, EditKind.POWER)
# What authors leave unsaid between two letters. The first is that they are the same.
_RELATIONS: tuple[Callable[[sp.Expr], sp.Expr], ...] = (
    *(lambda a: a, lambda a: 1 - a, lambda a: 1 / a, lambda a: 1 + a, lambda a: a - 1),
    *(lambda a: 1 / (1 + a), lambda a: a / (1 + a), lambda a: sp.log(1 + a), lambda a: -a),
    *(sp.log, sp.exp, sp.sqrt, lambda a: a**2),
)


@dataclass(frozen=True)
class Refutation:
    """The link is wrong. If an `edit` corrects it, `repaired` holds its two sides after that."""

    discrepancy: "Discrepancy"
    edit: Edit | None = None
    repaired: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Inconclusive:
    """The link may not be refuted, for this `reason`.

    `is_equation` says that it is likely a definition, a condition or an equation to solve.
    """

    reason: str
    is_equation: bool = False


class Discrepancy:
    """An attempt whose sides differ. `words` are those of the text around its statement."""

    def __init__(
        self, attempt: Attempt, comparison: TermComparison, words: str, is_single_link: bool
    ) -> None:
        self.attempt, self.comparison = attempt, comparison
        self.words, self.is_single_link = words, is_single_link
        self.entry = attempt.builder.entry
        self.counterexample = max(comparison.having("apart"), key=_is_clear)
        self.caution = max(attempt.reading.caveats.values(), default=Caution.NONE)
        # With no side that has a value of its own, it may be an equation to solve.
        has_value = attempt.reading.has_definite_side or comparison.is_constant
        self.may_be_equation = is_single_link and not has_value
        # The variables that each side depends on, and those that only one of them does.
        self.left, self.right = map(self._effective_variables, attempt.sides)
        self.one_sided = self.left ^ self.right
        # What holds for any law has the law on both sides.
        left_law, right_law = (
            {seed for seed in side.atoms(Seed) if seed.is_of_law} for side in attempt.sides
        )
        if not (left_law and right_law):
            self.one_sided |= left_law | right_law
        elif self.left and self.right:
            self.one_sided -= left_law & right_law

    def decide(self) -> Refutation | Inconclusive:
        """A refutation that meets no objection comes without its repair, which may take long."""
        if objection := self._decisive_objection():
            return objection
        refutation = Refutation(self)
        if objection := self._weak_objection():
            repaired = self.repair() if self._may_repair() else None
            if repaired is None:
                return objection
            refutation = repaired
        if relation := self._unstated_relation(refutation):
            return Inconclusive(f"It holds if {relation}, which is not said.")
        return refutation

    def _decisive_objection(self) -> Inconclusive | None:
        """An objection that no repair overrules, if there is one."""
        if found := cues.DENIES.search(self.words):
            return Inconclusive(f'The sides differ, but the text says "{found[0]}".')
        if self.caution == Caution.NEVER_REFUTE:
            return self._uncertain_reading()
        if any(isinstance(symbol, Seed) for symbol in self.one_sided):
            return Inconclusive(
                f"Only one side depends on {_listed(self.one_sided)}.", self.may_be_equation
            )
        if self.one_sided and not ((self.left and self.right) or self._has_law_beside_it()):
            return Inconclusive(
                f"It holds only for some values of {_listed(self.one_sided)}.", True
            )
        if self._lacks_constant():
            return Inconclusive("The sides differ by a constant, which a likelihood may leave out.")
        return None if self.left or self.right else self._objection_to_figures()

    def _weak_objection(self) -> Inconclusive | None:
        """An objection that a repair overrules, if there is one."""
        attempt = self.attempt
        if found := cues.APPROXIMATES.search(self.words):
            return Inconclusive(f'The sides differ, but the text says "{found[0]}".')
        if self.one_sided:
            return Inconclusive(
                f"Only one side depends on {_listed(self.one_sided)}.", self.may_be_equation
            )
        if self._holds_in_part():
            return Inconclusive(
                "It holds at some points and fails at others: a domain would settle it."
            )
        if self.caution:
            return self._uncertain_reading()
        is_posed = bool(cues.POSES_EQUATION.search(self.words))
        # Two integrals that are set equal may define a point, as they do a median.
        is_balance = self.is_single_link and all(map(_is_compound_quantity, attempt.trees))
        has_root = self.may_be_equation and not attempt.is_real and not self._has_no_root(self.left)
        if self.left and (is_posed or is_balance or has_root):
            return Inconclusive("It is no identity, and may be an equation to solve.", is_posed)
        return None

    def _uncertain_reading(self) -> Inconclusive:
        caveats = self.attempt.reading.caveats
        listed = ", and ".join(words for words in caveats if caveats[words] == self.caution)
        return Inconclusive(
            f"It fails with {listed}, which may not be meant.", self.may_be_equation
        )

    def _may_repair(self) -> bool:
        """Whether one typo could explain it, and it is so long that a repair is no coincidence."""
        has_sure_function = not self.caution and any(map(terms.applied, self.attempt.sides))
        is_anchored = has_sure_function or self._has_near_law()
        if is_anchored and not (self.one_sided or self._holds_in_part()):
            least = LEAST_SIZE_IF_SURE
        elif self.one_sided or (self.may_be_equation and not self.entry.heads):
            least = LEAST_SIZE_OF_EQUATION
        else:
            least = LEAST_SIZE
        return len(self.one_sided) <= MOST_ONE_SIDED and size(*self.attempt.trees) >= least

    def _has_no_root(self, variables: set[sp.Symbol]) -> bool:
        """Whether it has no solution, and so is no equation to solve.

        That is so if the sides differ by a constant, or if it expands a bracket in several
        variables and one side is always the larger.
        """
        attempt, found = self.attempt, self.comparison.found
        has_long_figure = any(
            node.kind == "number" and len(node.text) > 1 for node in attempt.nodes
        )
        if has_long_figure or any(tree.is_symbol for tree in attempt.trees):
            return False
        gaps = [mp.re(values.left - values.right) for values in found]
        if all(abs(gap - gaps[0]) < 1e-12 for gap in gaps):
            return True
        if len(variables) < 2 or not any(node.kind == "group" for node in attempt.nodes):
            return False
        wide = attempt.comparer.on(
            WIDE, attempt.sides, attempt.conditions, thorough=True, wanted=MOST_DRAWS
        )
        gaps += [mp.re(values.left - values.right) for values in wide.found]
        return len({gap > 0 for gap in gaps}) == 1

    def _holds_in_part(self) -> bool:
        """Whether it holds on a part of a domain that we had to guess, other than at 0 and 1."""
        if self.attempt.is_real or self.attempt.has_cases:
            return False
        return any(
            all(value not in (0, 1) for value in values.point.values())
            for values in self.comparison.having("equal", "rounded")
        )

    def _lacks_constant(self) -> bool:
        """Whether it is a likelihood whose sides differ by a term or factor of data alone."""
        first = [node for tree in self.entry.statement.trees[:1] for node in tree.walk()]
        is_named = any(
            symbols.letter(node) in ("L", "l", "ell") for node in first if node.is_symbol
        )
        is_derivative = any(node.text in (r"\partial", "d") or "'" in node.text for node in first)
        if is_derivative or not (is_named or cues.LIKELIHOOD.search(self.words)):
            return False
        left, right = self.attempt.sides

        def has_parameters(term: sp.Expr) -> bool:
            """A Greek letter, or p, is taken for a parameter, and any other letter for data."""
            return any(symbol.name[0] in "\\p" for symbol in self._effective_variables(term))

        return has_parameters(left) and not (
            has_parameters(left - right) and has_parameters(left / right)
        )

    def _has_near_law(self) -> bool:
        """Whether it uses stated laws, all of which stand near it."""
        document, laws = self.attempt.builder.document, self.attempt.reading.laws
        return bool(laws) and all(
            document.distance(law, self.entry) <= Distance.NEAR for law in laws
        )

    def _has_law_beside_it(self) -> bool:
        """Whether it is, beyond doubt, a quantity of a law that the same formula states."""
        laws = self.attempt.reading.laws
        return not self.caution and any(law.place == self.entry.place for law in laws)

    def _effective_variables(self, side: sp.Expr) -> set[sp.Symbol]:
        """The variables that the value of `side` depends on, found by moving each a little."""
        # With a step in it, it may be flat wherever we look.
        has_steps = any(part.name in ("min", "max", "cases") for part in terms.applied(side))
        may_be_flat = has_steps and not side.has(Binder)
        points = [values.point for values in self.comparison.found[:4]]
        return {
            symbol
            for symbol in terms.variables(side)
            if (may_be_flat and not isinstance(symbol, Seed))
            or any(self._changes_with(side, symbol, point) for point in points)
        }

    def _changes_with(self, side: sp.Expr, symbol: sp.Symbol, point: Point) -> bool:
        evaluate = self.attempt.comparer.evaluate
        moved = point[symbol] + 1 if mp.isint(point[symbol]) else point[symbol] * 0.97
        try:
            before, after = evaluate(side, point), evaluate(side, {**point, symbol: moved})
        except EvaluationFailed:
            return True
        return bool(abs(after - before) > 1e-9 * abs(before))

    def _objection_to_figures(self) -> Inconclusive | None:
        """The objection, if any, to refuting a link that has no variables."""
        if all(len(list(tree.walk())) < 3 for tree in self.attempt.trees):
            return Inconclusive(
                "Two plain figures may be in different units, or stand for a contradiction."
            )
        a, b = self.counterexample.left, self.counterexample.right
        if a and b:
            # Per cent, thousands, millions and billions.
            power = mp.log10(abs(a / b))
            if abs(power - mp.nint(power)) < 0.005 and abs(mp.nint(power)) in (2, 3, 6, 9):
                return Inconclusive(
                    "The sides differ by a power of ten, which may be a change of units."
                )
        return None

    def _holds(self, sides: tuple[sp.Expr, sp.Expr], conditions: list[sp.Expr]) -> bool:
        """Whether changed sides agree: at the counterexample, and then on the whole domain."""
        comparer = self.attempt.comparer
        point = dict.fromkeys(terms.variables(*sides), mp.mpf(2)) | dict(self.counterexample.point)
        try:
            first = comparer.at(*sides, point, recheck=False)
        except (EvaluationFailed, UnboundSymbol):  # An edit may bring in a parameter of ours.
            return False
        if first.status not in ("equal", "rounded") or not first.left:
            return False
        return comparer.on(self.comparison.domain, sides, conditions, self.attempt.laws).holds

    def _unstated_relation(self, refutation: Refutation) -> str:
        """A value of one variable, or a relation between two, under which the link holds, or ""."""
        if self._has_law_beside_it():
            return ""
        letters = [symbol for symbol in self.left | self.right if not isinstance(symbol, Seed)]
        letters.sort(key=str)
        # A letter that is printed on both sides is not the one that lacks a relation.
        spared = set.intersection(*map(symbols.names, self.attempt.trees))
        if refutation.edit and refutation.edit.kind != EditKind.SYMBOL:
            # A letter that stays in the repaired formula, and cancels there, was meant to cancel.
            spared |= set.symmetric_difference(*map(symbols.names, refutation.repaired))
        for lone in letters:
            if lone in self.left & self.right or lone.name in spared:
                continue
            same_side = self.left if lone in self.left else self.right
            values = [sp.S.One, sp.S.Zero]
            for relation, other in product(_RELATIONS, letters):
                # One wrong letter among many right ones is a typo, not a change of variable.
                is_typo = relation is _RELATIONS[0] and other in same_side and refutation.edit
                if other != lone and not is_typo:
                    values.append(relation(other))
            for value in values:
                if self._holds_with({lone: value}):
                    return f"${lone.name} = {sp.latex(value)}$"
        return ""

    def _holds_with(self, values: dict[sp.Expr, sp.Expr]) -> bool:
        try:
            left, right, *conditions = (
                terms.substituted(term, values)
                for term in (*self.attempt.sides, *self.attempt.conditions)
            )
        except Undecidable:
            return False
        return self._holds((left, right), conditions)

    def repair(self) -> Refutation | None:
        """The refutation with the first single edit that makes the link hold, if there is one."""
        # What an edit brings in is no assumption of the link.
        attempt = replace(self.attempt, builder=self.attempt.builder.copy())
        is_approximation = cues.APPROXIMATES.search(self.words)
        for side, edit in islice(self._edits(), MOST_EDITS + 1):
            if is_approximation and edit.kind in _OMISSIONS:
                continue
            # Any defined symbol equals a right side that repeats it.
            if side == 1 and self.entry.heads and attempt.trees[0] in edit.new.walk():
                continue
            trees = list(attempt.trees)
            trees[side] = edit.result
            try:
                sides = untraced(STEPS_AN_EDIT, attempt.built, *trees)
            except (Undecidable, Unreadable):
                continue
            is_identical = sides[0] == sides[1]
            if (is_identical and self._redefines_head()) or not self._holds(
                sides, attempt.conditions
            ):
                continue
            if not (is_identical and is_tautology(*map(latex, trees))):
                return Refutation(self, edit, tuple(trees))
        return None

    def _redefines_head(self) -> bool:
        """Whether the left side is a symbol that has its meaning from an earlier definition."""
        return any(
            self.entry.shares_a_head(earlier) for earlier in self.attempt.reading.definitions
        )

    def _edits(self) -> Iterator[tuple[int, Edit]]:
        """The edits of the right side and then of the left, each with the index of its side."""
        trees, free = self.attempt.trees, terms.variables(*self.attempt.sides)
        # A quantity's name, such as E[X], is not where the typo is.
        for side in (1,) if _is_name(trees[0]) else (1, 0):
            for edit in typo_corrections(trees[side], trees, self.attempt.builder.labels, free):
                yield side, edit


def _is_name(tree: Node) -> bool:
    """Whether it only names a quantity, as x_0 and E[X] do."""
    is_quantity = tree.kind == "call" and not symbols.is_known(tree.parts[0])
    return tree.is_symbol or (is_quantity and not any(node.kind == "sum" for node in tree.walk()))


def _is_compound_quantity(tree: Node) -> bool:
    """Whether it holds an integral, a sum, a derivative or a function of the text's own."""
    return any(
        node.kind in ("integral", "big", "derivative")
        or (node.kind == "call" and not symbols.is_known(node.parts[0]))
        for node in tree.walk()
    )


def _is_clear(values: PointComparison) -> bool:
    """Whether the sides differ by enough for a reader to see it: about 1% of their sizes."""
    size = abs(values.left) + abs(values.right) + 0.01
    return bool(abs(values.left - values.right) / size > 0.01)


def _listed(variables: set[sp.Symbol]) -> str:
    names = {
        "the law" if isinstance(symbol, Seed) and symbol.is_of_law else f"${symbol.name}$"
        for symbol in variables
    }
    return ", ".join(sorted(names))
