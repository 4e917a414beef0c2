"""Measure how many planted typos the audit refutes, in manuscripts that have no notation.

    python benchmarks/seeded_edits.py PASSES FILE...

Each file is audited as it is. Then one typo is planted for every PASSES links that passed, and the
edited formula is judged again. The typos are made on the text by regular expressions, and know
nothing of the parser. Only one that changes a value counts: the edited side must differ from the
original side, under the reading in which the original passed.
"""

import math
import random
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from symloss.verify.audit.judging.findings import PASSES
from symloss.verify.audit.judging.stated.attempts import Attempt
from symloss.verify.audit.judging.stated.judge import StatedJudge
from symloss.verify.audit.meaning.stated.document import Entry
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Piece, read_manuscript
from symloss.verify.latex.tree import Node

# A sign either way, a factor of 3, a digit that is one too large, and a lost square.
CHANGES = [
    (r"\+", lambda _: "-"),
    (r"-", lambda _: "+"),
    (r"(?<=[-+])(?=\s*(?:\\[A-Za-z]|[A-Za-z(]))|(?=\\d?frac)", lambda _: " 3 "),
    (r"(?<![_,.\d])(?<!_\{)[1-8](?![\d.])", lambda digit: str(int(digit[0]) + 1)),
    (r"\^(?:2|\{2\})", lambda _: " "),
]


def edited_flows(flow: Sequence[Piece], places: set[int]) -> Iterator[tuple[int, list[Piece]]]:
    """Copies of the flow, each with one typo at one of `places`, in a seeded random order."""
    edits = [
        (place, match, change)
        for place in sorted(places)
        for pattern, change in CHANGES
        for match in re.finditer(pattern, flow[place].formula.text)
    ]
    for place, match, change in random.Random(2026).sample(edits, len(edits)):
        text = match.string[: match.start()] + change(match) + match.string[match.end() :]
        piece = replace(flow[place], formula=replace(flow[place].formula, text=text))
        yield place, [*flow[:place], piece, *flow[place + 1 :]]


def changes_value(attempt: Attempt, old: Node, new: Node | Unreadable) -> bool:
    """Whether `new` differs in value from `old`, under the reading of `attempt`."""
    with suppress(Undecidable, Unreadable):
        if isinstance(new, Node) and attempt.comparison:
            sides = attempt.built(attempt.builder.resolved(old), attempt.builder.resolved(new))
            return bool(
                replace(attempt, sides=sides).compare(attempt.comparison.domain).having("apart")
            )
    return False


def report(path: str, judge: StatedJudge) -> None:
    """Print the verdicts on the file as it is."""
    findings = [finding for found in judge.findings.values() for finding in found]
    equalities = [finding for finding in findings if finding.decision.equality]
    print(f"{path}: {dict(Counter(finding.decision.verdict for finding in equalities))}")
    for finding in equalities:
        if finding.decision.verdict == "refuted":
            line, edit = finding.lines[0], finding.decision.edit
            print(f"  as printed, line {line}: {finding.understood} | {edit}")


def resume(judge: StatedJudge, original: StatedJudge, start: Entry) -> None:
    """Give the judge of an edited copy what the `original` had learnt before `start`."""
    copies = dict(
        zip(original.document.entries, judge.document.entries[: start.order], strict=False)
    )
    judge.document.withdrawn |= {copies[old] for old in original.document.withdrawn & copies.keys()}
    for old, new in copies.items():
        for outcome in original.outcomes.get(old, {}).values():
            judge.note_use(new, [copies[entry] for entry in outcome.used if entry in copies])
    keys = {head.key for old in copies for head in old.heads}
    judge.document.agreed = {
        key: convention for key, convention in original.document.agreed.items() if key[0] in keys
    }


def changed_members(before: list[Entry], after: list[Entry]) -> Iterator[tuple[Entry, Entry, int]]:
    """Each member that an edit changed, as its old entry, its new one and its index.

    There is none if the edit changed how the formula splits into statements.
    """
    shapes = [[len(entry.statement.members) for entry in entries] for entries in (before, after)]
    if shapes[0] != shapes[1]:
        return
    for old, new in zip(before, after, strict=True):
        for index, member in enumerate(old.statement.members):
            if member.tree != new.statement.members[index].tree:
                yield old, new, index


def verdict_on(judge: StatedJudge, entry: Entry, index: int) -> str:
    """The verdict on an edited member, which either of its links may refute. A miss is printed."""
    outcomes = judge.outcomes.get(entry)
    if outcomes is None:
        raise RuntimeError(judge.findings[entry][0].decision.detail)  # an internal error
    links = [link for link in (max(index, 1), index + 1) if link in outcomes]
    if any(outcomes[link].decision.verdict == "refuted" for link in links):
        return "refuted"
    missed = next(finding for finding in judge.findings[entry] if finding.index == links[0])
    decision = missed.decision
    print(
        f"  line {missed.lines[0]} {decision.verdict}: {missed.understood} |",
        decision.detail,
        *decision.assumed,
    )
    return decision.verdict


def measure(path: str, passes_an_edit: int) -> Counter[str]:
    """The number of typos that got each verdict."""
    flow = read_manuscript(path).flow
    original = StatedJudge(flow)
    passed: dict[tuple[Entry, int], Attempt] = {}
    for entry in original.document.entries:
        original.judge(entry)
        for index, outcome in original.outcomes.get(entry, {}).items():
            if outcome.decision.verdict in PASSES and outcome.attempt:
                passed[entry, index] = outcome.attempt
    report(path, original)
    wanted = math.ceil(len(passed) / passes_an_edit)
    tally: Counter[str] = Counter()
    for place, edited in edited_flows(flow, {entry.place for entry, _ in passed}):
        judge = StatedJudge(edited)
        after = judge.document.at[place]
        for old, new, index in changed_members(original.document.at[place], after):
            attempt = passed.get((old, max(index, 1)))
            old_tree, new_tree = (entry.statement.members[index].tree for entry in (old, new))
            if (
                attempt
                and isinstance(old_tree, Node)
                and changes_value(attempt, old_tree, new_tree)
            ):
                resume(judge, original, after[0])
                for entry in after[: after.index(new) + 1]:
                    judge.judge(entry)
                tally[verdict_on(judge, new, index)] += 1
        if tally.total() >= wanted:
            break
    return tally


def main() -> None:
    total: Counter[str] = Counter()
    for path in sys.argv[2:]:
        tally = measure(path, int(sys.argv[1]))
        print(f"  edits: {dict(tally)}", flush=True)
        total += tally
    print(f"refuted {total['refuted']} of {total.total()}; {dict(total)}")


if __name__ == "__main__":
    main()
