"""Gamma losses, of shape alpha and scale theta."""

import sympy as sp

from symloss.derive import Distribution

w, alpha, theta = sp.symbols("w alpha theta", positive=True)
cdf = sp.lowergamma(alpha, w / theta) / sp.gamma(alpha)
family = Distribution("gamma", w, cdf=cdf, parameters=[alpha, theta])
