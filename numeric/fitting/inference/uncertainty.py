"""Covariances and intervals of estimates, and the warnings that come with them."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from symloss.numeric.quiet import captured


class Estimate(NamedTuple):
    """A value with its standard error and confidence interval."""

    value: float
    standard_error: float
    lower: float
    upper: float


def estimate(
    value: float, error: float, level: float, floor: float = -np.inf, ceiling: float = np.inf
) -> Estimate:
    """A normal interval: on the log scale if the value has one bound, and the logit if two."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does, not {level!r}")
    reach = ndtri((1 + level) / 2) * error * np.array([-1.0, 1.0])
    above, below = float(value) - float(floor), float(ceiling) - float(value)
    with np.errstate(over="ignore"):
        if not (error > 0 and above > 0 and below > 0) or above == below == np.inf:
            lower, upper = value + reach
        elif below == np.inf:
            lower, upper = floor + above * np.exp(reach / above)
        elif above == np.inf:
            lower, upper = ceiling - below * np.exp(-reach / below)
        else:
            logits = np.log(above / below) + reach * (1 / above + 1 / below)
            lower, upper = floor + (ceiling - floor) * expit(logits)
    return Estimate(float(value), float(error), float(lower), float(upper))


@contextmanager
def collected(module: ModuleType, messages: list[str], subject: str) -> Iterator[None]:
    """Append to `messages` the warnings that a generated module gives, instead of showing them."""
    with captured(module) as caught:
        yield
    messages.extend(dict.fromkeys(f"{subject}: {warning}" for warning in caught))
