"""The audit of a manuscript, or of one formula."""

from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path

from symloss.derive.reading.loading import ModelLike
from symloss.verify.audit.auditor import Auditor, Progress
from symloss.verify.audit.claims_file import Contents
from symloss.verify.audit.meaning.notated.formula_tables import formulas_of
from symloss.verify.audit.meaning.notated.notation import Notation
from symloss.verify.audit.reporting.report import Report
from symloss.verify.claim import Claim
from symloss.verify.latex.cutting import DISPLAYS, cut_text, read_manuscript
from symloss.verify.latex.quoting import quoted
from symloss.verify.tables import LossFile, judge_tables, read_tables


def read_contents(
    manuscript: str | PathLike[str],
    notation: Notation,
    data_sets: Collection[str] = (),
    *,
    may_lack_tables: bool = False,
) -> Contents:
    """With `may_lack_tables`, a manuscript without floats is not asked for the notation's."""
    cut = read_manuscript(manuscript)
    formulas = formulas_of(cut, notation.formula_tables)
    has_tables = cut.floats or not may_lack_tables
    tables = read_tables(cut.floats, notation.tables, data_sets) if has_tables else []
    if not (cut.formulas or cut.floats):
        raise ValueError(f"{manuscript} holds no formula and no table; is it the LaTeX source?")
    return Contents(Path(manuscript).name, formulas, tables)


def audit_contents(
    contents: Contents,
    auditor: Auditor,
    data: LossFile | None = None,
    progress: Progress | None = None,
) -> Report:
    # Tables come first: they take a moment, and a bad data file is then refused at once.
    numbers = judge_tables(contents.tables, auditor.derivation.model, data)
    report = quoted(auditor.audit(contents.formulas, contents.source, progress))
    numbers = [auditor.acknowledge(claim) for claim in quoted(numbers)]
    return replace(report, claims=(*report.claims, *numbers))


def audit_formula(
    latex: str, notation: Notation, model: ModelLike | None = None, section: str | None = None
) -> list[Claim]:
    sections = {name: layer.section for layer in notation.scopes for name in layer.section[-1:]}
    if section is not None and section not in sections:
        known = ", ".join(sections) or "none"
        raise ValueError(f"the notation has no scope for the section {section!r}; it has {known}")
    is_wrapped = latex.lstrip().startswith(
        ("$", r"\[", r"\(", *(rf"\begin{{{name}" for name in DISPLAYS))
    )
    formulas = cut_text(latex if is_wrapped else rf"\[{latex}\]").formulas
    headings = sections.get(section or "", ())
    placed = [replace(one, headings=headings, display=1) for one in formulas]
    claims = Auditor(notation, model).audit(placed).claims
    if not claims:
        raise ValueError("the formula is empty, or states no relation")
    return [quoted(replace(claim, display=None)) for claim in claims]
