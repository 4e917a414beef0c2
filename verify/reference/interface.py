"""`Reference`: the true value of every function of a generated module, behind one object."""

import math
from collections.abc import Callable
from typing import Any

from mpmath import mp

from symloss.derive.reading.loading import ModelLike, load_model
from symloss.derive.reading.model import Distribution
from symloss.derive.tools.lock import exclusive
from symloss.verify.reference.distribution.functions import MATRICES, DistributionReference
from symloss.verify.reference.location_scale import FamilyReference
from symloss.verify.reference.precision import Truth, settle

DEFAULT_DIGITS = 50


class Reference:
    """The true values of a model's generated module, computed from the model as it was typed.

    It has each function of the module, with the same arguments, for single numbers: floats,
    integers, fractions or mpmath numbers. A result is an `mpf`, an `mpmath.matrix`, or a tuple for
    a vector. It is NaN outside the domain or where it does not exist, and `inf` for a risk measure
    that diverges. Keep one object, because it remembers its integrals.

    Parameters
    ----------
    model : str, path, Family, Distribution or Model
        A built-in's name, a model file, or the model itself.
    digits : int, default 50
        The precision to work to, or mpmath's current precision if that is higher, so that
        `mpmath.diff` may be applied to a function. A Family's results aim at this many correct
        digits, and a Distribution's at about half as many.

    Raises
    ------
    Undetermined
        From a function, unless two working precisions agree on 20 digits, or on 15 for a
        Distribution. From the constructor, if a Family's cdf is not that of a law.

    Examples
    --------
    The mean of the log of a standard exponential variable is minus Euler's constant:

    >>> from mpmath import nstr
    >>> from symloss.verify.reference import Reference
    >>> reference = Reference("weibull", digits=30)
    >>> nstr(reference.c(1, 0, 0), 30)
    '-0.577215664901532860606512090082'
    """

    @exclusive
    def __init__(self, model: ModelLike, digits: int = DEFAULT_DIGITS) -> None:
        self.model, self.digits = load_model(model), digits
        is_distribution = isinstance(self.model.family, Distribution)
        self.context: Any = (DistributionReference if is_distribution else FamilyReference)(
            self.model
        )
        self.functions = tuple(self.context.functions)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.digits)

    @exclusive
    def truth(self, function: str, /, *arguments: Any, **keywords: Any) -> Truth:
        """The entries of a function's result, with the natural scale of each.

        Parameters
        ----------
        function : str
            The name of a function of the generated module.
        *arguments, **keywords
            Its arguments, each a single number or an option.

        Returns
        -------
        Truth
            The entries row by row, whatever the shape of the result.

        Examples
        --------
        >>> from symloss.verify.reference import Reference
        >>> truth = Reference("pareto").truth("mean", 2, 1000, gradient=True)
        >>> [float(value) for value in truth.values]
        [-1000.0, 1.0]
        """

        def compute() -> Truth:
            named = {name: _number(value) for name, value in keywords.items()}
            return self.context.evaluate(function, *map(_number, arguments), **named)

        return settle(compute, max(self.digits, mp.dps), self.context.agreement)

    def __getattr__(self, function: str) -> Callable[..., Any]:
        if function not in vars(self).get("functions", ()):
            raise AttributeError(f"the reference has no function {function!r}")

        @exclusive
        def evaluate(*arguments: Any, **keywords: Any) -> Any:
            values = self.truth(function, *arguments, **keywords).values
            if function in MATRICES:
                k = math.isqrt(len(values))
                return mp.matrix([values[row * k : row * k + k] for row in range(k)])
            return values[0] if len(values) == 1 else values

        return evaluate

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.functions]


def _number(value: Any) -> Any:
    """An argument as an mpmath number, unless it is an option."""
    return value if isinstance(value, str | bool) else mp.convert(value)
