"""An estimate with its Wald interval, and the warnings that computing it gave."""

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


def wald_estimate(
    value: float, error: float, level: float, floor: float = -np.inf, ceiling: float = np.inf
) -> Estimate:
    """The value with the interval value -+ z * error, where z is the normal quantile of `level`.

    To keep the interval between `floor` and `ceiling`, the delta method takes it to the log scale
    if one of them is finite, and to the logit scale if both are.
    """
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does, not {level!r}")
    margins = ndtri((1 + level) / 2) * error * np.array([-1.0, 1.0])
    above, below = float(value) - float(floor), float(ceiling) - float(value)
    with np.errstate(over="ignore"):
        if not (error > 0 and above > 0 and below > 0) or above == below == np.inf:
            lower, upper = value + margins
        elif below == np.inf:
            lower, upper = floor + above * np.exp(margins / above)
        elif above == np.inf:
            lower, upper = ceiling - below * np.exp(-margins / below)
        else:
            logits = np.log(above / below) + margins * (1 / above + 1 / below)
            lower, upper = floor + (ceiling - floor) * expit(logits)
    return Estimate(float(value), float(error), float(lower), float(upper))


@contextmanager
def collected(module: ModuleType, messages: list[str], subject: str) -> Iterator[None]:
    """Append to `messages` the warnings that a generated module gives, instead of showing them."""
    with captured(module) as caught:
        yield
    messages.extend(dict.fromkeys(f"{subject}: {warning}" for warning in caught))
