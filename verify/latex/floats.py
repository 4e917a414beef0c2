"""A table or figure as it was cut from the source: comments blanked, macros expanded."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Passage:
    """Raw LaTeX, with the first and last source line of what is not blank in it."""

    text: str
    lines: tuple[int, int]


@dataclass(frozen=True)
class Row:
    """The cells between two `\\\\`. Rules are taken out; `ruled` says that one lay above."""

    cells: tuple[Passage, ...]
    lines: tuple[int, int]
    ruled: bool = False


@dataclass(frozen=True)
class Float:
    """`file` is empty for the main file. Without a caption, `caption` has no text.

    `mentions` are the paragraphs outside floats that refer to its label, and `headings` the titles
    and labels of the sections that it stands in.
    """

    label: str
    file: str
    lines: tuple[int, int]
    caption: Passage
    tabulars: tuple[tuple[Row, ...], ...] = ()
    mentions: tuple[Passage, ...] = ()
    headings: tuple[str, ...] = ()
