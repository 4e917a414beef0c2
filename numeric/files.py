"""Write output files safely.

`write_atomically` writes to a temporary file and renames it, so that a failure leaves the old file
whole. `check_file` and `check_folder` find out beforehand whether writing will work, so that a long
computation does not end in an error about its output.
"""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable
from pathlib import Path


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` with `content` in one step. Text is written as UTF-8, newlines as given.

    A pipe or a device such as /dev/null is written to, and never replaced.
    """
    # An undecodable file name, quoted in a report, holds characters that UTF-8 lacks.
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    path = located(path)
    if is_stream(path):
        path.write_bytes(data)
        return
    _require_ordinary_file(path)
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".symloss-{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def check_file(path: Path) -> None:
    """Raise OSError unless `write_atomically` can write `path`. Nothing is left behind."""
    _check(path, as_folder=False)


def check_folder(path: Path) -> None:
    """Raise OSError unless files can be written in `path`, which need not exist yet."""
    _check(path, as_folder=True)


def refuse_inputs(path: Path, inputs: Iterable[str | os.PathLike[str] | None]) -> None:
    """Refuse to write over an input, under whatever name or link."""
    file = located(path)
    for source in filter(None, inputs):
        if os.path.isfile(source) and os.path.exists(file) and file.samefile(source):
            raise FileExistsError(
                f"{path} is an input of this command, and is never replaced; give another name"
            )


def located(path: Path) -> Path:
    """The path that a write to `path` would reach.

    A path that does not exist is resolved, since absent/../file names the file. One that exists is
    left as it is, since /dev/stdout may resolve to a name that cannot be opened.
    """
    return path if os.path.exists(path) else Path(os.path.realpath(path))


def is_stream(path: Path) -> bool:
    """Whether `path` is a pipe or a device, which can be written to but not replaced."""
    return path.is_fifo() or path.is_char_device()


def _check(path: Path, as_folder: bool) -> None:
    try:
        for place in (path, *path.parents):
            if os.path.islink(place) and not os.path.exists(place):
                raise OSError(f"the link {place} leads nowhere")
        target = located(path)
        if as_folder:
            _try_creating(target.resolve() / uuid.uuid4().hex)
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError("it is read-only")
        if not is_stream(target):
            _require_ordinary_file(target)
            _try_creating(target.resolve())
    except OSError as error:
        raise type(error)(f"{path} cannot be written to: {error.strerror or error}") from None


def _require_ordinary_file(path: Path) -> None:
    """Raise OSError if something other than an ordinary file stands at `path`."""
    if path.exists() and not path.is_file():
        raise OSError(f"{path} is {'a folder' if path.is_dir() else 'not an ordinary file'}")


def _try_creating(file: Path) -> None:
    """Create `file` in a scratch folder: only the file system knows which names it allows."""
    folder = next(place for place in file.parents if place.exists())
    if not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file, and the output needs a folder")
    with tempfile.TemporaryDirectory(prefix=".symloss-", dir=folder) as scratch:
        trial = scratch / file.relative_to(folder)
        trial.parent.mkdir(parents=True, exist_ok=True)
        trial.touch()
