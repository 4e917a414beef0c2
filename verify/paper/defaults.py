"""The public entry points of the audit: `audit_paper` and `check_formula`.

A notation says what a manuscript's symbols mean. These functions choose one, if the user gave none,
and then call the general audit. They stand in this folder because the choice may fall on the
notation of the bundled paper, of which the general audit knows nothing.
"""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from symloss.codegen.appendix.document import BANNER
from symloss.derive.reading.loading import ModelLike
from symloss.verify import paper
from symloss.verify.audit.auditor import Auditor
from symloss.verify.audit.manuscript import audit_contents, audit_formula, contents_of, cut_formula
from symloss.verify.audit.meaning.notated.notation import NO_NOTATION, Notation, load_notation
from symloss.verify.audit.reporting.report import Report
from symloss.verify.claim import Claim
from symloss.verify.latex.cutting import read_manuscript
from symloss.verify.latex.quoting import quoted, visible_errors
from symloss.verify.paper.recognition import has_its_symbols, is_in_its_notation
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
    """Judge the formulas and the tabulated numbers of a manuscript.

    Both sides of each equality are evaluated at seeded points. A symbol means what the notation
    file says, or else what the manuscript itself says of it.

    Parameters
    ----------
    manuscript : path, optional
        A LaTeX, Sweave, Markdown or notebook file. By default, the bundled paper.
    notation : path, "bundled" or "none", optional
        A TOML file that ties symbols to a model. By default it is the one that `symloss appendix`
        wrote beside the manuscript; the bundled one for the bundled paper and for what is written
        in its symbols; and otherwise none.
    model : str, path or model, optional
        Replaces the model that the notation names.
    data : path, optional
        The file of losses behind the manuscript's tables.
    progress : callable, optional
        Called as ``progress(done, total)`` after each statement.

    Returns
    -------
    Report
        A claim for each equality and each number. If symloss itself fails on a statement, the
        audit goes on, and that claim is listed in ``Report.internal_errors``.

    Raises
    ------
    ValueError
        If the manuscript, the notation or the data cannot be read.

    Examples
    --------
    >>> from symloss.verify import audit_paper
    >>> report = audit_paper("examples/lomax.tex")
    >>> [claim.lines for claim in report.refuted]
    [(22, 22)]
    """
    if manuscript is None:
        chosen, contents = _notation(notation), paper.bundled_contents()
        auditor = Auditor(chosen, model)
        if not chosen.gives_meanings:
            raise ValueError(
                "the bundled paper is stored without its prose, so it cannot be read with no "
                "notation; give a manuscript"
            )
    else:
        cut = read_manuscript(manuscript)
        notation = _beside(Path(manuscript)) if notation is None else notation
        is_foreign = notation is None and not is_in_its_notation(cut.formulas)
        chosen = NO_NOTATION if is_foreign else _notation(notation)
        # A few formulas in the paper's notation are not a paper that has lost its tables.
        auditor = Auditor(chosen, model)
        contents = contents_of(
            cut,
            manuscript,
            chosen,
            paper.DATA_SETS,
            parameters=auditor.derivation.law_symbols,
            may_lack_tables=chosen.name == "bundled",
        )
    losses = None if data is None else LossFile(data, paper.DATA_SETS)
    return audit_contents(contents, auditor, losses, progress)


def check_formula(
    latex: str,
    *,
    notation: File | None = None,
    model: ModelLike | None = None,
    section: str | None = None,
) -> list[Claim]:
    """Judge one formula.

    Parameters
    ----------
    latex : str
        The formula, with or without its dollars or its environment.
    notation : path, "bundled" or "none", optional
        A TOML file that ties symbols to a model. By default it is the bundled one if that can read
        the formula, and otherwise none.
    model : str, path or model, optional
        Replaces the model that the notation names.
    section : str, optional
        The label or title of the section whose part of the notation applies.

    Returns
    -------
    list of Claim
        One for each equals sign, so ``a = b = c`` gives two.

    Raises
    ------
    ValueError
        If the formula states no relation, or the notation cannot be read.

    Examples
    --------
    >>> from symloss.verify import check_formula
    >>> (claim,) = check_formula("(a + b)^2 = a^2 - 2 a b + b^2", notation="none")
    >>> claim.verdict, claim.right
    ('refuted', '(a + b)^{2} = a^{2} + 2 a b + b^{2}')
    """
    return list(formula_report(latex, notation, model, section).claims)


@visible_errors()
def formula_report(
    latex: str, notation: File | None, model: ModelLike | None, section: str | None
) -> Report:
    """The whole report behind `check_formula`, which says if the bundled notation was unfit."""
    auditor = Auditor(_notation(notation), model)
    cut = cut_formula(latex, auditor.notation, section)
    user_chose_nothing = notation is None and model is None and section is None
    may_be_foreign = user_chose_nothing and not has_its_symbols(cut.formulas)
    if may_be_foreign and (obstacle := auditor.obstacle(cut.formulas)):
        note = quoted(f"The bundled notation was not used. {obstacle}")
        return replace(audit_formula(cut, Auditor(NO_NOTATION)), notes=(note,))
    return audit_formula(cut, auditor)


def _beside(manuscript: Path) -> Path | None:
    """The notation file that `symloss appendix` wrote with the manuscript, if there is one."""
    file = manuscript.with_suffix(".toml")
    if not file.is_file():
        return None
    with file.open("rb") as stream:
        return file if BANNER.encode() in stream.readline(200) else None


def _notation(choice: File | None) -> Notation:
    """The notation for a user's choice: a file, "none", or by default "bundled"."""
    if choice is None or choice == "bundled":
        return paper.bundled_notation()
    return NO_NOTATION if choice == "none" else load_notation(choice)
