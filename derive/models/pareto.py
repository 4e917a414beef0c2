"""The Pareto (Lomax) law, of shape alpha and scale theta."""

import sympy as sp

from symloss.derive import Distribution

w, alpha, theta = sp.symbols("w alpha theta", positive=True)
family = Distribution(
    "pareto", w, survival=(theta / (w + theta)) ** alpha, parameters=[alpha, theta]
)
