"""The Pareto (Lomax) law, of shape alpha and scale theta."""

import sympy as sp

from symloss.derive import Distribution

w, alpha, theta = sp.symbols("w alpha theta", positive=True)
cdf = 1 - (theta / (w + theta)) ** alpha
family = Distribution("lomax", w, cdf=cdf, parameters=[alpha, theta])
