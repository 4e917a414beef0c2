"""The steps of auditing a whole manuscript, or a single formula.

For a manuscript, `contents_of` collects its formulas and tables, and `audit_contents` judges both.
For one formula, `cut_formula` makes a manuscript of one display, and `audit_formula` judges it. The
public functions that call these, and choose the notation, are in `verify/paper/`.
"""

from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path

from symloss.verify.audit.auditor import Auditor, Progress
from symloss.verify.audit.claims_file import Contents
from symloss.verify.audit.meaning.notated.formula_tables import formulas_of
from symloss.verify.audit.meaning.notated.notation import Notation
from symloss.verify.audit.reporting.report import Report
from symloss.verify.latex.cutting import Manuscript, cut_text
from symloss.verify.latex.quoting import quoted
from symloss.verify.latex.words import DISPLAYS
from symloss.verify.tables import LossFile, judge_tables, read_tables

_UNUSED_DATA = "The data were not used: only the [[tables]] of a notation file refer to them."


def contents_of(
    cut: Manuscript,
    path: str | PathLike[str],
    notation: Notation,
    data_sets: Collection[str] = (),
    *,
    parameters: Collection[str] = (),
    may_lack_tables: bool = False,
) -> Contents:
    """The formulas and tables of a manuscript, as the notation describes them.

    `parameters` are the symbols of the model, if it is a Distribution. With `may_lack_tables`, a
    manuscript that has no floats need not hold the tables that the notation lists.
    """
    formulas = formulas_of(cut, notation.formula_tables)
    has_tables = cut.floats or not may_lack_tables
    tables = read_tables(cut.floats, notation.tables, data_sets, parameters) if has_tables else []
    if not (cut.flow or cut.floats):
        problem = f"{path} holds no formula and no table; is it the manuscript's source?"
        raise ValueError(" ".join([problem, *cut.notes]))
    return Contents(Path(path).name, formulas, tables, cut.flow, cut.notes)


def audit_contents(
    contents: Contents,
    auditor: Auditor,
    data: LossFile | None = None,
    progress: Progress | None = None,
) -> Report:
    """Judge the formulas and the tables. `data` holds the losses behind real-data tables."""
    # Tables come first: they take a moment, and a bad data file is then refused at once.
    numbers = judge_tables(contents.tables, auditor.derivation.model, data)
    report = quoted(auditor.audit(contents.formulas, contents.source, progress, contents.flow))
    numbers = [auditor.acknowledge(claim) for claim in quoted(numbers)]
    unused = [_UNUSED_DATA] if data and not auditor.notation.tables else []
    notes = (*contents.notes, *report.notes, *unused)
    return replace(report, claims=(*report.claims, *numbers), notes=notes)


def cut_formula(latex: str, notation: Notation, section: str | None = None) -> Manuscript:
    """One formula as a manuscript of one display, which stands in the notation's `section`."""
    sections = {name: layer.section for layer in notation.scopes for name in layer.section[-1:]}
    if section is not None and section not in sections:
        known = ", ".join(sections) or "none"
        raise ValueError(f"the notation has no scope for the section {section!r}; it has {known}")
    is_wrapped = latex.lstrip().startswith(
        ("$", r"\[", r"\(", *(rf"\begin{{{name}" for name in DISPLAYS))
    )
    cut = cut_text(latex if is_wrapped else rf"\[{latex}\]")
    headings = sections.get(section or "", ())
    shown = {formula: replace(formula, headings=headings, display=1) for formula in cut.formulas}
    flow = (replace(piece, formula=shown.get(piece.formula, piece.formula)) for piece in cut.flow)
    return Manuscript(tuple(shown.values()), (), tuple(flow))


def audit_formula(cut: Manuscript, auditor: Auditor) -> Report:
    """Judge what `cut_formula` gives. Raises ValueError if it holds no claim."""
    report = auditor.audit(cut.formulas, flow=cut.flow)
    if not report.claims:
        raise ValueError("the formula is empty, or states no relation")
    claims = tuple(replace(claim, display=None) for claim in report.claims)
    return quoted(replace(report, claims=claims, displays=()))
