"""Builds the SymPy object of any quantity of any model. It is the base of both derivation classes.

Each public method of a derivation only sorts its arguments, and calls `_build`. That checks the
options, looks up the quantity's shape in quantity_table.py, and makes a `Quantity` for each entry.
Nothing is derived yet: a `Quantity` asks the model's `Parameterisation` for its formula when its
value, its derivative or its closed form is wanted.
"""

import inspect
from collections.abc import Collection
from typing import Any, TypeAlias

import sympy as sp

from symloss.derive.closed_forms.domain import Domain
from symloss.derive.presenting.parameterisation import Parameterisation
from symloss.derive.presenting.quantity import Quantity, quantity_class
from symloss.derive.presenting.quantity_table import QUANTITY_TABLE, Request, Shape
from symloss.derive.reading.model import Model
from symloss.derive.reading.options import PAYMENTS, require
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.pickling import remake_by

Value: TypeAlias = sp.Expr | float

# One class for each scalar of a model, so that two derivations of that model give equal objects.
_CLASSES: dict[tuple[Any, ...], type[Quantity]] = {}


class BaseDerivation:
    """What the derivations of a Family and of a Distribution share. They are equal by model."""

    model: Model

    def __init__(self, parameterisation: Parameterisation) -> None:
        self.parameterisation = parameterisation
        self.symbols = parameterisation.symbols
        self.law_symbols = parameterisation.law_symbols
        self.count = len(parameterisation.parameters)
        self.law: Any = parameterisation.law
        self.cdf, self.sf, self.pdf = self.law.cdf, self.law.sf, self.law.pdf
        self.quantile, self.delta = self.law.quantile, self.law.delta
        self.kinks, self.is_normal = self.law.kinks, self.law.is_normal

    def keywords(self, function: str) -> list[str]:
        """List the names of the arguments and options of a quantity.

        Parameters
        ----------
        function : str
            The name of one of the derivation's quantities.

        Returns
        -------
        list of str

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> Derivation("lognormal").keywords("mean")
        ['theta', 'sigma', 'shift', 'gradient']
        """
        declared = inspect.signature(getattr(self, function)).parameters.values()
        variadic = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
        named = [parameter.name for parameter in declared if parameter.kind not in variadic]
        return [*named, *self.law_symbols]

    def domain(self) -> Domain:
        """Give the open range of each symbol, inside which the formulas hold.

        Returns
        -------
        Domain
            Its `ranges` are pairs of a symbol and its (lower, upper).

        Examples
        --------
        >>> from symloss.derive import Derivation, symbols
        >>> dict(Derivation("lognormal").domain().ranges)[symbols.b]
        (0, 1 - a)
        """
        return self.parameterisation.domain()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseDerivation) and self.model == other.model

    def __hash__(self) -> int:
        return hash(self.model)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model,)

    @exclusive
    def _build(self, function: str, arguments: dict[str, Value], /, **options: Any) -> Any:
        """Return a quantity as a scalar, a column vector or a square matrix.

        `arguments` may be symbolic, and become the arguments of the SymPy object. `options` choose
        its formula. Pickles hold the arguments by position, so their order must not change.
        """
        for name, choices in self._choices(function).items():
            if name in options:
                require(name, options[name], choices)
        shape = QUANTITY_TABLE[function].shape
        if options.pop("gradient", False):
            options["gradient"], shape = True, Shape.VECTOR
        values = [sp.sympify(value, strict=True) for value in arguments.values()]

        def scalar(*entry: int) -> sp.Expr:
            if shape is Shape.SYMMETRIC_MATRIX:
                entry = min(entry), max(entry)
            return _class_of(self, function, entry, options, tuple(arguments))(*values)

        indices = range(self.count)
        if shape is Shape.SCALAR:
            return scalar()
        if shape is Shape.VECTOR:
            return sp.Matrix([scalar(i) for i in indices])
        return sp.Matrix([[scalar(i, j) for j in indices] for i in indices])

    def _choices(self, function: str) -> dict[str, Collection[Any]]:
        """Return the values that each option of a quantity may have."""
        methods = list(self.model.weightings)
        if function == "covariance":
            methods.append("mle")
        return {
            "k": self.parameterisation.orders(function),
            "wrt": ("a", "b", "theta", "sigma"),
            "payment": PAYMENTS,
            "method": methods,
            "parameters": ("theta", "gamma"),
        }


@exclusive
def _class_of(
    derivation: BaseDerivation,
    function: str,
    entry: tuple[int, ...],
    options: dict[str, Any],
    keywords: tuple[str, ...],
) -> type[Quantity]:
    """Return the class of one scalar. A pickle stores the class as this call."""
    key = derivation.model, function, entry, *options.items()
    if key not in _CLASSES:
        _CLASSES[key] = quantity_class(derivation, Request(function, options, entry), keywords)
        remake_by(_CLASSES[key], _class_of, derivation, function, entry, options, keywords)
    return _CLASSES[key]
