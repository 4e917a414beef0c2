"""Sharing the reference's work among processes, which last no longer than the work.

Where processes cannot be used, the work is done in this one. An exception that the work itself
raises is passed on to the caller.
"""

import gc
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager, suppress
from numbers import Integral
from pickle import PicklingError
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# Each process works out its own tables, so that more than this gain little.
MOST_BY_DEFAULT = 8
SECONDS_BETWEEN_LOOKS_AT_PARENT = 0.2
# The work makes millions of numbers, and few of them in cycles, so collections can be rare.
ALLOCATIONS_PER_COLLECTION = 1_000_000
# A task cannot be pickled; a worker has died or cannot unpickle its task; the system refuses a
# process or a semaphore; it has no semaphores at all.
POOL_FAILURES = (PicklingError, BrokenExecutor, OSError, NotImplementedError)


def in_order(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int | None
) -> Generator[Result, None, None]:
    """Yield `work(task)` for each task, in order. Close the generator to stop the workers."""
    count, done = min(_worker_count(workers), len(tasks)), 0
    # A daemon may have no children.
    if count > 1 and not multiprocessing.current_process().daemon:
        # If it was the work that raised one of these, it does so again below.
        with suppress(*POOL_FAILURES), closing(_in_pool(work, tasks, count)) as results:
            for result in results:
                yield result
                done += 1
    yield from map(work, tasks[done:])


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collect garbage as seldom as the workers do. This affects the whole process."""
    thresholds = gc.get_threshold()
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _worker_count(workers: int | None) -> int:
    if workers is None:
        from joblib.externals.loky import cpu_count

        return min(cpu_count(), MOST_BY_DEFAULT)
    if not isinstance(workers, Integral) or workers < 1:
        raise ValueError(f"workers must be a whole number from 1 up, not {workers!r}")
    return int(workers)


def _in_pool(
    work: Callable[[Task], Result], tasks: Sequence[Task], count: int
) -> Generator[Result, None, None]:
    # joblib's own front end would follow a user's choice of backend, and keep its processes.
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_prepare_worker, initargs=(os.getpid(),))
    try:
        for future in [pool.submit(work, task) for task in tasks]:
            yield future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it ends, even if it is killed."""
    from joblib.externals.loky import process_executor

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    # loky would take the remembered tables for a leak, and warn and start again.
    process_executor._MEMORY_LEAK_CHECK_DELAY = math.inf
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)


def _exit_with(parent: int) -> None:
    """End this process once it has lost its parent."""
    while os.getppid() == parent:
        time.sleep(SECONDS_BETWEEN_LOOKS_AT_PARENT)
    os._exit(1)
