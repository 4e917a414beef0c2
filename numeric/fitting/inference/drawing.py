"""Draw many sorted samples from a model, for a simulation study or the bootstrap.

The method is inversion: uniform levels are sorted, and the model's quantile function maps them to
X = log(loss - shift). The values are then censored at t and T, the deductible and the limit on that
scale. The samples come in blocks, so that the memory does not grow with their number.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.quantile_table import WORTHWHILE_VALUES, QuantileTable

# Large enough to spread the cost of each call, and small enough for the outer cache.
_BLOCK_VALUES = 1 << 18
# Levels become quantiles this many at a time, which keeps the temporaries in the inner cache.
_PIECE = 1 << 15


def block_rows(n: int) -> int:
    """How many samples of size n make a block."""
    return max(_BLOCK_VALUES // n, 1)


def draws(
    model: Model, at: Point, policy: Policy, n: int, samples: int, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Blocks of samples of size n at the parameters `at`, with a sorted row for each sample.

    Censored values are exactly at t or T.
    """
    _keep_freed_memory()
    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    # Under truncation no value is censored at t, so rounding must not put one there.
    least = np.nextafter(t, np.inf) if policy.truncated else t
    quantiles, rows = model.quantiles(at, policy), block_rows(n)
    if n * samples >= WORTHWHILE_VALUES:
        quantiles = QuantileTable(quantiles)
    for start in range(0, samples, rows):
        block = random.random((min(rows, samples - start), n))
        block.view(np.uint64).sort()  # the same order as the floats', and faster
        values = block.reshape(-1)
        with np.errstate(all="ignore"):
            for first in range(0, len(values), _PIECE):
                piece = values[first : first + _PIECE]
                piece[:] = quantiles(piece)
        yield np.clip(block, least, T, out=block)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each block's temporaries to the system, to fault them in again.

    Its malloc keeps up to twice the size of the largest array that it has freed, if that was under
    32 MiB (see M_MMAP_THRESHOLD in mallopt(3)). This array is never touched, and so costs nothing.
    """
    np.empty(12 * _BLOCK_VALUES)
