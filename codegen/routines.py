"""Printing a formula that was derived for an abstract law as a function of a generated module.

Such a function is called a *routine*. The formula speaks of a cdf, a density and a quantile, with
no particular law in mind. In the routine these become calls of the module's own functions of the
law, which are all in logs, so that a ratio of two tail probabilities does not underflow.
"""

from collections.abc import Mapping, Sequence

import sympy as sp

from symloss.codegen.printing.functions import function_source
from symloss.codegen.stable_forms.rewrites import in_logs
from symloss.derive.mathematics.steps import Steps


def routine(
    name: str,
    inputs: list[sp.Symbol],
    result: sp.Basic | list[sp.Basic],
    doc: str,
    steps: Steps | None = None,
    *,
    records: Mapping[str, Sequence[sp.Symbol]] | None = None,
) -> str:
    """The source of a routine. The arguments are those of `function_source`."""
    steps_in_logs = Steps()
    if steps:
        steps_in_logs.definitions = [
            (target, in_logs(value)) for target, value in steps.definitions
        ]
    returned = in_logs(sp.Tuple(*result) if isinstance(result, list) else result)
    return function_source(name, inputs, returned, steps=steps_in_logs, doc=doc, records=records)


def symmetric(steps: Steps, entries: list[sp.Expr]) -> list[sp.Basic]:
    """The four entries of a symmetric 2 by 2 matrix, with the off-diagonal one computed once."""
    off_diagonal = steps.let("off_diagonal", entries[1])
    return [entries[0], off_diagonal, off_diagonal, entries[3]]
