"""Where a Family's module is checked: at fixed edges and tails, and at points drawn with a seed.

Z is the standard variable, and X = theta + sigma Z the log of a loss. The deductible is at
Z = gamma, and a and b are the proportions that an estimator winsorizes or trims.
"""

import math
from random import Random
from typing import NamedTuple

from mpmath import mp

from symloss.verify.checks.calls import (
    Coverage,
    log_uniform,
    random_above_limit,
    random_proportions,
)
from symloss.verify.checks.tolerances import (
    FIRST_PASS_DIGITS,
    NORMAL_TIGHT_GAMMA,
    FamilyTolerances,
)
from symloss.verify.reference.location_scale import FamilyReference
from symloss.verify.reference.location_scale.context import correct_digits
from symloss.verify.reference.precision import Real, complement

NO_TRUNCATION = -math.inf
# gamma is a multiple of about 2^-12 times the law's spread.
GAMMA_BITS = 12


class Design(NamedTuple):
    """A setting of the estimators.

    `censored` is the share of what the estimator leaves out that is censored too. Derivatives at a
    proportion of 0 are slow limits, and are checked only with `one_sided`.
    """

    a: float
    b: float
    gamma: float
    theta: float = 4.0
    sigma: float = 2.0
    censored: float = 0.0
    one_sided: bool = False


class RiskPoint(NamedTuple):
    """A setting of the risk measures. With `shifted`, the loss has a shift other than 0."""

    theta: float
    sigma: float
    coverage: Coverage
    shifted: bool = False


RISK_EDGES = (
    RiskPoint(4.0, 0.25, Coverage(0.1, 0.2, 0.9, 0.7, 0.05, 0.8), shifted=True),
    RiskPoint(0.0, 1.0, Coverage(0.0, 0.05, 1.0, 1.0, 0.0)),
    RiskPoint(9.0, 2.0, Coverage(0.49, 0.49, 0.5, 0.011, 1e-6, 0.75)),
    RiskPoint(-3.0, 2.0**-6, Coverage(1e-9, 0.0, 0.3, 0.4, 0.0), shifted=True),
)


class FamilySampler:
    """Draws the points. Their order matters, because they all come from one stream, `random`."""

    def __init__(self, family: FamilyReference, tolerances: FamilyTolerances, seed: int) -> None:
        self.family, self.tolerances, self.random = family, tolerances, Random(seed)
        # The rounding keeps a spread that is a power of 2 from falling to either side of it.
        _, exponent = math.frexp(float(mp.nstr(family.spread, 6)))
        self._gamma_step = 2.0 ** (exponent - GAMMA_BITS)

    def quantile(self, probability: Real) -> float:
        """The value of Z with this probability below it."""
        with correct_digits(FIRST_PASS_DIGITS):
            return float(self.family.law.quantile(mp.convert(probability)))

    def upper_quantile(self, probability: Real) -> float:
        """The value of Z with this probability above it."""
        return self.quantile(complement(probability))

    def survival(self, z: float) -> Real:
        with correct_digits(FIRST_PASS_DIGITS):
            return self.family.law.at_loss(mp.mpf(z)).sf

    def designs(self, samples: int) -> list[Design]:
        """The fixed edges, and then `samples` random designs."""
        last = self._rounded(self.tolerances.last_gamma)
        if self.tolerances.is_normal:
            heavy, beyond, far = float(NORMAL_TIGHT_GAMMA), 12.0, 30.0
        else:
            heavy, beyond, far = (self._gamma_keeping(kept) for kept in (0.1, 1e-5, 1e-14))
        edges = [
            Design(0.1, 0.22, self._gamma_keeping(0.675), censored=0.5),
            Design(0.0, 0.0, NO_TRUNCATION, 0.0, 1.0),
            Design(0.0, 0.1, NO_TRUNCATION, -2.0, 0.5, censored=0.9, one_sided=True),
            Design(0.25, 0.01, NO_TRUNCATION, 10.0, 2.0**-7, censored=0.5),
            Design(0.49, 0.49, NO_TRUNCATION, censored=0.99),
            Design(1e-12, 1e-9, NO_TRUNCATION, 1.0, 10.0, censored=0.1),
            Design(0.05, 0.0, self._gamma_keeping(0.9), 1.0, 1.0, one_sided=True),
            Design(0.15, 0.3, self._rounded(self.quantile(1e-12))),
            Design(0.0, 0.0, heavy),
            Design(0.49, 0.49, heavy, censored=0.5),
            Design(0.0, 0.05, last, censored=0.9),
            Design(0.1, 0.1, beyond),
            Design(0.0, 0.2, far, 0.0, 1.0, censored=0.5),
        ]
        return edges + [self._random_design() for _ in range(samples)]

    def risk_points(self, samples: int) -> list[RiskPoint]:
        """The fixed edges, and then half as many random points as `samples`."""
        return [*RISK_EDGES, *(self._random_risk_point() for _ in range(samples // 2))]

    def random_tail_probability(self) -> float:
        """An ordinary tail probability, or one that is small, tiny or nearly an underflow."""
        return 10 ** -self.random.choice([self.random.uniform(0.4, 2), 12, 40, 300])

    def _rounded(self, z: float) -> float:
        """z cut to few bits, so that t = theta + sigma gamma is exact and one truth serves both."""
        return math.floor(z / self._gamma_step) * self._gamma_step

    def _gamma_keeping(self, kept: float) -> float:
        return self._rounded(self.upper_quantile(kept))

    def _random_parameters(self, largest_sigma: float) -> tuple[float, float]:
        """theta in [-3, 12] and sigma from 1/16 up, each with few bits."""
        sigma = log_uniform(self.random, 1 / 16, largest_sigma)
        return self.random.randint(-48, 192) / 16, round(sigma * 64) / 64

    def _random_gamma(self) -> float:
        random, last = self.random, self.tolerances.last_gamma
        kind = random.choices(["none", "light", "body", "heavy", "beyond"], [5, 2, 7, 5, 1])[0]
        if kind == "none":
            return NO_TRUNCATION
        if kind == "light":
            return self._rounded(self.quantile(log_uniform(random, 1e-8, 0.05)))
        if kind == "body":
            return self._gamma_keeping(random.uniform(0.1, 0.95))
        if kind == "heavy":
            return self._rounded(random.uniform(self.upper_quantile(0.1), last))
        return self._gamma_keeping(float(self.survival(last)) * log_uniform(random, 1e-20, 0.5))

    def _random_design(self) -> Design:
        censored = self.random.choice([0.0, round(self.random.uniform(0.01, 0.99), 2)])
        a, b = random_proportions(self.random)
        gamma = self._random_gamma()
        return Design(a, b, gamma, *self._random_parameters(8), censored)

    def _random_risk_point(self) -> RiskPoint:
        random = self.random
        above_deductible = random.choices([1.0, log_uniform(random, 0.011, 1)], [1, 5])[0]
        above_limit = random_above_limit(random, above_deductible)
        theta, sigma = self._random_parameters(3)
        a, b = random_proportions(random)
        p, coinsurance = round(random.uniform(0.25, 0.99), 3), random.choice([1.0, 0.9])
        coverage = Coverage(a, b, p, above_deductible, above_limit, coinsurance)
        return RiskPoint(theta, sigma, coverage, shifted=random.random() < 0.5)
