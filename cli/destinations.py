"""Which files a command may write. It finds out before its work, and again as it writes."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import click

from symloss.numeric.escapes import visible
from symloss.numeric.files import check_file, is_stream, located, refuse_inputs, write_atomically

# `check_file` judges these, with one wording for every fault.
OUTPUT = click.Path(readable=False, path_type=Path)
force_option = click.option(
    "--force", is_flag=True, help="Replace a file that this command did not write."
)

Input = str | Path | None

_MOST_READ = 1 << 25


class Destination:
    """A file to write later. `is_own` tells the command's earlier output by its content."""

    def __init__(
        self, path: Path, is_own: Callable[[bytes], object], inputs: Iterable[Input], force: bool
    ) -> None:
        self.path, self._is_own, self._force = path, is_own, force
        self._inputs = list(inputs)
        self._check()

    def write(self, content: str | bytes) -> None:
        self._check()
        if is_printed_to(self.path) and isinstance(content, str):
            content = visible(content).encode(errors="backslashreplace")
        if number := _descriptor(self.path):
            # Reopening or replacing a redirected /dev/stdout would lose what else is printed.
            with open(number, "wb", closefd=False) as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
        else:
            write_atomically(self.path, content)

    def _check(self) -> None:
        refuse_inputs(self.path, self._inputs)
        if _descriptor(self.path):
            return
        check_file(self.path)
        file = located(self.path)
        if self._force or not file.is_file() or not file.stat().st_size:
            return
        with file.open("rb") as stream:
            if not self._is_own(stream.read(_MOST_READ)):
                raise FileExistsError(
                    f"{self.path} exists and may hold your work, so it is left as it is; "
                    "give another name, or replace it with --force"
                )


def is_printed_to(path: Path) -> bool:
    """Whether `path` is a pipe, a device or a standard stream, and so keeps nothing to protect."""
    return bool(_descriptor(path)) or (os.path.exists(path) and is_stream(path))


def manuscript_files(manuscript: Path | None) -> Iterator[Path]:
    """A manuscript, and the files that it inputs."""
    from symloss.verify.latex.source import read_source

    if manuscript:
        yield manuscript
    # A pipe can be read only once.
    if manuscript and manuscript.is_file():
        source, start = read_source(manuscript), 0
        names = set()
        for line in source.text.split("\n"):
            names.add(source.origin(start)[0])
            start += len(line) + 1
        yield from (manuscript.resolve().parent / name for name in names if name)


def _descriptor(path: Path) -> int | None:
    """1 or 2, if `path` is where standard output or standard error goes."""
    for number in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(number)):
                return number
    return None
