"""Standard output and error while a command runs: they never fail, and never steer a terminal."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import IO, Any

from symloss.numeric.escapes import visible


def discard(stream: Any) -> None:
    """Send all that is still written to `stream` nowhere."""
    with suppress(OSError, AttributeError), open(os.devnull, "w") as nothing:
        os.dup2(nothing.fileno(), stream.fileno())


class Outlet(io.TextIOBase):
    """Takes any text. A failure is kept for the end, so that the command still writes its files."""

    def __init__(self, original: Any) -> None:
        self.original = self.target = original
        self.failure: OSError | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(self.original, "encoding", None) or "utf-8"

    def isatty(self) -> bool:
        return self.target is not None and self.target.isatty()

    def fileno(self) -> int:
        return super().fileno() if self.original is None else self.original.fileno()

    def write(self, text: str) -> int:
        if self.target is not None and self.failure is None:
            try:
                encoded = text.encode(self.encoding, "backslashreplace")
                self.target.write(encoded.decode(self.encoding))
                self.target.flush()
            except OSError as error:
                self.failure = error
                # Or Python would try again as it exits, and complain.
                discard(self.target)
        return len(text)

    @contextmanager
    def diverting(self, spool: IO[bytes]) -> Iterator[None]:
        """Keep writing to the same place, while the descriptor that children inherit is `spool`."""
        number = self.fileno()
        with open(os.dup(number), "w", encoding=self.encoding) as self.target:
            try:
                os.dup2(spool.fileno(), number)
                yield
            finally:
                os.dup2(self.target.fileno(), number)
                self.target = self.original


class Plain(io.TextIOBase):
    """Stands for sys.stdout or sys.stderr. Only what goes straight to `outlet` can be styled."""

    def __init__(self, original: Any) -> None:
        self.outlet = Outlet(original)
        self.muted = False

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self.outlet.encoding

    def fileno(self) -> int:
        return self.outlet.fileno()

    def write(self, text: str) -> int:
        shown = visible(text)
        if not self.muted:
            self.outlet.write(shown)
        return len(text)


def unfiltered(stream: Any) -> Any:
    """The stream for text that is already `visible` but for its own styles."""
    return stream.outlet if isinstance(stream, Plain) else stream


@contextmanager
def guarded() -> Iterator[Outlet]:
    """Put `Plain` streams in place, and give the outlet of standard output."""
    output: Any = Plain(sys.stdout)
    errors: Any = Plain(sys.stderr)
    with redirect_stdout(output), redirect_stderr(errors):
        yield output.outlet


@contextmanager
def workers_held_back() -> Iterator[None]:
    """Show what child processes print only once the work has succeeded, and on standard error.

    Ctrl-C reaches workers too, even before they can be told to ignore it, and each would print a
    traceback.
    """
    import tempfile  # Not at the top, which is run before Ctrl-C is guarded.

    outlets = [
        stream.outlet
        for stream, real in ((sys.stdout, sys.__stdout__), (sys.stderr, sys.__stderr__))
        if os.name == "posix"
        and isinstance(stream, Plain)
        and real
        and stream.outlet.target is real
    ]
    with ExitStack() as stack:
        spool = None
        with suppress(OSError):  # The work matters more than a temporary folder.
            spool = stack.enter_context(tempfile.TemporaryFile())
            for outlet in outlets:
                stack.enter_context(outlet.diverting(spool))
        yield
        if spool:
            spool.seek(0)
            print(spool.read().decode(errors="backslashreplace"), end="", file=sys.stderr)
