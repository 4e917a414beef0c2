"""Turning an exception that stops a command into a one-line message and an exit status.

Status 1 is kept for a check that failed, so that a script can rely on it. Python would give it to
any uncaught exception, and click to Ctrl-C, so every exception is caught and classified here.
"""

import errno
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from symloss.cli.streams import EscapingStream, discard, unfiltered
from symloss.numeric.escapes import visible

BAD_INPUT = 2
OUT_OF_RESOURCES = 3
INTERNAL_ERROR = 4
# A shell reports a process that a signal ended as 128 plus its number: here SIGINT and SIGPIPE.
INTERRUPTED = 130
CLOSED_PIPE = 141

# The exceptions for a lost worker. By name, since importing them would slow every start.
_LOST_WORKER = {"BrokenExecutor", "KilledWorker"}
# When memory runs out, the loader, the threads and C++ raise a plain ImportError or RuntimeError.
# Only their wording tells it from another fault.
_NO_MEMORY = ("failed to map segment", "can't start new thread", "bad_alloc")
_WORKER_KILLED = "a worker process was killed, perhaps for lack of memory."
_SECONDS_TO_CLEAN_UP = 3.0

# The time of each Ctrl-C so far.
_interruptions: list[float] = []


@contextmanager
def watching_interrupts() -> Iterator[None]:
    """Record each Ctrl-C, since a library may swallow it or turn it into another error.

    This sets the signal handler for good, so use it only around a whole process.
    """

    def interrupt(*_: object) -> None:
        # One key press may arrive twice, and the second must not cut the cleaning up short.
        if _interruptions and time.monotonic() < _interruptions[-1] + _SECONDS_TO_CLEAN_UP:
            return
        _interruptions.append(time.monotonic())
        if isinstance(sys.stderr, EscapingStream):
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
        status, message = _status_and_message(error)
        if os.environ.get("SYMLOSS_TRACEBACK"):
            import traceback

            message = traceback.format_exc() + message
        if message and sys.stderr:
            unfiltered(sys.stderr).write(visible(message) + "\n")
        raise SystemExit(status) from None


def _status_and_message(error: BaseException) -> tuple[int, str]:
    causes = _causes(error)
    advice = "".join(f" {note}" for note in getattr(error, "__notes__", ()))
    if _interruptions or any(isinstance(cause, KeyboardInterrupt) for cause in causes):
        return INTERRUPTED, f"Interrupted.{advice}"
    if any(map(_is_lack_of_memory, causes)):
        return OUT_OF_RESOURCES, f"Error: there is not enough memory.{advice}"
    if any(kind.__name__ in _LOST_WORKER for cause in causes for kind in type(cause).__mro__):
        return OUT_OF_RESOURCES, f"Error: {_WORKER_KILLED}{advice}"
    if isinstance(error, BrokenPipeError):
        return CLOSED_PIPE, ""
    if isinstance(error, ValueError | OSError):
        return BAD_INPUT, f"Error: {error}"
    one_line = " ".join(f"{type(error).__name__}: {error}".split())
    return INTERNAL_ERROR, f"Internal error ({one_line}). SYMLOSS_TRACEBACK=1 shows where."


def _causes(error: BaseException | None) -> list[BaseException]:
    """The error, and the chain of exceptions that led to it."""
    causes: list[BaseException] = []
    while error is not None and error not in causes:
        causes.append(error)
        error = error.__cause__ or error.__context__
    return causes


def _is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, ImportError | RuntimeError):
        return any(words in str(error) for words in _NO_MEMORY)
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM
