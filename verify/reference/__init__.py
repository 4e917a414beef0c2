"""True values of a generated module's functions, from the model as it was typed.

The reference uses quadrature, root finding and numerical differentiation. It reads only a model's
formula and weightings, and shares no derived expression with the code that it checks.

>>> reference = Reference("lognormal")
>>> round(float(reference.c_star(1, 0.1, 0.22, -0.45, method="mwm")), 10)
0.5050213624
>>> S = reference.covariance(4, 2, a=0.1, b=0.22, t=3.1, payment="per-payment")
>>> round(float(S[0, 1]), 8)
-34.70085762

`distribution` is the engine, and `location_scale` states a Family for it. `composite` finds the
splice of a composite model from its two densities. `precision` decides when a value is trusted.
The other modules are numerical tools that know nothing of laws.
"""

from symloss.verify.reference.interface import Reference
from symloss.verify.reference.precision import Truth, Undetermined

__all__ = ["Reference", "Truth", "Undetermined"]
