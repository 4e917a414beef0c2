"""Log-logistic (Fisk) losses, of shape 1 / sigma and scale exp(theta)."""

import sympy as sp

from symloss.derive import Family

x = sp.Symbol("x", real=True)
family = Family("loglogistic", x, cdf=1 / (1 + sp.exp(-x)))
