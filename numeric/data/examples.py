"""The two simulated samples in Appendix B of the paper, as printed."""

from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from symloss.numeric.data.claims import read_claims

_DRAWN = "100 amounts paid {}, simulated from LN(w0 = 1, theta = 4, sigma = 2) with {}."
# The stated deductible, the stated limit, the limit that censors the printed cap, and a note.
_EXAMPLES = {
    "per-payment": (100.0, 2500.0, 2500.0, _DRAWN.format("per payment", "d = 100 and u = 2500")),
    "per-loss": (
        15.0,
        1500.0,
        1494.77,
        _DRAWN.format("per loss", "d = 15 and u = 1500")
        + " Six are printed as 1479.77 where the design caps them at 1485, so they count as"
        ' censored only with the limit 1494.77. One is printed as "08", and read as 8.',
    ),
}


@dataclass(frozen=True, eq=False)
class Example:
    """A sample, to be fitted as `fit(example.values, **example.design)`.

    `stated_design` is the design in the paper's text, and `note` says where the two differ.
    """

    values: np.ndarray
    design: dict[str, Any]
    stated_design: dict[str, Any]
    note: str


def load_example(name: str = "per-payment") -> Example:
    """The "per-payment" or the "per-loss" sample of Poudyal, Zhao and Brazauskas, Appendix B."""
    if name not in _EXAMPLES:
        raise ValueError(f"unknown example {name!r}: give {' or '.join(_EXAMPLES)}")
    deductible, stated_limit, limit, note = _EXAMPLES[name]
    with files(__package__).joinpath(f"{name}.csv").open("rb") as stream:
        values = read_claims(stream, "paid")
    design = {"payment": name, "amounts": "paid", "deductible": deductible, "shift": 1.0}
    return Example(values, {**design, "limit": limit}, {**design, "limit": stated_limit}, note)
