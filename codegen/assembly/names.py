"""Which names a piece of source defines, and which it leads to."""

import ast
from collections.abc import Iterable, Mapping
from functools import lru_cache


def defined(node: ast.stmt) -> list[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    targets = [node.target] if isinstance(node, ast.AnnAssign) else getattr(node, "targets", [])
    return sorted(name for target in targets for name in mentions(target))


@lru_cache(maxsize=2048)
def mentions(node: ast.AST) -> frozenset[str]:
    """The names in `node`. An attribute counts as its name with a dot in front."""
    parts = [part for part in ast.walk(node) if isinstance(part, ast.Name | ast.Attribute)]
    return frozenset(part.id if isinstance(part, ast.Name) else f".{part.attr}" for part in parts)


def reachable(names: Iterable[str], definitions: Mapping[str, Iterable[ast.AST]]) -> set[str]:
    """`names`, with all that their definitions mention in turn."""
    found = set(names)
    pending = list(found)
    while pending:
        for node in definitions.get(pending.pop(), []):
            pending += mentions(node) - found
            found |= mentions(node)
    return found
