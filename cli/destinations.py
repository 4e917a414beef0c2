"""Writing a command's output file without destroying the user's work.

A command may replace an empty file or its own earlier output, which it recognises by the content.
Any other file needs --force, and an input of the command is never replaced. The checks run before
the work starts, so that a long run does not end in a refusal, and again just before writing.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import click

from symloss.numeric.escapes import visible
from symloss.numeric.files import check_file, is_stream, located, refuse_inputs, write_atomically

# The type of a flag that names an output. click checks nothing, so that all messages about a bad
# path come from `check_file`.
OUTPUT = click.Path(readable=False, path_type=Path)
force_option = click.option(
    "--force", is_flag=True, help="Replace a file that this command did not write."
)

Input = str | Path | None

# Of an existing file, at most this many bytes are read to recognise it.
_MOST_READ = 1 << 25


class Destination:
    """A file to write later. Making one raises an error if it may not be written.

    `is_earlier_output` tells from a file's content whether this command wrote it. `inputs` are the
    files that the command reads.
    """

    def __init__(
        self,
        path: Path,
        is_earlier_output: Callable[[bytes], object],
        inputs: Iterable[Input],
        force: bool,
    ) -> None:
        self.path, self._is_earlier_output, self._force = path, is_earlier_output, force
        self._inputs = list(inputs)
        self._check()

    def write(self, content: str | bytes) -> None:
        """Replace the file in one step, or add to the stream that the path names."""
        self._check()
        if is_printed_to(self.path) and isinstance(content, str):
            # It may reach a terminal, which would obey any escape sequence in the user's text.
            content = visible(content).encode(errors="backslashreplace")
        if descriptor := _standard_descriptor(self.path):
            # Reopening or replacing a redirected /dev/stdout would lose what else is printed.
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
        else:
            write_atomically(self.path, content)

    def _check(self) -> None:
        refuse_inputs(self.path, self._inputs)
        if _standard_descriptor(self.path):
            return
        check_file(self.path)
        file = located(self.path)
        if self._force or not file.is_file() or not file.stat().st_size:
            return
        with file.open("rb") as stream:
            if not self._is_earlier_output(stream.read(_MOST_READ)):
                raise FileExistsError(
                    f"{self.path} exists and may hold your work, so it is left as it is; "
                    "give another name, or replace it with --force"
                )


def is_printed_to(path: Path) -> bool:
    """Whether `path` is a pipe, a device or a standard stream, and so keeps nothing to protect."""
    return bool(_standard_descriptor(path)) or (os.path.exists(path) and is_stream(path))


def manuscript_files(manuscript: Path | None) -> Iterator[Path]:
    """A manuscript, and the files that it includes."""
    from symloss.verify.latex.source import read_source

    if manuscript is None:
        return
    yield manuscript
    # A pipe can be read only once, and the command itself needs that reading.
    if manuscript.is_file():
        source, start = read_source(manuscript), 0
        names = set()
        for line in source.text.split("\n"):
            names.add(source.origin(start)[0])
            start += len(line) + 1
        yield from (manuscript.resolve().parent / name for name in names if name)


def _standard_descriptor(path: Path) -> int | None:
    """1 or 2, if `path` is where standard output or standard error goes."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None
