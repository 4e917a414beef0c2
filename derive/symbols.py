"""The symbols in which every formula is derived. They are those of the paper.

For a Family, a loss W is written as W = w0 + exp(X), with X = theta + sigma Z. A formula that
`Derivation` returns is in these symbols, so use them to substitute into it or to differentiate it.
"""

import sympy as sp

# The proportions of the lower and of the upper tail that an estimator winsorizes or trims.
a, b = sp.symbols("a b", nonnegative=True)
# Probability levels: of the quantile function, and of a risk measure.
s, p = sp.symbols("s p", nonnegative=True)

# The location and the scale of X.
theta = sp.Symbol("theta", real=True)
sigma = sp.Symbol("sigma", positive=True)

# On the scale of Z: a value, the deductible and the limit.
z, gamma, xi = sp.symbols("z gamma xi", real=True)
# On the scale of X: the same three.
x, t, T = sp.symbols("x t T", real=True)
# On the scale of the losses: a loss, an amount paid, the shift, the deductible and the limit.
w, y, w0, d, u = sp.symbols("w y w_0 d u", real=True)
# The coinsurance, which is the share of a loss that is paid.
c = sp.Symbol("c", positive=True)
