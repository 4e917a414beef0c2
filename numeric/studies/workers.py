"""Run a function on many tasks: in this process, in a pool of processes, or on a Dask cluster.

The results come back in the order of the tasks, and tasks are handed out only a few ahead of the
results, so that there may be any number of them.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack
from typing import Any, TypeVar

from symloss.numeric.quiet import silenced

Task = TypeVar("Task")
Result = TypeVar("Result")

_LOOPBACK = "127.0.0.1"
# How many tasks wait on a Dask cluster: enough that no worker idles behind a slow task.
_QUEUED_PER_THREAD = 4
_LEAST_QUEUED = 32


def run_in_order(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int, dask: Any
) -> Generator[Result, None, None]:
    """Yield `work(task)` for each task. Closing the generator cancels the tasks that are left.

    `dask` is a Dask client, a scheduler's address, True for a cluster of `workers` processes on
    this machine, or None for no Dask.
    """
    if dask:
        yield from _run_on_dask(work, tasks, workers, dask)
    elif workers == 1:
        yield from map(work, tasks)
    else:
        yield from _run_on_cores(work, tasks, workers)


def count_workers(workers: int | None) -> int:
    """`workers`, or if that is None the number of cores that this process may use."""
    if workers is not None:
        return workers
    import joblib

    return joblib.cpu_count()


def _run_on_cores(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int
) -> Generator[Result, None, None]:
    from joblib import Parallel, delayed

    # Named in full, so that a user's `joblib.parallel_config` has no say.
    parallel = Parallel(workers, "loky", return_as="generator", prefer=None, require=None)
    results = parallel(delayed(work)(task) for task in tasks)
    try:
        # `yield from` would close `results` before the filter below is in place.
        while (result := next(results, None)) is not None:
            yield result
    finally:
        # joblib warns of the tasks that an interruption cancels.
        with silenced("joblib"):
            results.close()


def _run_on_dask(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int, dask: Any
) -> Generator[Result, None, None]:
    try:
        from distributed import Client, LocalCluster
    except ImportError as error:
        raise ImportError("running on Dask needs the extra: install symloss[dask]") from error

    with ExitStack() as cleanup:
        if dask is True:
            dask = cleanup.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host=_LOOPBACK,
                    dashboard_address=None,
                    # Even without a dashboard the scheduler serves HTTP, by default on a port
                    # that another cluster may hold.
                    scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                )
            )
        if isinstance(dask, Client):
            client = dask
        else:
            client = cleanup.enter_context(Client(dask, set_as_default=False))
        most_queued = max(_QUEUED_PER_THREAD * sum(client.nthreads().values()), _LEAST_QUEUED)
        queued: deque[Any] = deque()
        cleanup.callback(lambda: client.cancel(list(queued)))
        for task in tasks:
            queued.append(client.submit(work, task, pure=False))
            if len(queued) >= most_queued:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
