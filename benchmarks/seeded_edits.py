"""How many seeded edits of passing formulas the audit refutes, on manuscripts with no notation.

    python benchmarks/seeded_edits.py PASSES FILE...

Each file is audited, and gets one edit that changes a value for so many PASSES. The edits are made
on the text and know nothing of the parser. An edit changes a value if the edited side differs from
the original one, under the reading in which the original passed.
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

CHANGES = [
    (r"\+", lambda _: "-"),
    (r"-", lambda _: "+"),
    (r"(?<=[-+])(?=\s*(?:\\[A-Za-z]|[A-Za-z(]))|(?=\\d?frac)", lambda _: " 3 "),
    (r"(?<![_,.\d])(?<!_\{)[1-8](?![\d.])", lambda digit: str(int(digit[0]) + 1)),
    (r"\^(?:2|\{2\})", lambda _: " "),
]


def edited_flows(flow: Sequence[Piece], places: set[int]) -> Iterator[tuple[int, list[Piece]]]:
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
    with suppress(Undecidable, Unreadable):
        if isinstance(new, Node) and attempt.comparison:
            sides = attempt.built(attempt.builder.resolved(old), attempt.builder.resolved(new))
            return bool(
                replace(attempt, sides=sides).compare(attempt.comparison.domain).having("apart")
            )
    return False


def report(path: str, judge: StatedJudge) -> None:
    found = [one for each in judge.findings.values() for one in each if one.decision.equality]
    print(f"{path}: {dict(Counter(one.decision.verdict for one in found))}")
    for one in found:
        if one.decision.verdict == "refuted":
            print(f"  as printed, line {one.lines[0]}: {one.understood} | {one.decision.edit}")


def used_by(judge: StatedJudge, entry: Entry) -> list[Entry]:
    return [one for outcome in judge.outcomes.get(entry, {}).values() for one in outcome.used]


def resume(judge: StatedJudge, whole: StatedJudge, start: Entry) -> None:
    """What was learnt before `start` is the same in the edited copy."""
    earlier = judge.document.entries[: start.order]
    copies = dict(zip(whole.document.entries, earlier, strict=False))
    judge.document.withdrawn |= {copies[old] for old in whole.document.withdrawn & copies.keys()}
    for old, new in copies.items():
        judge.note_use(new, [copies[one] for one in used_by(whole, old) if one in copies])
    keys = {head.key for old in whole.document.entries[: start.order] for head in old.heads}
    judge.document.agreed = {
        key: one for key, one in whole.document.agreed.items() if key[0] in keys
    }


def measure(path: str, passes_an_edit: int) -> Counter[str]:
    flow = read_manuscript(path).flow
    whole = StatedJudge(flow)
    passed: dict[tuple[int, int], Attempt] = {}
    for entry in whole.document.entries:
        whole.judge(entry)
        for index, outcome in whole.outcomes.get(entry, {}).items():
            if outcome.decision.verdict in PASSES and outcome.attempt:
                passed[entry.order, index] = outcome.attempt
    report(path, whole)
    count = math.ceil(len(passed) / passes_an_edit)
    originals: list[Entry] = whole.document.entries
    tally: Counter[str] = Counter()
    for place, edited in edited_flows(flow, {originals[order].place for order, _ in passed}):
        judge = StatedJudge(edited)
        before, after = whole.document.at[place], judge.document.at[place]
        if [len(one.statement.members) for one in before] != [
            len(one.statement.members) for one in after
        ]:
            continue
        for old, new in zip(before, after, strict=True):
            pairs = enumerate(zip(old.statement.members, new.statement.members, strict=True))
            changed = [
                (index, a.tree, b.tree)
                for index, (a, b) in pairs
                if a.tree != b.tree and isinstance(a.tree, Node)
            ]
            for index, old_tree, new_tree in changed:
                attempt = passed.get((old.order, max(index, 1)))
                if attempt and changes_value(attempt, old_tree, new_tree):
                    resume(judge, whole, after[0])
                    for entry in after[: after.index(new) + 1]:
                        judge.judge(entry)
                    decisions = [judge.outcomes[new].get(one) for one in (max(index, 1), index + 1)]
                    found = [one.decision for one in decisions if one]
                    verdict = (
                        "refuted"
                        if any(one.verdict == "refuted" for one in found)
                        else found[0].verdict
                    )
                    tally[verdict] += 1
                    if verdict != "refuted":
                        shown = next(one for one in judge.findings[new] if one.decision is found[0])
                        print(
                            f"  line {shown.lines[0]} {verdict}: {shown.understood} |",
                            found[0].detail,
                            *found[0].assumed,
                        )
        if tally.total() >= count:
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
