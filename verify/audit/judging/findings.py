"""What a judge says of one link of a statement, or of one symbol."""

from dataclasses import dataclass, field
from typing import Any

from symloss.verify.audit.meaning.statements import Statement
from symloss.verify.claim import Lines, Verdict, place

PASSES = ("proved", "confirmed")


@dataclass(frozen=True)
class Decision:
    """The fields are those of a `Claim`."""

    verdict: Verdict
    detail: str
    right: str = ""
    edit: str = ""
    evidence: dict[str, Any] = field(default_factory=dict)
    equality: bool = True
    trusted: bool = False
    assumed: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Finding:
    """`index` is that of the member on the right of the link, or 0 if there is no link."""

    statement: Statement
    index: int
    lines: Lines
    decision: Decision
    understood: str = ""


@dataclass(frozen=True)
class SymbolNote:
    """`problem` is "undefined" or "defined twice". `detail` goes on from the symbol's name."""

    symbol: str
    problem: str
    lines: tuple[int, ...]
    detail: str
    file: str = ""

    @property
    def place(self) -> str:
        return " and ".join(place(self.file, (line, line)) for line in self.lines)
