"""The paper's model: the log of a loss is normal."""

import sympy as sp

from symloss.derive import Family

x = sp.Symbol("x", real=True)
family = Family("lognormal", x, cdf=(1 + sp.erf(x / sp.sqrt(2))) / 2)
