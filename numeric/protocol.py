"""What a generated module promises to the fits and studies of every later release.

Users keep the files that `symloss generate` writes. The classes below list all that fits and
studies ask of such a file, for each kind of model; they describe, and are never instantiated. The
rest of a module, apart from the public functions of its `__all__`, may change between releases.
A module from an earlier release lacks a few members, and `compat.py` stands in for those.

Symbols: a loss is W = shift + exp(X). a and b are the proportions of the smallest and the largest
claims that a robust method trims or winsorizes. The *terms* of a logarithm are its value, its
gradient in the parameters, and the upper triangle of its Hessian, row by row.

Functions that are marked *unchecked* validate nothing. They take float arrays or `np.float64`,
which broadcast, and are called under `np.errstate(all="ignore")`. Scalars stay scalars.

A module gives every warning by `warnings.warn`, from the namespace that defines the function
`_evaluate`: its own if it stands alone, and else the runtime's. `quiet.py` collects them there.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

Real: TypeAlias = Any  # np.float64, or an array of them
Kind: TypeAlias = Literal["family", "distribution", "composite"]
# The weight J(s) that a method gives the quantile at level s: the two ends of its support, the
# (level, mass) of each point mass, the integral of J from the lower end to s, and whether J is
# constant. The total weight is 1.
Weighting: TypeAlias = tuple[
    float, float, Sequence[tuple[float, float]], Callable[[Real], Real], bool
]


class GeneratedModule(Protocol):
    """The members of every kind of module.

    Each risk measure takes the parameters by position. With `gradient=True` it returns its
    gradient in them, on the last axis. The manual gives the other arguments.
    """

    FORMAT_VERSION: int  # a module of a newer format than this release knows is refused
    KIND: Kind
    NAME: str
    DomainWarning: type[Warning]  # given with a NaN, for arguments outside the domain
    AccuracyWarning: type[Warning]  # given with a value that may have lost digits

    mean: Callable[..., Real]
    trimmed_mean: Callable[..., Real]
    winsorized_mean: Callable[..., Real]
    limited_mean: Callable[..., Real]
    value_at_risk: Callable[..., Real]
    tail_value_at_risk: Callable[..., Real]
    proportional_hazard: Callable[..., Real]
    lev: Callable[..., Real]  # the expected payment under a policy


class RobustModule(GeneratedModule, Protocol):
    """The members of a module that has robust estimators: a family's or a distribution's."""

    METHODS: tuple[str, ...]  # the names of the robust methods

    fisher: Callable[..., Real]  # the information in one claim
    covariance: Callable[..., Real]  # n times the asymptotic covariance of an estimator
    are: Callable[..., Real]  # its asymptotic efficiency against the MLE


class FamilyModule(RobustModule, Protocol):
    """A log-location-scale family: X = theta + sigma Z. All these functions are unchecked."""

    KINKS: tuple[float, ...]  # each z at which the density of Z has a kink
    # Whether the log-density is quadratic, so that a sample's mean and variance are sufficient.
    QUADRATIC_LOG_DENSITY: bool

    def standard_log_pdf(self, z: Real) -> Real:
        """The log-density of Z."""

    def standard_log_cdf(self, z: Real) -> Real:
        """log P(Z <= z)."""

    def standard_log_sf(self, z: Real) -> Real:
        """log P(Z > z)."""

    def truncated_quantile(self, s: Real, gamma: Real) -> Real:
        """The quantile of Z at level s, given Z > gamma."""

    def exact_terms(self, x: Real, theta: Real, sigma: Real) -> Sequence[Real]:
        """The terms of the log-density of X, for finite x."""

    def below_terms(self, x: Real, theta: Real, sigma: Real) -> Sequence[Real]:
        """The terms of log P(X <= x), for finite x."""

    def above_terms(self, x: Real, theta: Real, sigma: Real) -> Sequence[Real]:
        """The terms of log P(X > x), for finite x."""

    def moment_terms(self, a: Real, b: Real, gamma: Real, method: str) -> Sequence[Real]:
        """The weighted mean and variance of Z given Z > gamma, then their derivatives in gamma."""

    def weighting(self, a: float, b: float, method: str) -> Weighting:
        """The weights of a method, for scalar a and b."""


class DistributionLaw(Protocol):
    """What `law_at` returns: a distribution at given parameters. All of it is unchecked.

    It works on an axis z that maps the support to the real line, and Z is the loss on that axis.
    The support, the axis and h do not depend on the estimated parameters. `depth` is the number of
    derivatives among the terms: 0, 1 or 2.
    """

    lower: Real  # the ends of the support
    upper: Real

    def axis(self, w: Real) -> Real:
        """The z of the loss w. It is infinite at and beyond the ends of the support."""

    def loss(self, z: Real) -> Real:
        """The inverse of `axis`."""

    def log_stretch(self, z: Real) -> Real:
        """log(dw / dz), by which the log-density of Z exceeds that of the loss."""

    def h(self, z: Real) -> Real:
        """The function of the loss whose moments the robust methods match."""

    def exact_terms(self, z: Real, depth: int) -> Sequence[Real]:
        """The terms of the log-density of Z."""

    def below_terms(self, z: Real, depth: int) -> Sequence[Real]:
        """The terms of log P(Z <= z)."""

    def above_terms(self, z: Real, depth: int) -> Sequence[Real]:
        """The terms of log P(Z > z)."""

    def inverse_log_sf(self, level: Real) -> Real:
        """The z at which log P(Z > z) equals `level`."""

    def kink_points(self) -> Sequence[Real]:
        """The losses at which the density has a kink."""


class DistributionModule(RobustModule, Protocol):
    """A distribution of the loss with any number of parameters. It knows no shift."""

    PARAMETERS: tuple[str, ...]  # the estimated ones, in the order of every vector and matrix
    KNOWN: tuple[str, ...]  # the constants of the law, which its functions take by keyword
    BOUNDS: Mapping[str, tuple[float, float]]  # the open interval of each of those
    CONSTANTS: Mapping[str, float]  # the constants of the weightings, with their defaults
    UNEVEN: tuple[str, ...]  # the methods whose proportions differ from moment to moment

    pdf: Callable[..., Real]  # the density of the loss, with its limits at the ends of the support

    def law_at(self, *parameters: Real, **known: Real) -> DistributionLaw:
        """The law at these parameters. Unchecked."""

    def matched_terms(
        self,
        law: DistributionLaw,
        method: str,
        a: Real,
        b: Real,
        gamma: Real,
        centre: Real,
        **constants: float,
    ) -> tuple[Real, Real]:
        """The weighted means of (h - centre)^j given Z > gamma, and their Jacobian. Unchecked.

        j runs from 1 to the number of parameters. For an `UNEVEN` method the centre must be 0.
        """

    def weighting(
        self, a: float, b: float, method: str, order: int = 1, **constants: float
    ) -> Weighting:
        """The weights of a method for the moment of this order, for scalar a and b. Unchecked."""


class CompositeModule(GeneratedModule, Protocol):
    """A lognormal body spliced to a Pareto tail.

    Only the two built-in modules are fitted, so a stored copy promises its public functions alone.
    The unchecked functions take a loss x, then the parameters, then the shift.
    """

    PARAMETERS: tuple[str, ...]

    theta: Callable[..., Real]  # the location of the body
    weight: Callable[..., Real]  # the probability of the body

    # The log-density, log P(W <= x) and log P(W > x). Unchecked.
    loss_log_pdf: Callable[..., Real]
    loss_log_cdf: Callable[..., Real]
    loss_log_sf: Callable[..., Real]
    # The same three, each followed by its gradient. Unchecked.
    loss_log_pdf_with_gradient: Callable[..., Sequence[Real]]
    loss_log_cdf_with_gradient: Callable[..., Sequence[Real]]
    loss_log_sf_with_gradient: Callable[..., Sequence[Real]]
    # The terms of the same three. Unchecked.
    exact_terms: Callable[..., Sequence[Real]]
    below_terms: Callable[..., Sequence[Real]]
    above_terms: Callable[..., Sequence[Real]]

    def inverse_log_sf(self, level: Real, *parameters_and_shift: Real) -> Real:
        """The loss x at which log P(W > x) equals `level`. Unchecked."""
