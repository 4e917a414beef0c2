"""What the reference functions of one Distribution share."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.distribution.accuracy import Outside
from symloss.verify.reference.distribution.formula import Formula, Typed
from symloss.verify.reference.distribution.ladder import Ladder
from symloss.verify.reference.distribution.law import Law
from symloss.verify.reference.expressions import evaluator
from symloss.verify.reference.precision import Real
from symloss.verify.reference.weights import Weights

if TYPE_CHECKING:
    from symloss.derive.reading.model import Model


class Context:
    def __init__(self, model: "Model") -> None:
        family = model.family
        self.typed, self.weightings = Typed(family), model.weightings
        self.constants = {
            symbol.name for weighting in self.weightings.values() for symbol in weighting.constants
        }
        self._bounds = [
            [evaluator(end, []) for end in family.bounds[symbol]]
            for symbol in (*family.parameters, *family.known)
        ]
        self._outline = lru_cache(maxsize=16)(self._survey)
        self._law = lru_cache(maxsize=16)(lambda values, bits: Law(*self._outline(values)))
        self._weights = lru_cache(maxsize=64)(self._read)

    def bounds(self) -> list[tuple[Real, Real]]:
        """The range of each parameter, and then of each known constant."""
        return [(low(), high()) for low, high in self._bounds]

    def law(self, values: tuple[Real, ...]) -> Law:
        """The law at the working precision."""
        return self._law(values, mp.prec)

    def weights(self, method: str, constants: Mapping[str, Real]) -> tuple[Weights, ...]:
        """The weighting of each moment."""
        require("method", method, tuple(self.weightings))
        if not all(map(mp.isfinite, constants.values())):
            raise Outside
        return self._weights(method, *sorted(constants.items()))

    def _survey(self, values: tuple[Real, ...]) -> tuple[Formula, Ladder]:
        if not all(low < x < high for x, (low, high) in zip(values, self.bounds(), strict=True)):
            raise Outside
        formula = Formula(self.typed, values)
        if not formula.lower < formula.upper:
            raise Outside
        return formula, Ladder(formula)

    def _read(self, method: str, *constants: tuple[str, Real]) -> tuple[Weights, ...]:
        whole = self.weightings[method].with_constants(**{k: float(x) for k, x in constants})
        own = [whole.of_moment(order + 1) for order in range(self.typed.count)]
        read = {weighting: Weights(weighting) for weighting in set(own)}
        return tuple(read[weighting] for weighting in own)
