"""The records in which a family's module hands its derived formulas to the runtime.

Each `Formula` here is a generated function, whose own docstring says exactly what it returns. It
takes floats, and checks nothing. The symbols are those of the module's docstring. Besides these,
e_k is the weighted mean of (Delta_s - centre)^k, for a centre near the middle of the data.
"""

from typing import NamedTuple

from symloss.numeric.runtime.core.stable import Formula
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw


class _Method(NamedTuple):
    """The formulas of one robust estimator, which weights the quantile levels 0 < s < 1."""

    # The weighting: its support and point masses, its integral up to s, and the shares of the
    # smallest and the largest observations that get no weight.
    weighting: Formula
    cumulative: Formula
    untouched: Formula
    # The quantiles at the ends of its support.
    range: Formula
    # e_1..e_4, the covariances of the sample's e_1 and e_2, and d e_k / d gamma.
    moments: Formula
    covariance: Formula
    slope_in_gamma: Formula
    # d c_k / d a and d c_k / d b.
    slope_in_a: Formula
    slope_in_b: Formula
    # Whether the weight is constant on its support.
    flat: bool
    # Whether the formulas need only the moments of a `_Window`. If not, they integrate.
    windowed: bool
    # Whether it comes from a model file, and so is neither MWM nor MTM.
    user_defined: bool
    # For a weight that may be singular at an end: about how much of it lies within given distances
    # of the lower and of the upper end.
    weight_near_ends: Formula | None = None


class _Payment(NamedTuple):
    """The formulas of one kind of payment: per payment or per loss."""

    # True per payment, where losses up to the deductible are never seen.
    truncated: bool
    # The Fisher information of one observation, at sigma = 1.
    information: Formula
    # The mean of a layer of the loss, with its gradient.
    layer: Formula
    # The cdf, density and point masses of the amount paid, and its quantile.
    distribution: Formula
    quantile: Formula


class _Formulas(NamedTuple):
    """Everything that was derived for one family."""

    law: _StandardLaw
    methods: dict[str, _Method]
    payments: dict[str, _Payment]
    # The constants, by their order k.
    c: dict[int, Formula]
    c_gradient: dict[int, Formula]
    c_star: dict[int, Formula]
    # From the moments of a weighting to the covariance of its estimates.
    mean_and_variance: Formula
    moment_covariance: Formula
    sensitivity: Formula
    jacobian: Formula
    robust_covariance: Formula
    # The likelihood.
    mle_covariance: Formula
    efficiency: Formula
    exact_terms: Formula
    above_terms: Formula
    below_terms: Formula
    score_in_gamma: Formula
    fisher_in_theta: Formula
    fisher_in_gamma: Formula
    # Risk measures of W - w0, each with its gradient in (theta, sigma).
    mean: Formula
    trimmed_mean: Formula
    winsorized_mean: Formula
    value_at_risk: Formula
    tail_value_at_risk: Formula
    proportional_hazard: Formula
    layer_integrand: Formula
    # By the name of a risk measure, a closed form that gives its value and its rounding error.
    closed: dict[str, Formula]


class _FamilyFunctions:
    """The base of each group of public functions. It holds the formulas that they call."""

    def __init__(self, formulas: _Formulas, module: str) -> None:
        self._derived, self._law = formulas, formulas.law
        self.__module__ = module

    def __reduce__(self) -> str:
        # Pickled as the global `_FUNCTIONS` of `module`, so that a method pickles by name, as a
        # plain function would. Stored pickles hold this name.
        return "_FUNCTIONS"
