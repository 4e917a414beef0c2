"""The conditions that a module's functions put on their arguments."""

from collections.abc import Callable

import numpy as np

from symloss.numeric.runtime.core.conditions import _SLACK, _conditions, _is_proper_weighting
from symloss.numeric.runtime.core.elementwise import Conditions
from symloss.numeric.runtime.core.stable import Real
from symloss.numeric.runtime.location_scale.derived import _Method, _Payment
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw


def _observable(kind: _Payment, in_gamma: bool = False) -> Callable[..., Conditions]:
    def conditions(**given: Real) -> Conditions:
        holds = _conditions(**given)
        if in_gamma:
            holds["a finite t for the parameters (gamma, sigma)"] = given["t"] > -np.inf
        if kind.truncated and "x" in given:
            holds["x >= t per payment"] = given["x"] >= given["t"]
        return holds

    return conditions


def _weighable(rule: _Method) -> Callable[..., Conditions]:
    def conditions(**given: Real) -> Conditions:
        holds = _conditions(**given)
        if rule.own:
            proper = _is_proper_weighting(*rule.weighting(given["a"], given["b"]))
            holds["a and b that keep the weighting inside 0 < s < 1"] = proper
        return holds

    return conditions


def _estimable(
    law: _StandardLaw, rule: _Method | None, kind: _Payment
) -> Callable[..., Conditions]:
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
