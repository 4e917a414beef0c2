"""A limit on the processor time of one claim, so that a busy machine changes no verdict."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class TimeUp(BaseException):
    """Not an Exception, so that SymPy's own handlers let it pass."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise `TimeUp` inside the block once it has used `seconds`."""
    by_signal = (
        hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    )
    with (_by_signal if by_signal else _by_polling)(seconds):
        yield


@contextmanager
def _by_signal(seconds: float) -> Iterator[None]:
    def stop(*_: Any) -> None:
        raise TimeUp

    previous = signal.signal(signal.SIGVTALRM, stop)
    # It repeats, in case the first one is swallowed.
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


@contextmanager
def _by_polling(seconds: float) -> Iterator[None]:
    end, calls = time.thread_time() + seconds, 0

    def poll(*_: Any) -> None:
        nonlocal calls
        calls += 1
        if calls % 10_000 == 0 and time.thread_time() > end:
            raise TimeUp

    previous = sys.getprofile()
    sys.setprofile(poll)
    try:
        yield
    finally:
        sys.setprofile(previous)
