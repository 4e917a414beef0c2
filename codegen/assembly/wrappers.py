"""Public functions that name a model's own parameters, written around the runtime's methods.

The runtime cannot know what a model's parameters are called, so its methods take them as keywords
of any name. For each public method, this writes a function with the full signature. From
`mean(self, *, gradient=False, **named)` and the parameters alpha and theta it makes

    def mean(alpha: ArrayLike, theta: ArrayLike, *, gradient: bool = False) -> Array:
        return _FUNCTIONS.mean(alpha=alpha, theta=theta, gradient=gradient)

with the method's docstring. A family needs none of this: its parameters are always theta and sigma.
"""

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
    """The name and the source of a function for each public method of `classes`.

    The `parameters` follow a method's own positional arguments. The `known` constants of the law
    become required keywords. The weightings' `constants` become keywords with these defaults, in
    the functions that take a `method`.
    """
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
    # Both map the name of an argument to its declaration. The first argument is `self`.
    leading = {argument.arg: ast.unparse(argument) for argument in method.args.args[1:]}
    leading |= {name: f"{name}: ArrayLike" for name in parameters}
    keywords = {name: f"{name}: ArrayLike" for name in known}
    for argument, default in zip(method.args.kwonlyargs, method.args.kw_defaults, strict=True):
        keywords[argument.arg] = ast.unparse(argument)
        if default:
            keywords[argument.arg] += f" = {ast.unparse(default)}"
    if "method" in keywords:
        keywords |= {name: f"{name}: ArrayLike = {value!r}" for name, value in constants.items()}

    declared = list(leading.values())
    if keywords:
        declared += ["*", *keywords.values()]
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
