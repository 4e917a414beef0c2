"""Which names a piece of Python source defines, and which names it depends on.

This reads syntax trees and runs nothing. It ignores scope, so a local variable counts as a use of
a global of the same name. That can only add a dependency, never miss one.
"""

import ast
from collections.abc import Iterable, Mapping
from functools import lru_cache


def defined(node: ast.stmt) -> list[str]:
    """The names that a definition or an assignment binds. Any other statement binds none."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return [node.name]
    targets = [node.target] if isinstance(node, ast.AnnAssign) else getattr(node, "targets", [])
    return sorted(name for target in targets for name in mentions(target))


@lru_cache(maxsize=2048)
def mentions(node: ast.AST) -> frozenset[str]:
    """The names that occur in `node`. An attribute, as in law.cdf, is listed as `.cdf`."""
    parts = [part for part in ast.walk(node) if isinstance(part, ast.Name | ast.Attribute)]
    return frozenset(part.id if isinstance(part, ast.Name) else f".{part.attr}" for part in parts)


def reachable(names: Iterable[str], definitions: Mapping[str, Iterable[ast.AST]]) -> set[str]:
    """`names`, the names that their definitions mention, those that these mention, and so on."""
    found = set(names)
    pending = list(found)
    while pending:
        for node in definitions.get(pending.pop(), []):
            pending += mentions(node) - found
            found |= mentions(node)
    return found
