"""The generated functions of a weighting that need no law."""

from collections.abc import Iterator

import sympy as sp

from symloss.codegen.printing.functions import function_source
from symloss.codegen.stable_forms.rewrites import in_logs
from symloss.derive.mathematics.measure import Measure
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import a, b, s


def weighting_routines(name: str, measure: Measure, *constants: sp.Symbol) -> Iterator[str]:
    """The functions of a weighting that need no law."""
    atoms = [part for pair in measure.masses for part in pair]
    yield routine(
        f"_weighting_of_{name}",
        [a, b, *constants],
        [measure.lower, measure.upper, *atoms],
        f"The support of J(s) = {measure.weight}, then the level and size of each mass.",
    )
    yield routine(
        f"_cumulative_of_{name}",
        [s, a, b, *constants],
        measure.cumulative,
        "The integral of J up to s.",
    )
    yield routine(
        f"_untouched_by_{name}",
        [a, b, *constants],
        measure.untouched,
        "The probability below and above all levels that carry weight.",
    )


def routine(
    name: str,
    inputs: list[sp.Symbol],
    result: sp.Basic | list[sp.Basic],
    doc: str,
    steps: Steps | None = None,
    *,
    records: dict | None = None,
) -> str:
    """A function of the abstract law, which reaches the family through its logs."""
    steps = steps or Steps()
    steps.definitions = [(target, in_logs(value)) for target, value in steps.definitions]
    returned = in_logs(sp.Tuple(*result) if isinstance(result, list) else result)
    return function_source(name, inputs, returned, steps=steps, doc=doc, records=records)
