"""The records in which both judges give their results.

A statement `a = b = c` has the *members* a, b and c. A *link* is one of its relations, with the
member on each side. A `Decision` is the verdict on a link with its reasons, and a `Finding` adds
where the link stands. `auditor.py` turns each finding into a public `Claim`.
"""

import os
import traceback
from dataclasses import dataclass, field
from typing import Any

from symloss.verify.audit.meaning.statements import Statement
from symloss.verify.claim import INTERNAL_ERROR, Lines, Verdict, place

PASSES = ("proved", "confirmed")
# The verdicts that come of comparing the two sides.
CHECKED = (*PASSES, "refuted")


@dataclass(frozen=True)
class Decision:
    """A verdict and its reasons. The fields mean what those of `Claim` do."""

    verdict: Verdict
    detail: str
    right: str = ""
    edit: str = ""
    evidence: dict[str, Any] = field(default_factory=dict)
    equality: bool = True
    trusted: bool = False
    assumed: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()

    @property
    def is_internal_error(self) -> bool:
        return INTERNAL_ERROR in self.evidence


@dataclass(frozen=True)
class Finding:
    """The decision on one link of a statement.

    `index` is that of the member on the right of the link, or 0 if there is no link.
    `understood` is the link in LaTeX, as it was read.
    """

    statement: Statement
    index: int
    lines: Lines
    decision: Decision
    understood: str = ""


@dataclass(frozen=True)
class SymbolNote:
    """A remark on a symbol whose `problem` is "undefined" or "defined twice".

    `detail` continues a sentence that starts with the symbol.
    """

    symbol: str
    problem: str
    lines: tuple[int, ...]
    detail: str
    file: str = ""

    @property
    def place(self) -> str:
        return " and ".join(place(self.file, (line, line)) for line in self.lines)


def refusal(error: Exception) -> Decision:
    """The decision on a link that SymPy or mpmath cannot compute."""
    return Decision("undecided", f"No verdict: SymPy or mpmath refuses it ({error}).")


def internal_error(error: Exception) -> Decision:
    """The decision on a statement at which symloss itself failed.

    A lack of memory is no bug and is raised again, since it has an exit status of its own.
    """
    if isinstance(error, MemoryError):
        raise error
    summary = " ".join(f"{type(error).__name__}: {error}".split())
    detail = f"No verdict: an internal error of symloss, not of the manuscript ({summary})."
    if os.environ.get("SYMLOSS_TRACEBACK"):
        frames = traceback.extract_tb(error.__traceback__)
        places = [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames]
        detail += f" Traceback, innermost last: {', '.join(places)}."
    else:
        detail += " SYMLOSS_TRACEBACK=1 shows where."
    return Decision("undecided", detail, evidence={INTERNAL_ERROR: summary})
