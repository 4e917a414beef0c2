"""`Claim`, the public record of one judged statement or number, and the verdicts it may have."""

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
# The key of `Claim.evidence` that marks a failure of symloss itself.
INTERNAL_ERROR = "internal_error"


@dataclass(frozen=True)
class Claim:
    """A verdict on one statement, or on one number of a table or caption.

    Attributes
    ----------
    id : str
        A name made from the content, so that it survives edits elsewhere in the manuscript.
    lines : tuple of int
        The first and last line of the statement, or of the table's row.
    verdict : str
        "proved" (the sides are equal symbolically), "confirmed" (they agree numerically),
        "refuted", "definition" (it claims no identity), "undecided" or "unreadable".
    detail : str
        The reason for the verdict, in a sentence or two.
    kind : {"formula", "number"}
        Whether it is a statement, or a number of a table or caption.
    printed : str
        The LaTeX as the manuscript has it.
    right : str
        The corrected LaTeX of a refuted claim, if it was found.
    label : str
        The LaTeX label of the display or the table.
    file : str
        The included file that holds it. It is empty for the main file.
    evidence : dict
        JSON values: the counterexample, or the parameters of a number. The key "internal_error"
        means that symloss itself failed on this claim.
    understood : str
        The formula in LaTeX, as it was read.
    edit : str
        The one small change that makes a refuted formula hold, in words.
    display : int or None
        The number of its displayed environment, from 1. It is None for an inline formula.
    acknowledged : bool
        Whether the notation file lists this refutation among its errata.
    equality : bool
        Whether it states an equality.
    trusted : bool
        Whether it was adopted unchecked, as the meaning of a symbol.
    assumed : list of str
        The readings and the domains that the verdict rests on.
    needs : list of str
        The symbols whose meaning was lacking.

    Examples
    --------
    >>> from symloss.verify import check_formula
    >>> (claim,) = check_formula("(x + 1)^2 = x^2 + 3 x + 1", notation="none")
    >>> claim.verdict, claim.edit
    ('refuted', 'a number: for $3$ read $2$')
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
    understood: str = ""
    edit: str = ""
    display: int | None = None
    acknowledged: bool = False
    equality: bool = True
    trusted: bool = False
    assumed: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)

    @property
    def fingerprint(self) -> str:
        """The hash by which an erratum names this error, and no other at the same place."""
        content = self.understood if self.kind == "formula" else f"{self.id} {self.printed}"
        return digest(content, 12)

    def to_dict(self) -> dict[str, Any]:
        """The claim as JSON values, with its fingerprint."""
        return asdict(self) | {"lines": list(self.lines), "fingerprint": self.fingerprint}


def place(file: str, lines: Lines) -> str:
    """A location in words, such as "moments.tex, lines 3-5"."""
    first, last = lines
    where = f"line {first}" if first == last else f"lines {first}-{last}"
    return f"{file}, {where}" if file else where


def digest(text: str, length: int) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:length]
