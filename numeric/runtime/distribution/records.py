"""The records in which a Distribution's generated module hands its formulas to the runtime.

Formulas work on a variable Z, which maps the support of the loss W to the real line (see
`density.py`). gamma and xi are the deductible and the limit on that axis. An argument `law` is a
`_FrozenDistribution`.
"""

from typing import NamedTuple

from symloss.numeric.runtime.core.stable import Formula


class _Tail(NamedTuple):
    """The formulas for the log of one tail probability of Z."""

    # Item n gives the log and its derivatives up to order n. Orders with no formula are left out.
    terms: tuple[Formula, ...] = ()
    # Whether they keep their digits where the probability is near 1.
    accurate_near_one: bool = False


class _LawKernels(NamedTuple):
    """The formulas of one law. Each takes z, if it needs it, then the parameters and constants."""

    # The open interval of each estimated parameter.
    bounds: tuple[tuple[float, float], ...]
    # Item n gives the log-density of Z and its derivatives up to order n.
    exact: tuple[Formula, ...]
    # The two ends of the support, and the losses at which a formula changes.
    support: Formula
    kinks: Formula
    # The sum of the magnitudes of the terms of the log-density, which bounds its rounding.
    size: Formula
    # The function whose moments are matched, and its derivative in z.
    h: Formula
    h_slope: Formula
    above: _Tail = _Tail()
    below: _Tail = _Tail()
    # The z at which log P(Z > z) takes a given value.
    inverse: Formula | None = None


class _Weights(NamedTuple):
    """A weighting J of the levels 0 < s < 1, as functions of a, b and the weighting's constants."""

    # The two ends of the support of J, then the level and the mass of each point mass.
    shape: Formula
    # The integral of J from the lower end to s, which is the first argument.
    cumulative: Formula
    # The shares of the smallest and of the largest losses that get no weight.
    untouched: Formula
    is_constant: bool


class _MomentMethod(NamedTuple):
    """The formulas of one robust method, which matches e_j = the mean of (h - centre)^j."""

    constants: tuple[str, ...]
    # One weighting for all moments, or one for each.
    weights: tuple[_Weights, ...]
    # The quantiles of Z at the ends of the weightings.
    ends: Formula
    # e_1..e_k, then their derivatives in the parameters, row by row.
    matched: Formula
    # The upper triangle of n times the covariance of the sample's e_1..e_k.
    covariance: Formula
    # A user's weighting may be improper for some a and b, and so is checked in each call.
    is_user_defined: bool


class _PaymentFormulas(NamedTuple):
    """The formulas of one kind of payment: per payment or per loss."""

    # Whether a loss below the deductible goes unrecorded.
    truncated: bool
    # Of (law, x, d, u, gamma, xi): the log-likelihood of x; and the same, followed by its gradient.
    log_likelihood: Formula
    score: Formula
    # Of (law, gamma, xi): the upper triangle of the Fisher information.
    information: Formula
    # Of (law, gamma, xi, floor, width): the mean payment of a layer, its gradient, the largest term
    # that was subtracted from, and the log of the probability that a loss is recorded.
    layer: Formula


class _RiskMeasures(NamedTuple):
    """Each gives the measure less the lower end of the support, followed by its gradient."""

    mean: Formula
    trimmed_mean: Formula
    winsorized_mean: Formula
    value_at_risk: Formula
    tail_value_at_risk: Formula
    proportional_hazard: Formula
    # By the name of a measure, its closed form: the value, and its relative error in roundings.
    closed: dict[str, Formula]
