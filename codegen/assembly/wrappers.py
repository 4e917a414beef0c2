"""The public methods of the runtime as functions that name a model's own parameters."""

import ast
import inspect
from collections.abc import Iterable, Iterator, Mapping, Sequence

from symloss.codegen.assembly.argument_docs import with_parameters
from symloss.codegen.printing import layout
from symloss.codegen.printing.functions import signature


def public_functions(
    classes: Iterable[type],
    parameters: Sequence[str],
    known: Sequence[str] = (),
    constants: Mapping[str, float] | None = None,
) -> Iterator[tuple[str, str]]:
    """Each name with its source. A weighting's `constants` go wherever a method is chosen."""
    for runtime in classes:
        for method in ast.iter_child_nodes(ast.parse(inspect.getsource(runtime)).body[0]):
            if isinstance(method, ast.FunctionDef) and not method.name.startswith("_"):
                yield method.name, _wrapper(method, parameters, known, constants or {})


def _wrapper(
    method: ast.FunctionDef,
    parameters: Sequence[str],
    known: Sequence[str],
    constants: Mapping[str, float],
) -> str:
    leading = {one.arg: ast.unparse(one) for one in method.args.args[1:]}
    leading |= {name: f"{name}: ArrayLike" for name in parameters}
    keywords = {name: f"{name}: ArrayLike" for name in known}
    for one, default in zip(method.args.kwonlyargs, method.args.kw_defaults, strict=True):
        keywords[one.arg] = ast.unparse(one) + (f" = {ast.unparse(default)}" if default else "")
    if "method" in keywords:
        keywords |= {name: f"{name}: ArrayLike = {value!r}" for name, value in constants.items()}
    declared = [*leading.values(), *["*"] * bool(keywords), *keywords.values()]
    passed = ", ".join(f"{name}={name}" for name in leading | keywords)
    symbols = dict.fromkeys(parameters, "A parameter of the model.")
    symbols |= dict.fromkeys(known, "A known constant of the model.")
    symbols |= dict.fromkeys(constants, "A constant of one of the model's weightings.")
    docstring = with_parameters(ast.get_docstring(method) or "", leading | keywords, symbols)
    lines = [
        *signature(method.name, declared, "Array"),
        *layout.docstring(docstring),
        *layout.statement("return ", f"_FUNCTIONS.{method.name}({passed})"),
    ]
    return "\n".join(lines)
