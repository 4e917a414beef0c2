"""The output folder of `reproduce`, which is written without destroying a user's files.

A manifest in the folder records the SHA-256 hash of each file that a run wrote. A later run
replaces a file only if it still has that hash, or if the user forces it.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from symloss.numeric.files import check_folder, refuse_inputs, write_atomically

MANIFEST = "manifest.json"
FORMAT_VERSION = 1


class Folder:
    """The folder at `path`. Even with `force`, the input file `data` is never replaced."""

    def __init__(self, path: Path, force: bool, data: str | os.PathLike[str] | None = None) -> None:
        self.path, self.force, self.data = path, force, data
        check_folder(path)
        self._require_replaceable(path / MANIFEST)
        self.written = self._read_manifest()

    def check(self, names: Iterable[str]) -> None:
        """Refuse if writing `names` would lose anything."""
        foreign = []
        for name in names:
            file = self.path / name
            self._require_replaceable(file)
            if os.path.lexists(file) and not (file.exists() and self._is_ours(name)):
                foreign.append(name)
        if foreign and not self.force:
            raise self._refusal(foreign)

    def write(self, files: Mapping[str, str | bytes]) -> None:
        """Write the files by name, and record in the manifest those that were written."""
        # Again, because the computing took a while.
        self.check(files)
        try:
            for name, content in files.items():
                write_atomically(self.path / name, content)
                self.written[name] = _digest(self.path / name)
        finally:
            manifest = {"format_version": FORMAT_VERSION, "sha256": self.written}
            write_atomically(self.path / MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def _require_replaceable(self, file: Path) -> None:
        """Refuse what not even `force` replaces: the input, a folder, a pipe or a device."""
        refuse_inputs(file, [self.data])
        if file.exists() and not file.is_file():
            kind = "a folder" if file.is_dir() else "not an ordinary file"
            error = IsADirectoryError if file.is_dir() else OSError
            raise error(f"{file} is {kind}; move it, or choose another --out")

    def _is_ours(self, name: str) -> bool:
        """Whether an earlier run wrote the file, and it is unchanged."""
        return self.written.get(name) == _digest(self.path / name)

    def _read_manifest(self) -> dict[str, str]:
        """The hash of each file that earlier runs wrote. `force` ignores an unusable manifest."""
        file = self.path / MANIFEST
        if not os.path.lexists(file):
            return {}
        try:
            manifest = json.loads(file.read_bytes())
        except ValueError:
            manifest = {}
        version = manifest.get("format_version") if isinstance(manifest, dict) else None
        has_version = isinstance(version, int | float)
        is_newer = isinstance(version, int | float) and version > FORMAT_VERSION
        if has_version and not is_newer and isinstance(manifest.get("sha256"), dict):
            return manifest["sha256"]
        if self.force:
            return {}
        if is_newer:
            raise ValueError(
                f"{file} has format {version}, and this symloss reads up to "
                f"{FORMAT_VERSION}; upgrade symloss, or choose another --out"
            )
        raise self._refusal([MANIFEST])

    def _refusal(self, names: list[str]) -> FileExistsError:
        return FileExistsError(
            f"{self.path} holds {', '.join(names)}, changed or not written by `symloss reproduce`; "
            "nothing was written. Choose another --out, or replace them with --force"
        )


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
