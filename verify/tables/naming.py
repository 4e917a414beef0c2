"""Name a cell by its quantity and its parameters, for reports and for the ids of claims.

Parameters get the paper's letters, and numbers a plain form: the name is the same whether a limit
is printed as 5,960 or as a power of ten.
"""

from symloss.verify.tables.quantities import WORD_PARAMETERS
from symloss.verify.tables.records import Cell, Parameters
from symloss.verify.tables.text import figure

_SHORT = {"deductible": "d", "limit": "u", "coinsurance": "c", "shift": "w0"}
_UNSHOWN = ("scale", "level")


def shown(parameters: Parameters) -> dict[str, str]:
    """The parameters that tell cells apart, by their short names, with values such as 5960."""
    return {
        _SHORT.get(name, name): _value(name, text)
        for name, text in parameters.items()
        if name not in _UNSHOWN
    }


def cell_name(cell: Cell) -> str:
    """What a cell is and where: "efficiency,method=mwm,a=0,u=5960,b=0.05"."""
    row, column = shown(cell.row), shown(cell.column)
    # The row of the MLE has a cell under each robust method.
    parts = [f"{name}={value}" for name, value in row.items()] + [
        f"under={value}" if name in row else f"{name}={value}" for name, value in column.items()
    ]
    return ",".join(filter(None, [cell.quantity, *parts]))


def _value(name: str, text: str) -> str:
    """A parameter's value as a plain decimal. Words and fractions stay as printed."""
    value = None if name in WORD_PARAMETERS or "/" in text else figure(text)
    return f"{value.value:.12g}" if value else text
