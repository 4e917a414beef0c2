"""Times the closed forms in generated code against quadrature, and the printing of formulas.

python benchmarks/formulas.py [MODEL ...]

With models, it also times the slowest `symloss show` of each, its appendix, and the audit of that.
"""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

import numpy as np
from timing import best_times

from symloss.numeric import burr, gamma, pareto, weibull
from symloss.numeric.runtime.core import accuracy

SYMLOSS = Path(sys.executable).with_name("symloss")
AMOUNTS = np.geomspace(0.1, 100, 10**4)
# The parameters at which each module is timed.
PARAMETERS = {weibull: (1, 0.8), pareto: (2.5, 3), gamma: (1.5, 3), burr: (1.5, 2, 3)}


def in_closed_form(module: ModuleType) -> object:
    return module.limited_mean(*PARAMETERS[module], w=AMOUNTS)


def by_quadrature(module: ModuleType) -> object:
    """Compute the same values with a limit on rounding error that no closed form can meet."""
    with patch.object(accuracy, "_MOST_ROUNDINGS", -1):
        return in_closed_form(module)


def closed_forms() -> None:
    """Print the time of each module's limited mean, and how many times slower quadrature is."""
    for module in PARAMETERS:
        times = best_times(
            {"closed": partial(in_closed_form, module), "numerical": partial(by_quadrature, module)}
        )
        ratio = times["numerical"] / times["closed"]
        print(f"{module.NAME} limited_mean on 10^4 points: {1e3 * times['closed']:.1f} ms")
        print(f"  quadrature / closed form: {ratio:.0f}")


def seconds(*words: object) -> float:
    """Run `symloss` with these arguments in a new process, and return its wall time."""
    start = time.perf_counter()
    subprocess.run([SYMLOSS, *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - start


def commands(model: str) -> None:
    """Print the times of a model's slowest `show`, of its appendix, and of the audit of that."""
    listing = subprocess.check_output([SYMLOSS, "show", "--model", model], text=True)
    quantities = [line.split()[0] for line in listing.splitlines()]
    shown = {name: seconds("show", name, "--model", model) for name in quantities}
    slowest = max(shown, key=shown.__getitem__)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "appendix.tex"
        writing = seconds("appendix", model, "--out", file)
        auditing = seconds("verify", file, "--strict")
    print(f"{model}: show {slowest} {shown[slowest]:.1f} s", end=", ")
    print(f"appendix {writing:.0f} s, audit {auditing:.0f} s")


if __name__ == "__main__":
    closed_forms()
    for name in sys.argv[1:]:
        commands(name)
