"""A generalised gamma law of shape 2, whose quantile has no elementary form."""

import sympy as sp

from symloss.derive import Family

x = sp.Symbol("x", real=True)
family = Family("gamma2", x, cdf=1 - (1 + sp.exp(x)) * sp.exp(-sp.exp(x)))
