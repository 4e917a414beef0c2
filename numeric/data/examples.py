"""Two small samples of payments to try a fit on, with the policy terms under which to fit them.

They are the simulated samples in Appendix B of the paper by Poudyal, Zhao and Brazauskas, exactly
as printed, and are stored in the CSV files beside this one. In their notes, d is the deductible, u
the limit, and LN(w0, theta, sigma) the lognormal law shifted by w0.
"""

from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from symloss.numeric.data.claims import read_claims

_DRAWN = "100 amounts paid {}, simulated from LN(w0 = 1, theta = 4, sigma = 2) with {}."


class _Terms(NamedTuple):
    deductible: float
    stated_limit: float  # in the paper's text
    limit: float  # under which the largest printed amounts are censored
    note: str


_EXAMPLES = {
    "per-payment": _Terms(
        deductible=100.0,
        stated_limit=2500.0,
        limit=2500.0,
        note=_DRAWN.format("per payment", "d = 100 and u = 2500"),
    ),
    "per-loss": _Terms(
        deductible=15.0,
        stated_limit=1500.0,
        limit=1494.77,
        note=_DRAWN.format("per loss", "d = 15 and u = 1500")
        + " Six are printed as 1479.77 where the design caps them at 1485, so they count as"
        ' censored only with the limit 1494.77. One is printed as "08", and read as 8.',
    ),
}


@dataclass(frozen=True, eq=False)
class Example:
    """A sample with its policy terms, to be fitted as `fit(example.values, **example.design)`.

    Attributes
    ----------
    values : numpy.ndarray
        The amounts paid.
    design : dict
        The keywords of `fit` that describe how they were recorded.
    stated_design : dict
        Those keywords as the paper's text states them.
    note : str
        How the sample was drawn, and where the two designs differ.

    Examples
    --------
    >>> from symloss.numeric import load_example
    >>> example = load_example("per-loss")
    >>> example.design["limit"], example.stated_design["limit"]
    (1494.77, 1500.0)
    """

    values: np.ndarray
    design: dict[str, Any]
    stated_design: dict[str, Any]
    note: str


def load_example(name: str = "per-payment") -> Example:
    """One of the two simulated samples in Appendix B of Poudyal, Zhao and Brazauskas.

    Parameters
    ----------
    name : {"per-payment", "per-loss"}
        The sample without the losses up to the deductible, or the one that has them as zeros.

    Returns
    -------
    Example
        The 100 amounts paid, and the keywords with which to fit them.

    Examples
    --------
    >>> from symloss.numeric import load_example
    >>> example = load_example("per-payment")
    >>> len(example.values), example.design["deductible"], example.design["limit"]
    (100, 100.0, 2500.0)
    """
    if name not in _EXAMPLES:
        raise ValueError(f"unknown example {name!r}: give {' or '.join(_EXAMPLES)}")
    deductible, stated_limit, limit, note = _EXAMPLES[name]
    with files(__package__).joinpath(f"{name}.csv").open("rb") as stream:
        values = read_claims(stream, "paid")
    design = {"payment": name, "amounts": "paid", "deductible": deductible, "shift": 1.0}
    return Example(values, {**design, "limit": limit}, {**design, "limit": stated_limit}, note)
