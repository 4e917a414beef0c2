"""The output folder, in which only what an earlier run wrote, unchanged since, is replaced."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from symloss.numeric.files import check_folder, refuse_inputs, write_atomically

MANIFEST = "manifest.json"
FORMAT_VERSION = 1


class Folder:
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
        refuse_inputs(file, [self.data])
        if file.exists() and not file.is_file():
            kind = "a folder" if file.is_dir() else "not an ordinary file"
            error = IsADirectoryError if file.is_dir() else OSError
            raise error(f"{file} is {kind}; move it, or choose another --out")

    def _is_ours(self, name: str) -> bool:
        return self.written.get(name) == _digest(self.path / name)

    def _read_manifest(self) -> dict[str, str]:
        file = self.path / MANIFEST
        if not os.path.lexists(file):
            return {}
        try:
            manifest = json.loads(file.read_bytes())
            is_newer = manifest["format_version"] > FORMAT_VERSION
            written = {} if is_newer else dict(manifest["sha256"])
        except (ValueError, KeyError, TypeError):
            if self.force:
                return {}
            raise self._refusal([MANIFEST]) from None
        if is_newer and not self.force:
            raise ValueError(
                f"{file} has format {manifest['format_version']}, and this symloss reads up to "
                f"{FORMAT_VERSION}; upgrade symloss, or choose another --out"
            )
        return written

    def _refusal(self, names: list[str]) -> FileExistsError:
        return FileExistsError(
            f"{self.path} holds {', '.join(names)}, changed or not written by `symloss reproduce`; "
            "nothing was written. Choose another --out, or replace them with --force"
        )


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
