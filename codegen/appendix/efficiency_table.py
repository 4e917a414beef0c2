"""The appendix's table of efficiencies, from the model's generated module."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symloss.codegen.module import module_of
from symloss.derive.presenting.glossary import symbol_name
from symloss.numeric.quiet import captured

PROPORTIONS = (0, 0.05, 0.1, 0.15, 0.25)


class Table(NamedTuple):
    """`setting` has the name, the LaTeX and the value of all that the efficiency depends on."""

    setting: list[tuple[str, str, str]]
    rows: list[tuple[str, float, list[str]]]
    proportions: tuple[float, ...] = PROPORTIONS


def efficiency_table(
    derivation: Any, given: Mapping[str, float], deductible: float, limit: float
) -> Table:
    """Per payment. A cell is a dash where the efficiency does not exist, or is in doubt."""
    symbols = derivation.law_symbols or {
        name: derivation.symbols[name] for name in ("theta", "sigma")
    }
    if unknown := sorted(given.keys() - symbols.keys()):
        raise ValueError(
            f"{derivation.model.name} has no {unknown[0]}; it has {', '.join(symbols)}"
        )
    if not 0 <= deductible < limit:
        raise ValueError("the deductible must be at least 0, and below the limit")
    values = _usual_values(derivation, symbols) | dict(given)
    terms = {"deductible": deductible, "limit": limit}
    if not derivation.law_symbols:
        terms = {"t": math.log(deductible) if deductible else -math.inf, "T": math.log(limit)}
    module, rows, doubts = module_of(derivation.model), [], []
    for method in derivation.model.weightings:
        for a in PROPORTIONS:
            cells = []
            for b in PROPORTIONS:
                with captured(module) as caught:
                    value = module.are(
                        **values, **terms, a=a, b=b, payment="per-payment", method=method
                    )
                cells.append("--" if caught else f"{value:.3f}")
                doubts += caught
            rows.append((method, a, cells))
    if all(cell == "--" for *_, cells in rows for cell in cells):
        raise ValueError(f"no efficiency exists at these values: {doubts[-1]}")
    setting = [(name, symbol_name(symbols[name].name), value) for name, value in values.items()]
    setting += [("deductible", "d", deductible)] * (deductible > 0)
    setting += [("limit", "u", limit)] * (limit < math.inf)
    written = [(*names, np.format_float_positional(value, trim="-")) for *names, value in setting]
    return Table(written, rows)  # type: ignore[arg-type]


def _usual_values(derivation: Any, symbols: Mapping[str, sp.Symbol]) -> dict[str, float]:
    """Round ones inside each range, with a support that is not empty."""
    law = derivation.law.explicit
    ranges, trial = dict(law.domain.ranges), law.domain.having({law.x: law.support}).points()[0]
    known = sorted(list(symbols.values())[derivation.count :], key=trial.__getitem__)
    values = {}
    for name, symbol in symbols.items():
        low, high = map(float, ranges[symbol])
        step = 1 + known.index(symbol) if symbol in known else 2
        inside = (low + high) / 2, low + step, high - step, 0.0
        values[name] = next(filter(math.isfinite, inside))
    return values
