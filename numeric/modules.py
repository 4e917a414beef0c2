"""Loading a generated module from a built-in name or a file.

A file is run from its text, which the module then keeps. So the module can be pickled, and editing
the file later does not change it.
"""

import hashlib
import importlib
import linecache
import os
from functools import lru_cache, partial, update_wrapper
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from symloss.numeric.compat import kind_of

FAMILIES = ("lognormal", "loglogistic", "weibull", "frechet")
COMPOSITES = ("lnpai", "lngpd")
DISTRIBUTIONS = ("exponential", "pareto1", "pareto", "gamma", "invgauss", "burr")
BUILT_IN = FAMILIES + COMPOSITES + DISTRIBUTIONS
NEWEST_FORMAT = 1  # the greatest FORMAT_VERSION of a module that this release can use

ModuleLike = str | os.PathLike[str] | ModuleType


class SourceModule(ModuleType):
    """A module that keeps the text it was run from. It and its functions pickle as that text."""

    def __init__(self, name: str, source: str, file: Path | None = None) -> None:
        super().__init__(name)
        self.__source__ = source
        self.__file__ = str(file or f"{name}-{digest(source)[:12]}.generated.py")
        if file is None:
            # With its text on record, tracebacks show lines.
            lines = source.splitlines(keepends=True)
            linecache.cache[self.__file__] = len(source), None, lines, self.__file__
        # Compiled from the text: cached bytecode can outlive an edit made within the same second.
        exec(compile(source, self.__file__, "exec"), vars(self))
        for public in getattr(self, "__all__", ()):
            function = getattr(self, public)
            if callable(function) and not isinstance(function, type):
                setattr(self, public, _PicklableFunction.of(self, public))

    def __reduce__(self) -> tuple[Any, ...]:
        return from_source, (self.__name__, self.__source__)

    def __deepcopy__(self, _: object) -> "SourceModule":
        return self


class _PicklableFunction(partial):
    """A function of a `SourceModule`, which pickles as that module and its name.

    A partial adds no frame to the stack, so the function's warnings still point at its caller.
    """

    module_and_name: tuple[ModuleType, str]

    @classmethod
    def of(cls, module: ModuleType, name: str) -> "_PicklableFunction":
        function = cls(getattr(module, name))
        update_wrapper(function, function.func)
        function.module_and_name = module, name
        return function

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, self.module_and_name


@lru_cache(maxsize=8)
def from_source(name: str, source: str) -> SourceModule:
    """The module with this text. Cached, since a worker is sent the same text with each task."""
    return SourceModule(name, source)


def digest(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()


def is_built_in(module: ModuleType) -> bool:
    return module.__name__ in [f"symloss.numeric.{name}" for name in BUILT_IN]


def is_distribution(module: ModuleType) -> bool:
    """Whether the module is that of a Distribution, not of a Family or a composite model."""
    return kind_of(module) == "distribution"


def load_module(model: ModuleLike) -> ModuleType:
    """The generated module that `model` stands for: a built-in name, its file, or itself."""
    if isinstance(model, ModuleType):
        module = model
    elif model in BUILT_IN:
        return importlib.import_module(f"symloss.numeric.{model}")
    elif isinstance(model, str | os.PathLike) and Path(model).is_file():
        module = _run_file(Path(model))
    else:
        raise ValueError(
            f"unknown model {str(model)!r}: give one of {', '.join(BUILT_IN)}, "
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
    content = path.read_bytes()
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise ValueError(f"{path} is in UTF-16, which Python cannot import; save it as UTF-8")
    try:
        return SourceModule(path.stem, decode_source(content), path.resolve())
    except Exception as error:  # the user's file is run here, and may raise anything
        raise ValueError(f"{path} cannot be imported: {type(error).__name__}: {error}") from error
