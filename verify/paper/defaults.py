"""The public ways into the audit, with the paper for whatever a caller leaves out."""

import tomllib
from collections.abc import Callable
from os import PathLike

from symloss.derive.reading.loading import ModelLike
from symloss.verify import paper
from symloss.verify.audit.auditor import Auditor
from symloss.verify.audit.drafting import draft_from
from symloss.verify.audit.manuscript import audit_contents, audit_formula, read_contents
from symloss.verify.audit.meaning.notated.notation import Notation, load_notation
from symloss.verify.audit.reporting.report import Report
from symloss.verify.claim import Claim
from symloss.verify.latex.cutting import Manuscript
from symloss.verify.latex.quoting import visible_errors
from symloss.verify.tables import LossFile

File = str | PathLike[str]


@visible_errors()
def audit_paper(
    manuscript: File | None = None,
    *,
    notation: File | None = None,
    model: ModelLike | None = None,
    data: File | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Judge the formulas and numbers of a LaTeX file or, without one, of the bundled paper.

    `notation` is a TOML file, by default the bundled paper's. `model` overrides the model that it
    names. `data` is the file of losses behind the paper's tables. `progress(done, total)` is
    called after each statement.
    """
    auditor = Auditor(_notation(notation), model)
    if manuscript is None:
        contents = paper.bundled_contents()
    else:
        # A few formulas in the paper's notation are not a paper that has lost its tables.
        contents = read_contents(
            manuscript, auditor.notation, paper.DATA_SETS, may_lack_tables=not notation
        )
    losses = None if data is None else LossFile(data, paper.DATA_SETS)
    return audit_contents(contents, auditor, losses, progress)


@visible_errors()
def check_formula(
    latex: str,
    *,
    notation: File | None = None,
    model: ModelLike | None = None,
    section: str | None = None,
) -> list[Claim]:
    """Judge one formula, with or without its dollars or environment: a claim for each link.

    `section` is a label or title that selects scopes of the notation.
    """
    return audit_formula(latex, _notation(notation), model, section)


def draft_notation(manuscript: Manuscript, model: str) -> str:
    """A first notation file, in which a symbol spelled as in the paper means what it does there."""
    guesses = tomllib.loads((paper.FOLDER / "customary.toml").read_text(encoding="utf-8"))
    return draft_from(manuscript, model, guesses)


def _notation(path: File | None) -> Notation:
    return paper.bundled_notation() if path is None else load_notation(path)
