"""One thread at a time in SymPy and mpmath.

mpmath keeps one working precision for the whole process, and SymPy sets it too. A thread that
changed it under another would give that one wrong digits.
"""

import os
import threading
from contextlib import ContextDecorator


class _Exclusive(ContextDecorator):
    def __init__(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


# `@exclusive` or `with exclusive:` belongs on every public way into SymPy or mpmath. It nests.
exclusive = _Exclusive()

if hasattr(os, "register_at_fork"):
    # A child forked in the middle of another thread's turn would wait for that thread forever.
    _done = exclusive.__exit__
    os.register_at_fork(before=exclusive.__enter__, after_in_parent=_done, after_in_child=_done)
