"""Inverse Gaussian losses, of mean mu and variance mu^3 / theta."""

import sympy as sp

from symloss.derive import Distribution

w, mu, theta = sp.symbols("w mu theta", positive=True)
root = sp.sqrt(theta / (2 * w))
cdf = (sp.erfc(root * (1 - w / mu)) + sp.exp(2 * theta / mu) * sp.erfc(root * (1 + w / mu))) / 2
pdf = sp.sqrt(theta / (2 * sp.pi * w**3)) * sp.exp(-theta * (w / mu - 1) ** 2 / (2 * w))
family = Distribution("invgauss", w, cdf=cdf, pdf=pdf, parameters=[mu, theta])
