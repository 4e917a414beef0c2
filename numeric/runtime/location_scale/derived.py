"""The records in which a family's module hands over what was derived."""

from typing import NamedTuple

from symloss.numeric.runtime.core.stable import Formula
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw


class _Method(NamedTuple):
    """The derived functions of one weighting."""

    weighting: Formula
    cumulative: Formula
    untouched: Formula
    range: Formula
    moments: Formula
    covariance: Formula
    drift: Formula
    slope_in_a: Formula
    slope_in_b: Formula
    flat: bool
    # Whether it runs on the moments of its window, or integrates for itself.
    windowed: bool
    own: bool


class _Payment(NamedTuple):
    """The derived functions of one kind of payment."""

    truncated: bool
    information: Formula
    layer: Formula
    distribution: Formula
    quantile: Formula


class _Formulas(NamedTuple):
    law: _StandardLaw
    methods: dict[str, _Method]
    payments: dict[str, _Payment]
    # These three by their order k.
    c: dict[int, Formula]
    c_gradient: dict[int, Formula]
    c_star: dict[int, Formula]
    mean_and_variance: Formula
    moment_covariance: Formula
    sensitivity: Formula
    jacobian: Formula
    robust_covariance: Formula
    mle_covariance: Formula
    efficiency: Formula
    exact_terms: Formula
    above_terms: Formula
    below_terms: Formula
    score_in_gamma: Formula
    fisher_in_theta: Formula
    fisher_in_gamma: Formula
    mean: Formula
    trimmed_mean: Formula
    winsorized_mean: Formula
    value_at_risk: Formula
    tail_value_at_risk: Formula
    proportional_hazard: Formula
    layer_integrand: Formula
    # By the name of a risk measure, its value and the rounding of that.
    closed: dict[str, Formula]


class _Functions:
    """Public functions on a family's formulas. Its module gives them out under their own names."""

    def __init__(self, formulas: _Formulas, module: str) -> None:
        self._derived, self._law = formulas, formulas.law
        self.__module__ = module

    def _closed(self, name: str, gradient: bool) -> Formula | None:
        return None if gradient else self._derived.closed.get(name)

    def __reduce__(self) -> str:
        # By name, so that a method pickles as a plain function of the module would.
        return "_FUNCTIONS"
