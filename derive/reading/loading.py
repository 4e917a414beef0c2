"""Running a model file."""

import os
import traceback
from functools import cache
from pathlib import Path
from typing import Any

from symloss.derive.reading.model import Distribution, Family, Model, ModelError, Weighting
from symloss.derive.tools.lock import exclusive

FORMAT_VERSION = 1
BUILT_IN_FOLDER = Path(__file__).parents[1] / "models"
BUILT_IN = tuple(sorted(path.stem for path in BUILT_IN_FOLDER.glob("[a-z]*.py")))

ModelLike = str | os.PathLike[str] | Family | Distribution | Model


@exclusive
def load_model(model: ModelLike) -> Model:
    """The model that a built-in name, a model file or a family stands for.

    A model file is Python, and is executed.
    """
    if isinstance(model, Model):
        return model
    if isinstance(model, Family | Distribution):
        return Model(model)
    if model in BUILT_IN:
        return _built_in(str(model))
    if not Path(model).is_file():
        raise ModelError(
            f"{str(model)!r} is neither a model file nor a built-in model ({', '.join(BUILT_IN)})"
        )
    return _read(Path(model))


@cache
def _built_in(name: str) -> Model:
    return _read(BUILT_IN_FOLDER / f"{name}.py")


def _read(path: Path) -> Model:
    names = _run(path)
    version = names.get("format_version", 1)
    if version not in range(1, FORMAT_VERSION + 1):
        raise ModelError(
            f"{path} has format_version {version!r}; this symloss reads up to {FORMAT_VERSION}"
        )
    if not isinstance(names.get("family"), Family | Distribution):
        raise ModelError(
            f"{path} defines no `family`: it needs family = Family(name, x, cdf=...) "
            "or family = Distribution(name, w, cdf=..., parameters=[...])"
        )
    values = [
        item
        for value in names.values()
        for item in (value if isinstance(value, list | tuple) else [value])
    ]
    own = [value for value in values if isinstance(value, Weighting)]
    return Model(names["family"], own)


def _run(path: Path) -> dict[str, Any]:
    names: dict[str, Any] = {"__name__": "symloss_model", "__file__": str(path)}
    source = path.read_bytes()
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):
        source = source.decode("utf-16", errors="replace").encode()
    elif b"coding" not in source[:200]:
        # A legacy code page can only have reached comments and docstrings: names must be ASCII.
        source = source.decode("utf-8-sig", errors="replace").encode()
    try:
        exec(compile(source, str(path), "exec"), names)
    except SyntaxError as error:
        place = f"{path}, line {error.lineno}" if error.lineno else str(path)
        raise ModelError(f"{place}: syntax error: {error.msg}") from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, ModelError) else f"{type(error).__name__}: "
        raise ModelError(f"{place}: {kind}{error}") from error
    return names
