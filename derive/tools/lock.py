"""The lock that lets only one thread at a time use SymPy and mpmath.

mpmath keeps one working precision for the whole process, and SymPy sets it too. A thread that
changed it under another would give that one wrong digits.
"""

import os
import threading
from contextlib import ContextDecorator


class _Exclusive(ContextDecorator):
    """A re-entrant lock that also works as a decorator."""

    def __init__(self) -> None:
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


# Every public function that uses SymPy or mpmath needs `@exclusive` or `with exclusive:`.
exclusive = _Exclusive()

if hasattr(os, "register_at_fork"):
    # A child forked while another thread holds the lock would wait for that thread forever.
    os.register_at_fork(
        before=exclusive.__enter__,
        after_in_parent=exclusive.__exit__,
        after_in_child=exclusive.__exit__,
    )
