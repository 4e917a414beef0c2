"""The audit of a manuscript, or of one formula."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from symloss.derive.reading.loading import ModelLike
from symloss.verify import paper
from symloss.verify.audit.auditor import Auditor
from symloss.verify.audit.claim import Claim
from symloss.verify.audit.formula_tables import formulas_of
from symloss.verify.audit.notation import Notation, load_notation
from symloss.verify.audit.report import Report
from symloss.verify.latex.cutting import DISPLAYS, cut_text, read_manuscript
from symloss.verify.tables import judge_tables, read_tables

File = str | PathLike[str]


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
    loaded = _notation(notation)
    auditor = Auditor(loaded, model)
    if manuscript is None:
        formulas, tables = paper.bundled_formulas(), paper.bundled_tables()
    else:
        cut = read_manuscript(manuscript)
        formulas = formulas_of(cut, loaded.formula_tables)
        # A few formulas in the paper's notation are not a paper that has lost its tables.
        tables = read_tables(cut.floats, loaded.tables) if cut.floats or notation else []
        if not (cut.formulas or cut.floats):
            raise ValueError(f"{manuscript} holds no formula and no table; is it the LaTeX source?")
    # Tables come first: they take a moment, and a bad data file is then refused at once.
    numbers = judge_tables(tables, auditor.derivation.model, data)
    source = paper.SOURCE if manuscript is None else Path(manuscript).name
    report = auditor.audit(formulas, source, progress)
    return replace(report, claims=(*report.claims, *map(auditor.acknowledge, numbers)))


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
    loaded = _notation(notation)
    sections = {name: layer.section for layer in loaded.scopes for name in layer.section[-1:]}
    if section is not None and section not in sections:
        known = ", ".join(sections) or "none"
        raise ValueError(f"the notation has no scope for the section {section!r}; it has {known}")
    is_wrapped = latex.lstrip().startswith(
        ("$", r"\[", r"\(", *(rf"\begin{{{name}" for name in DISPLAYS))
    )
    formulas = cut_text(latex if is_wrapped else rf"\[{latex}\]").formulas
    headings = sections.get(section or "", ())
    placed = [replace(one, headings=headings, display=1) for one in formulas]
    claims = Auditor(loaded, model).audit(placed).claims
    if not claims:
        raise ValueError("the formula is empty, or states no relation")
    return [replace(claim, display=None) for claim in claims]


def _notation(path: File | None) -> Notation:
    return paper.bundled_notation() if path is None else load_notation(path)
