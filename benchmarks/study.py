"""Time the paper's full study in one process, against the work that no simulation can avoid.

That floor is drawing and sorting as many samples. The script prints both CPU times, their ratio
and the peak memory. To see the times of a processor without AVX-512, set
NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR".
"""

import resource
import sys
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri
from timing import best_times

from symloss.numeric import simulate

THETA, SIGMA, SAMPLES = 4, 2, 10_000
# The payment, the limit and the sample size of each cell of the study.
CELLS = list(product(("per-payment", "per-loss"), (5960, 1540), (100, 500, 1000)))
SHIFT, DEDUCTIBLE = 1, 3
BLOCK = 100  # samples at a time, which stay in the cache


def draw_and_sort() -> None:
    """Draw and sort every sample of log(loss - shift), by NumPy's and SciPy's quickest routes."""
    random = np.random.default_rng(0)
    t = np.log(DEDUCTIBLE - SHIFT)
    for payment, limit, n in CELLS:
        for _ in range(SAMPLES // BLOCK):
            if payment == "per-loss":
                z = random.standard_normal((BLOCK, n))
            else:
                z = ndtri(random.uniform(ndtr((t - THETA) / SIGMA), 1, (BLOCK, n)))
            np.clip(THETA + SIGMA * z, t, np.log(limit - SHIFT)).sort()


def main() -> None:
    results = []
    times = best_times(
        {"study": lambda: results.append(simulate(workers=1)), "drawing": draw_and_sort}, rounds=5
    )
    unit = 1 if sys.platform == "darwin" else 1024  # of ru_maxrss, in bytes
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
