"""The common interface of a model's law, whether the model is a Family or a Distribution.

A *law* is a probability distribution. A `Family` is a log-location-scale model, and its law is that
of its standard variable. A `Distribution` is any other model, and its law is that of the loss.

Derivations are written with the abstract functions of law.py: a cdf, a density and a quantile
function of no law in particular. "Binding" replaces these by the functions of one model, which know
their values and derivatives. family_binding.py and distribution_binding.py supply those functions.

Each such function is a subclass of `Special`, a SymPy function that SymPy does not rewrite. It has
three attributes: `law` (the `BoundLaw` that it belongs to), `family` (the Family or Distribution)
and `role` (one of `ROLES`, or "score" or "tail_score").
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from symloss.derive.mathematics.explicit_law import ExplicitLaw
from symloss.derive.tools.special import Special

# For an abstract function, what a call of it becomes, given the arguments of that call.
Replacements = Mapping[type, Callable[..., sp.Expr]]

# The functions of which a law has exactly one, by their names in `BoundLaw`. "sf" is 1 - cdf.
ROLES = ("cdf", "sf", "pdf", "quantile", "delta")


class BoundLaw(ABC):
    """The functions of one model's law."""

    cdf: type[Special]
    sf: type[Special]
    pdf: type[Special]
    quantile: type[Special]
    # delta(s, cut) is the s-quantile of the law truncated below at `cut`.
    delta: type[Special]
    # The symbol that formulas use for `cut`.
    truncation_point: sp.Symbol
    # The parameters and known constants, which are the last arguments of every function above.
    symbols: tuple[sp.Symbol, ...] = ()
    # The derivatives of log pdf, and of log sf, with respect to each of `symbols`.
    scores: Sequence[type[Special]] = ()
    tail_scores: Sequence[type[Special]] = ()
    # Where the density is not smooth, if those points are fixed numbers.
    kinks: Sequence[sp.Expr] = ()
    # Whether this is the standard normal law, whose functions readers know by name.
    is_normal = False

    @property
    @abstractmethod
    def explicit(self) -> ExplicitLaw:
        """The law's formulas, as far as it has them."""

    @abstractmethod
    def bind(self, expression: sp.Basic) -> sp.Basic:
        """Replace the abstract functions in `expression` by those of this law."""

    def given_symbols(self, call: sp.Basic) -> dict[sp.Symbol, sp.Expr]:
        """Return the value that a call of one of the law's functions gives each of `symbols`."""
        values = call.args[len(call.args) - len(self.symbols) :]
        return dict(zip(self.symbols, values, strict=True))


def is_bound_function(part: Any) -> bool:
    """Return whether `part` is a call of a function that belongs to a `BoundLaw`."""
    return isinstance(part, Special) and hasattr(part, "role")


def replace_calls(expression: sp.Basic, replacements: Replacements) -> sp.Basic:
    """Replace every call of the listed functions, from the inside out."""
    return expression.replace(
        lambda part: type(part) in replacements,
        lambda part: replacements[type(part)](*part.args),
    )


def probability_between(law: Any, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """Return the probability between `lower` and `upper`, written with `law.cdf` or `law.sf`.

    `law` is a `BoundLaw`, or the abstract law.
    """
    return law.cdf(upper) if lower == -sp.oo else law.sf(lower) - law.sf(upper)
