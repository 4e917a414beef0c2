"""The generated functions that describe a weighting, for families and distributions alike.

A weighting says how much a robust estimator counts each quantile level 0 < s < 1. It has a weight
function J(s) on an interval, and may have point masses, all depending on the proportions a and b.
Winsorizing is J = 1 on a < s < 1 - b, with a mass of a at one end and of b at the other.
"""

from collections.abc import Iterator

import sympy as sp

from symloss.codegen.routines import routine
from symloss.derive.mathematics.measure import Measure
from symloss.derive.symbols import a, b, s


def weighting_routines(name: str, measure: Measure, *constants: sp.Symbol) -> Iterator[str]:
    """The source of three functions. `constants` are further inputs, after a and b."""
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
