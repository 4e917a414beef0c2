"""A robust estimator's weighting of the quantile levels, in the form that fits read it.

A weighting has a weight function J(s) on an interval within 0 < s < 1, and may have point masses.
Its total weight is 1. A fit turns it into a weight for each order statistic of the sample.
"""

from typing import Any

import numpy as np

from symloss.numeric.runtime.core.stable import Formula, Real


def _weighting_at(
    shape: Formula, cumulative: Formula, is_constant: bool, *arguments: Real
) -> tuple[Any, ...]:
    """A weighting at given scalar `arguments`: the proportions a and b, then any constants.

    The generated function shape(*arguments) gives the ends of the support, then the level and the
    size of each mass. cumulative(s, *arguments) gives the integral of J up to an s within it.

    Returns the lower and the upper end; the masses as pairs (level, mass); a function for the
    integral of J up to any s; and whether J is constant.
    """
    lower, upper, *atoms = map(float, shape(*arguments))
    masses = tuple(zip(atoms[::2], atoms[1::2], strict=True))

    def weight_up_to(s: Real) -> Real:
        # Adding zeros gives the shape of s even where the formula is a constant.
        return cumulative(np.clip(s, lower, upper), *arguments) + np.zeros_like(s)

    return lower, upper, masses, weight_up_to, is_constant
