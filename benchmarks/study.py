"""The paper's full study in one process, beside drawing and sorting its samples."""

import resource
import sys
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri
from timing import best_times

from symloss.numeric import simulate

THETA, SIGMA, SAMPLES = 4, 2, 10_000
CELLS = list(product(("per-payment", "per-loss"), (5960, 1540), (100, 500, 1000)))
t = np.log(3 - 1)


def draw_and_sort() -> None:
    """With NumPy and SciPy alone, by their quickest routes, in blocks that stay in the cache."""
    random = np.random.default_rng(0)
    for payment, limit, n in CELLS:
        for _ in range(SAMPLES // 100):
            if payment == "per-loss":
                z = random.standard_normal((100, n))
            else:
                z = ndtri(random.uniform(ndtr((t - THETA) / SIGMA), 1, (100, n)))
            np.clip(THETA + SIGMA * z, t, np.log(limit - 1)).sort()


def main() -> None:
    results = []
    times = best_times(
        {"study": lambda: results.append(simulate(workers=1)), "drawing": draw_and_sort}, rounds=5
    )
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    study = results[-1]
    print(
        f"{study['samples'].sum():,} fits, {study['failed'].sum()} failed: {times['study']:.2f} s"
    )
    print(f"drawing and sorting: {times['drawing']:.2f} s")
    print(f"ratio: {times['study'] / times['drawing']:.2f} (at most 2.2)")
    print(f"peak memory of the process: {peak / 1e6:.0f} MB (under 1000)")


if __name__ == "__main__":
    main()
