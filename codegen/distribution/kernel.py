"""One formula of a law, compiled to NumPy so that it can be tried before it goes into a module."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp

from symloss.codegen.printing.functions import function_source
from symloss.codegen.printing.printer import UnprintableError
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.model import Distribution
from symloss.derive.symbols import z
from symloss.derive.tools.special import Special
from symloss.numeric.runtime.core import stable
from symloss.numeric.runtime.core.stable import Formula

# How the docstring of a formula with its derivatives ends, for the orders 0, 1 and 2.
ORDERS = ("", ", and its slopes in PARAMETERS", ", its slopes, and its second derivatives")


class Digamma(Special):
    text, code = "digamma", "special.psi"


class Zeta(Special):
    text, code = "zeta", "special.zeta"


@dataclass(frozen=True)
class Kernel:
    """A generated function: its name, its source text, and that text run."""

    name: str
    source: str
    function: Formula


def compile_kernel(
    law: Distribution, name: str, inputs: Sequence[sp.Symbol], result: sp.Basic, doc: str
) -> Kernel | None:
    """name(*inputs, *parameters, *known constants), or None if real floats cannot compute it."""
    if result.has(sp.Derivative, sp.Subs, sp.Integral, sp.meijerg, sp.zoo) or _is_complex(result):
        return None
    symbols = [*law.parameters, *law.known]
    taken = set(map(str, symbols))
    names = (term for term in sp.numbered_symbols("term_", start=1) if term.name not in taken)
    steps = Steps()
    steps.definitions, (result,) = sp.cse([result.replace(sp.polygamma, _polygamma)], names)
    try:
        source = function_source(name, [*inputs, *symbols], result, steps=steps, doc=doc)
    except UnprintableError:
        return None
    scope = dict(vars(stable))
    exec(source, scope)
    return Kernel(name, source, scope[name])


def compile_with_derivatives(
    law: Distribution, name: str, formula: sp.Expr, doc: str
) -> list[Kernel]:
    """A function of z alone; with its gradient in the parameters; and with its Hessian too.

    The list stops at the first order that NumPy and SciPy cannot compute.
    """
    parameters, kernels, terms = law.parameters, [], [formula]
    for order, ending in enumerate(ORDERS):
        if order == 1:
            terms += [formula.diff(parameter) for parameter in parameters]
        if order == 2:
            pairs = combinations_with_replacement(range(len(parameters)), 2)
            terms += [terms[1 + i].diff(parameters[j]) for i, j in pairs]
        described = f"{doc}{ending}."
        kernel = compile_kernel(law, f"_{name}_terms_{order}", [z], sp.Tuple(*terms), described)
        if kernel is None:
            break
        kernels.append(kernel)
    return kernels


def result_rows(function: Formula, *arguments: Any) -> np.ndarray:
    """The results of a function, one row each, at the points that are its one array argument.

    They are NaN if the arithmetic fails. Any other exception is a fault of ours, and is not caught.
    """
    (points,) = (argument for argument in arguments if np.ndim(argument))
    try:
        results = function(*arguments)
    except ArithmeticError:  # Python's floats raise where NumPy's would give inf.
        return np.full((1, len(points)), np.nan)
    if hasattr(results, "shape"):
        results = [results]
    return np.array(np.broadcast_arrays(points, *results))[1:]


def _is_complex(formula: sp.Basic) -> bool:
    """Whether it holds a number that is not real, as the log of a negative factor leaves."""
    constants = (part for part in formula.atoms(sp.Pow, sp.log) if part.is_number)
    return formula.has(sp.I) or any(part.is_extended_real is False for part in constants)


def _polygamma(order: sp.Integer, v: sp.Expr) -> sp.Expr:
    """By the Hurwitz zeta function, since SciPy's own polygamma is ten times as slow."""
    if order == 0:
        return Digamma(v)
    return (-1) ** (order + 1) * sp.factorial(order) * Zeta(order + 1, v)
