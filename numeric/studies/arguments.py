"""Checking the arguments that the studies share."""

import math
import numbers
from collections.abc import Iterable
from types import ModuleType
from typing import Any, NamedTuple

from symloss.numeric.fitting.comparison import Estimator, estimator_parts
from symloss.numeric.fitting.inputs import choice


class Method(NamedTuple):
    """An estimator with its proportions. One that is None is chosen for each sample."""

    name: str
    a: float | None
    b: float | None

    @property
    def adaptive(self) -> bool:
        return self.a is None or self.b is None

    def columns(self) -> dict[str, Any]:
        a, b = (math.nan if value is None else value for value in (self.a, self.b))
        return {"method": self.name, "a": a, "b": b}


def checked_methods(module: ModuleType, estimators: Iterable[Estimator]) -> tuple[Method, ...]:
    methods = []
    for estimator in listed("estimators", estimators):
        name, a, b = estimator_parts(estimator)
        if choice("method", name, ("mle", *module.METHODS)) == "mle":
            if a or b:
                raise ValueError(f"the MLE takes no proportions, but was given {a} and {b}")
            a = b = 0.0
        if (a or 0) + (b or 0) >= 1:
            raise ValueError(f"a + b must be less than 1, but {name} has a = {a} and b = {b}")
        methods.append(Method(name, a, b))
    return tuple(dict.fromkeys(methods))


def with_both_methods(pairs: Iterable[tuple[float, float]]) -> list[Estimator]:
    """The MLE, then the MWM and the MTM at each pair of proportions."""
    return ["mle", *((method, a, b) for a, b in pairs for method in ("mwm", "mtm"))]


def listed(name: str, given: Any) -> list[Any]:
    """One value or several, as a list that is not empty."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise ValueError(f"{name} is empty: give at least one")
    return values


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if value > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value!r}")
    return int(value)


def checked_parameters(theta: float, sigma: float) -> tuple[float, float]:
    if not (math.isfinite(theta) and 0 < sigma < math.inf):
        raise ValueError(
            f"theta must be finite and sigma positive and finite, not {theta} and {sigma}"
        )
    return float(theta), float(sigma)
