"""The conditions that the public functions put on their arguments, for every kind of model.

A function here returns a dictionary. Each key states a condition, in the words that a DomainWarning
will use, and its value says element by element whether the condition holds. An argument is
recognised by its name:

    theta, sigma   the location and scale of a family
    a, b           the lower and upper proportions that are winsorized or trimmed
    d, u, c        the deductible, the limit and the coinsurance
    t, T           the deductible and the limit on a family's log scale
    gamma          t standardised, (t - theta) / sigma
    shift          the least possible loss of a family
    p              a probability
    x, y, w        an observation, an amount paid and a loss

A NaN fails every comparison, and so breaks any condition that it takes part in.
"""

import numpy as np

from symloss.numeric.runtime.core.elementwise import Conditions
from symloss.numeric.runtime.core.stable import Real

# An estimator's proportion must be at least the share of observations that are censored. It is
# multiplied by this first, so that one which equals that share up to rounding is accepted.
_SLACK = 1 + 1e-12


def _conditions(**given: Real) -> Conditions:
    """The conditions on those of the arguments above that are given. Others are ignored."""
    holds = {}
    if "theta" in given:
        holds["a finite theta"] = abs(given["theta"]) < np.inf
        holds["0 < sigma < inf"] = (given["sigma"] > 0) & (given["sigma"] < np.inf)
    if "a" in given:
        a, b = given["a"], given["b"]
        holds["a >= 0, b >= 0 and a + b < 1"] = (a >= 0) & (b >= 0) & (a + b < 1)
    if "T" in given:
        holds["t < T"] = given["t"] < given["T"]
    for name in ("t", "gamma"):
        if name in given:
            holds[f"{name} < inf"] = given[name] < np.inf
    if "shift" in given:
        holds["a finite shift"] = abs(given["shift"]) < np.inf
    if "d" in given:
        d, u = given["d"], given.get("u", np.inf)
        holds["0 <= deductible < limit"] = (d >= 0) & (d < u)
        if "shift" in given:
            holds["shift < limit"] = given["shift"] < u
    if "c" in given:
        holds["0 < coinsurance <= 1"] = (given["c"] > 0) & (given["c"] <= 1)
    if "p" in given:
        holds["0 <= p <= 1"] = (given["p"] >= 0) & (given["p"] <= 1)
    for name in ("x", "y", "w"):
        if name in given:
            holds[f"{name} not to be NaN"] = ~np.isnan(given[name])
    return holds


def _level_conditions(p: Real, **given: Real) -> Conditions:
    """The conditions where p is the level of a value at risk or a tail value at risk."""
    return _conditions(**given) | {"0 <= p < 1": (p >= 0) & (p < 1)}


def _distortion_conditions(p: Real, **given: Real) -> Conditions:
    """The conditions where p is the power of the proportional hazard transform."""
    return _conditions(**given) | {"0 < p <= 1": (p > 0) & (p <= 1)}


def _is_proper_weighting(lower: Real, upper: Real, *atoms: Real) -> Real:
    """Whether a weighting of the quantile levels 0 < s < 1 stays inside that interval.

    `lower` and `upper` are the ends of its support. `atoms` are its point masses, listed as
    level, mass, level, mass and so on. A mass of 0 may sit at any level.
    """
    proper = (lower >= 0) & (lower < upper) & (upper <= 1)
    for level, mass in zip(atoms[::2], atoms[1::2], strict=True):
        proper = proper & ((mass == 0) | ((mass > 0) & (level > 0) & (level < 1)))
    return np.bool_(proper)
