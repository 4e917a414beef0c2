"""Exponential losses of mean theta."""

import sympy as sp

from symloss.derive import Distribution

w, theta = sp.symbols("w theta", positive=True)
family = Distribution("exponential", w, survival=sp.exp(-w / theta), parameters=[theta])
