"""The single-parameter Pareto law, above a known x0."""

import sympy as sp

from symloss.derive import Distribution

w, alpha, x0 = sp.symbols("w alpha x0", positive=True)
family = Distribution(
    "pareto1", w, survival=(x0 / w) ** alpha, parameters=[alpha], known=[x0], support=(x0, sp.oo)
)
