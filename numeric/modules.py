"""Finding a generated module by name or file."""

import importlib
import os
import sys
from pathlib import Path
from types import ModuleType

FAMILIES = ("lognormal", "loglogistic", "weibull", "frechet")
COMPOSITES = ("lnpai", "lngpd")
NEWEST_FORMAT = 1

ModuleLike = str | os.PathLike[str] | ModuleType


def load_module(model: ModuleLike) -> ModuleType:
    """The generated module that `model` stands for: a built-in name, its file, or itself."""
    if isinstance(model, ModuleType):
        module = model
    elif model in FAMILIES + COMPOSITES:
        name = f"symloss.numeric.generated.{model}"
        return sys.modules.get(name) or importlib.import_module(name)
    elif isinstance(model, str | os.PathLike) and Path(model).is_file():
        module = _run_file(Path(model))
    else:
        raise ValueError(
            f"unknown model {str(model)!r}: give one of {', '.join(FAMILIES + COMPOSITES)}, "
            "or a module written by `symloss generate`"
        )
    version = getattr(module, "FORMAT_VERSION", None)
    if version is None:
        raise ValueError(
            f"{module.__name__} is not a generated module; "
            "run `symloss generate` on a model file and give the file that it writes"
        )
    if version > NEWEST_FORMAT:
        raise ValueError(
            f"{module.__name__} has format {version}, and this symloss reads up to "
            f"{NEWEST_FORMAT}; upgrade symloss"
        )
    return module


def _run_file(path: Path) -> ModuleType:
    # Compiled from the text: cached bytecode can outlive an edit made within the same second.
    module = ModuleType(path.stem)
    module.__file__ = str(path.resolve())
    source = path.read_bytes()
    if source.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise ValueError(f"{path} is in UTF-16, which Python cannot import; save it as UTF-8")
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    except Exception as error:
        raise ValueError(f"{path} cannot be imported: {type(error).__name__}: {error}") from error
    return module
