"""Sharing the reference's work among processes, which last no longer than the work."""

import gc
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from numbers import Integral
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# Each process works out its own quadrature rules, so that more than this gain little.
MOST_BY_DEFAULT = 8


def in_order(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int | None
) -> Generator[Result, None, None]:
    """`work` on each task. Close the generator to stop the workers."""
    # joblib's own front end would follow a user's choice of backend, and keep its processes.
    from joblib.externals.loky import ProcessPoolExecutor, cpu_count

    if workers is None:
        workers = min(cpu_count(), MOST_BY_DEFAULT)
    if not isinstance(workers, Integral) or workers < 1:
        raise ValueError(f"workers must be a whole number from 1 up, not {workers!r}")
    count, done = min(int(workers), len(tasks)), 0
    if count > 1 and not multiprocessing.current_process().daemon:
        # What cannot reach a worker is done here, and so is what fails there: a real fault recurs.
        with suppress(Exception):
            pool = ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),))
            try:
                for future in [pool.submit(work, task) for task in tasks]:
                    yield future.result()
                    done += 1
            finally:
                pool.shutdown(kill_workers=True)
    yield from map(work, tasks[done:])


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it ends, even if it is killed."""

    from joblib.externals.loky import process_executor

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    # loky would take the remembered quadrature nodes for a leak, and warn and start again.
    process_executor._MEMORY_LEAK_CHECK_DELAY = math.inf
    # The work makes millions of numbers, and few of them in cycles.
    gc.freeze()
    gc.set_threshold(100_000)
