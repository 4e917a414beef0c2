"""True values of a generated module's functions, from the model as it was typed.

It uses quadrature, root finding and numerical differentiation, and no derived expression.

>>> reference = Reference("lognormal")
>>> round(float(reference.c_star(1, 0.1, 0.22, -0.45, method="mwm")), 10)
0.5050213624
>>> S = reference.covariance(4, 2, a=0.1, b=0.22, t=3.1, payment="per-payment")
>>> round(float(S[0, 1]), 8)
-34.70085762

Names and arguments are the module's, but scalar: floats, integers, fractions or mpmath numbers.
A result is an `mpf`, an `mpmath.matrix`, or a tuple for a vector. It is NaN outside the domain
or where it does not exist, and `inf` for a risk measure that diverges. A value is returned only if
two working precisions agree on 20 digits, or on 15 for a Distribution; otherwise
`Undetermined` is raised.
"""

from symloss.verify.reference.interface import Reference
from symloss.verify.reference.precision import Truth, Undetermined

__all__ = ["Reference", "Truth", "Undetermined"]
