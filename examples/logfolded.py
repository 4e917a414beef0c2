"""The log-folded normal law, from its density: log(W / x0) is sigma |Z| for a known x0."""

import sympy as sp

from symloss.derive import Distribution

w, sigma, x0 = sp.symbols("w sigma x0", positive=True)
pdf = sp.sqrt(2 / sp.pi) / (sigma * w) * sp.exp(-(sp.log(w / x0) ** 2) / (2 * sigma**2))
family = Distribution("logfolded", w, pdf=pdf, parameters=[sigma], known=[x0], support=(x0, sp.oo))
