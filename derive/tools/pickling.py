"""Lets SymPy functions be pickled although their classes are created at run time.

Each model has its own classes for its cdf, its density and its quantities. Pickle stores a class by
its module and name, which these do not have in another process. So `remake_by` registers a call
that creates the class, and pickle stores that call instead.
"""

import copyreg
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import sympy as sp

# Holds every registered class, so that it can be looked up by name in this process.
MADE = SimpleNamespace()
_CALLS: dict[type, tuple[Callable[..., type], tuple[Any, ...]]] = {}


class PicklableFunctionClass(sp.FunctionClass):
    """The metaclass of the SymPy functions for which `remake_by` can be used."""


def remake_by(function_class: type, maker: Callable[..., type], *arguments: Any) -> None:
    """Have a class unpickled as `maker(*arguments)`. In this process that must give it back."""
    # joblib's cloudpickle copies a class whole unless it can look it up by name.
    name = f"class_{len(vars(MADE))}"
    setattr(MADE, name, function_class)
    function_class.__module__ = __name__
    function_class.__qualname__ = f"MADE.{name}"
    _CALLS[function_class] = maker, arguments


def _reduce(function_class: type) -> Any:
    """Return what pickle stores: the registered call, or else the name of an ordinary class."""
    return _CALLS.get(function_class, function_class.__qualname__)


copyreg.pickle(PicklableFunctionClass, _reduce)
