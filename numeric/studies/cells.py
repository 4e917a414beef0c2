"""The units of work in a simulation study.

A study has one cell for each combination of payment, limit and sample size. A cell's samples are
cut into batches. A batch has its own stream of random numbers, is run by one worker, and is saved
in a checkpoint either whole or not at all. So the results do not depend on how a study is run.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from symloss.numeric.fitting.inference.batch import BatchFitter, Method
from symloss.numeric.fitting.inference.drawing import draws
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.policy import PAYMENTS, Policy
from symloss.numeric.studies.tally import tally

# A batch has at most this many samples, and this many values in all unless one sample is larger.
# The results for a seed depend on both, and so does the format of a checkpoint.
_BATCH_SAMPLES, _BATCH_VALUES = 2500, 5_000_000


@dataclass(frozen=True, eq=False)
class Cell:
    """The samples of one size under one policy, and the estimators that are tried on them."""

    model: Model
    at: Point  # the true parameters
    policy: Policy
    n: int  # the size of each sample
    methods: tuple[Method, ...]
    samples: int
    seed: int

    @property
    def batch_size(self) -> int:
        """The number of samples in each batch but the last."""
        return min(max(_BATCH_VALUES // self.n, 1), _BATCH_SAMPLES)

    @property
    def batch_count(self) -> int:
        return math.ceil(self.samples / self.batch_size)

    def batches(self, first: int = 0) -> Iterator["Batch"]:
        """The batches in order, from the one numbered `first`."""
        for number in range(first, self.batch_count):
            remaining = self.samples - number * self.batch_size
            yield Batch(self, number, min(self.batch_size, remaining))


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive samples of a cell. The batches of a cell are numbered from 0."""

    cell: Cell
    number: int
    samples: int


def progress_of(cells: list[Cell], batches: int) -> list[int]:
    """How many batches of each cell are among the first `batches` of a study."""
    counts = []
    for cell in cells:
        counts.append(min(batches, cell.batch_count))
        batches -= counts[-1]
    return counts


def draw(batch: Batch) -> Iterator[np.ndarray]:
    """The batch's sorted samples of log(loss - shift), in blocks with a row for each sample."""
    cell, policy = batch.cell, batch.cell.policy
    # The stream is keyed by what the cell is, not by its place in the study, so that it depends on
    # no other cell or batch. The key holds the bits of the limit as two 32-bit words.
    limit_words = divmod(int(np.float64(policy.limit).view(np.uint64)), 1 << 32)
    key = PAYMENTS.index(policy.payment), *limit_words, cell.n, batch.number
    random = np.random.Generator(np.random.PCG64(np.random.SeedSequence(cell.seed, spawn_key=key)))
    return draws(cell.model, cell.at, policy, cell.n, batch.samples, random)


def run(batch: Batch) -> np.ndarray:
    """Draw and fit the batch, and return a tally (see tally.py) in a row for each estimator."""
    cell = batch.cell
    fitter = BatchFitter(cell.model, cell.methods, cell.n, cell.policy)
    by_estimator = fitter.fit(draw(batch))
    return np.array([tally(estimates, cell.model, cell.at) for estimates in by_estimator])
