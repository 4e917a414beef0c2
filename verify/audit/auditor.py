"""From formulas to claims."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

from mpmath import mp

from symloss.derive import Derivation
from symloss.derive.reading.loading import BUILT_IN, ModelLike, load_model
from symloss.derive.tools.exclusive import exclusive
from symloss.verify.audit.judging.findings import PASSES, Finding
from symloss.verify.audit.judging.notated.rulings import STEPS, FormulaJudge, Judged
from symloss.verify.audit.judging.notated.usage import Usage
from symloss.verify.audit.meaning.notated.notation import Notation
from symloss.verify.audit.meaning.notated.placing import Placed, Placer
from symloss.verify.audit.meaning.notated.scope import check_names
from symloss.verify.audit.meaning.statements import read_statements
from symloss.verify.audit.reporting.report import Display, Report
from symloss.verify.claim import Claim
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.printing import latex

Progress = Callable[[int, int], object]
LONGEST_NAME = 40
DEFAULT_BITS = 53

# Samples and integrals are remembered by derivation.
_derivation = lru_cache(8)(Derivation)


@contextmanager
def _alone() -> Iterator[None]:
    """Neither another thread nor the caller's own precision may change a verdict."""
    with exclusive, mp.workprec(DEFAULT_BITS):
        yield


class Auditor:
    """It remembers its verdicts, so that an edited copy of a paper costs only its edits."""

    @_alone()
    def __init__(
        self,
        notation: Notation,
        model: ModelLike | None = None,
        *,
        steps: int = STEPS,
        thorough: bool = True,
    ) -> None:
        check_names(notation)
        if model is None and notation.model not in BUILT_IN:
            raise ValueError(
                f"the notation names the model {notation.model!r}, which is not built in "
                f"({', '.join(BUILT_IN)}). A model file is Python, and a notation file alone "
                f"runs none: if you trust it, add --model {notation.folder / notation.model}"
            )
        self.notation = notation
        self.derivation = _derivation(load_model(notation.model if model is None else model))
        self.placer = Placer(notation, self.derivation)
        self.judge = FormulaJudge(steps, thorough)

    def audit(
        self, formulas: Sequence[Formula], source: str = "", progress: Progress | None = None
    ) -> Report:
        with _alone():
            statements = self.placer.place(formulas)
        judged: list[Judged] = []
        for done, placed in enumerate(statements, 1):
            # Between statements other threads have their turn, and `progress` may wait for one.
            with _alone():
                judged += self.judge.statement(placed)
            if progress:
                progress(done, len(statements))
        return self._report(judged, formulas, source)

    @_alone()
    def _report(self, judged: list[Judged], formulas: Sequence[Formula], source: str) -> Report:
        usage = Usage(judged)
        seen: Counter[str] = Counter()
        claims = []
        for one in judged:
            seen[name := _name(one.finding)] += 1
            claim = _claim(
                usage.blame(one, self.judge).finding, name + f"#{seen[name]}" * (seen[name] > 1)
            )
            claims.append(self._with_correction(self.acknowledge(claim), one.placed))
        displays = tuple(_display(formula, claims) for formula in formulas if formula.display)
        model = self.derivation.model.name
        return Report(
            source, model, tuple(claims), displays, tuple(usage.notes), self.notation.name
        )

    def acknowledge(self, claim: Claim) -> Claim:
        is_known = claim.verdict == "refuted" and self.notation.erratum(claim.fingerprint)
        return replace(claim, acknowledged=True) if is_known else claim

    def _with_correction(self, claim: Claim, placed: Placed) -> Claim:
        """An erratum's own wording of the right formula is shown only if it passes."""
        erratum = self.notation.erratum(claim.fingerprint)
        if not (claim.acknowledged and erratum and erratum.right):
            return claim
        formula = replace(placed.statement.formula, text=erratum.right)
        statements = read_statements(formula, self.notation.words, lambda _: False)
        judged = [
            one for part in statements for one in self.judge.statement(Placed(part, placed.scope))
        ]
        if judged and all(one.ruling.verdict in PASSES for one in judged):
            return replace(claim, right=r", \quad ".join(one.understood for one in judged))
        detail = f"{claim.detail} The correction in the notation file does not pass either."
        return replace(claim, detail=detail)


def _name(finding: Finding) -> str:
    """The head of the chain and the number of the link, such as `d_21/2`."""
    statement = finding.statement
    head = statement.trees[0] if statement.trees else None
    if head and head.kind == "run" and head.parts[0].is_symbol and len(head.parts) == 2:
        head = head.parts[0] if head.parts[1].kind == "group" else head
    text = f"{statement.formula.about} {latex(head) if head else 'formula'}"
    text = re.sub(r"\\(?:math[a-z]+|boldsymbol|left|right|cdot|mbox|tiny|text)|[{}$]", "", text)
    text = re.sub(r"\s*([^\w\s])\s*", r"\1", text.replace("\\", " "))
    name = "-".join(text.replace("_ ", "_").split())[:LONGEST_NAME]
    return name + f"/{finding.index}" * (finding.index > 1)


def _claim(finding: Finding, name: str) -> Claim:
    formula, ruling = finding.statement.formula, finding.ruling
    first, last = (line - formula.line for line in finding.lines)
    printed = " ".join(" ".join(formula.text.split("\n")[first : last + 1]).split())
    return Claim(
        id=name,
        lines=finding.lines,
        verdict=ruling.verdict,
        detail=ruling.detail,
        printed=printed,
        right=ruling.right,
        label=formula.label,
        file=formula.file,
        evidence=ruling.evidence,
        understood=finding.understood,
        edit=ruling.edit,
        display=formula.display,
        equality=ruling.equality,
        trusted=ruling.trusted,
        assumed=list(ruling.assumed),
        needs=list(ruling.needs),
    )


def _display(formula: Formula, claims: Sequence[Claim]) -> Display:
    lines = formula.line, formula.line + formula.text.count("\n")
    own = tuple(claim.id for claim in claims if claim.display == formula.display)
    return Display(formula.display or 0, lines, formula.label, formula.file, own)
