"""Joining a module's derived code to the runtime: by importing it, or by copying it in."""

import ast
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from symloss.codegen.assembly.names import defined, mentions, reachable
from symloss.codegen.printing import layout
from symloss.numeric import runtime

# The line of a template after which its code may run the runtime, and not only name it.
SEAM = "# RUNTIME\n"


class Definition(NamedTuple):
    """A top-level statement of the runtime, with the comments above it."""

    file: str
    text: str
    node: ast.stmt


class Import(NamedTuple):
    module: str
    # As written after `import`, in a statement that starts with `from` or not.
    name: str
    is_from: bool


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(f"{template}.jinja").render(**values)


def assemble(docstring: str, body: str, *, standalone: bool) -> str:
    """A module's whole text. To stand alone, it gets the runtime that it needs at its seam."""
    definitions, imports = _runtime()
    used = _free_names(ast.parse(body)) | {"AccuracyWarning", "DomainWarning"}
    support = ""
    if standalone:
        used = reachable(used, {name: [one.node] for name, one in definitions.items()})
        support = _joined(one for name, one in definitions.items() if name in used)
    else:
        imports = imports | {
            name: Import(f"{runtime.__name__}.{one.file}", name, True)
            for name, one in definitions.items()
        }
    needed = [imports[name] for name in used if name in imports]
    opening = "\n\n".join([docstring, "from __future__ import annotations", *_grouped(needed)])
    # A formatter would make the file differ from what the model gives.
    return f"# fmt: off\n{opening}\n\n{body.replace(SEAM, support)}"


@cache
def _runtime() -> tuple[dict[str, Definition], dict[str, Import]]:
    """By name, what the runtime defines, each file after those it uses, and what it imports."""
    definitions: dict[str, Definition] = {}
    imports: dict[str, Import] = {}
    folder, done = Path(runtime.__file__).parent, set()

    def read(file: str) -> None:
        if file in done:
            return
        done.add(file)
        source = (folder / f"{file.replace('.', '/')}.py").read_text(encoding="utf-8")
        lines, (before, *nodes) = source.splitlines(), ast.parse(source).body
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith("symloss"):
                read(str(node.module).removeprefix(f"{runtime.__name__}."))
            elif isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    module = getattr(node, "module", alias.name)
                    one = Import(module, ast.unparse(alias), isinstance(node, ast.ImportFrom))
                    imports[alias.asname or alias.name] = one
            else:
                text = "\n".join(lines[before.end_lineno : node.end_lineno]).strip()
                for name in defined(node):
                    if name in definitions:
                        raise RuntimeError(f"the runtime defines {name} twice")
                    definitions[name] = Definition(file, text, node)
            before = node

    for path in sorted(folder.rglob("[a-z]*.py")):
        read(".".join(path.relative_to(folder).with_suffix("").parts))
    return definitions, imports


def _joined(definitions: Iterable[Definition]) -> str:
    parts, last = [], None
    for one in dict.fromkeys(definitions):
        if last is None or one.file != last.file:
            parts.append(f"\n\n# ---- Support: {one.file}\n\n\n")
        elif not all(isinstance(each.node, ast.Assign | ast.AnnAssign) for each in (last, one)):
            parts.append("\n\n")
        parts.append(f"{one.text}\n")
        last = one
    return "".join(parts)


def _grouped(imports: list[Import]) -> Iterator[str]:
    """The statements for the standard library, for others, and for symloss, as isort has them."""
    groups: dict[int, dict[tuple[bool, str], list[str]]] = defaultdict(lambda: defaultdict(list))
    for module, name, is_from in imports:
        package = module.partition(".")[0]
        group = 0 if package in sys.stdlib_module_names else 1 + (package == "symloss")
        groups[group][is_from, module].append(name)
    for _, statements in sorted(groups.items()):
        lines = []
        for (is_from, module), names in sorted(statements.items()):
            names.sort(key=lambda name: (not name.isupper(), not name[0].isupper(), name.lower()))
            line = f"from {module} " * is_from + f"import {', '.join(names)}"
            if len(line) > layout.WIDTH:
                line = "\n    ".join([f"from {module} import (", *(f"{n}," for n in names)]) + "\n)"
            lines.append(line)
        yield "\n".join(lines)


def _free_names(tree: ast.Module) -> set[str]:
    return set(mentions(tree)) - {name for node in tree.body for name in defined(node)}
