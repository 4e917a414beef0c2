"""The table of the quantities that can be derived: their printed names and their shapes.

A key is the name of a method of a derivation, and of the function of a generated module that
computes the same quantity. A kind of model offers only some of them. In a printed name, `$k` and
`$wrt` stand for the options of those names.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Shape(Enum):
    """A vector has an entry for each parameter, and a matrix a row and a column."""

    SCALAR = auto()
    VECTOR = auto()
    MATRIX = auto()
    SYMMETRIC_MATRIX = auto()


@dataclass(frozen=True)
class QuantityRow:
    """What is known of one quantity, whatever the model."""

    tex: str
    # Its name in plain text, if that differs from its key.
    short_name: str = ""
    shape: Shape = Shape.SCALAR
    # An amount of money. It is infinite, rather than undefined, where its integral diverges.
    is_amount: bool = False
    # It can also be written as an integral of the survival function, which may be shorter.
    has_survival_form: bool = False


QUANTITY_TABLE = {
    "c": QuantityRow("c_{y,$k}", "c_y$k"),
    "c_star": QuantityRow("c^{*}_{y,$k}", "c_star_y$k"),
    "c_derivative": QuantityRow("c_{y,$k}", "dc_y${k}_d$wrt"),
    "moment": QuantityRow("W_{$k}", "W_$k"),
    "moment_covariance": QuantityRow(r"\Sigma", "Sigma", Shape.SYMMETRIC_MATRIX),
    "moment_gradient": QuantityRow("G", "G", Shape.MATRIX),
    "jacobian": QuantityRow("d", "D", Shape.MATRIX),
    "covariance": QuantityRow("S", "S", Shape.SYMMETRIC_MATRIX),
    "are": QuantityRow(r"\mathrm{ARE}", "ARE"),
    "log_likelihood": QuantityRow(r"\ell"),
    "score": QuantityRow("U", shape=Shape.VECTOR),
    "fisher": QuantityRow("I", "I", Shape.SYMMETRIC_MATRIX),
    "mean": QuantityRow(r"\mu", is_amount=True),
    "trimmed_mean": QuantityRow(r"\mu_{\mathrm{MTM}}", is_amount=True),
    "winsorized_mean": QuantityRow(r"\mu_{\mathrm{MWM}}", is_amount=True),
    "value_at_risk": QuantityRow(r"\mathrm{VaR}_{p}", "VaR", is_amount=True),
    "tail_value_at_risk": QuantityRow(r"\mathrm{TVaR}_{p}", "TVaR", is_amount=True),
    "proportional_hazard": QuantityRow(
        r"\mathrm{PHDRM}_{p}", is_amount=True, has_survival_form=True
    ),
    "limited_mean": QuantityRow(r"E[W \wedge w]", is_amount=True, has_survival_form=True),
    "lev": QuantityRow(r"\mathrm{LEV}", "LEV", is_amount=True, has_survival_form=True),
}


@dataclass(frozen=True)
class Request:
    """One scalar to be derived: a quantity, its options, and an entry of it."""

    # A key of QUANTITY_TABLE.
    function: str
    # The choices that change its formula, such as k, payment, method or gradient.
    options: dict[str, Any]
    # The position in a vector or a matrix, from 0. It is empty for a scalar.
    entry: tuple[int, ...]

    @property
    def parameter(self) -> int:
        """For an entry of a gradient or a score, its parameter, from 1. For a scalar, 0."""
        return self.entry[0] + 1 if self.entry else 0
