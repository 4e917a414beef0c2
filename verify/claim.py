"""One judged statement or number."""

import hashlib
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Lines = tuple[int, int]
Verdict = Literal["proved", "confirmed", "refuted", "definition", "undecided", "unreadable"]
VERDICTS: tuple[Verdict, ...] = (
    "proved",
    "confirmed",
    "refuted",
    "definition",
    "undecided",
    "unreadable",
)


@dataclass(frozen=True)
class Claim:
    """A verdict on one statement, or on one number of a table or caption.

    `id` comes from the content, so it survives edits elsewhere. `lines` spans the statement or the
    table row in `file`, which is empty for the main file. `printed` and `right` are LaTeX.
    `evidence` holds JSON values: the counterexample, or the parameters of a number.
    """

    id: str
    lines: Lines
    verdict: Verdict
    detail: str
    kind: Literal["formula", "number"] = "formula"
    printed: str = ""
    right: str = ""
    label: str = ""
    file: str = ""
    evidence: dict[str, Any] = field(default_factory=dict)
    # Formulas only.
    understood: str = ""
    edit: str = ""
    display: int | None = None
    acknowledged: bool = False
    # Whether it states an equality, and whether that was adopted unchecked as a meaning.
    equality: bool = True
    trusted: bool = False
    # The readings and domains that the verdict rests on, and the symbols that it lacked.
    assumed: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)

    @property
    def fingerprint(self) -> str:
        """What an acknowledgement names: this error, and no other at the same place."""
        content = self.understood if self.kind == "formula" else f"{self.id} {self.printed}"
        return digest(content, 12)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"lines": list(self.lines), "fingerprint": self.fingerprint}


def place(file: str, lines: Lines) -> str:
    first, last = lines
    where = f"line {first}" if first == last else f"lines {first}-{last}"
    return f"{file}, {where}" if file else where


def digest(text: str, length: int) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:length]
