"""One way to read a statement, and what it rests on."""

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
# Choices that hold for all symbols at once: definitions from afar, and numbers given to variables.
FAR, SETTINGS = "far", "settings"


class Caution(IntEnum):
    """What it takes to refute a statement under a reading."""

    NONE = 0
    NEEDS_REPAIR = 1
    NEVER_REFUTE = 2


@dataclass
class Reading:
    """It takes the first option at each choice, except where `choices` says otherwise."""

    choices: Choices = field(default_factory=dict)
    option_counts: dict[Hashable, int] = field(default_factory=dict)
    caveats: dict[str, Caution] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    conditions: list[sp.Expr] = field(default_factory=list)
    definitions: list[Entry] = field(default_factory=list)
    conventions: dict[tuple[str, int], Convention] = field(default_factory=dict)
    # The stated laws that it uses, by their sources.
    laws: dict[Entry, SymbolicLaw] = field(default_factory=dict)
    # Whether a side has a value of its own, as an integral has: then it is no equation to solve.
    has_definite_side: bool = False
    antiderivatives: set[sp.Symbol] = field(default_factory=set)

    def pick(self, key: Hashable, options: Sequence[Option]) -> Option:
        self.option_counts[key] = max(len(options), self.option_counts.get(key, 0))
        return options[min(self.choices.get(key, 0), len(options) - 1)]

    def chooses(self, key: Hashable) -> bool:
        return self.pick(key, [False, True])

    def snapshot(self) -> dict[str, object]:
        return {name: copy(value) for name, value in vars(self).items() if name != "option_counts"}

    def restore(self, snapshot: dict[str, object]) -> None:
        vars(self).update(snapshot)

    def assume(self, words: str, caveat: Caution = Caution.NONE) -> None:
        if words not in self.assumed:
            self.assumed.append(words)
        self.caveat(words, caveat)

    def caveat(self, words: str, caveat: Caution = Caution.NEEDS_REPAIR) -> None:
        if caveat:
            self.caveats[words] = max(caveat, self.caveats.get(words, caveat))

    def others(self) -> Iterator[Choices]:
        """The readings that differ from this one at one more choice."""
        for key in sorted(self.option_counts, key=lambda one: one not in (FAR, SETTINGS)):
            if key not in self.choices:
                yield from ({**self.choices, key: one} for one in range(1, self.option_counts[key]))
