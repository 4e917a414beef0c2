"""The conditions on a family's arguments that depend on the estimator or on the kind of payment.

Each function here returns a `conditions` function for `_evaluate`, which adds to the general
conditions of `core/conditions.py`. The symbols are defined there.
"""

from collections.abc import Callable

import numpy as np

from symloss.numeric.runtime.core.conditions import _SLACK, _conditions, _is_proper_weighting
from symloss.numeric.runtime.core.elementwise import Conditions
from symloss.numeric.runtime.core.stable import Real
from symloss.numeric.runtime.location_scale.derived import _Method, _Payment
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw


def _likelihood_domain(kind: _Payment, in_gamma: bool = False) -> Callable[..., Conditions]:
    """An observation must be possible. If `in_gamma`, the parameter gamma must be finite."""

    def conditions(**given: Real) -> Conditions:
        holds = _conditions(**given)
        if in_gamma:
            holds["a finite t for the parameters (gamma, sigma)"] = given["t"] > -np.inf
        if kind.truncated and "x" in given:
            holds["x >= t per payment"] = given["x"] >= given["t"]
        return holds

    return conditions


def _weighting_domain(estimator: _Method) -> Callable[..., Conditions]:
    """A user's weighting must stay inside 0 < s < 1. For MWM and MTM, a + b < 1 ensures that."""

    def conditions(**given: Real) -> Conditions:
        holds = _conditions(**given)
        if estimator.user_defined:
            proper = _is_proper_weighting(*estimator.weighting(given["a"], given["b"]))
            holds["a and b that keep the weighting inside 0 < s < 1"] = proper
        return holds

    return conditions


def _estimator_domain(
    law: _StandardLaw, estimator: _Method | None, kind: _Payment
) -> Callable[..., Conditions]:
    """A robust estimator must give no weight to the censored observations.

    Otherwise its moments are not those that were derived. The paper calls this Case II per payment,
    and Case 6 per loss. An `estimator` of None is the MLE, which has no such condition.
    """

    def conditions(a: Real, b: Real, **given: Real) -> Conditions:
        if estimator is None:
            return _conditions(**given)
        holds = _weighting_domain(estimator)(a=a, b=b, **given)
        gamma, xi = ((given[end] - given["theta"]) / given["sigma"] for end in ("t", "T"))
        # The logs of the shares that get no weight, at the bottom and at the top.
        below, above = (np.log(share * _SLACK) for share in estimator.untouched(a, b))
        if kind.truncated:
            censored = law.log_sf(xi) - law.log_sf(gamma)
            holds["1 - b <= s* = (F(T) - F(t)) / (1 - F(t)) (Case II)"] = ~(censored > above)
        else:
            holds["F(t) <= a (Case 6)"] = law.log_cdf(gamma) <= below
            holds["1 - b <= F(T) (Case 6)"] = law.log_sf(xi) <= above
        return holds

    return conditions
