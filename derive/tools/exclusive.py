"""One thread at a time in SymPy and mpmath.

mpmath keeps one working precision for the whole process, and SymPy sets it too. A thread that
changed it under another would give that one wrong digits.
"""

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
