"""The calls that the check makes of every model, and the random draws that all plans use.

The check compares a model's generated module with true values. A `Call` of one of its functions
leaves out the model's parameters and the tolerance. A *plan*, of which there is one for Families
and one for Distributions, adds those to make a `Case`.

a and b are the proportions of the two tails that are trimmed or winsorized.
"""

import math
from collections.abc import Iterator
from itertools import product
from random import Random
from typing import Any, NamedTuple

from symloss.derive.reading.options import PAYMENTS

INVALID_PROPORTIONS = ((0.6, 0.5), (-0.1, 0.1), (0.1, -0.1), (math.nan, 0.1))
# The proportions at which a deductible or limit is moved into what the estimator reads.
CENSORED_A, CENSORED_B = 0.25, 0.01


class Call(NamedTuple):
    """A function, the arguments that come before the parameters, and its keywords."""

    function: str
    leading: tuple[Any, ...]
    keywords: dict[str, Any]


class Coverage(NamedTuple):
    """A setting of the risk measures: the proportions a and b, the level p, and a policy.

    The deductible and the limit are given by the probability that a loss exceeds them.
    """

    a: float
    b: float
    p: float
    above_deductible: float
    above_limit: float
    coinsurance: float = 1.0


def risk_calls(coverage: Coverage, deductible: float, limit: float, **extra: Any) -> Iterator[Call]:
    """Every risk measure and its gradient. `extra` keywords go to each."""
    proportions = {"a": coverage.a, "b": coverage.b}
    policy = {"deductible": deductible, "limit": limit, "coinsurance": coverage.coinsurance}
    # p = 1 is valid for the proportional hazard alone. The others then take p = 0.
    level = {"p": coverage.p % 1}
    measures: list[tuple[str, dict[str, Any]]] = [
        ("mean", {}),
        ("trimmed_mean", proportions),
        ("winsorized_mean", proportions),
        ("value_at_risk", level),
        ("tail_value_at_risk", level),
        ("proportional_hazard", {"p": coverage.p}),
        ("limited_mean", {"w": deductible}),
        ("limited_mean", {"w": limit}),
        *(("lev", policy | {"payment": payment}) for payment in PAYMENTS),
    ]
    for (function, keywords), gradient in product(measures, (False, True)):
        yield Call(function, (), keywords | extra | {"gradient": gradient})


def payment_calls(
    coverage: Coverage, deductible: float, limit: float, covered_loss: float, **extra: Any
) -> Iterator[Call]:
    """The law of a payment: below, inside, at the ends of and above its range.

    `covered_loss` lies between the deductible and the limit. `extra` keywords go to each call.
    """
    coinsurance = coverage.coinsurance
    largest = coinsurance * (limit - deductible)
    amounts = [-1.0, coinsurance * (covered_loss - deductible)]
    if math.isfinite(largest):
        amounts += [largest, 2 * largest]
    policy = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance}
    for payment in PAYMENTS:
        keywords = policy | extra | {"payment": payment}
        for y in [0.0, *amounts] if payment == "per-loss" else amounts:
            yield Call("payment_cdf", (y,), keywords)
            yield Call("payment_pdf", (y,), keywords)
        for level in (0.0, 0.013, 1 - coverage.above_deductible / 3, 1 - 1e-7, 1.0):
            yield Call("payment_quantile", (level,), keywords)


def invalid_risk_calls() -> Iterator[Call]:
    """Risk measures with proportions or levels that are outside their domain."""
    for function in ("trimmed_mean", "winsorized_mean"):
        yield Call(function, (), {"a": 0.6, "b": 0.5})
    for function in ("value_at_risk", "tail_value_at_risk", "proportional_hazard"):
        for p in (-0.1, 1.5):
            yield Call(function, (), {"p": p})


def censoring_calls(
    lowest: float, highest: float
) -> Iterator[tuple[str, float | None, float | None, str]]:
    """Policies that censor a little of what an estimator reads, from level `lowest` to `highest`.

    Each item is a function, the cdf at the deductible and at the limit (or None), and the payment.
    """
    for function in ("covariance", "are"):
        for payment in PAYMENTS:
            yield function, None, highest * 0.99, payment
        yield function, lowest + (1 - lowest) / 100, None, "per-loss"


def log_uniform(random: Random, low: float, high: float) -> float:
    """A number of three significant digits whose logarithm is uniform."""
    return float(f"{low * (high / low) ** random.random():.3g}")


def random_proportions(random: Random) -> tuple[float, float]:
    """a and b. Now and then they leave a narrow window; otherwise each is 0, tiny or ordinary."""
    if random.random() < 0.15:
        width = log_uniform(random, 0.02, 0.2)
        a = round(random.uniform(0.01, 0.99 - width), 4)
        return a, round(1 - a - width, 4)
    return _random_proportion(random), _random_proportion(random)


def random_above_limit(random: Random, above_deductible: float) -> float:
    """The probability above a limit. One time in four there is no limit."""
    above = above_deductible * log_uniform(random, 1e-5, 0.9)
    return random.choices([0.0, above], weights=[1, 3])[0]


def _random_proportion(random: Random) -> float:
    tiny, ordinary = log_uniform(random, 1e-10, 1e-2), round(random.uniform(0.01, 0.45), 3)
    return random.choices([0.0, tiny, ordinary], weights=[1, 1, 4])[0]
