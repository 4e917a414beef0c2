"""Tracking the place in a manuscript while it is read: its section, block and paragraph.

A *block* is a theorem, an example, an exercise or the like, together with its proof or solution.
The audit uses these places to tell how far a definition reaches.
"""

from dataclasses import dataclass, field, replace

from symloss.verify.latex.words import vocabulary

# The levels of headings, outermost first. A frame is a slide.
LEVELS = (
    *("part", "chapter", "section", "subsection", "subsubsection"),
    *("frame", "paragraph", "subparagraph", "subsubparagraph"),
)
# Environments that start a block, and those that continue the block before them.
STARTS_BLOCK = vocabulary(
    "theorem thm lemma lem proposition prop corollary cor conjecture definition defn def dfn"
    " example examples exmp exam ex eg exercise exer problem prob question remark rem claim fact"
    " result illustration exampleblock"
)
CONTINUES_BLOCK = vocabulary("proof pf solution solutions soln sol answer")


@dataclass(frozen=True)
class _Heading:
    """`depth` indexes `LEVELS`, and `names` are the title and the label."""

    depth: int
    number: int
    names: tuple[str, ...]


@dataclass
class Outline:
    """The current place. `block_kinds` names the environments that start a block."""

    block_kinds: frozenset[str] = STARTS_BLOCK
    paragraph: int = 1
    _headings: list[_Heading] = field(default_factory=list)
    # Blocks are numbered from 1. These are the open environments, innermost last; the block that a
    # run-in heading opened; and the latest block.
    _open_blocks: list[int] = field(default_factory=list)
    _run_in_block: int = 0
    _latest_block: int = 0

    @property
    def section(self) -> tuple[int, ...]:
        """The numbers of the enclosing sections, such as (2, 1)."""
        return tuple(heading.number for heading in self._headings)

    @property
    def headings(self) -> tuple[str, ...]:
        """The titles and labels of the enclosing sections."""
        return tuple(name for heading in self._headings for name in heading.names if name)

    @property
    def block(self) -> int:
        """The number of the current block, or 0 outside any."""
        return self._open_blocks[-1] if self._open_blocks else self._run_in_block

    def enter_section(self, level: str, *names: str) -> None:
        depth, number = LEVELS.index(level), 0
        while self._headings and self._headings[-1].depth >= depth:
            number = self._headings.pop().number
        self._headings.append(_Heading(depth, number + 1, names))
        self._run_in_block = 0

    def name_section(self, title: str) -> None:
        if self._headings:
            self._headings[-1] = replace(self._headings[-1], names=(title,))

    def is_block(self, environment: str) -> bool:
        return environment in self.block_kinds or environment in CONTINUES_BLOCK

    def open_block(self, kind: str) -> None:
        self._open_blocks.append(self._block_number(kind))

    def close_block(self) -> None:
        if self._open_blocks:
            self._open_blocks.pop()
        self._run_in_block = 0

    def run_in(self, kind: str) -> None:
        """Note a run-in heading, such as a bold "Example", or with no `kind` a horizontal rule.

        Its block lasts to the next such heading, section or rule.
        """
        if not self._open_blocks:
            self._run_in_block = self._block_number(kind) if kind else 0

    def _block_number(self, kind: str) -> int:
        if not (kind in CONTINUES_BLOCK and self._latest_block):
            self._latest_block += 1
        return self._latest_block
