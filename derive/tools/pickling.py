"""Pickling SymPy functions whose classes are made for one model."""

import copyreg
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import sympy as sp

MADE = SimpleNamespace()
_RECIPES: dict[type, tuple[Callable[..., type], tuple[Any, ...]]] = {}


class Remade(sp.FunctionClass):
    """The metaclass of functions that travel as the call which makes their class again."""


def remake_by(kind: type, maker: Callable[..., type], *arguments: Any) -> None:
    """Have `kind` unpickled as `maker(*arguments)`, which must give it again in this process."""
    # joblib's cloudpickle copies a class whole unless it can look it up by name.
    name = f"class_{len(vars(MADE))}"
    setattr(MADE, name, kind)
    kind.__module__, kind.__qualname__ = __name__, f"MADE.{name}"
    _RECIPES[kind] = maker, arguments


def _reduce(kind: type) -> Any:
    return _RECIPES.get(kind, kind.__qualname__)


copyreg.pickle(Remade, _reduce)
