"""The conditions that a module's functions put on their arguments."""

from collections.abc import Callable

import numpy as np

from symloss.numeric.runtime.core.elementwise import Conditions
from symloss.numeric.runtime.core.stable import Real
from symloss.numeric.runtime.location_scale.derived import _Method, _Payment
from symloss.numeric.runtime.location_scale.standard_law import _Law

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


def _level(p: Real, **given: Real) -> Conditions:
    return _conditions(**given) | {"0 <= p < 1": (p >= 0) & (p < 1)}


def _distortion(p: Real, **given: Real) -> Conditions:
    return _conditions(**given) | {"0 < p <= 1": (p > 0) & (p <= 1)}


def _observable(kind: _Payment, in_gamma: bool = False) -> Callable[..., Conditions]:
    def conditions(**given: Real) -> Conditions:
        holds = _conditions(**given)
        if in_gamma:
            holds["a finite t for the parameters (gamma, sigma)"] = given["t"] > -np.inf
        if kind.truncated and "x" in given:
            holds["x >= t per payment"] = given["x"] >= given["t"]
        return holds

    return conditions


def _proper(lower: Real, upper: Real, *atoms: Real) -> Real:
    """Whether the support of a weighting, and the level of each mass, lie between 0 and 1."""
    proper = (lower >= 0) & (lower < upper) & (upper <= 1)
    for level, mass in zip(atoms[::2], atoms[1::2], strict=True):
        proper = proper & ((mass == 0) | ((mass > 0) & (level > 0) & (level < 1)))
    return np.bool_(proper)


def _weighable(rule: _Method) -> Callable[..., Conditions]:
    def conditions(**given: Real) -> Conditions:
        holds = _conditions(**given)
        if rule.own:
            proper = _proper(*rule.weighting(given["a"], given["b"]))
            holds["a and b that keep the weighting inside 0 < s < 1"] = proper
        return holds

    return conditions


def _estimable(law: _Law, rule: _Method | None, kind: _Payment) -> Callable[..., Conditions]:
    """The weighting must leave the censored observations untouched."""

    def conditions(a: Real, b: Real, **given: Real) -> Conditions:
        if rule is None:
            return _conditions(**given)
        holds = _weighable(rule)(a=a, b=b, **given)
        gamma, xi = ((given[end] - given["theta"]) / given["sigma"] for end in ("t", "T"))
        below, above = (np.log(share * _SLACK) for share in rule.untouched(a, b))
        if kind.truncated:
            censored = law.log_sf(xi) - law.log_sf(gamma)
            holds["1 - b <= s* = (F(T) - F(t)) / (1 - F(t)) (Case II)"] = ~(censored > above)
        else:
            holds["F(t) <= a (Case 6)"] = law.log_cdf(gamma) <= below
            holds["1 - b <= F(T) (Case 6)"] = law.log_sf(xi) <= above
        return holds

    return conditions
