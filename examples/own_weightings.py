"""Two more estimators for the lognormal family."""

import sympy as sp

from symloss.derive import Family, Weighting

x, s, a, b = sp.symbols("x s a b", real=True)
family = Family("lognormal_weighted", x, cdf=(1 + sp.erf(x / sp.sqrt(2))) / 2)

# Trim below, winsorize above.
mixed = Weighting("mixed", s, 1, support=(a, 1 - b), masses={1 - b: b})

# A weight that falls smoothly to zero at both ends.
smooth = Weighting("smooth", s, (s - a) * (1 - b - s), support=(a, 1 - b))
