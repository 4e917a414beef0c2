"""Frechet (inverse Weibull) losses, of shape 1 / sigma and scale exp(theta)."""

import sympy as sp

from symloss.derive import Family

x = sp.Symbol("x", real=True)
family = Family("frechet", x, cdf=sp.exp(-sp.exp(-x)))
