"""Joining a module's derived code to the runtime: by importing the runtime, or by copying it in.

A template uses the runtime's names freely, and has no imports. `assemble` finds the names that the
filled template uses but does not define. A built-in module then gets an import for each. A user's
module must stand alone, so it gets the source text of each definition, and of all that those
depend on, in place of the template's line "# RUNTIME".

The runtime is read as text and syntax trees. `numeric/runtime/__init__.py` states the rules that
make this possible.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from symloss.codegen.assembly.names import defined, mentions, reachable
from symloss.codegen.printing import layout
from symloss.numeric import runtime

# The line of a template that the runtime replaces. Code above it may name the runtime, as in the
# body of a function, but only code below it may run the runtime.
RUNTIME_MARKER = "# RUNTIME\n"
# Every module exports these, whether or not its own code names them.
WARNING_CLASSES = {"AccuracyWarning", "DomainWarning"}
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


class Definition(NamedTuple):
    """A top-level statement of the runtime."""

    # Its file within the runtime, such as "core.stable".
    file: str
    # Its source, with the comments above it.
    text: str
    node: ast.stmt


class Import(NamedTuple):
    """`from module import name` if `is_from`, and else `import name`. The name may have an `as`."""

    module: str
    name: str
    is_from: bool


def render(template: str, **values: Any) -> str:
    """Fill in the Jinja template of that name in `codegen/templates/`."""
    return TEMPLATES.get_template(f"{template}.jinja").render(**values)


def assemble(docstring: str, body: str, *, standalone: bool) -> str:
    """The whole text of a module, from its docstring and its filled template."""
    index = _runtime_index()
    imports = dict(index.imports)
    used = _free_names(ast.parse(body)) | WARNING_CLASSES
    if standalone:
        used = reachable(used, {name: [found.node] for name, found in index.definitions.items()})
        copied = index.source_of(used)
    else:
        copied = ""
        for name, definition in index.definitions.items():
            imports[name] = Import(f"{runtime.__name__}.{definition.file}", name, is_from=True)
    blocks = _import_blocks(imports[name] for name in used if name in imports)
    opening = "\n\n".join([docstring, "from __future__ import annotations", *blocks])
    # A formatter would make the file differ from what the model gives.
    return f"# fmt: off\n{opening}\n\n{body.replace(RUNTIME_MARKER, copied)}"


class RuntimeIndex:
    """What the runtime defines, and what it imports from other libraries, both by name.

    The definitions are in an order in which they can run: each file after those that it imports.
    """

    def __init__(self) -> None:
        self.definitions: dict[str, Definition] = {}
        self.imports: dict[str, Import] = {}
        # By file, its docstring as it is written.
        self._docstrings: dict[str, str] = {}
        self._folder = Path(runtime.__file__).parent
        for path in sorted(self._folder.rglob("[a-z]*.py")):
            self._read(".".join(path.relative_to(self._folder).with_suffix("").parts))

    def source_of(self, names: set[str]) -> str:
        """The definitions of `names`. Those of a file follow a heading and the file's docstring."""
        # One statement may define several names.
        wanted = dict.fromkeys(found for name, found in self.definitions.items() if name in names)
        parts, previous = [], None
        for definition in wanted:
            if previous is None or definition.file != previous.file:
                parts.append(f"\n\n# ---- Support: {definition.file}\n\n")
                parts.append(f"{self._docstrings[definition.file]}\n\n\n")
            elif not (_is_assignment(previous.node) and _is_assignment(definition.node)):
                parts.append("\n\n")
            parts.append(f"{definition.text}\n")
            previous = definition
        return "".join(parts)

    def _read(self, file: str) -> None:
        if file in self._docstrings:
            return
        source = (self._folder / f"{file.replace('.', '/')}.py").read_text(encoding="utf-8")
        lines = source.splitlines()
        docstring, *statements = ast.parse(source).body
        self._docstrings[file] = "\n".join(lines[: docstring.end_lineno])
        previous = docstring
        for node in statements:
            if isinstance(node, ast.Import | ast.ImportFrom):
                self._read_import(node)
            else:
                # From the end of the previous statement, so that comments come along.
                text = "\n".join(lines[previous.end_lineno : node.end_lineno]).strip()
                for name in defined(node):
                    if name in self.definitions:
                        raise RuntimeError(f"the runtime defines {name} twice")
                    self.definitions[name] = Definition(file, text, node)
            previous = node

    def _read_import(self, node: ast.Import | ast.ImportFrom) -> None:
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("symloss"):
            self._read(str(node.module).removeprefix(f"{runtime.__name__}."))
            return
        for alias in node.names:
            module = getattr(node, "module", alias.name)
            is_from = isinstance(node, ast.ImportFrom)
            self.imports[alias.asname or alias.name] = Import(module, ast.unparse(alias), is_from)


_runtime_index = cache(RuntimeIndex)


def _is_assignment(node: ast.stmt) -> bool:
    return isinstance(node, ast.Assign | ast.AnnAssign)


def _free_names(tree: ast.Module) -> set[str]:
    """The names that a module mentions, but does not define at its top level."""
    return set(mentions(tree)) - {name for node in tree.body for name in defined(node)}


def _import_blocks(imports: Iterable[Import]) -> list[str]:
    """The statements for the standard library, other libraries and symloss, in isort's order."""
    names: dict[tuple[bool, str], list[str]] = defaultdict(list)
    for module, name, is_from in imports:
        names[is_from, module].append(name)
    blocks: dict[int, list[str]] = defaultdict(list)
    for is_from, module in sorted(names):
        statement = _import_statement(module, names[is_from, module], is_from)
        blocks[_block_number(module)].append(statement)
    return ["\n".join(blocks[number]) for number in sorted(blocks)]


def _block_number(module: str) -> int:
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:
        return 0
    return 2 if package == "symloss" else 1


def _import_statement(module: str, names: list[str], is_from: bool) -> str:
    # isort puts constants first, then classes, then the rest.
    names = sorted(
        names, key=lambda name: (not name.isupper(), not name[0].isupper(), name.lower())
    )
    opening = f"from {module} import" if is_from else "import"
    single_line = f"{opening} {', '.join(names)}"
    if len(single_line) <= layout.WIDTH:
        return single_line
    return "\n".join([f"{opening} (", *(f"{layout.INDENT}{name}," for name in names), ")"])
