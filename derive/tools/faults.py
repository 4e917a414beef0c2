"""Tells a failure of a calculation from a fault in the program that asked for it.

On a hard input, SymPy and mpmath fail with almost any exception, TypeError and AttributeError
among them. A caller that carries on after such a failure must not also hide a bug of symloss. The
class of an exception cannot tell the two apart, so the place where it was raised decides.

A wrong argument that we pass, and that SymPy or mpmath is the first to reject, still counts as
their failure.
"""

import sys
import traceback
from typing import Any

import mpmath as mp

# The ways in which our own code, too, says that a value cannot be computed.
NO_VALUE_ERRORS = (ArithmeticError, NotImplementedError, RecursionError, MemoryError)
LIBRARIES = ("sympy", "mpmath")
# The file name that SymPy gives to a formula which it compiles.
COMPILED_FORMULA = "<lambdifygenerated"


class NotRealError(ArithmeticError, TypeError):
    """A function of real numbers was given a complex one, as a formula outside its domain gives."""


def real(value: Any) -> Any:
    """Return an mpmath number that is about to be compared, or raise NotRealError.

    Comparing a complex number would raise a plain TypeError in our own code, as a bug does.
    """
    if isinstance(value, mp.mpc):
        raise NotRealError(f"{mp.nstr(value, 6)} is not a real number")
    return value


def is_program_fault(error: BaseException) -> bool:
    """Return whether a caught exception shows a bug, and so must be raised again."""
    return not isinstance(error, NO_VALUE_ERRORS) and raising_package(error) not in LIBRARIES


def raising_package(error: BaseException) -> str:
    """Return the top-level package of the `raising_module`."""
    return raising_module(error).partition(".")[0]


def raising_module(error: BaseException) -> str:
    """Return the name of the module whose code raised a caught exception.

    An exception from the standard library is attributed to the code that called it.
    """
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for frame in reversed(frames):
        if frame.f_code.co_filename.startswith(COMPILED_FORMULA):
            return "sympy"
        module = frame.f_globals.get("__name__", "")
        if module and module.partition(".")[0] not in sys.stdlib_module_names:
            return str(module)
    return ""
