"""Where a reader stands in a manuscript: in which section, block and paragraph."""

from dataclasses import dataclass, field

from symloss.verify.latex.words import vocabulary

LEVELS = (
    *("part", "chapter", "section", "subsection", "subsubsection"),
    *("frame", "paragraph", "subparagraph", "subsubparagraph"),
)
STATING = vocabulary(
    "theorem thm lemma lem proposition prop corollary cor conjecture definition defn def dfn"
    " example examples exmp exam ex eg exercise exer problem prob question remark rem claim fact"
    " result illustration exampleblock"
)
# These carry on with the block before them.
FOLLOWING = vocabulary("proof pf solution solutions soln sol answer")


@dataclass
class Outline:
    """`stating` names the environments that are blocks."""

    stating: frozenset[str] = STATING
    paragraph: int = 1
    _headings: list[tuple[int, int, tuple[str, ...]]] = field(default_factory=list)
    _open: list[int] = field(default_factory=list)
    _run_in: int = 0
    _last: int = 0
    _blocks: int = 0

    @property
    def section(self) -> tuple[int, ...]:
        return tuple(number for _, number, _ in self._headings)

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(name for _, _, names in self._headings for name in names if name)

    @property
    def block(self) -> int:
        return self._open[-1] if self._open else self._run_in

    def enter_section(self, level: str, *names: str) -> None:
        depth, number = LEVELS.index(level), 0
        while self._headings and self._headings[-1][0] >= depth:
            number = self._headings.pop()[1]
        self._headings.append((depth, number + 1, names))
        self._run_in = 0

    def name_section(self, title: str) -> None:
        if self._headings:
            self._headings[-1] = (*self._headings[-1][:2], (title,))

    def is_block(self, environment: str) -> bool:
        return environment in self.stating or environment in FOLLOWING

    def open_block(self, kind: str) -> None:
        self._open.append(self._number(kind))

    def close_block(self) -> None:
        del self._open[-1:]
        self._run_in = 0

    def run_in(self, kind: str) -> None:
        """A bold "Example" opens a block that lasts to the next one, a heading or a rule."""
        if not self._open:
            self._run_in = self._number(kind) if kind else 0

    def _number(self, kind: str) -> int:
        if not (kind in FOLLOWING and self._last):
            self._last = self._blocks = self._blocks + 1
        return self._last
