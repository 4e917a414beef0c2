"""What the public functions of a distribution share: its records, its domain and its precision.

Its module puts the parameters and constants in the place of each `**named`.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import _EPSILON, _closed_first
from symloss.numeric.runtime.core.conditions import _conditions
from symloss.numeric.runtime.core.elementwise import (
    _OVERFLOW,
    AccuracyWarning,
    Array,
    Conditions,
    _choose,
    _evaluate,
    _report,
)
from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.distribution.density import _LawKernels
from symloss.numeric.runtime.distribution.frozen import _MISSED, _Member


class _Weights(NamedTuple):
    """The weighting of one moment or of all, as functions of a, b and its constants."""

    shape: Formula
    cumulative: Formula
    untouched: Formula
    flat: bool


class _Matching(NamedTuple):
    """The derived functions of one method."""

    constants: tuple[str, ...]
    weights: tuple[_Weights, ...]
    ends: Formula
    matched: Formula
    covariance: Formula
    own: bool


class _Risks(NamedTuple):
    mean: Formula
    trimmed_mean: Formula
    winsorized_mean: Formula
    value_at_risk: Formula
    tail_value_at_risk: Formula
    proportional_hazard: Formula
    # By the name of a risk measure, its value and the rounding of that.
    closed: dict[str, Formula]


class _Calls:
    def __init__(
        self,
        kernels: _LawKernels,
        bounds: dict[str, tuple[float, float]],
        constants: dict[str, float],
        methods: dict[str, _Matching],
        risks: _Risks,
    ) -> None:
        self._kernels, self._bounds, self._constants = kernels, bounds, constants
        self._methods, self._risks, self._count = methods, risks, len(kernels.bounds)

    def _law_at(self, /, *parameters: Real, **known: Real) -> _Member:
        """The law at these parameters and known constants."""
        values = (*parameters, *(known[name] for name in list(self._bounds)[len(parameters) :]))
        return _Member(self._kernels, tuple(np.asarray(one, float)[()] for one in values))

    def _call(
        self,
        kernel: Formula,
        named: Mapping[str, ArrayLike],
        given: Mapping[str, ArrayLike],
        *,
        also: Callable[..., Conditions] = lambda law, **_: {},
        shape: tuple[int, ...] = (),
        failure: str = _OVERFLOW,
        stacklevel: int = 5,
        name: str = "",
    ) -> Array:
        """kernel(law, **given) where the arguments allow it, and also(law, **given) holds.

        A value whose `name` has a closed form comes from that where it can.
        """
        # A space keeps the model's names apart from those of all other arguments.
        keys = [f"{symbol} " for symbol in self._bounds]

        def law_of(block: dict[str, Real], careful: bool) -> _Member:
            return _Member(self._kernels, tuple(block.pop(key) for key in keys), careful)

        def conditions(**block: Real) -> Conditions:
            law = law_of(block, False)
            holds = {
                f"{low:g} < {name} < {high:g}": (low < value) & (value < high)
                for (name, (low, high)), value in zip(self._bounds.items(), law.values, strict=True)
            }
            holds["a support that is not empty"] = np.less(law.lower, law.upper)
            return holds | _conditions(**block) | also(law, **block)

        def checked(**block: Real) -> Real:
            law = law_of(block, True)
            _doubt_member(law)
            result = kernel(law, **block)
            if len(shape) < 2:
                return tuple(result) if shape else result
            return tuple(result[..., i, j] for i, j in np.ndindex(shape))

        arguments: Any = {key: named[key[:-1]] for key in keys} | dict(given)
        either = _closed_first(None if shape else self._risks.closed.get(name), checked)
        return _evaluate(
            either, conditions, shape=shape, failure=failure, stacklevel=stacklevel, **arguments
        )


def _is_truncated(payment: str) -> bool:
    return _choose("payment", payment, {"per-payment": True, "per-loss": False})


def _seen(truncated: bool, law: _Member, d: Real, **given: Real) -> Conditions:
    """Per payment, a loss must be able to exceed the deductible, and an observed one must do so."""
    if not truncated:
        return {}
    holds = {"a deductible below the end of the support": d < law.upper}
    return holds | ({"x >= deductible per payment": given["x"] >= d} if "x" in given else {})


def _doubt_member(law: _Member) -> None:
    reason = "the parameters are so extreme that the terms of the log-density cancel"
    _report(_EPSILON * law.size(law.frame[0]) > 1e-10, AccuracyWarning, reason)
    if not (law.kernels.above.terms or law.kernels.below.terms):
        # The tails come from quadrature too, so only the total can show a mode that it missed.
        (total,) = law.integrate_about(
            lambda at, z: [np.exp(at.log_pdf(z))], law.frame[0], -np.inf, np.inf
        )
        _report(abs(total - 1) > 1e-10, AccuracyWarning, _MISSED)
