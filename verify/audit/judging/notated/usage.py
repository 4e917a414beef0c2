"""Find the symbols that a paper uses but never defines, or defines twice.

Both give a note in the report. Together they may show a misprint: a display that defines f_{12}
twice, in a paper that uses f_{21} and never defines it, has a wrong index. The second definition is
then refuted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from symloss.verify.audit.judging.findings import PASSES, Decision, SymbolNote
from symloss.verify.audit.judging.notated.judge import NotatedJudge, ScopedFinding
from symloss.verify.audit.meaning.notated.mentions import bare
from symloss.verify.audit.meaning.notated.scoped_statements import ScopedStatement
from symloss.verify.audit.meaning.patterns import Binding, root
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node


@dataclass(frozen=True)
class Use:
    """A place at which a symbol is used or defined."""

    symbol: Node
    scoped: ScopedStatement
    line: int
    is_refuted: bool = False

    def note(self, problem: str, detail: str, *earlier: int) -> SymbolNote:
        file = self.scoped.statement.formula.file
        return SymbolNote(latex(self.symbol), problem, (*earlier, self.line), detail, file)


class SymbolUsage:
    """`undefined` holds first uses, and `twice` pairs of definitions in one section."""

    def __init__(self, judged: Sequence[ScopedFinding]) -> None:
        self.twice: list[tuple[Use, Use]] = []
        self._defined: set[Binding] = set()
        self._first_definitions: dict[tuple[tuple[str, ...], Node], Use] = {}
        self._first_uses: dict[Binding | Node, Use] = {}
        for link in judged:
            self._note_definitions(link)
            self._note_uses(link)
        self.undefined = [use for key, use in self._first_uses.items() if key not in self._defined]

    def _note_definitions(self, link: ScopedFinding) -> None:
        """Only a definition by := or =: can count as a second one."""
        scoped = link.scoped
        for index, tree in scoped.defined:
            symbol, match = scoped.symbol(tree) or (tree, None)
            if not match or link.index != max(index, 1):
                continue
            self._defined.add(match.binding)
            if ":" in scoped.statement.members[link.index].relation:
                use = Use(bare(symbol), scoped, link.lines[0], link.decision.verdict == "refuted")
                key = scoped.statement.formula.headings, use.symbol
                first = self._first_definitions.setdefault(key, use)
                if first is not use:
                    self.twice.append((first, use))

    def _note_uses(self, link: ScopedFinding) -> None:
        """The paper must define the notation's abbreviations, and what the notation lacks."""
        for symbol, match in link.scoped.mentions():
            use = Use(bare(symbol), link.scoped, symbol.line or link.lines[0])
            if match and match.binding.role == "abbreviations":
                self._first_uses.setdefault(match.binding, use)
            elif not match and link.decision.verdict == "unreadable":
                self._first_uses.setdefault(use.symbol, use)

    @property
    def notes(self) -> list[SymbolNote]:
        never = [
            use.note("undefined", "is used, but no formula defines it") for use in self.undefined
        ]
        return never + [
            second.note("defined twice", "is defined twice in one section", first.line)
            for first, second in self.twice
        ]

    def refute_duplicate(self, judged: ScopedFinding, judge: NotatedJudge) -> ScopedFinding:
        """Refute a definition that repeats another of its display in place of a missing one."""
        for first, second in self.twice:
            repeats = first.scoped.statement.formula == second.scoped.statement.formula
            missing = [use for use in self.undefined if root(use.symbol) == root(second.symbol)]
            is_this = second.scoped is judged.scoped and second.line == judged.lines[0]
            is_blamed = first.is_refuted or second.is_refuted or judged.decision.is_internal_error
            if repeats and missing and is_this and not is_blamed:
                return replace(judged, decision=_in_place_of(second, missing[0], judge))
        return judged


def _in_place_of(repeated: Use, missing: Use, judge: NotatedJudge) -> Decision:
    """Refute the repeated definition, and say whether it would do for the missing symbol."""
    twice, name = latex(repeated.symbol), latex(missing.symbol)
    statement = repeated.scoped.statement
    head, body = statement.members[:2]
    renamed = replace(statement, members=(replace(head, tree=missing.symbol), body))
    judged = judge.findings(replace(repeated.scoped, statement=renamed, keeps_head=True))[0]
    if judged.decision.is_internal_error:
        return judged.decision
    detail = f"${twice}$ is defined twice here, while ${name}$ is used but never defined."
    if judged.decision.verdict in (*PASSES, "definition"):
        edit = f"an index: for ${twice}$ read ${name}$"
        return Decision("refuted", f"{detail} Mend {edit}.", judged.understood, edit)
    detail += f" Nor is this ${name}$. {judged.decision.detail}"
    return replace(judged.decision, verdict="refuted", detail=detail, edit="")
