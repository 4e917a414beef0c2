"""The public functions of a Distribution's module, and the numerical methods behind them.

From the bottom up:

- `records.py` lists the derived functions that a generated module hands over.
- `density.py`, `tail_quadrature.py` and `frozen.py` make those into a distribution with fixed
  parameters, which has a density, tails, quantiles and integrals.
- `information.py`, `change_of_basis.py` and `moment_estimator.py` do the linear algebra of
  covariances.
- `arguments.py` checks and broadcasts arguments. The public functions that rest on it are in
  `estimation.py`, `likelihood.py`, `payments.py` and `risk.py`, and `functions.py` joins them.
"""
