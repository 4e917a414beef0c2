"""The simulation study: bias and finite-sample efficiency beside the asymptotic values.

`simulate` makes a cell for each combination of payment, limit and sample size (cells.py). Workers
draw and fit each cell's samples in batches, and return sums of the estimates (tally.py). The sums
are added in a fixed order, saved now and then (checkpoints.py), and turned into a table.
"""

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
from symloss.numeric.fitting.models.loading import load_study_model
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.inputs import whole_number
from symloss.numeric.fitting.samples.policy import Policy, checked_policy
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

# The default pairs (a, b): the shares of the smallest and largest claims to trim or winsorize.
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
    """Draw samples for each payment, limit and size, and fit each with each estimator.

    For k parameters, the relative efficiency is RE = (det(S_MLE / n) / det MSE) ** (1 / k), where
    S_MLE / n is the asymptotic covariance of maximum likelihood, and MSE is the matrix of the
    estimator's mean square errors. The ARE is its limit in large samples.

    For a family, the defaults are the paper's study. The results depend on the design and the seed
    alone, not on the workers.

    Parameters
    ----------
    model : str, path or module, default "lognormal"
        A built-in name or a generated module.
    theta, sigma : float, optional
        The true values of the parameters so named. For a family the defaults are 4 and 2.
    parameters : dict, optional
        The true value of each parameter, by name.
    fixed : dict, optional
        The model's constants, as for `fit`.
    shift : float, optional
        The least possible loss. The default is 1 for a family, and otherwise 0.
    deductible : float, optional
        The loss at which payments start. The default is 3 for a family, and otherwise 0.
    limits : float or list, optional
        The losses at which payments stop growing. The default is 5960 and 1540 for a family, and
        otherwise none.
    payments : str or list
        "per-payment", where losses up to the deductible are absent; "per-loss", where they are
        seen as zero payments; or by default both.
    sizes : int or list, default (100, 500, 1000)
        n, the number of claims in a sample.
    samples : int, default 10000
        How many samples to draw for each payment, limit and size.
    estimators : list or dict, optional
        Each is "mle", (method, a, b) or, for adaptive proportions, a method. A dict gives such a
        list for each payment. The default is the paper's 13.
    seed : int, default 0
        The seed of all random numbers.
    workers : int, optional
        The number of processes. The default is one for each core.
    dask : optional
        A Dask client, a scheduler's address, or True for a cluster on this machine.
    checkpoint : path, optional
        A file in which progress is saved, and from which the same study resumes.
    progress : callable, optional
        Called with the number of samples done and their total.

    Returns
    -------
    pandas.DataFrame
        A row for each payment, limit, n and estimator (method, a, b), with these columns:

        - samples, and failed: how many have no estimate. The means leave out only those.
        - broken and broken_parametric: in how many the estimator gives weight to a censored value,
          and to a censored part of the fitted law.
        - NAME_ratio, the mean estimate over the true value, for each parameter; NAME_bias for each
          that can be 0; and re. Each has its Monte Carlo standard error in a column ending in _se.
        - are.

    Examples
    --------
    >>> from symloss.numeric import simulate
    >>> study = simulate(
    ...     payments="per-loss",
    ...     limits=5960,
    ...     sizes=100,
    ...     samples=500,
    ...     estimators=["mle", ("mwm", 0.1, 0.1)],
    ...     workers=1,
    ... )
    >>> study[["method", "sigma_ratio", "re", "are"]].round(2)
      method  sigma_ratio    re   are
    0    mle         0.99  0.94  1.00
    1    mwm         0.99  0.83  0.87
    """
    import pandas as pd

    loaded = load_study_model(model, fixed)
    # A module that cannot be sent to a worker is refused here, whatever the number of workers.
    PortableModule.of(loaded.module)
    at = checked_parameters(loaded, parameters, theta, sigma)
    w0, d = or_default(loaded, "shift", shift), or_default(loaded, "deductible", deductible)
    samples = whole_number("samples", samples, 1, MOST_SAMPLES)
    seed = whole_number("seed", seed, 0)
    workers = count_workers(None if workers is None else whole_number("workers", workers, 1))
    cells = []
    for payment, limit, size in product(
        dict.fromkeys(listed("payments", payments)),
        dict.fromkeys(listed("limits", or_default(loaded, "limits", limits))),
        dict.fromkeys(listed("sizes", sizes)),
    ):
        policy = checked_policy(1, payment, d, limit, coinsurance=1, shift=w0)
        _require_losses_above_deductible(loaded, at, policy)
        n = whole_number("a sample size", size, 2, LARGEST_SIZE)
        methods = checked_methods(loaded, _estimators_for(payment, estimators))
        refuse_excessive(methods, n)
        cells.append(Cell(loaded, at, policy, n, methods, samples, seed))
    path = None if checkpoint is None else Path(checkpoint)
    tallies = _run_cells(cells, workers, dask, path, progress or (lambda done, total: None))
    rows = []
    for cell, cell_tallies in zip(cells, tallies, strict=True):
        rows += _rows(cell, cell_tallies)
    return pd.DataFrame(rows)


def _require_losses_above_deductible(model: Model, at: Point, policy: Policy) -> None:
    with np.errstate(all="ignore"):
        median = model.quantiles(at, policy)(np.array([0.5]))[0]
    if not np.isfinite(median):
        raise ValueError(
            f"this {model.name} law has no losses to draw above the deductible of "
            f"{policy.deductible:.12g}"
        )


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
    state = checkpoints.State.initial(cells)
    if path and path.exists() and path.stat().st_size:
        state = checkpoints.load(path, cells, workers, dask)
    elif path:
        checkpoints.save(path, design, state)
    batches_done = list(zip(cells, progress_of(cells, state.batches), strict=True))
    total = sum(cell.samples for cell in cells)
    done = sum(min(count * cell.batch_size, cell.samples) for cell, count in batches_done)
    progress(done, total)
    if done == total:
        return state.tallies

    def remaining() -> Iterator[Batch]:
        return (batch for cell, count in batches_done for batch in cell.batches(count))

    last_save = -np.inf
    workers = min(workers, sum(cell.batch_count for cell in cells) - state.batches)
    results = run_in_order(run, remaining(), workers, dask)
    try:
        with closing(results):
            for batch, result in zip(remaining(), results, strict=True):
                # One assignment, so that an interruption cannot part the count from the sums.
                state = state.with_batch(cells.index(batch.cell), result)
                if path and time.monotonic() - last_save > _SECONDS_BETWEEN_SAVES:
                    checkpoints.save(path, design, state)
                    last_save = time.monotonic()
                done += batch.samples
                progress(done, total)
    finally:
        if path:
            checkpoints.save(path, design, state)
    return state.tallies


def _rows(cell: Cell, tallies: np.ndarray) -> list[dict[str, Any]]:
    """The cell's part of the table of results: a row for each estimator."""
    covariance = mle_covariance(cell.model, cell.policy, cell.at) / cell.n
    return [
        {
            "payment": cell.policy.payment,
            "limit": float(cell.policy.limit),
            "n": cell.n,
            **method.columns(),
            **tally.summarize(sums, cell.samples, cell.model, cell.at, covariance),
            "are": float(are(cell.model, method, cell.policy, cell.at)),
        }
        for method, sums in zip(cell.methods, tallies, strict=True)
    ]
