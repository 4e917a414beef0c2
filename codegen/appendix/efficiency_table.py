"""The appendix's table of efficiencies, computed by the model's generated module.

A cell is the asymptotic efficiency of a robust estimator against maximum likelihood, for
per-payment data, which omit the losses below the deductible. A row has a method and the proportion
a of the smallest claims that it trims or winsorizes. A column has the proportion b of the largest.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from symloss.codegen.appendix.contents import Contents
from symloss.codegen.module import module_of
from symloss.derive.presenting.glossary import symbol_name
from symloss.numeric.quiet import captured

PROPORTIONS = (0, 0.05, 0.1, 0.15, 0.25)
# The cell of an efficiency that does not exist, or may be inaccurate.
NO_VALUE = "--"


class Setting(NamedTuple):
    """Something that the efficiencies depend on, for the table's caption."""

    name: str
    tex: str
    value: str


class Row(NamedTuple):
    method: str
    a: float
    cells: list[str]


class Table(NamedTuple):
    settings: list[Setting]
    rows: list[Row]
    proportions: tuple[float, ...] = PROPORTIONS


def efficiency_table(
    contents: Contents, given: Mapping[str, float], deductible: float, limit: float
) -> Table:
    """The table at the `given` values of the model's symbols, and at round values of the rest."""
    symbols = contents.symbols()
    if unknown := sorted(given.keys() - symbols.keys()):
        raise ValueError(f"{contents.name} has no {unknown[0]}; it has {', '.join(symbols)}")
    if not 0 <= deductible < limit:
        raise ValueError("the deductible must be at least 0, and below the limit")
    values = _round_values(contents) | dict(given)
    rows = _rows(contents, values | contents.policy_arguments(deductible, limit))
    settings = [
        Setting(name, symbol_name(symbols[name].name), _decimal(value))
        for name, value in values.items()
    ]
    if deductible > 0:
        settings.append(Setting("deductible", "d", _decimal(deductible)))
    if limit < math.inf:
        settings.append(Setting("limit", "u", _decimal(limit)))
    return Table(settings, rows)


def _rows(contents: Contents, arguments: Mapping[str, float]) -> list[Row]:
    module = module_of(contents.derivation.model)
    rows, warnings = [], []
    for method in contents.methods:
        for a in PROPORTIONS:
            cells = []
            for b in PROPORTIONS:
                with captured(module) as caught:
                    value = module.are(**arguments, a=a, b=b, payment="per-payment", method=method)
                cells.append(NO_VALUE if caught else f"{value:.3f}")
                warnings += caught
            rows.append(Row(method, a, cells))
    if all(cell == NO_VALUE for row in rows for cell in row.cells):
        raise ValueError(f"no efficiency exists at these values: {warnings[-1]}")
    return rows


def _round_values(contents: Contents) -> dict[str, float]:
    """A round value inside the range of each of the model's symbols."""
    law, symbols = contents.derivation.law.explicit, contents.symbols()
    ranges = dict(law.domain.ranges)
    # Known constants may be the ends of the support. They get the order that they have at a point
    # where the support is not empty.
    valid_point = law.domain.having({law.x: law.support}).points()[0]
    known = sorted(list(symbols.values())[contents.count :], key=valid_point.__getitem__)
    values = {}
    for name, symbol in symbols.items():
        low, high = map(float, ranges[symbol])
        distance = 1 + known.index(symbol) if symbol in known else 2
        # The middle of a finite range, else `distance` inside its one finite end, else 0.
        candidates = (low + high) / 2, low + distance, high - distance, 0.0
        values[name] = next(filter(math.isfinite, candidates))
    return values


def _decimal(value: float) -> str:
    return np.format_float_positional(value, trim="-")
