"""Any expression, derived quantities included, as a NumPy or mpmath function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from types import ModuleType
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symloss.codegen.module import module_of
from symloss.codegen.printing.known_functions import CALLS, PARTIAL
from symloss.codegen.printing.printer import UnprintableError, float_function, to_numpy
from symloss.codegen.stable_forms.limits import at_limit
from symloss.codegen.stable_forms.rewrites import direct_quantiles, direct_tails, vanishing_products
from symloss.derive.mathematics.analysis import analyse
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.reading.model import Family
from symloss.derive.tools.decimals import Sealed
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.precise import MpFunction, in_mpmath
from symloss.derive.tools.special import AtLevel, Special, plain
from symloss.numeric.runtime.core import elementwise, stable

LAW_IN_FLOATS: dict[str, Callable[..., Any]] = {
    "cdf": lambda module, z: np.exp(module.standard_log_cdf(z)),
    "sf": lambda module, z: np.exp(module.standard_log_sf(z)),
    "pdf": lambda module, z: np.exp(module.standard_log_pdf(z)),
    "quantile": lambda module, p: module.truncated_quantile(p, np.float64(-np.inf)),
    "delta": lambda module, s, gamma: module.truncated_quantile(s, gamma),
}
FLOAT_BITS = 64


@exclusive
def lambdify(
    arguments: sp.Symbol | Sequence[sp.Symbol], expression: Any, library: str = "numpy"
) -> Callable[..., Any]:
    """A function of `arguments` that computes an expression, a list of them, or a matrix.

    With "numpy" it broadcasts, puts entries on the last axes, and takes each derived quantity
    from its model's generated module. With "mpmath" it works at the current precision. An argument
    stands for the symbol of its name, whatever their assumptions.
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
    names = list(map(str, symbols))
    strays = entries.free_symbols - set(symbols)
    if unknown := sorted(str(one) for one in strays if names.count(str(one)) != 1):
        raise ValueError(f"the expression has the undeclared symbol {', '.join(unknown)}")
    if undefined := entries.atoms(AppliedUndef):
        raise UnprintableError(f"the function {min(one.name for one in undefined)} has no formula")
    entries = entries.xreplace({one: symbols[names.index(str(one))] for one in strays})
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
        self._stable = direct_quantiles(direct_tails(self.entries))
        self._function = self._with_numpy() if self.library == "numpy" else self._with_mpmath()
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

    @cached_property
    def _precise(self) -> list[MpFunction]:
        families = {part.family for part in self._stable.atoms(Special) if _is_of_a_family(part)}
        kinks = [kink for family in families for kink in analyse(family).kinks]
        entries = vanishing_products(plain(self._stable))
        compiled = (in_mpmath(one, *self.symbols, sp.Dummy(), kinks=kinks) for one in entries)
        return [lambda *values, of=one: of(*values, None) for one in compiled]

    @exclusive
    def _limit(self, index: int, values: Sequence[Any]) -> Any:
        """Of an entry that is NaN as it stands, if it is one of a model's own formulas."""
        own = self.entries[index].atoms(Special)
        quantiles = [one for one in own if isinstance(one, AtLevel)]
        levels = [
            place
            for place, symbol in enumerate(self.symbols)
            if any(one.args[0].has(symbol) for one in quantiles)
        ]
        return at_limit(self._precise[index], [*map(mp.mpf, values)], levels) if own else mp.nan

    def _with_mpmath(self) -> Callable[..., Any]:
        entries, shape = self._precise, self.shape

        def value(index: int, values: Sequence[Any]) -> Any:
            try:
                result = +mp.mpmathify(entries[index](*values))
            except ZeroDivisionError:
                if mp.isnan(result := self._limit(index, values)):
                    raise
            return self._limit(index, values) if mp.isnan(result) else result

        @exclusive
        def function(*values: Any) -> Any:
            results = [value(index, [*map(mp.mpmathify, values)]) for index in range(len(entries))]
            if len(shape) == 2:
                return mp.matrix(
                    [results[row * shape[1] : (row + 1) * shape[1]] for row in range(shape[0])]
                )
            return results if shape else results[0]

        return function

    def _with_numpy(self) -> Callable[..., Any]:
        # The user's names never reach the source text.
        names = [f"argument_{index}" for index in range(len(self.symbols))]
        # A quantity is NaN outside its domain, and that is no limit.
        domain = sp.Add(*self._stable.atoms(Quantity))
        compute = _compiled(self.symbols, names, sp.Tuple(domain, *self._stable))
        has_limits = [one.has(Special) and not isinstance(one, Special) for one in self.entries]

        def kernel(**values: Any) -> Any:
            inside, *results = compute(**values)
            for index, result in enumerate(results):
                if np.iscomplexobj(result):
                    raise UnprintableError("the expression is not real")
                if has_limits[index]:
                    limit = partial(_in_floats, lambda *point, at=index: self._limit(at, point))
                    lost = np.isnan(result) & ~np.isnan(inside)
                    results[index] = _mended(lost, result, limit, *values.values())
                unreal = np.isnan(results[index])
                elementwise._report(unreal, elementwise.DomainWarning, "it has no real value")
            return tuple(results)

        return lambda *values: elementwise._evaluate(
            kernel,
            lambda **_: {},
            shape=self.shape,
            failure="",
            **dict(zip(names, values, strict=True)),
        )


def _compiled(symbols: Sequence[sp.Symbol], names: list[str], entries: sp.Tuple) -> Any:
    if entries.has(sp.Integral):
        raise UnprintableError(
            "NumPy cannot compute an integral: use the quantity without doit(), or mpmath"
        )
    entries = vanishing_products(entries).xreplace(
        dict(zip(symbols, sp.symbols(names), strict=True))
    )
    scope = dict(vars(stable))

    def call(part: sp.Function) -> sp.Expr:
        name = f"derived_{id(type(part))}_{len(part.args)}"
        if isinstance(part, Quantity):
            scope[name] = partial(part.floats, module_of(part.model))
        elif _is_of_a_family(part):
            scope[name] = partial(_law, part.role, module_of(part.family))
        else:
            scope[name] = _completed(part.func, len(part.args))
        return sp.Function(name)(*part.args)

    entries = entries.replace(_has_no_source, call)
    shared, results = sp.cse(list(entries), symbols=sp.numbered_symbols("shared_"))
    lines = [f"{name} = {to_numpy(value)}" for name, value in shared]
    lines.append(f"return {to_numpy(sp.Tuple(*results))}")
    exec("\n    ".join([f"def compute({', '.join(names)}):", *lines]), scope)
    return scope["compute"]


def _has_no_source(part: sp.Basic) -> bool:
    if isinstance(part, Special):
        return not (isinstance(part, Sealed) or hasattr(part, "code"))
    return isinstance(part, PARTIAL)


def _is_of_a_family(part: sp.Basic) -> bool:
    return isinstance(getattr(part, "family", None), Family)


@cache
def _completed(kind: type, count: int) -> Callable[..., Any]:
    """A function by SciPy, and by mpmath wherever SciPy has no value or underflows."""
    inputs = sp.symbols(f"input_:{count}")
    call = kind(*inputs)
    precise = partial(_in_floats, in_mpmath(call, *inputs))
    rough = float_function(inputs, call) if kind in CALLS else lambda *_: np.nan

    def function(*given: Any) -> Any:
        values = [np.asarray(one, float)[()] for one in given]
        result = rough(*values)
        return _mended(~np.isfinite(result) | (result == 0), result, precise, *values)

    return function


def _mended(lost: Any, result: Any, function: Callable[..., float], *values: Any) -> Any:
    """`result`, with `function` of the values, one element at a time, where it is `lost`."""
    if not np.any(lost):
        return result
    lost, result, *spread = np.broadcast_arrays(lost, result, *values)
    result = result.astype(float)
    for index in map(tuple, np.argwhere(lost)):
        point = [float(one[index]) for one in spread]
        if not any(map(np.isnan, point)) and not np.isnan(better := function(*point)):
            result[index] = better
    return result[()]


@exclusive
def _in_floats(function: MpFunction, *values: float) -> float:
    try:
        with mp.workprec(FLOAT_BITS):
            value = mp.mpmathify(function(*map(mp.mpf, values)))
    except (ArithmeticError, ValueError, NotImplementedError, mp.libmp.NoConvergence):
        return np.nan
    return float(value.real) if abs(value.imag) <= abs(value.real) * 1e-17 else np.nan


def _law(role: str, module: ModuleType, *values: Any) -> Any:
    return LAW_IN_FLOATS[role](module, *(np.asarray(value, float)[()] for value in values))
