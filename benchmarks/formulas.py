"""Closed forms in generated code beside quadrature, and how long formulas take to print.

python benchmarks/formulas.py [MODEL ...]

With models, it also times the slowest `symloss show` of each, its appendix, and the audit of that.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from timing import best_times

from symloss.numeric import burr, gamma, pareto, weibull
from symloss.numeric.runtime.core import accuracy

SYMLOSS = Path(sys.executable).with_name("symloss")
AMOUNTS = np.geomspace(0.1, 100, 10**4)
LAWS = {weibull: (1, 0.8), pareto: (2.5, 3), gamma: (1.5, 3), burr: (1.5, 2, 3)}


def closed_forms() -> None:
    for module, at in LAWS.items():

        def closed(module=module, at=at) -> object:
            return module.limited_mean(*at, w=AMOUNTS)

        def numerical(closed=closed) -> object:
            with patch.object(accuracy, "_MOST_ROUNDINGS", -1):
                return closed()

        times = best_times({"closed": closed, "numerical": numerical})
        ratio = times["numerical"] / times["closed"]
        print(f"{module.NAME} limited_mean on 10^4 points: {1e3 * times['closed']:.1f} ms")
        print(f"  quadrature / closed form: {ratio:.0f}")


def seconds(*words: object) -> float:
    start = time.perf_counter()
    subprocess.run([SYMLOSS, *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - start


def commands(model: str) -> None:
    listing = subprocess.check_output([SYMLOSS, "show", "--model", model], text=True)
    shown = {line.split()[0]: 0.0 for line in listing.splitlines()}
    shown = {name: seconds("show", name, "--model", model) for name in shown}
    slowest = max(shown, key=shown.__getitem__)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "appendix.tex"
        writing, auditing = (
            seconds("appendix", model, "--out", file),
            seconds("verify", file, "--strict"),
        )
    print(f"{model}: show {slowest} {shown[slowest]:.1f} s", end=", ")
    print(f"appendix {writing:.0f} s, audit {auditing:.0f} s")


if __name__ == "__main__":
    closed_forms()
    for name in sys.argv[1:]:
        commands(name)
