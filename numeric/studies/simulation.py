"""The simulation study: bias and finite-sample efficiency beside the asymptotic values."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from symloss.numeric.fitting.comparison import Estimator
from symloss.numeric.fitting.inference.batch import refuse_excessive
from symloss.numeric.fitting.models.loading import load_model
from symloss.numeric.fitting.samples.inputs import whole_number
from symloss.numeric.fitting.samples.policy import checked_policy
from symloss.numeric.modules import ModuleLike
from symloss.numeric.portable import PortableModule
from symloss.numeric.studies import checkpoints, tally
from symloss.numeric.studies.arguments import (
    checked_methods,
    checked_parameters,
    listed,
    or_default,
    with_both_methods,
)
from symloss.numeric.studies.cells import Batch, Cell, progress_of, run
from symloss.numeric.studies.efficiency import are, mle_covariance
from symloss.numeric.studies.workers import count_workers, run_in_order

if TYPE_CHECKING:
    import pandas as pd

_PAPER_PROPORTIONS = {
    "per-payment": ((0.05, 0.05), (0.1, 0.1), (0.15, 0.15), (0, 0.05), (0, 0.1), (0, 0.25)),
    "per-loss": ((0.1, 0.1), (0.15, 0.15), (0.25, 0.25), (0.1, 0.05), (0.1, 0.15), (0.1, 0.25)),
}
_SECONDS_BETWEEN_SAVES = 1.0
# A worker holds one sample several times over, and a billion samples take a core for days.
LARGEST_SIZE, MOST_SAMPLES = 10**8, 10**9


def simulate(
    *,
    model: ModuleLike = "lognormal",
    theta: float | None = None,
    sigma: float | None = None,
    parameters: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    shift: float | None = None,
    deductible: float | None = None,
    limits: float | Iterable[float] | None = None,
    payments: str | Iterable[str] = ("per-payment", "per-loss"),
    sizes: int | Iterable[int] = (100, 500, 1000),
    samples: int = 10_000,
    estimators: Iterable[Estimator] | Mapping[str, Iterable[Estimator]] | None = None,
    seed: int = 0,
    workers: int | None = None,
    dask: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> "pd.DataFrame":
    """Draw `samples` samples for each payment, limit and size, and fit each with each estimator.

    For a family, the defaults are the paper's study. A `Distribution` has by default no shift,
    deductible or limit. The results depend on the design and the seed alone.

    parameters: the true value of each, by name. `theta` and `sigma` give the entries so named.
    fixed: the constants, as for `fit`.
    estimators: a list of "mle", (method, a, b) or, for adaptive proportions, a method; or such a
        list for each payment.
    workers: the number of processes; by default one for each core.
    dask: a Dask client, a scheduler's address, or True for a cluster on this machine.
    checkpoint: a file in which progress is saved, and from which the same study resumes.
    progress: called with the number of samples done and their total.

    A row has payment, limit, n, method, a and b; the counts samples, failed, broken and
    broken_parametric; NAME_ratio for each parameter, NAME_bias for each that can be 0, and re,
    each with its Monte Carlo error (_se); and are. The means leave out only the failed fits.
    """
    import pandas as pd

    loaded = load_model(model, fixed)
    PortableModule.of(loaded.module)  # refused now, whatever the number of workers
    at = checked_parameters(loaded, parameters, theta, sigma)
    w0, d = or_default(loaded, "shift", shift), or_default(loaded, "deductible", deductible)
    samples, seed = whole_number("samples", samples, 1, MOST_SAMPLES), whole_number("seed", seed, 0)
    workers = count_workers(None if workers is None else whole_number("workers", workers, 1))
    cells = []
    for payment, limit, size in product(
        dict.fromkeys(listed("payments", payments)),
        dict.fromkeys(listed("limits", or_default(loaded, "limits", limits))),
        dict.fromkeys(listed("sizes", sizes)),
    ):
        policy = checked_policy(1, payment, d, limit, 1, w0)
        with np.errstate(all="ignore"):
            if not np.isfinite(loaded.quantiles(at, policy)(np.array([0.5]))[0]):
                raise ValueError(
                    f"this {loaded.name} law has no losses to draw above the deductible of {d:.12g}"
                )
        n = whole_number("a sample size", size, 2, LARGEST_SIZE)
        methods = checked_methods(loaded, _estimators_for(payment, estimators))
        refuse_excessive(methods, n)
        cells.append(Cell(loaded, at, policy, n, methods, samples, seed))
    path = None if checkpoint is None else Path(checkpoint)
    tallies = _run_cells(cells, workers, dask, path, progress or (lambda done, total: None))
    return pd.DataFrame([row for pair in zip(cells, tallies, strict=True) for row in _rows(*pair)])


def _estimators_for(payment: str, estimators: Any) -> Iterable[Estimator]:
    if estimators is None:
        return with_both_methods(_PAPER_PROPORTIONS[payment])
    if not isinstance(estimators, Mapping):
        return estimators
    if payment not in estimators:
        raise ValueError(f"estimators has no entry for the payment {payment!r}")
    return estimators[payment]


def _run_cells(
    cells: list[Cell],
    workers: int,
    dask: Any,
    path: Path | None,
    progress: Callable[[int, int], object],
) -> list[np.ndarray]:
    """Each cell's tallies. Batches are added in one order, whoever computed them and when."""
    design = checkpoints.design_of(cells)
    state = checkpoints.State(
        0, [np.zeros((len(cell.methods), tally.width(len(cell.at)))) for cell in cells]
    )
    if path and path.exists() and path.stat().st_size:
        state = checkpoints.load(path, cells, workers, dask)
    elif path:
        checkpoints.save(path, design, state)
    finished = list(zip(cells, progress_of(cells, state.batches), strict=True))
    total = sum(cell.samples for cell in cells)
    done = sum(min(count * cell.starts.step, cell.samples) for cell, count in finished)
    progress(done, total)
    if done == total:
        return state.tallies

    def left() -> Iterator[Batch]:
        return (batch for cell, count in finished for batch in cell.batches(count))

    saved = -np.inf
    workers = min(workers, sum(len(cell.starts) for cell in cells) - state.batches)
    results = run_in_order(run, left(), workers, dask)
    try:
        with closing(results):
            for batch, result in zip(left(), results, strict=True):
                tallies, place = state.tallies.copy(), cells.index(batch.cell)
                tallies[place] = tallies[place] + result
                # One assignment, so that an interruption cannot part the count from the sums.
                state = checkpoints.State(state.batches + 1, tallies)
                if path and time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                    checkpoints.save(path, design, state)
                    saved = time.monotonic()
                done += batch.samples
                progress(done, total)
    finally:
        if path:
            checkpoints.save(path, design, state)
    return state.tallies


def _rows(cell: Cell, tallies: np.ndarray) -> list[dict[str, Any]]:
    benchmark = mle_covariance(cell.model, cell.policy, cell.at) / cell.n
    return [
        {
            "payment": cell.policy.payment,
            "limit": float(cell.policy.limit),
            "n": cell.n,
            **method.columns(),
            **tally.summarize(row, cell.samples, cell.model, cell.at, benchmark),
            "are": float(are(cell.model, method, cell.policy, cell.at)),
        }
        for method, row in zip(cell.methods, tallies, strict=True)
    ]
