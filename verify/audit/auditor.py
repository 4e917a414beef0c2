"""`Auditor` runs the judges over a manuscript's formulas, and turns their findings into a report.

A *notation* is the user's file that says what a paper's symbols mean. A *link* is one relation of a
statement with its two sides: a = b = c has two links.

With no notation, only the judge of `judging/stated/` runs, which takes meanings from the text. With
a notation, the judge of `judging/notated/` goes first, and `judging/merging.py` hands the other one
the links that it left open. Each finding then becomes a `Claim` with an id of its own, and a
refutation that the notation lists as an erratum is marked as acknowledged.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

from mpmath import mp

from symloss.derive import Derivation
from symloss.derive.reading.loading import BUILT_IN, ModelLike, load_model
from symloss.derive.tools.lock import exclusive
from symloss.verify.audit.judging.findings import PASSES, Finding, SymbolNote
from symloss.verify.audit.judging.merging import merged
from symloss.verify.audit.judging.notated.judge import STEPS, NotatedJudge, ScopedFinding
from symloss.verify.audit.judging.notated.usage import SymbolUsage
from symloss.verify.audit.judging.stated.judge import judge_flow
from symloss.verify.audit.meaning.notated.distribution_variables import distribution_variables
from symloss.verify.audit.meaning.notated.notation import Notation
from symloss.verify.audit.meaning.notated.scope import check_names
from symloss.verify.audit.meaning.notated.scoped_statements import ScopeAssigner, ScopedStatement
from symloss.verify.audit.meaning.statements import read_statements
from symloss.verify.audit.reporting.report import Display, Report
from symloss.verify.claim import Claim
from symloss.verify.latex.cutting import Formula, Piece
from symloss.verify.latex.printing import latex

Progress = Callable[[int, int], object]
LONGEST_NAME = 40
DEFAULT_BITS = 53
_UNUSED_MODEL = "The model was not used: only a notation ties symbols to it."

# Samples and integrals are remembered by derivation.
_derivation = lru_cache(8)(Derivation)


@contextmanager
def _isolated() -> Iterator[None]:
    """Hold mpmath's lock and reset its precision, so that no other code can change a verdict."""
    with exclusive, mp.workprec(DEFAULT_BITS):
        yield


class Auditor:
    """Audits formulas under one notation and one model.

    It remembers its verdicts, so that an edited copy of a paper costs only its edits. `steps`
    limits the work on one link. Without `thorough`, it seeks neither proofs nor corrections.
    """

    @_isolated()
    def __init__(
        self,
        notation: Notation,
        model: ModelLike | None = None,
        *,
        steps: int = STEPS,
        thorough: bool = True,
    ) -> None:
        if model is None and notation.model not in BUILT_IN:
            raise ValueError(
                f"the notation names the model {notation.model!r}, which is not built in "
                f"({', '.join(BUILT_IN)}). A model file is Python, and a notation file alone "
                f"runs none: if you trust it, add --model {notation.folder / notation.model}"
            )
        self.uses_model = notation.gives_meanings or bool(notation.tables)
        self.notes = (_UNUSED_MODEL,) if model is not None and not self.uses_model else ()
        self.derivation = _derivation(load_model(notation.model if model is None else model))
        if self.derivation.law_symbols:
            notation = replace(notation, variables=distribution_variables(self.derivation))
        check_names(notation)
        self.notation = notation
        self.scope_assigner = ScopeAssigner(notation, self.derivation)
        self.judge = NotatedJudge(steps, thorough)

    def obstacle(self, formulas: Sequence[Formula]) -> str:
        """Why the notation is of no use for these formulas, or "" if it is of use."""
        report = self.audit(formulas)
        if report.internal_errors:  # To read them again with no notation would hide the error.
            return ""
        if all(claim.trusted for claim in report.claims):
            return "It finds nothing to check."
        return next((claim.detail for claim in report.claims if claim.verdict == "unreadable"), "")

    def audit(
        self,
        formulas: Sequence[Formula],
        source: str = "",
        progress: Progress | None = None,
        flow: Sequence[Piece] = (),
    ) -> Report:
        """Judge `formulas`.

        `flow` holds them with the prose around them. If it is given, what the notation leaves open
        is judged by what the text says. `progress(done, total)` is called after each statement.
        """
        if not self.notation.gives_meanings:
            return self._report(judge_flow(flow, progress), formulas, source, flow)
        with _isolated():
            statements = self.scope_assigner.assign(formulas)
        judged: list[ScopedFinding] = []
        for done, scoped in enumerate(statements, 1):
            # Between statements other threads have their turn, and `progress` may wait for one.
            with _isolated():
                judged += self.judge.findings(scoped)
            if progress:
                progress(done, len(statements))
        with _isolated():
            usage = SymbolUsage(judged)
            judged = [usage.refute_duplicate(finding, self.judge) for finding in judged]

        def continue_progress(done: int, total: int) -> None:
            if progress:
                progress(len(statements) + done, len(statements) + total)

        def judge_by_text(wanted: Collection[Formula]) -> list[Finding]:
            return judge_flow(flow, continue_progress, wanted.__contains__) if flow else []

        findings = merged(judged, judge_by_text)
        return self._report(findings, formulas, source, flow, judged, usage.notes)

    def _report(
        self,
        findings: Sequence[Finding],
        formulas: Sequence[Formula],
        source: str,
        flow: Sequence[Piece],
        judged: Sequence[ScopedFinding] = (),
        symbols: Sequence[SymbolNote] = (),
    ) -> Report:
        # A decision that is not among these was made by the judge that uses no notation.
        scoped_by_decision = {id(link.decision): link.scoped for link in judged}
        seen: Counter[str] = Counter()
        claims = []
        for finding in findings:
            name = _name(finding)
            seen[name] += 1
            unique_name = name if seen[name] == 1 else f"{name}#{seen[name]}"
            claim = self.acknowledge(_claim(finding, unique_name))
            if claim.acknowledged:
                scoped = scoped_by_decision.get(id(finding.decision))
                claim = self._corrected(claim, finding, scoped, flow)
            claims.append(claim)
        displays = tuple(_display(formula, claims) for formula in formulas if formula.display)
        model = self.derivation.model.name if self.uses_model else ""
        return Report(
            source, model, tuple(claims), displays, tuple(symbols), self.notation.name, self.notes
        )

    def acknowledge(self, claim: Claim) -> Claim:
        """The claim, marked as known if it is refuted and the notation lists it as an erratum."""
        is_known = claim.verdict == "refuted" and self.notation.erratum(claim.fingerprint)
        return replace(claim, acknowledged=True) if is_known else claim

    def _corrected(
        self, claim: Claim, finding: Finding, scoped: ScopedStatement | None, flow: Sequence[Piece]
    ) -> Claim:
        """The claim with its erratum's correction, if the judge that refuted it passes that."""
        erratum = self.notation.erratum(claim.fingerprint)
        if not (erratum and erratum.right):
            return claim
        wrong = finding.statement.formula
        right = replace(wrong, text=erratum.right)
        if scoped:
            with _isolated():
                found = [
                    link.finding
                    for statement in read_statements(right, self.notation.words, lambda _: False)
                    for link in self.judge.findings(ScopedStatement(statement, scoped.scope))
                ]
        else:
            corrected_flow = [
                replace(piece, formula=right) if piece.formula == wrong else piece for piece in flow
            ]
            found = judge_flow(corrected_flow, None, lambda formula: formula == right)
        for link in found:
            if link.decision.is_internal_error:
                detail = f"{claim.detail} Of the notation file's correction: {link.decision.detail}"
                return replace(
                    claim, detail=detail, evidence=claim.evidence | link.decision.evidence
                )
        if found and all(link.decision.verdict in PASSES for link in found):
            return replace(claim, right=r", \quad ".join(link.understood for link in found))
        detail = f"{claim.detail} The correction in the notation file does not pass either."
        return replace(claim, detail=detail)


def _name(finding: Finding) -> str:
    """A claim's id: the first member of its chain and the number of the link, such as `d_21/2`."""
    statement = finding.statement
    head = statement.trees[0] if statement.trees else None
    # Of f(x), the name keeps f alone.
    if head and head.kind == "run" and head.parts[0].is_symbol and len(head.parts) == 2:
        head = head.parts[0] if head.parts[1].kind == "group" else head
    text = f"{statement.formula.about} {latex(head) if head else 'formula'}"
    text = re.sub(r"\\(?:math[a-z]+|boldsymbol|left|right|cdot|mbox|tiny|text)|[{}$]", "", text)
    text = re.sub(r"\s*([^\w\s])\s*", r"\1", text.replace("\\", " "))
    name = "-".join(text.replace("_ ", "_").split())[:LONGEST_NAME]
    return f"{name}/{finding.index}" if finding.index > 1 else name


def _claim(finding: Finding, name: str) -> Claim:
    formula, decision = finding.statement.formula, finding.decision
    first, last = (line - formula.line for line in finding.lines)
    printed = " ".join(" ".join(formula.text.split("\n")[first : last + 1]).split())
    return Claim(
        id=name,
        lines=finding.lines,
        verdict=decision.verdict,
        detail=decision.detail,
        printed=printed,
        right=decision.right,
        label=formula.label,
        file=formula.file,
        evidence=decision.evidence,
        understood=finding.understood,
        edit=decision.edit,
        display=formula.display,
        equality=decision.equality,
        trusted=decision.trusted,
        assumed=list(decision.assumed),
        needs=list(decision.needs),
    )


def _display(formula: Formula, claims: Sequence[Claim]) -> Display:
    lines = formula.line, formula.line + formula.text.count("\n")
    ids = tuple(claim.id for claim in claims if claim.display == formula.display)
    return Display(formula.display or 0, lines, formula.label, formula.file, ids)
