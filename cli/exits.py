"""How a command ends when it cannot finish: with one line, and never with a failed check's 1."""

import errno
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from symloss.cli.streams import Plain, discard, unfiltered
from symloss.numeric.escapes import visible

BAD_INPUT, EXHAUSTED, INTERNAL_ERROR, INTERRUPTED, CLOSED_PIPE = 2, 3, 4, 130, 141

# By name, since importing Dask or the executors would slow every start.
_LOST_WORKER = {"BrokenExecutor", "KilledWorker"}
# How the loader, the threads and C++ say that memory ran out.
_NO_MEMORY = ("failed to map segment", "can't start new thread", "bad_alloc")
_SECONDS_TO_CLEAN_UP = 3.0

_interruptions: list[float] = []


@contextmanager
def watching_interrupts() -> Iterator[None]:
    """Note each Ctrl-C, which a library may turn into any other error. For a whole process."""

    def interrupt(*_: object) -> None:
        # One key press may arrive twice, and the second must not cut the cleaning up short.
        if _interruptions and time.monotonic() < _interruptions[-1] + _SECONDS_TO_CLEAN_UP:
            return
        _interruptions.append(time.monotonic())
        if isinstance(sys.stderr, Plain):
            sys.stderr.muted = True  # Libraries' threads report the workers that they lose.
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if _interruptions:
            discard(sys.stderr)  # A half-started Dask cluster fails to close as Python exits.


@contextmanager
def reported(*passing: type[BaseException]) -> Iterator[None]:
    """Turn any exception but those `passing` into its message and exit status."""
    try:
        yield
        if _interruptions:
            raise KeyboardInterrupt
    except BaseException as error:
        # A check that swallowed a Ctrl-C has not failed.
        cut_short = _interruptions and getattr(error, "code", None) == 1
        if isinstance(error, (SystemExit, *passing)) and not cut_short:
            raise
        status, message = _ending(error)
        if os.environ.get("SYMLOSS_TRACEBACK"):
            import traceback

            message = traceback.format_exc() + message
        if message and sys.stderr:
            unfiltered(sys.stderr).write(visible(message) + "\n")
        raise SystemExit(status) from None


def _ending(error: BaseException) -> tuple[int, str]:
    causes = _causes(error)
    advice = "".join(f" {note}" for note in getattr(error, "__notes__", ()))
    if _interruptions or any(isinstance(cause, KeyboardInterrupt) for cause in causes):
        return INTERRUPTED, f"Interrupted.{advice}"
    if any(map(_is_lack_of_memory, causes)):
        return EXHAUSTED, f"Error: there is not enough memory.{advice}"
    if any(kind.__name__ in _LOST_WORKER for cause in causes for kind in type(cause).__mro__):
        return EXHAUSTED, f"Error: a worker process was killed, perhaps for lack of memory.{advice}"
    if isinstance(error, BrokenPipeError):
        return CLOSED_PIPE, ""
    if isinstance(error, ValueError | OSError):
        return BAD_INPUT, f"Error: {error}"
    what = " ".join(f"{type(error).__name__}: {error}".split())
    return INTERNAL_ERROR, f"Internal error ({what}). SYMLOSS_TRACEBACK=1 shows where."


def _causes(error: BaseException | None) -> list[BaseException]:
    causes: list[BaseException] = []
    while error is not None and error not in causes:
        causes.append(error)
        error = error.__cause__ or error.__context__
    return causes


def _is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, ImportError | RuntimeError):
        return any(words in str(error) for words in _NO_MEMORY)
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM
