"""Records for a table or figure, which LaTeX calls a float.

They hold its source text, without comments and with macros expanded. `tabular` makes them, and
`verify/tables` checks the numbers in them.
"""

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
    """A table or figure. `tabulars` has the rows of each of its tabular environments.

    `file` is empty for the main file. Without a caption, `caption` has no text.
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
