"""The conditions on arguments that every kind of model takes."""

import numpy as np

from symloss.numeric.runtime.core.elementwise import Conditions
from symloss.numeric.runtime.core.stable import Real

# A proportion that equals the censored share up to rounding meets Case II and Case 6.
_SLACK = 1 + 1e-12


def _conditions(**given: Real) -> Conditions:
    """What must hold of those arguments that are given."""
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
    return _conditions(**given) | {"0 <= p < 1": (p >= 0) & (p < 1)}


def _distortion_conditions(p: Real, **given: Real) -> Conditions:
    return _conditions(**given) | {"0 < p <= 1": (p > 0) & (p <= 1)}


def _is_proper_weighting(lower: Real, upper: Real, *atoms: Real) -> Real:
    """Whether the support of a weighting, and the level of each mass, lie between 0 and 1."""
    proper = (lower >= 0) & (lower < upper) & (upper <= 1)
    for level, mass in zip(atoms[::2], atoms[1::2], strict=True):
        proper = proper & ((mass == 0) | ((mass > 0) & (level > 0) & (level < 1)))
    return np.bool_(proper)
