"""What a derivation needs to know about its kind of model.

A Family is stated on the log scale, with parameters theta and sigma and thresholds t and T. A
Distribution is stated on the scale of the losses, with any parameters, a deductible and a limit.
Code that builds or prints quantities does not ask which kind it has. It asks a `Parameterisation`,
of which family_parameterisation.py and distribution_parameterisation.py each define one.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from types import ModuleType
from typing import Any, ClassVar

import sympy as sp

from symloss.derive.closed_forms.domain import Domain
from symloss.derive.mathematics.binding import BoundLaw
from symloss.derive.mathematics.steps import Steps
from symloss.derive.presenting.conditions import Condition, Region
from symloss.derive.presenting.quantity_table import Request
from symloss.derive.presenting.unevaluated import Limits


class Parameterisation(ABC):
    """The symbols and formulas of one model's quantities."""

    law: BoundLaw
    # The symbols of the parameters that are estimated.
    parameters: Sequence[sp.Symbol]
    # The symbol that formulas use for each argument of a quantity, by the argument's name.
    symbols: dict[str, sp.Symbol]
    # Those of them that the signatures do not name, since each model has its own.
    law_symbols: dict[str, sp.Symbol]
    # LaTeX names that replace those of QUANTITY_TABLE.
    tex_names: ClassVar[dict[str, str]] = {}
    # Limits of `symloss show --at` that stand for other ones.
    limit_aliases: ClassVar[dict[str, str]] = {}

    @abstractmethod
    def formula(self, steps: Steps, request: Request) -> sp.Expr:
        """Derive one scalar over the abstract law, and record its named steps in `steps`."""

    @abstractmethod
    def orders(self, function: str) -> Sequence[int]:
        """Return the values that the option k of this quantity may have."""

    @abstractmethod
    def limits(self, given: Mapping[sp.Symbol, sp.Expr]) -> Limits:
        """Return the symbols that these arguments put at a boundary value, such as a at 0."""

    @abstractmethod
    def requirements(self, request: Request, symbols: Collection[sp.Symbol]) -> list[Condition]:
        """Return what the generated module requires of a quantity's arguments, the `symbols`."""

    @abstractmethod
    def regions(
        self, request: Request, symbols: Collection[sp.Symbol], limits: Limits
    ) -> list[Region]:
        """Return the regions of a quantity whose arguments are known to be at these `limits`.

        The first is the main case, in which all other amounts lie inside the support.
        """

    @abstractmethod
    def domain(self) -> Domain:
        """Return the ranges of the symbols in the formulas."""

    @abstractmethod
    def meanings(self) -> dict[str, str]:
        """Return, in words, what each symbol means that is special to this kind of model."""

    def in_floats(self, module: ModuleType, function: str, arguments: dict[str, Any]) -> Any:
        """Compute a quantity with the model's generated module."""
        return getattr(module, function)(**arguments)
