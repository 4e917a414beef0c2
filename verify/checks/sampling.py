"""Where a module is checked: fixed edges and tails, then points drawn with a seed."""

import math
from random import Random
from typing import NamedTuple

from mpmath import mp

from symloss.verify.checks.tolerances import NORMAL_TIGHT_GAMMA, Tolerances
from symloss.verify.reference.law import Law
from symloss.verify.reference.precision import Real, complement

NONE = -math.inf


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


class Policy(NamedTuple):
    """A setting of the risk measures. Deductible and limit are given by the probability above."""

    theta: float
    sigma: float
    a: float
    b: float
    p: float
    above_deductible: float
    above_limit: float
    coinsurance: float = 1.0
    shifted: bool = False


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(f"{low * (high / low) ** random.random():.3g}")


def proportions(random: Random) -> tuple[float, float]:
    if random.random() < 0.15:
        width = log_uniform(random, 0.02, 0.2)
        a = round(random.uniform(0.01, 0.99 - width), 4)
        return a, round(1 - a - width, 4)
    a, b = (
        random.choices(
            [0.0, log_uniform(random, 1e-10, 1e-2), round(random.uniform(0.01, 0.45), 3)],
            weights=[1, 1, 4],
        )[0]
        for _ in range(2)
    )
    return a, b


class Sampler:
    def __init__(self, law: Law, tolerances: Tolerances, seed: int) -> None:
        self.law, self.tolerances, self.random = law, tolerances, Random(seed)
        self._quantum = 2.0 ** (math.frexp(float(law.spread))[1] - 12)

    def quantile(self, probability: Real) -> float:
        with mp.workdps(20):
            return float(self.law.quantile(mp.convert(probability)))

    def upper_quantile(self, probability: Real) -> float:
        return self.quantile(complement(probability))

    def designs(self, samples: int) -> list[Design]:
        last = self._short(self.tolerances.last_gamma)
        if self.tolerances.normal:
            heavy, beyond, far = float(NORMAL_TIGHT_GAMMA), 12.0, 30.0
        else:
            heavy, beyond, far = (self._keeping(kept) for kept in (0.1, 1e-5, 1e-14))
        edges = [
            Design(0.1, 0.22, self._keeping(0.675), censored=0.5),
            Design(0.0, 0.0, NONE, 0.0, 1.0),
            Design(0.0, 0.1, NONE, -2.0, 0.5, censored=0.9, one_sided=True),
            Design(0.25, 0.01, NONE, 10.0, 2.0**-7, censored=0.5),
            Design(0.49, 0.49, NONE, censored=0.99),
            Design(1e-12, 1e-9, NONE, 1.0, 10.0, censored=0.1),
            Design(0.05, 0.0, self._keeping(0.9), 1.0, 1.0, one_sided=True),
            Design(0.15, 0.3, self._short(self.quantile(1e-12))),
            Design(0.0, 0.0, heavy),
            Design(0.49, 0.49, heavy, censored=0.5),
            Design(0.0, 0.05, last, censored=0.9),
            Design(0.1, 0.1, beyond),
            Design(0.0, 0.2, far, 0.0, 1.0, censored=0.5),
        ]
        return edges + [self._design() for _ in range(samples)]

    def policies(self, samples: int) -> list[Policy]:
        edges = [
            Policy(4.0, 0.25, 0.1, 0.2, 0.9, 0.7, 0.05, 0.8, shifted=True),
            Policy(0.0, 1.0, 0.0, 0.05, 1.0, 1.0, 0.0),
            Policy(9.0, 2.0, 0.49, 0.49, 0.5, 0.011, 1e-6, 0.75),
            Policy(-3.0, 2.0**-6, 1e-9, 0.0, 0.3, 0.4, 0.0, shifted=True),
        ]
        return edges + [self._policy() for _ in range(samples // 2)]

    def _short(self, z: float) -> float:
        """z cut to few bits, so that t = theta + sigma gamma is exact and one truth serves both."""
        return math.floor(z / self._quantum) * self._quantum

    def _keeping(self, kept: float) -> float:
        return self._short(self.upper_quantile(kept))

    def _parameters(self, largest_sigma: float) -> tuple[float, float]:
        sigma = log_uniform(self.random, 1 / 16, largest_sigma)
        return self.random.randint(-48, 192) / 16, round(sigma * 64) / 64

    def _gamma(self) -> float:
        random, last = self.random, self.tolerances.last_gamma
        kind = random.choices(["none", "light", "body", "heavy", "beyond"], [5, 2, 7, 5, 1])[0]
        if kind == "none":
            return NONE
        if kind == "light":
            return self._short(self.quantile(log_uniform(self.random, 1e-8, 0.05)))
        if kind == "body":
            return self._keeping(random.uniform(0.1, 0.95))
        if kind == "heavy":
            return self._short(random.uniform(self.upper_quantile(0.1), last))
        return self._keeping(float(self.law.sf(last)) * log_uniform(self.random, 1e-20, 0.5))

    def _design(self) -> Design:
        censored = self.random.choice([0.0, round(self.random.uniform(0.01, 0.99), 2)])
        return Design(*proportions(self.random), self._gamma(), *self._parameters(8), censored)

    def _policy(self) -> Policy:
        random = self.random
        above = random.choices([1.0, log_uniform(self.random, 0.011, 1)], [1, 5])[0]
        capped = random.choices([0.0, above * log_uniform(self.random, 1e-5, 0.9)], [1, 3])[0]
        return Policy(
            *self._parameters(3),
            *proportions(self.random),
            round(random.uniform(0.25, 0.99), 3),
            above,
            capped,
            random.choice([1.0, 0.9]),
            shifted=random.random() < 0.5,
        )
