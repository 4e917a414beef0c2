"""Choosing a formula for the log-density of Z that is accurate in floats.

Forms that are equal on paper cancel or overflow in different places. Each proposal is compiled, and
its value and gradient are compared with the model at high precision. The first to meet the
strictest standard is taken; failing that, the first to meet the next standard, and so on.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symloss.codegen.distribution.axis import Axis
from symloss.codegen.distribution.high_precision import DensitySample
from symloss.codegen.distribution.kernel import Kernel, compile_with_derivatives, result_rows
from symloss.derive.reading.model import Distribution, ModelError
from symloss.derive.symbols import z
from symloss.numeric.runtime.distribution.density import _Density
from symloss.numeric.runtime.distribution.records import _LawKernels


class Standard(NamedTuple):
    """A relative error, to hold wherever |z| < `reach` and the log-density is above `least`."""

    tolerance: float
    reach: float
    least: float


STANDARDS = (
    Standard(1e-13, np.inf, -np.inf),
    Standard(1e-11, np.inf, -np.inf),
    Standard(1e-11, 700, -600),
    Standard(1e-11, 30, -600),
)
# Quadrature probes this far, and would take an overflow for a density that rises again.
FAR_POINTS = np.outer([-1, 1], 10.0 ** np.array([3.5, 5, 8, 13, 21, 43])).ravel()


def find_log_density(axis: Axis, samples: Sequence[DensitySample]) -> tuple[sp.Expr, list[Kernel]]:
    """The formula, and its kernels by order of derivative. Raises ModelError if none will do."""
    law = axis.law
    # A proposal is costly to make and to compile, so each is made when first needed, and kept.
    untried, tried = axis.log_densities(), dict[sp.Expr, list[Kernel]]()

    def proposals() -> Iterator[tuple[sp.Expr, list[Kernel]]]:
        yield from tried.items()
        for formula in untried:
            if formula not in tried:
                tried[formula] = _compiled(law, formula)
                yield formula, tried[formula]

    for standard in STANDARDS:
        for formula, kernels in proposals():
            if not kernels or not all(_meets(law, kernels, sample, standard) for sample in samples):
                continue
            if standard.reach == np.inf:
                return formula, kernels
            # Beyond the range in which it was found accurate, it gives no value.
            limited = sp.Piecewise((formula, z**2 < standard.reach**2), (sp.nan, True))
            return limited, _compiled(law, limited)
    raise ModelError(
        f"no form of the density of {law.name} was found that NumPy and SciPy compute "
        "accurately; give it as `pdf=`, a product of factors that are each positive"
    )


def parameter_bounds(law: Distribution) -> tuple[tuple[float, float], ...]:
    ends = (law.bounds[parameter] for parameter in law.parameters)
    return tuple((float(low), float(high)) for low, high in ends)


def _compiled(law: Distribution, formula: sp.Expr) -> list[Kernel]:
    return compile_with_derivatives(law, "exact", formula, "log f(z), the log-density of Z")


def _meets(
    law: Distribution, kernels: list[Kernel], sample: DensitySample, standard: Standard
) -> bool:
    # Only the density is called, so the record's other five functions are placeholders.
    placeholders: Any = [lambda *_: (0, np.inf)] * 5
    functions = tuple(kernel.function for kernel in kernels)
    record = _LawKernels(parameter_bounds(law), functions, *placeholders)
    density = _Density(record, tuple(map(np.float64, sample.values)))

    true_terms, log_pdf = sample.terms, sample.terms[0]
    far = FAR_POINTS[abs(FAR_POINTS) < standard.reach]
    if (result_rows(density.exact_terms, far, 0) > log_pdf.max()).any():
        return False
    # A term that passes through 0 is held to its size near the mode, and the log to at least 4.
    near_mode = abs(true_terms[:, log_pdf > log_pdf.max() - 4]).max(axis=1, keepdims=True)
    scale = abs(true_terms) + near_mode
    scale[0] += 4
    # A slope inherits the rounding of the log-density.
    scale[1:] *= 4 + abs(log_pdf)
    errors = abs(result_rows(density.exact_terms, sample.points, 1) - true_terms)
    in_range = (abs(sample.points) < standard.reach) & (log_pdf > standard.least)
    return bool((errors <= standard.tolerance * scale)[:, in_range].all())
