"""Tails so heavy that a moment exists only when both are cut off."""

import sympy as sp

from symloss.derive import Family

x = sp.Symbol("x", real=True)
family = Family("logcauchy", x, cdf=sp.S.Half + sp.atan(x) / sp.pi)
