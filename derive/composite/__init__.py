"""The composite models: a lognormal body spliced smoothly to a Pareto tail.

`splice.py` states the models and solves for a smooth splice. `stable.py` rewrites their formulas
for floats, `risk.py` derives their prices, and `differentiation.py` the derivatives of both.
"""

from symloss.derive.composite.splice import composite

__all__ = ["composite"]
