"""Symbols that a paper uses but never defines, or defines twice."""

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
    symbol: Node
    scoped: ScopedStatement
    line: int
    is_refuted: bool = False

    def note(self, problem: str, detail: str, *earlier: int) -> SymbolNote:
        file = self.scoped.statement.formula.file
        return SymbolNote(latex(self.symbol), problem, (*earlier, self.line), detail, file)


class SymbolUsage:
    def __init__(self, judged: Sequence[ScopedFinding]) -> None:
        self.undefined: list[Use] = []
        self.twice: list[tuple[Use, Use]] = []
        defined: set[Binding] = set()
        first_definitions: dict[object, Use] = {}
        first_uses: dict[Binding | Node, Use] = {}
        for one in judged:
            scoped, members = one.scoped, one.scoped.statement.members
            for index, tree in scoped.defined:
                symbol, match = scoped.symbol(tree) or (tree, None)
                if not match or one.index != max(index, 1):
                    continue
                defined.add(match.binding)
                if ":" in members[one.index].relation:
                    use = Use(bare(symbol), scoped, one.lines[0], one.decision.verdict == "refuted")
                    key = scoped.statement.formula.headings, use.symbol
                    if first_definitions.setdefault(key, use) is not use:
                        self.twice.append((first_definitions[key], use))
            for symbol, match in scoped.mentions():
                use = Use(bare(symbol), scoped, symbol.line or one.lines[0])
                if match and match.binding.role == "abbreviations":
                    first_uses.setdefault(match.binding, use)
                elif not match and one.decision.verdict == "unreadable":
                    first_uses.setdefault(use.symbol, use)
        self.undefined = [use for key, use in first_uses.items() if key not in defined]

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
            if repeats and missing and is_this and not (first.is_refuted or second.is_refuted):
                return replace(judged, decision=_in_place_of(second, missing[0], judge))
        return judged


def _in_place_of(repeated: Use, missing: Use, judge: NotatedJudge) -> Decision:
    """The statement is judged as the definition of the missing symbol."""
    twice, name, statement = (
        latex(repeated.symbol),
        latex(missing.symbol),
        repeated.scoped.statement,
    )
    head, body = statement.members[:2]
    renamed = replace(statement, members=(replace(head, tree=missing.symbol), body))
    judged = next(judge.statement(replace(repeated.scoped, statement=renamed, keeps_head=True)))
    detail = f"${twice}$ is defined twice here, while ${name}$ is used but never defined."
    if judged.decision.verdict in (*PASSES, "definition"):
        edit = f"an index: for ${twice}$ read ${name}$"
        return Decision("refuted", f"{detail} Mend {edit}.", judged.understood, edit)
    detail += f" Nor is this ${name}$. {judged.decision.detail}"
    return replace(judged.decision, verdict="refuted", detail=detail, edit="")
