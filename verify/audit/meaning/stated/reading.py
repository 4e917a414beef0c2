"""`Reading`: one way to settle the ambiguities of a statement, and a record of what it rests on.

A *statement* is an equation or another relation in a manuscript. A *builder* turns its sides into
SymPy expressions, and the *judge* tests whether it then holds. The builder calls
`pick(key, options)` wherever the text allows several meanings, with the likeliest first. The
reading answers from its `choices`, and notes how many options there were. `others` then lists the
readings that differ in one more choice, for the judge to try next.

The builder also notes each guess as a *caveat*, whose `Caution` limits when the statement may be
refuted.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeVar

import sympy as sp

from symloss.verify.audit.meaning.stated.document import Entry
from symloss.verify.audit.meaning.stated.known_functions import Convention
from symloss.verify.audit.meaning.stated.laws import SymbolicLaw

Option = TypeVar("Option")
Choices = Mapping[Hashable, int]
# The keys of two choices that hold for all symbols at once: whether to use definitions that stand
# far from the statement, and whether to use numbers that the text gives to variables, as in c = 2.
FAR, SETTINGS = "far", "settings"


class Caution(IntEnum):
    """What it takes to refute a statement that rests on a guess."""

    NONE = 0
    # It is refuted only if one small edit makes it hold, which shows that the guess was right.
    NEEDS_REPAIR = 1
    NEVER_REFUTE = 2

    @classmethod
    def when(cls, is_unsure: bool) -> "Caution":
        return cls.NEEDS_REPAIR if is_unsure else cls.NONE


@dataclass
class Reading:
    """It takes the first option at each choice, except where `choices` gives another index."""

    choices: Choices = field(default_factory=dict)
    # How many options each choice had.
    option_counts: dict[Hashable, int] = field(default_factory=dict)
    # Its guesses in words. A report shows those in `assumed` beside the verdict.
    caveats: dict[str, Caution] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    # The symbols that had no meaning.
    needs: list[str] = field(default_factory=list)
    # The conditions that came with its definitions and laws.
    conditions: list[sp.Expr] = field(default_factory=list)
    # The definitions that it uses; the known functions, by symbol and number of arguments; and the
    # probability laws, by the entries that state them. An `Entry` is a statement and its place.
    definitions: list[Entry] = field(default_factory=list)
    conventions: dict[tuple[str, int], Convention] = field(default_factory=dict)
    laws: dict[Entry, SymbolicLaw] = field(default_factory=dict)
    # Whether a side has a value of its own, as an integral has: then it is no equation to solve.
    has_definite_side: bool = False
    # The variables of its integrals without limits.
    antiderivatives: set[sp.Symbol] = field(default_factory=set)

    def pick(self, key: Hashable, options: Sequence[Option]) -> Option:
        """The option that this reading takes at the choice named `key`."""
        self.option_counts[key] = max(len(options), self.option_counts.get(key, 0))
        return options[min(self.choices.get(key, 0), len(options) - 1)]

    def chooses(self, key: Hashable) -> bool:
        """A choice between no, which is likelier, and yes."""
        return self.pick(key, [False, True])

    def snapshot(self) -> dict[str, object]:
        """Its records, for `restore` to undo a failed option. The choices met are never undone."""
        return {
            name: copy(value)
            for name, value in vars(self).items()
            if value is not self.option_counts
        }

    def restore(self, snapshot: dict[str, object]) -> None:
        vars(self).update(snapshot)

    def assume(self, words: str, caution: Caution = Caution.NONE) -> None:
        """Note a guess that the report shows."""
        if words not in self.assumed:
            self.assumed.append(words)
        self.caveat(words, caution)

    def caveat(self, words: str, caution: Caution = Caution.NEEDS_REPAIR) -> None:
        """Note a guess that matters only if the statement fails."""
        if caution:
            self.caveats[words] = max(caution, self.caveats.get(words, caution))

    def others(self) -> Iterator[Choices]:
        """The readings that differ from this one at one more choice, FAR and SETTINGS first."""
        for key in sorted(self.option_counts, key=lambda key: key not in (FAR, SETTINGS)):
            if key not in self.choices:
                for index in range(1, self.option_counts[key]):
                    yield {**self.choices, key: index}
