"""What all public functions of a Distribution do with their arguments: broadcast and check them.

Each public function is a method that takes the model's parameters and constants as `**named`. The
generated module wraps it in a function that lists them by name.
"""

from collections.abc import Callable, Mapping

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
    _floats,
    _report,
)
from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.distribution.frozen import (
    _MASS_MISSED,
    _MASS_TOLERANCE,
    _FrozenDistribution,
)
from symloss.numeric.runtime.distribution.records import (
    _LawKernels,
    _MomentMethod,
    _PaymentFormulas,
    _RiskMeasures,
)


class _DistributionBase:
    """The derived formulas of one module, and the one way in which a public function runs them."""

    def __init__(
        self,
        kernels: _LawKernels,
        bounds: dict[str, tuple[float, float]],
        constants: dict[str, float],
        methods: dict[str, _MomentMethod],
        payments: dict[str, _PaymentFormulas],
        risks: _RiskMeasures,
    ) -> None:
        self._kernels, self._count = kernels, len(kernels.bounds)
        # The range of each parameter and known constant; the defaults of the weightings' constants.
        self._bounds, self._constants = bounds, constants
        self._methods, self._payments, self._risks = methods, payments, risks

    def _law_at(self, /, *parameters: Real, **known: Real) -> _FrozenDistribution:
        """The law at these parameters and known constants."""
        values = (*parameters, *(known[name] for name in list(self._bounds)[len(parameters) :]))
        floats = tuple(np.asarray(value, float)[()] for value in values)
        return _FrozenDistribution(self._kernels, floats)

    def _payment(self, payment: str) -> _PaymentFormulas:
        return _choose("payment", payment, self._payments)

    def _call(
        self,
        kernel: Formula,
        named: Mapping[str, ArrayLike],
        given: Mapping[str, ArrayLike],
        *,
        conditions: Callable[..., Conditions] = lambda law, **_: {},
        shape: tuple[int, ...] = (),
        failure: str = _OVERFLOW,
        stacklevel: int = 5,
        closed_form: Formula | None = None,
    ) -> Array:
        """kernel(law, **given), for the law with the parameters and constants in `named`.

        An element is NaN unless its arguments are in their ranges and conditions(law, **given)
        hold. `shape` is that of one result, and `failure` the reason to give if it is not finite.
        A `closed_form` replaces the kernel wherever it keeps its digits.
        """
        # The model's symbols go by their places, since their names may be those of other arguments.
        law_values = {
            f"law_{place}": _floats(name, named[name]) for place, name in enumerate(self._bounds)
        }

        def all_conditions(**block: Real) -> Conditions:
            law = _FrozenDistribution(self._kernels, tuple(map(block.pop, law_values)))
            return self._law_conditions(law) | _conditions(**block) | conditions(law, **block)

        def entries(**block: Real) -> Real:
            values = tuple(map(block.pop, law_values))
            law = _FrozenDistribution(self._kernels, values, check_mass=True)
            _warn_if_density_inaccurate(law)
            result = kernel(law, **block)
            if len(shape) == 2:
                return tuple(result[..., i, j] for i, j in np.ndindex(shape))
            return tuple(result) if shape else result

        return _evaluate(
            _closed_first(closed_form, entries),
            all_conditions,
            shape=shape,
            failure=failure,
            stacklevel=stacklevel,
            **law_values,
            **given,
        )

    def _law_conditions(self, law: _FrozenDistribution) -> Conditions:
        holds = {
            f"{low:g} < {name} < {high:g}": (low < value) & (value < high)
            for (name, (low, high)), value in zip(self._bounds.items(), law.values, strict=True)
        }
        return holds | {"a support that is not empty": np.less(law.lower, law.upper)}


def _recording_conditions(
    formulas: _PaymentFormulas, law: _FrozenDistribution, d: Real, **given: Real
) -> Conditions:
    """Per payment, a loss must be able to exceed the deductible, and an observed one must do so."""
    if not formulas.truncated:
        return {}
    holds = {"a deductible below the end of the support": d < law.upper}
    if "x" in given:
        holds["x >= deductible per payment"] = given["x"] >= d
    return holds


def _warn_if_density_inaccurate(law: _FrozenDistribution) -> None:
    reason = "the parameters are so extreme that the terms of the log-density cancel"
    _report(_EPSILON * law.size(law.frame[0]) > 1e-10, AccuracyWarning, reason)
    if not (law.kernels.above.terms or law.kernels.below.terms):
        # The tails come from quadrature too, so only the total can show a mode that it missed.
        (total,) = law.integrate_about(
            lambda at, z: [np.exp(at.log_pdf(z))], law.frame[0], -np.inf, np.inf
        )
        _report(abs(total - 1) > _MASS_TOLERANCE, AccuracyWarning, _MASS_MISSED)
