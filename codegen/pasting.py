"""The source text of the support code that a standalone module carries."""

import ast
import inspect
import re
from types import ModuleType

from symloss.codegen.runtime import elementwise, stable


def support_source(body: str) -> str:
    """What must stand above `body`: imports, broadcasting, and the special functions it calls."""
    definitions = _definitions(stable)
    needed = body + "\n".join(_definitions(elementwise).values())
    chosen: list[str] = []
    for name, text in reversed(definitions.items()):
        if _mentions(needed, name):
            chosen.insert(0, text)
            needed += text
    support = [chosen[0] + "\n" + _after_imports(elementwise), *chosen[1:]]
    return "\n\n".join([_imports(needed), "\n\n\n".join(support)])


def _mentions(source: str, name: str) -> bool:
    return re.search(rf"(?<![\w.]){name}\b", source) is not None


def _imports(source: str) -> str:
    def among(*names: str) -> str:
        return ", ".join(name for name in names if _mentions(source, name))

    lines = [
        "import math",
        "import warnings",
        "from collections.abc import Callable, Iterator, Mapping",
        "from contextvars import ContextVar",
        f"from typing import {among('Any', 'NamedTuple', 'TypeAlias', 'TypeVar')}",
        "",
        "import numpy as np",
        "from numpy.typing import ArrayLike, NDArray",
    ]
    return "\n".join(
        lines + ["from scipy import special"] * bool(re.search(r"\bspecial\.\w", source))
    )


def _definitions(module: ModuleType) -> dict[str, str]:
    """The text of each top-level function, class and annotated name, by name."""
    source = inspect.getsource(module)
    lines = source.splitlines()
    found = {}
    for node in ast.parse(source).body:
        text = "\n".join(lines[node.lineno - 1 : node.end_lineno])
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name] = text
        elif isinstance(node, ast.AnnAssign | ast.Assign):
            found[text.split()[0].rstrip(":")] = text
    return found


def _after_imports(module: ModuleType) -> str:
    source = inspect.getsource(module)
    imports = [node for node in ast.parse(source).body if isinstance(node, ast.ImportFrom)]
    return "\n".join(source.splitlines()[imports[-1].end_lineno :]).strip()
