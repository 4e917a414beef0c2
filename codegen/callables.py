"""Any expression, derived quantities included, as a NumPy or mpmath function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from types import ModuleType
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp

from symloss.codegen.module import build_module
from symloss.codegen.printer import UnprintableError, to_numpy
from symloss.codegen.rewrites import direct_quantiles, direct_tails, vanishing_products
from symloss.derive.mathematics.analysis import analyse
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.reading.model import Family, Model
from symloss.derive.tools.exclusive import exclusive
from symloss.derive.tools.precise import in_mpmath
from symloss.derive.tools.special import Special, plain
from symloss.numeric.runtime import elementwise, stable

LAW_IN_FLOATS: dict[str, Callable[..., Any]] = {
    "cdf": lambda module, z: np.exp(module.standard_log_cdf(z)),
    "sf": lambda module, z: np.exp(module.standard_log_sf(z)),
    "pdf": lambda module, z: np.exp(module.standard_log_pdf(z)),
    "quantile": lambda module, p: module.truncated_quantile(p, np.float64(-np.inf)),
    "delta": lambda module, s, gamma: module.truncated_quantile(s, gamma),
}


@exclusive
def lambdify(
    arguments: sp.Symbol | Sequence[sp.Symbol], expression: Any, library: str = "numpy"
) -> Callable[..., Any]:
    """A function of `arguments` that computes an expression, a list of them, or a matrix.

    With "numpy" it broadcasts, puts entries on the last axes, and takes each derived quantity
    from its model's generated module. With "mpmath" it works at the current precision.
    """
    if library not in ("numpy", "mpmath"):
        raise ValueError(f"library must be 'numpy' or 'mpmath', not {library!r}")
    symbols = [arguments] if isinstance(arguments, sp.Symbol) else list(arguments)
    if not all(isinstance(one, sp.Symbol) for one in symbols) or len(set(symbols)) < len(symbols):
        raise ValueError(f"the arguments must be distinct SymPy symbols, not {symbols}")
    shape: tuple[int, ...] = ()
    if isinstance(expression, sp.MatrixBase | list | tuple):
        shape = getattr(expression, "shape", (len(expression),))
    entries = sp.Tuple(
        *(sp.sympify(one, strict=True) for one in (expression if shape else [expression]))
    )
    if stray := sorted(map(str, entries.free_symbols - set(symbols))):
        raise ValueError(f"the expression has the undeclared symbol {', '.join(stray)}")
    return Lambdified(tuple(symbols), entries, shape, library)


@dataclass(unsafe_hash=True)
class Lambdified:
    """What `lambdify` returns. It is pickled as its expression, and compiled again."""

    symbols: tuple[sp.Symbol, ...]
    entries: sp.Tuple
    shape: tuple[int, ...]
    library: str

    @exclusive
    def __post_init__(self) -> None:
        build = _with_numpy if self.library == "numpy" else _with_mpmath
        entries = direct_quantiles(direct_tails(self.entries))
        self._function = build(list(self.symbols), entries, self.shape)
        # Callers that take a function may ask for its name.
        self.__name__ = "lambdified"

    def __call__(self, *values: Any) -> Any:
        if len(values) != len(self.symbols):
            raise TypeError(
                f"expected the arguments {list(self.symbols)}, but got {len(values)} values"
            )
        return self._function(*values)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.symbols, self.entries, self.shape, self.library)


def _with_mpmath(
    symbols: list[sp.Symbol], entries: sp.Tuple, shape: tuple[int, ...]
) -> Callable[..., Any]:
    families = {part.family for part in entries.atoms(Special) if hasattr(part, "family")}
    kinks = [kink for family in families for kink in analyse(family).kinks]
    stable_entries = vanishing_products(plain(entries))
    compute = in_mpmath(stable_entries, *symbols, sp.Dummy(), kinks=kinks)

    @exclusive
    def function(*values: Any) -> Any:
        results = [+mp.mpmathify(one) for one in compute(*map(mp.mpmathify, values), None)]
        if len(shape) == 2:
            return mp.matrix(
                [results[row * shape[1] : (row + 1) * shape[1]] for row in range(shape[0])]
            )
        return results if shape else results[0]

    return function


def _with_numpy(
    symbols: list[sp.Symbol], entries: sp.Tuple, shape: tuple[int, ...]
) -> Callable[..., Any]:
    if entries.has(sp.Integral):
        raise UnprintableError(
            "NumPy cannot compute an integral: use the quantity without doit(), or mpmath"
        )
    # The user's names never reach the source text.
    names = [f"argument_{index}" for index in range(len(symbols))]
    entries = vanishing_products(entries).xreplace(
        dict(zip(symbols, sp.symbols(names), strict=True))
    )
    scope = dict(vars(stable))

    def call(part: Special) -> sp.Expr:
        name = f"derived_{id(type(part))}"
        if isinstance(part, Quantity):
            scope[name] = partial(part.floats, _module(part.model))
        else:
            scope[name] = partial(_law, part.role, _module(part.family))
        return sp.Function(name)(*part.args)

    entries = entries.replace(
        lambda part: isinstance(part, Quantity) or hasattr(part, "role"), call
    )
    shared, results = sp.cse(list(entries), symbols=sp.numbered_symbols("shared_"))
    lines = [f"{name} = {to_numpy(value)}" for name, value in shared]
    lines.append(f"return {to_numpy(sp.Tuple(*results))}")
    exec("\n    ".join([f"def compute({', '.join(names)}):", *lines]), scope)

    def kernel(**values: Any) -> Any:
        results = scope["compute"](**values)
        for result in results:
            if np.iscomplexobj(result):
                raise UnprintableError("the expression is not real")
            elementwise._report(np.isnan(result), elementwise.DomainWarning, "it has no real value")
        return results

    return lambda *values: elementwise._evaluate(
        kernel, lambda **_: {}, shape=shape, failure="", **dict(zip(names, values, strict=True))
    )


def _law(role: str, module: ModuleType, *values: Any) -> Any:
    return LAW_IN_FLOATS[role](module, *(np.asarray(value, float)[()] for value in values))


@cache
def _module(model: Model | Family) -> ModuleType:
    return build_module(model)
