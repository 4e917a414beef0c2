"""The source text of the support code that a standalone module carries."""

import ast
import inspect
import re
from pathlib import Path
from types import ModuleType
from typing import Any

import jinja2

from symloss.codegen.runtime import elementwise, stable


def render(template: str, **values: Any) -> str:
    """The text of runtime/`template`.py.jinja."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(stable.__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(f"{template}.py.jinja").render(**values)


def support_source(body: str) -> str:
    """The imports and helpers that `body` needs, to stand above it."""
    return f"{imports_source(body)}\n\n{helpers_source(body)}"


def helpers_source(body: str) -> str:
    """Broadcasting, and the special functions that `body` calls."""
    needed = body + _after_imports(elementwise)
    chosen: list[str] = []
    for name, text in reversed(_definitions(stable).items()):
        if _mentions(needed, name):
            chosen.insert(0, text)
            needed += text
    return "\n\n\n".join([chosen[0] + "\n" + _after_imports(elementwise), *chosen[1:]])


def _mentions(source: str, name: str) -> bool:
    return re.search(rf"(?<![\w.]){name}\b", source) is not None


def imports_source(body: str) -> str:
    """The imports of `body` and its helpers."""
    source = body + helpers_source(body)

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
