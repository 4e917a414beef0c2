import sympy as sp

from symloss.derive import Family, Weighting

format_version = 1

x, s, a, b = sp.symbols("x s a b", real=True)
family = Family("stored", x, cdf=1 / (1 + sp.exp(-x)) ** 2)
mixed = Weighting("mixed", s, 1, support=(a, 1 - b), masses={1 - b: b})
