"""The paper's symbols, shared by every derivation."""

import sympy as sp

a, b, s, p = sp.symbols("a b s p", nonnegative=True)
theta, gamma, xi, t, T = sp.symbols("theta gamma xi t T", real=True)
sigma = sp.Symbol("sigma", positive=True)

# A value of the standard variable, and of X = theta + sigma Z.
z, x = sp.symbols("z x", real=True)

# On the scale of the losses: a loss, an amount paid, the shift and the policy terms.
w, y, w0, d, u = sp.symbols("w y w_0 d u", real=True)
c = sp.Symbol("c", positive=True)
