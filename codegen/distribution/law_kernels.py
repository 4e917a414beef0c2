"""All the functions of a Distribution's law, each in a form that is accurate in floats.

The log-density is found first, against the model at high precision. With it, the model is checked
to be a law. Tails and the quantile are then tried against quadrature of that density. Only the
density must have a formula: the runtime can get the rest from it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symloss.codegen.distribution.axis import Axis
from symloss.codegen.distribution.density_search import find_log_density, parameter_bounds
from symloss.codegen.distribution.high_precision import PreciseModel, trial_values
from symloss.codegen.distribution.kernel import Kernel, compile_kernel
from symloss.codegen.distribution.tail_search import TailFormula, TailSearch
from symloss.codegen.distribution.validation import validate
from symloss.derive.reading.model import Distribution, ModelError
from symloss.derive.symbols import z
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution
from symloss.numeric.runtime.distribution.records import _LawKernels


@dataclass(frozen=True)
class LawKernels:
    """The generated functions for the runtime's record `_LawKernels`."""

    # The log-density, by order of derivative.
    exact: list[Kernel]
    # The lower tail at -1, and the upper one at 1.
    tails: dict[int, TailFormula]
    inverse: Kernel | None
    # Those that need no search, by their field of the record.
    direct: dict[str, Kernel]

    @property
    def all(self) -> list[Kernel]:
        tails = [kernel for tail in self.tails.values() for kernel in tail.kernels]
        inverse = [self.inverse] if self.inverse else []
        return [*self.exact, *tails, *inverse, *self.direct.values()]


def find_kernels(law: Distribution) -> LawKernels:
    """Raises ModelError if the model is not a law, or if floats cannot compute its density."""
    trials = trial_values(law)
    axis = Axis(law, trials[0])
    precise = PreciseModel(law, axis.pdf)
    samples = [precise.sample(tuple(values.values())) for values in trials]
    with np.errstate(all="ignore"):
        log_pdf, exact = find_log_density(axis, samples)
        direct = _direct_kernels(axis, log_pdf)

        fields: Any = {field: kernel.function for field, kernel in direct.items()}
        densities = tuple(kernel.function for kernel in exact)
        record = _LawKernels(parameter_bounds(law), densities, **fields)
        trial_laws = []
        for sample in samples:
            trial = _FrozenDistribution(record, tuple(map(np.float64, sample.values)))
            if validate(axis, precise, trial):
                trial_laws.append(trial)
        if not trial_laws:
            raise ModelError(
                f"floats cannot compute both the probabilities and h of {law.name} at any of the "
                "parameters that were tried; `bounds` can keep the trials where the law is used"
            )

        search = TailSearch(axis, trial_laws)
        tails = {side: search.tail(side) for side in (-1, 1)}
        return LawKernels(exact, tails, search.quantile(tails), direct)


def _direct_kernels(axis: Axis, log_pdf: sp.Expr) -> dict[str, Kernel]:
    law, h = axis.law, axis.function_of_z(axis.law.h)
    size = axis.by_branch(log_pdf, _sum_of_magnitudes)
    kernels = {}
    for field, inputs, formula, doc in (
        ("support", [], sp.Tuple(*law.support), "The ends of the support."),
        ("kinks", [], sp.Tuple(*sp.ordered(axis.kinks)), "Where a formula of the law changes."),
        ("size", [z], size, "The size of the terms that may cancel in log f(z)."),
        ("h", [z], h, "h at the loss that z stands for."),
        ("h_slope", [z], h.diff(z), "The derivative of h in z."),
    ):
        kernel = compile_kernel(law, f"_law_{field}", inputs, formula, doc)
        if kernel is None:
            raise ModelError(f"NumPy and SciPy cannot compute {formula}, in {law.name}")
        kernels[field] = kernel
    return kernels


def _sum_of_magnitudes(total: sp.Expr) -> sp.Expr:
    terms = [term for term in sp.Add.make_args(total) if not term.is_number]
    return sp.Add(*(sp.Abs(term, evaluate=False) for term in terms))
