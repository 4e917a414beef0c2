"""Fits of gamma, pareto and burr beside SciPy and R's fitdistrplus, on the indemnity losses.

    python benchmarks/distributions.py [indemnity.csv]

R is used if `Rscript` has fitdistrplus and actuar. Neither peer fits truncated data, so the losses
are censored at both ends, or complete. Each peer gets them in units of the median, starts from
shapes and a scale of 1, and has its data prepared before the clock starts. SciPy gives no
covariance; fitdistrplus and symloss do.
"""

import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from timing import best_times

from symloss.numeric import fit, load_indemnity

DESIGNS = {"censored at 500 and 100,000": (500.0, 100_000.0), "complete": (0.0, np.inf)}
# SciPy's law, the order of its shapes among ours, and the starting values in R.
LAWS = {
    "gamma": (stats.gamma, [0], "shape=1, scale=1"),
    "pareto": (stats.lomax, [0], "shape=1, scale=1"),
    "burr": (stats.burr12, [1, 0], "shape1=1, shape2=1, scale=1"),
}
FITS = {"mle": ("mle", None, None), "mwm": ("mwm", 0.05, 0.15), "mtm": ("mtm", 0.05, 0.15)}
FITS |= {"adaptive mwm": ("mwm", None, None), "adaptive mtm": ("mtm", None, None)}
ROUNDS, REPEATS = 7, 5  # R's clock ticks in milliseconds
R_SCRIPT = """
suppressMessages({{library(fitdistrplus); library(actuar)}})
x <- scan(file("stdin"), quiet = TRUE)
d <- {d}; u <- {u}
ends <- data.frame(left = ifelse(x <= d, NA, pmin(x, u)), right = ifelse(x >= u, NA, pmax(x, d)))
once <- function() suppressWarnings(
    if (d > 0) fitdistcens(ends, "{name}", start = list({start}))
    else fitdist(x, "{name}", start = list({start})))
times <- replicate({rounds}, sum(system.time(for (i in 1:{repeats}) once())[1:2]))
cat(min(times) / {repeats}, once()$estimate)
"""


def by_r(name: str, x: np.ndarray, d: float, u: float) -> tuple[float, list[float]] | None:
    """The CPU time of a fit, and its estimates."""
    if not shutil.which("Rscript"):
        return None
    ends = {"d": d, "u": u if u < np.inf else "Inf"}
    script = R_SCRIPT.format(name=name, start=LAWS[name][2], rounds=ROUNDS, repeats=REPEATS, **ends)
    text = " ".join(map(str, x))
    done = subprocess.run(["Rscript", "-e", script], input=text, capture_output=True, text=True)
    if done.returncode:
        return None
    seconds, *estimates = map(float, done.stdout.split())
    return seconds, estimates


def by_scipy(name: str, x: np.ndarray, d: float, u: float) -> Callable[[], list[float]]:
    law, order, _ = LAWS[name]
    data = stats.CensoredData(x[(x > d) & (x < u)], left=0 * x[x <= d] + d, right=0 * x[x >= u] + u)

    def run() -> list[float]:
        *shapes, _, scale = law.fit(data if d else x, *[1] * len(order), floc=0, scale=1)
        return [*(shapes[index] for index in order), scale]

    return run


def repeated(job: Callable[[], object]) -> None:
    for _ in range(REPEATS):
        job()


def compare(name: str, losses: np.ndarray, d: float, u: float) -> None:
    terms: dict[str, Any] = {"payment": "per-loss", "amounts": "ground-up", "model": name}
    jobs: dict[str, Callable[[], Any]] = {
        label: partial(fit, losses, deductible=d, limit=u, method=method, a=a, b=b, **terms)
        for label, (method, a, b) in FITS.items()
    }
    unit = np.median(losses)
    scaled = name, losses / unit, d / unit, u / unit
    jobs["SciPy"] = by_scipy(*scaled)
    times = best_times({label: partial(repeated, job) for label, job in jobs.items()}, ROUNDS)
    times = {label: time / REPEATS for label, time in times.items()}
    peers = {"SciPy": (times["SciPy"], jobs["SciPy"]()), "fitdistrplus": by_r(*scaled)}
    *shapes, scale = jobs["mle"]().parameters.values()
    for peer, found in peers.items():
        if found and not np.allclose(found[1], [*shapes, scale / unit], rtol=5e-3):
            raise SystemExit(f"{peer} finds another estimate of {name}: {found[1]}")
        print(f"  {name:8}{peer:14}" + (f"{1e3 * found[0]:7.1f} ms" if found else "not run"))
    fastest = min(found[0] for found in peers.values() if found)
    for label in FITS:
        ratio = fastest / times[label]
        print(f"  {name:8}{label:14}{1e3 * times[label]:7.1f} ms{ratio:6.1f} x the faster peer")


def main() -> None:
    losses = load_indemnity(sys.argv[1] if len(sys.argv) > 1 else None)
    for title, (d, u) in DESIGNS.items():
        print(f"\nIndemnity losses, {title}")
        for name in LAWS:
            with warnings.catch_warnings(action="ignore"):
                compare(name, losses, d, u)


if __name__ == "__main__":
    main()
