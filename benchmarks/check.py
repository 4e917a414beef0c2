"""The time of `symloss check`, side by side with another installation's.

    python benchmarks/check.py OTHER/bin/symloss [words for check ...]

It prints the least wall time and CPU time of a few rounds, and says whether the two installations
made the same calls and reached the same verdicts. The CPU time includes worker processes.
"""

import json
import os
import subprocess
import sys
import time
from typing import Any, NamedTuple

ROUNDS = 3
THIS = [sys.executable, "-P", "-c", "from symloss.cli.main import main; main()"]


class Run(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    report: dict[str, Any]


def children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def run_check(program: list[str], words: list[str]) -> Run:
    wall, cpu = time.perf_counter(), children_cpu_seconds()
    done = subprocess.run([*program, "check", *words, "--json"], capture_output=True, text=True)
    if not done.stdout:
        sys.exit(done.stderr)
    return Run(time.perf_counter() - wall, children_cpu_seconds() - cpu, json.loads(done.stdout))


def summary(report: dict[str, Any]) -> list[tuple[Any, ...]]:
    """What was asked of each function and how it did, without the errors themselves."""
    keys = "quantity", "cases", "tolerance", "may_warn", "verdict"
    return [tuple(row[key] for key in keys) for row in report["quantities"]]


def main(other: str, *words: str) -> None:
    alone = [*words, "--workers", "1"]
    jobs = {
        "the other": ([other], [*words]),
        "this": (THIS, [*words]),
        "the other, one worker": ([other], alone),
        "this, one worker": (THIS, alone),
    }
    runs: dict[str, list[Run]] = {name: [] for name in jobs}
    # Rounds interleave, so that a busy machine slows all alike.
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            runs[name].append(run_check(*job))
    for name, rounds in runs.items():
        wall, cpu = min(run.wall_seconds for run in rounds), min(run.cpu_seconds for run in rounds)
        print(f"{name:<22} {wall:6.1f} s of wall time {cpu:6.1f} s of CPU")
    theirs, ours, _, ours_alone = (rounds[-1].report for rounds in runs.values())
    print(f"Same numbers of cases, tolerances and verdicts: {summary(ours) == summary(theirs)}")
    print(f"Same JSON as the other: {ours == theirs}; as with one worker: {ours == ours_alone}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
