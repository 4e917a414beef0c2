"""The default variables of a notation whose model is a `Distribution`.

A *notation* is the user's file that says what a paper's symbols mean.

A location-scale family's are fixed, in `standard.toml`. A Distribution has parameters of its own,
so each gets a range inside the one that its model declares, such as alpha = "uniform(0.7, 4.5)" for
a positive alpha. The policy's variables are quantiles, so they suit any scale.
"""

import math
from typing import Any

# The deductible cuts off 2% to 70% of the losses, and the limit 2% to 25% of the rest.
_POLICY = {
    "c": "uniform(0.3, 0.95)",
    "d": "quantile(uniform(0.02, 0.7))",
    "u": "quantile(1 - sf(d) * uniform(0.02, 0.25))",
    "a": "uniform(0.01, 0.4)",
    "b": "uniform(sf(u) / sf(d), 0.45)",
    "p": "uniform(0.3, 0.99)",
    "s": "uniform(0.01, 0.99)",
    **dict.fromkeys("wx", "quantile(uniform(0.001, 0.999))"),
    "n": "floor(uniform(16, 24))",
}
# A parameter with one finite bound is drawn between these distances from it.
NEAREST, FARTHEST = 0.7, 4.5


def distribution_variables(derivation: Any) -> dict[str, Any]:
    """The variables, in the form of a notation file's table `[variables]`."""
    law, symbols = derivation.law.explicit, list(derivation.law_symbols.values())
    # Known constants keep the order in which the support is not empty.
    valid_point = law.domain.having({law.x: law.support}).points()[0]
    known = sorted(symbols[derivation.count :], key=valid_point.__getitem__)
    variables: dict[str, Any] = {name: [*range(1, derivation.count + 1)] for name in "ijk"}
    for symbol in symbols:
        low, high = map(float, dict(law.domain.ranges)[symbol])
        offset = FARTHEST * known.index(symbol) if symbol in known else 0
        if math.isfinite(high - low):
            ends = low + (high - low) / 10, high - (high - low) / 10
        elif math.isfinite(high):
            ends = high - FARTHEST, high - NEAREST
        else:
            start = low + offset if math.isfinite(low) else offset - 2
            ends = start + NEAREST, start + FARTHEST
        variables[symbol.name] = "uniform({:.12f}, {:.12f})".format(*ends)
    return _POLICY | variables
