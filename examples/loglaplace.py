"""A density with a kink at zero."""

import sympy as sp

from symloss.derive import Family

x = sp.Symbol("x", real=True)
cdf = sp.Piecewise((sp.exp(x) / 2, x < 0), (1 - sp.exp(-x) / 2, True))
family = Family("loglaplace", x, cdf=cdf)
