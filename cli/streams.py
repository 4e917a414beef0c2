"""Replacements for standard output and standard error while a command runs.

They have two layers. `EscapingStream` stands in for sys.stdout or sys.stderr. It spells out control
characters, so that text from a user's file cannot send commands to the terminal. It writes to a
`TolerantStream`, which never raises: a character that the encoding lacks is spelled out too, and an
error such as a closed pipe is kept until the command has finished writing its files.
"""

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


class TolerantStream(io.TextIOBase):
    """Writes any text to `original`. After an OSError it keeps that as `failure`, and is silent."""

    def __init__(self, original: Any) -> None:
        # `original` is None if the process has no such stream. `diverting` changes `target`.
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
        """Send what child processes print to `spool`, while this stream's text goes on as before.

        Children inherit the file descriptor, so that is pointed at `spool`, and a copy is kept.
        """
        descriptor = self.fileno()
        with open(os.dup(descriptor), "w", encoding=self.encoding) as self.target:
            try:
                os.dup2(spool.fileno(), descriptor)
                yield
            finally:
                os.dup2(self.target.fileno(), descriptor)
                self.target = self.original


class EscapingStream(io.TextIOBase):
    """Spells out control characters. Text in colour must go straight to its `destination`."""

    def __init__(self, original: Any) -> None:
        self.destination = TolerantStream(original)
        self.muted = False

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self.destination.encoding

    def fileno(self) -> int:
        return self.destination.fileno()

    def write(self, text: str) -> int:
        shown = visible(text)
        if not self.muted:
            self.destination.write(shown)
        return len(text)


def unfiltered(stream: Any) -> Any:
    """The stream under an `EscapingStream`, for text whose only escapes are our own styles."""
    return stream.destination if isinstance(stream, EscapingStream) else stream


@contextmanager
def guarded() -> Iterator[TolerantStream]:
    """Replace both standard streams, and give the `TolerantStream` under standard output."""
    output: Any = EscapingStream(sys.stdout)
    errors: Any = EscapingStream(sys.stderr)
    with redirect_stdout(output), redirect_stderr(errors):
        yield output.destination


def _inherited_streams() -> list[TolerantStream]:
    """Those of our streams that write to the process's real ones, which children inherit."""
    if os.name != "posix":
        return []
    return [
        stream.destination
        for stream, real in ((sys.stdout, sys.__stdout__), (sys.stderr, sys.__stderr__))
        if isinstance(stream, EscapingStream) and real and stream.destination.target is real
    ]


@contextmanager
def workers_held_back() -> Iterator[None]:
    """Show what child processes print only once the work has succeeded, and on standard error.

    Ctrl-C reaches workers too, even before they can be told to ignore it, and each would print a
    traceback.
    """
    import tempfile  # Not at the top, which is run before Ctrl-C is guarded.

    with ExitStack() as stack:
        spool = None
        with suppress(OSError):  # The work matters more than a temporary folder.
            spool = stack.enter_context(tempfile.TemporaryFile())
            for destination in _inherited_streams():
                stack.enter_context(destination.diverting(spool))
        yield
        if spool:
            spool.seek(0)
            print(spool.read().decode(errors="backslashreplace"), end="", file=sys.stderr)
