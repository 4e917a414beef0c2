"""The wall time of `symloss check`, side by side with another installation's.

python benchmarks/check.py OTHER/bin/symloss [words for check ...]
"""

import json
import subprocess
import sys
import time

ROUNDS = 3
THIS = [sys.executable, "-P", "-c", "from symloss.cli.main import main; main()"]


def run(program: list[str], words: list[str]) -> tuple[float, dict]:
    start = time.perf_counter()
    done = subprocess.run([*program, "check", *words, "--json"], capture_output=True, text=True)
    if not done.stdout:
        sys.exit(done.stderr)
    return time.perf_counter() - start, json.loads(done.stdout)


def asked(report: dict) -> list[tuple]:
    keys = "quantity", "cases", "tolerance", "may_warn", "verdict"
    return [tuple(row[key] for key in keys) for row in report["quantities"]]


def main(other: str, *words: str) -> None:
    jobs = {
        "the other": ([other], [*words]),
        "this": (THIS, [*words]),
        "this, one worker": (THIS, [*words, "--workers", "1"]),
    }
    best, reports = dict.fromkeys(jobs, float("inf")), {}
    # Rounds interleave, so that a busy machine slows all alike.
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            seconds, reports[name] = run(*job)
            best[name] = min(best[name], seconds)
    for name, seconds in best.items():
        print(f"{name:<17} {seconds:6.1f} s {best['the other'] / seconds:5.1f} times as fast")
    theirs, ours, alone = reports.values()
    print(f"Same numbers of cases, tolerances and verdicts: {asked(ours) == asked(theirs)}")
    print(f"Same JSON as the other: {ours == theirs}; as with one worker: {ours == alone}")


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
