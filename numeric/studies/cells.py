"""One cell of a study, and its batches: the units that are seeded, sent to workers and saved."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from symloss.numeric.fitting.inference.batch import BatchFitter, Method, draws
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.policy import PAYMENTS, Policy
from symloss.numeric.studies.tally import tally

# Results for a seed depend on these two, and so does the format of a checkpoint.
_BATCH_SAMPLES, _BATCH_VALUES = 2500, 5_000_000


@dataclass(frozen=True, eq=False)
class Cell:
    """The samples of one size under one policy, and the estimators that are tried on them."""

    model: Model
    at: Point
    policy: Policy
    n: int
    methods: tuple[Method, ...]
    samples: int
    seed: int

    @property
    def starts(self) -> range:
        """The number of samples before each batch."""
        return range(0, self.samples, min(max(_BATCH_VALUES // self.n, 1), _BATCH_SAMPLES))

    def batches(self, first: int = 0) -> Iterator["Batch"]:
        starts = self.starts
        for number in range(first, len(starts)):
            yield Batch(self, number, min(starts.step, self.samples - starts[number]))


@dataclass(frozen=True, eq=False)
class Batch:
    cell: Cell
    number: int
    samples: int


def progress_of(cells: list[Cell], batches: int) -> list[int]:
    """How many batches of each cell are among the first `batches` of a study."""
    counts = []
    for cell in cells:
        counts.append(min(batches, len(cell.starts)))
        batches -= counts[-1]
    return counts


def draw(batch: Batch) -> Iterator[np.ndarray]:
    """The batch's sorted samples of X, in blocks. They depend on no other cell or batch."""
    cell, policy = batch.cell, batch.cell.policy
    limit_words = divmod(int(np.float64(policy.limit).view(np.uint64)), 1 << 32)
    key = PAYMENTS.index(policy.payment), *limit_words, cell.n, batch.number
    random = np.random.Generator(np.random.PCG64(np.random.SeedSequence(cell.seed, spawn_key=key)))
    return draws(cell.model, cell.at, policy, cell.n, batch.samples, random)


def run(batch: Batch) -> np.ndarray:
    """The batch's tallies, a row for each estimator."""
    cell = batch.cell
    fitter = BatchFitter(cell.model, cell.methods, cell.n, cell.policy)
    return np.array([tally(each, cell.model, cell.at) for each in fitter.fit(draw(batch))])
