"""`lambdify`: any expression, derived quantities included, as a NumPy or an mpmath function.

It does the job of `sympy.lambdify`, with these differences:

- The expression is first rewritten so that tails do not cancel (`stable_forms/rewrites.py`).
- A derived quantity, such as c_1(a, b, gamma), is computed by its model's generated module.
- Where SciPy has no value for a special function, or underflows, mpmath supplies that element.
- Where a model's formula reads 0 times infinity, as at a = 0, its limit is taken numerically.
- Outside the conditions of a quantity, or where no case of a formula applies, the value is NaN.

A pickled function names the class `Lambdified` in this file, so neither may be renamed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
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

# How a family's module computes each function of its law, by the `role` of that function.
LAW_IN_FLOATS: dict[str, Callable[..., Any]] = {
    "cdf": lambda module, z: np.exp(module.standard_log_cdf(z)),
    "sf": lambda module, z: np.exp(module.standard_log_sf(z)),
    "pdf": lambda module, z: np.exp(module.standard_log_pdf(z)),
    "quantile": lambda module, p: module.truncated_quantile(p, np.float64(-np.inf)),
    "delta": lambda module, s, gamma: module.truncated_quantile(s, gamma),
}
# The precision at which mpmath computes a value that is then rounded to a float.
FLOAT_BITS = 64


@exclusive
def lambdify(
    arguments: sp.Symbol | Sequence[sp.Symbol], expression: Any, library: str = "numpy"
) -> Callable[..., Any]:
    """Turn a SymPy expression, which may hold derived quantities, into a numerical function.

    Parameters
    ----------
    arguments : Symbol or sequence of Symbol
        The function's arguments, in order. Each stands for the symbol of the same name in the
        expression, whatever the assumptions of the two.
    expression : Expr, list of Expr, or Matrix
        What to compute.
    library : {"numpy", "mpmath"}
        With "numpy" the function broadcasts, puts the entries of a list or a matrix on the last
        axes, and gives NaN with a DomainWarning where there is no real value. With "mpmath" it
        takes single numbers, works at the current precision, and can also compute integrals.

    Returns
    -------
    callable
        It takes its arguments by position, and can be pickled.

    Raises
    ------
    ValueError
        If the expression has a symbol that is not an argument, or a part that cannot be computed.

    Examples
    --------
    A normal tail, for which `sympy.lambdify` gives 0:

    >>> import sympy as sp
    >>> from symloss.codegen import lambdify
    >>> x = sp.Symbol("x")
    >>> tail = lambdify(x, (1 + sp.erf(x / sp.sqrt(2))) / 2)
    >>> print(f"{tail(-9):.4e}")
    1.1286e-19

    The variance of a standard normal variable, winsorized by a share x at each end:

    >>> from symloss.derive import Derivation
    >>> variance = lambdify(x, Derivation("lognormal").c(2, x, x))
    >>> print(variance([0, 0.1]).round(4))
    [1.     0.6787]
    """
    if library not in ("numpy", "mpmath"):
        raise ValueError(f"library must be 'numpy' or 'mpmath', not {library!r}")
    symbols = [arguments] if isinstance(arguments, sp.Symbol) else list(arguments)
    are_symbols = all(isinstance(symbol, sp.Symbol) for symbol in symbols)
    if not are_symbols or len(set(symbols)) < len(symbols):
        raise ValueError(f"the arguments must be distinct SymPy symbols, not {symbols}")

    shape: tuple[int, ...] = ()
    if isinstance(expression, sp.MatrixBase | list | tuple):
        shape = getattr(expression, "shape", (len(expression),))
    given = expression if shape else [expression]
    entries = _in_symbols(sp.Tuple(*(sp.sympify(entry, strict=True) for entry in given)), symbols)
    if undefined := entries.atoms(AppliedUndef):
        name = min(call.name for call in undefined)
        raise UnprintableError(f"the function {name} has no formula")
    return Lambdified(tuple(symbols), entries, shape, library)


def _in_symbols(entries: sp.Tuple, symbols: list[sp.Symbol]) -> sp.Tuple:
    """`entries` with each symbol replaced by the one of `symbols` that has its name."""
    names = list(map(str, symbols))
    others = entries.free_symbols - set(symbols)
    if unknown := sorted(str(symbol) for symbol in others if names.count(str(symbol)) != 1):
        raise ValueError(f"the expression has the undeclared symbol {', '.join(unknown)}")
    return entries.xreplace({symbol: symbols[names.index(str(symbol))] for symbol in others})


@dataclass(unsafe_hash=True)
class Lambdified:
    """What `lambdify` returns. It is pickled as its expression, and compiled again."""

    symbols: tuple[sp.Symbol, ...]
    # The expression, or the entries of a list or a matrix, row by row.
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
        """Each entry as an mpmath function."""
        families = {part.family for part in self._stable.atoms(Special) if _is_of_a_family(part)}
        kinks = [kink for family in families for kink in analyse(family).kinks]
        entries = _with_last_case(vanishing_products(plain(self._stable)))
        # Given no symbols, `in_mpmath` would assume z. An unused last argument prevents that.
        compiled = (in_mpmath(entry, *self.symbols, sp.Dummy(), kinks=kinks) for entry in entries)
        return [lambda *values, function=function: function(*values, None) for function in compiled]

    @exclusive
    def _limit(self, index: int, *values: Any) -> Any:
        """The limit of an entry at `values`. It is NaN unless the entry is a model's formula."""
        model_functions = self.entries[index].atoms(Special)
        if not model_functions or self._is_outside_conditions(index, values):
            return mp.nan
        quantile_levels = [call.args[0] for call in model_functions if isinstance(call, AtLevel)]
        proportions = [
            position
            for position, symbol in enumerate(self.symbols)
            if any(level.has(symbol) for level in quantile_levels)
        ]
        return at_limit(self._precise[index], [*map(mp.mpf, values)], proportions)

    def _is_outside_conditions(self, index: int, values: Sequence[Any]) -> bool:
        """Whether a quantity in an entry fails its conditions at `values`, or no case applies."""
        test = _applicability(self.entries[index], self.symbols)
        try:
            return mp.isnan(test(*map(mp.mpf, values), None))
        except ZeroDivisionError:
            return False

    def _precise_value(self, index: int, values: Sequence[Any]) -> Any:
        """An entry in mpmath, or its limit where it has no value as it is written."""
        try:
            # The plus sign rounds to the working precision.
            value = +mp.mpmathify(self._precise[index](*values))
        except ZeroDivisionError:
            limit = self._limit(index, *values)
            if mp.isnan(limit):
                raise
            return limit
        return self._limit(index, *values) if mp.isnan(value) else value

    def _with_mpmath(self) -> Callable[..., Any]:
        # This compiles the entries now, so that one which cannot be computed is refused at once.
        count = len(self._precise)

        @exclusive
        def function(*given: Any) -> Any:
            values = [*map(mp.mpmathify, given)]
            results = [self._precise_value(index, values) for index in range(count)]
            if len(self.shape) == 2:
                rows, width = self.shape
                return mp.matrix([results[row * width : (row + 1) * width] for row in range(rows)])
            return results if self.shape else results[0]

        return function

    def _with_numpy(self) -> Callable[..., Any]:
        # The user's names never reach the source text.
        names = [f"argument_{index}" for index in range(len(self.symbols))]
        # This sum is NaN where a quantity is outside its domain, and no limit may be taken there.
        all_quantities = sp.Add(*self._stable.atoms(Quantity))
        compute = _compiled(self.symbols, names, sp.Tuple(all_quantities, *self._stable))
        # A lone function of a model knows its own limits. A formula in several may not.
        may_need_limit = [
            entry.has(Special) and not isinstance(entry, Special) for entry in self.entries
        ]

        def kernel(**values: Any) -> Any:
            quantities, *results = compute(**values)
            for index, result in enumerate(results):
                if np.iscomplexobj(result):
                    raise UnprintableError("the expression is not real")
                if may_need_limit[index]:
                    limit = partial(_as_float, partial(self._limit, index))
                    indeterminate = np.isnan(result) & ~np.isnan(quantities)
                    results[index] = _filled_in(indeterminate, result, limit, *values.values())
                is_nan = np.isnan(results[index])
                elementwise._report(is_nan, elementwise.DomainWarning, "it has no real value")
            return tuple(results)

        def function(*values: Any) -> Any:
            given = dict(zip(names, values, strict=True))
            return elementwise._evaluate(
                kernel, lambda **_: {}, shape=self.shape, failure="", **given
            )

        return function


def _with_last_case(formula: sp.Basic) -> Any:
    """`formula` with NaN as the last case of each Piecewise, where SymPy's code would give None."""
    return formula.replace(
        lambda part: part.is_Piecewise and part.args[-1].cond != sp.true,
        lambda part: sp.Piecewise(*part.args, (sp.nan, True), evaluate=False),
    )


@lru_cache(1000)
def _applicability(entry: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> MpFunction:
    """A function that is NaN where a quantity in `entry` has no value, or none of its cases holds.

    It takes the values of `symbols`, and one more argument that it ignores.
    """
    return in_mpmath(_nan_unless_applicable(entry), *symbols, sp.Dummy())


def _nan_unless_applicable(part: sp.Basic) -> sp.Expr:
    if isinstance(part, Quantity):
        return sp.Abs(part)
    if part.is_Piecewise:
        cases = ((_nan_unless_applicable(value), holds) for value, holds in part.args)
        return sp.Piecewise(*cases, (sp.nan, True))
    if isinstance(part, sp.Integral):  # What is inside has no value by itself.
        return sp.S.Zero
    return sp.Add(*map(_nan_unless_applicable, part.args))


def _compiled(symbols: Sequence[sp.Symbol], names: list[str], entries: sp.Tuple) -> Any:
    """A NumPy function that returns `entries`. Its arguments are `symbols`, called by `names`."""
    if entries.has(sp.Integral):
        raise UnprintableError(
            "NumPy cannot compute an integral: use the quantity without doit(), or mpmath"
        )
    entries = vanishing_products(entries).xreplace(
        dict(zip(symbols, sp.symbols(names), strict=True))
    )
    scope = dict(vars(stable))

    def call(part: sp.Function) -> sp.Expr:
        """A call, in place of `part`, of a Python function that this puts in the scope."""
        name = f"derived_{id(type(part))}_{len(part.args)}"
        if isinstance(part, Quantity):
            scope[name] = partial(part.floats, module_of(part.model))
        elif _is_of_a_family(part):
            scope[name] = partial(_law_in_floats, part.role, module_of(part.family))
        else:
            scope[name] = _scipy_or_mpmath(part.func, len(part.args))
        return sp.Function(name)(*part.args)

    entries = entries.replace(_has_no_source, call)
    shared, results = sp.cse(list(entries), symbols=sp.numbered_symbols("shared_"))
    lines = [f"{name} = {to_numpy(value)}" for name, value in shared]
    lines.append(f"return {to_numpy(sp.Tuple(*results))}")
    exec("\n    ".join([f"def compute({', '.join(names)}):", *lines]), scope)
    return scope["compute"]


def _has_no_source(part: sp.Basic) -> bool:
    """Whether `part` is a call for which the printer has no text that is right everywhere."""
    if isinstance(part, Special):
        return not (isinstance(part, Sealed) or hasattr(part, "code"))
    return isinstance(part, PARTIAL)


def _is_of_a_family(part: sp.Basic) -> bool:
    """Whether `part` is a function of a family's law, such as its cdf."""
    return isinstance(getattr(part, "family", None), Family)


@cache
def _scipy_or_mpmath(kind: type, count: int) -> Callable[..., Any]:
    """The SymPy function `kind` of `count` arguments: by SciPy, or by mpmath where SciPy fails."""
    inputs = sp.symbols(f"input_:{count}")
    call = kind(*inputs)
    precise = partial(_as_float, in_mpmath(call, *inputs))
    by_scipy = float_function(inputs, call) if kind in CALLS else lambda *_: np.nan

    def function(*given: Any) -> Any:
        values = [np.asarray(value, float)[()] for value in given]
        result = by_scipy(*values)
        return _filled_in(~np.isfinite(result) | (result == 0), result, precise, *values)

    return function


def _filled_in(missing: Any, result: Any, function: Callable[..., float], *values: Any) -> Any:
    """`result`, with function(*values) in each element that is `missing`, if that gives a value."""
    if not np.any(missing):
        return result
    missing, result, *arrays = np.broadcast_arrays(missing, result, *values)
    result = result.astype(float)
    for index in map(tuple, np.argwhere(missing)):
        point = [float(array[index]) for array in arrays]
        if not any(map(np.isnan, point)) and not np.isnan(value := function(*point)):
            result[index] = value
    return result[()]


@exclusive
def _as_float(function: MpFunction, *values: float) -> float:
    """An mpmath function at one point, as a float. It is NaN if mpmath finds no real value."""
    try:
        with mp.workprec(FLOAT_BITS):
            value = mp.mpmathify(function(*map(mp.mpf, values)))
    except (ArithmeticError, ValueError, NotImplementedError, mp.libmp.NoConvergence):
        return np.nan
    return float(value.real) if abs(value.imag) <= abs(value.real) * 1e-17 else np.nan


def _law_in_floats(role: str, module: ModuleType, *values: Any) -> Any:
    return LAW_IN_FLOATS[role](module, *(np.asarray(value, float)[()] for value in values))
