"""Loads a model from a built-in name or from a model file.

A model file is a Python script that assigns a Family or a Distribution to the name `family`. Any
Weighting that it defines becomes a further method. The built-in models are such files, in models/.
"""

import codecs
import os
import traceback
from functools import cache
from pathlib import Path
from typing import Any

from symloss.derive.reading.model import Distribution, Family, Model, ModelError, Weighting
from symloss.derive.tools.faults import is_program_fault, raising_package
from symloss.derive.tools.lock import exclusive

FORMAT_VERSION = 1
BUILT_IN_FOLDER = Path(__file__).parents[1] / "models"
BUILT_IN = tuple(sorted(path.stem for path in BUILT_IN_FOLDER.glob("[a-z]*.py")))

ModelLike = str | os.PathLike[str] | Family | Distribution | Model


@exclusive
def load_model(model: ModelLike) -> Model:
    """Return the model that a built-in name, a model file or a law stands for.

    A model file is Python, and is executed. Load only files that you trust.

    Parameters
    ----------
    model : str, path, Family, Distribution or Model
        A built-in name such as "weibull", the path of a model file, or a model itself.

    Returns
    -------
    Model
        The law, with MWM, MTM and every Weighting that the file defines.

    Raises
    ------
    ModelError
        If there is no such model, or the file fails. The message then gives its line.

    Examples
    --------
    >>> from symloss.derive import load_model
    >>> model = load_model("pareto")
    >>> model.family.parameters
    (alpha, theta)
    >>> list(model.weightings)
    ['mwm', 'mtm']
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
    weightings = []
    for value in names.values():
        items = value if isinstance(value, list | tuple) else [value]
        weightings += [item for item in items if isinstance(item, Weighting)]
    return Model(names["family"], weightings)


def _run(path: Path) -> dict[str, Any]:
    """Execute a model file, and return the names that it defines."""
    names: dict[str, Any] = {"__name__": "symloss_model", "__file__": str(path)}
    source = _source(path)
    try:
        exec(compile(source, str(path), "exec"), names)
    except SyntaxError as error:
        place = f"{path}, line {error.lineno}" if error.lineno else str(path)
        raise ModelError(f"{place}: syntax error: {error.msg}") from error
    except (Exception, SystemExit) as error:  # The user's script may fail in any way.
        if _is_our_fault(error):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, ModelError) else f"{type(error).__name__}: "
        raise ModelError(f"{place}: {kind}{error}") from error
    return names


def _is_our_fault(error: BaseException) -> bool:
    """Return whether symloss itself broke. It refuses a user's input with a ValueError."""
    is_refusal = isinstance(error, ValueError | OSError)
    return raising_package(error) == "symloss" and is_program_fault(error) and not is_refusal


def _source(path: Path) -> bytes:
    """Read a file as UTF-8, unless it is UTF-16 or declares an encoding at its top."""
    source = path.read_bytes()
    if source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return source.decode("utf-16", errors="replace").encode()
    if b"coding" in source[:200]:
        return source
    # A legacy code page can only have reached comments and docstrings: names must be ASCII.
    return source.decode("utf-8-sig", errors="replace").encode()
