"""The generalised (transformed) gamma law: (W / theta)^tau is gamma of shape alpha."""

import sympy as sp

from symloss.derive import Distribution

w, alpha, tau, theta = sp.symbols("w alpha tau theta", positive=True)
cdf = sp.lowergamma(alpha, (w / theta) ** tau) / sp.gamma(alpha)
family = Distribution("gengamma", w, cdf=cdf, parameters=[alpha, tau, theta])
