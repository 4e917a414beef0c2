"""The Burr (type XII) law, of shapes alpha and gamma and scale theta."""

import sympy as sp

from symloss.derive import Distribution

w, alpha, gamma, theta = sp.symbols("w alpha gamma theta", positive=True)
survival = (1 + (w / theta) ** gamma) ** -alpha
family = Distribution("burr", w, survival=survival, parameters=[alpha, gamma, theta])
