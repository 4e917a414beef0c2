"""The reference of a Family: an adapter that states it as a distribution for the engine.

A Family gives the cdf F of a standard variable Z. The log of a loss, less its shift, is
X = theta + sigma Z. The engine in `distribution` tabulates one law, that of X at theta = 0 and
sigma = 1. All other parameters follow from it by a change of location and scale.

`law` states that law, and `context` holds it for each precision. `constants` (with `proportions`
and `limits`) gives what only a Family has: c, c* and their derivatives. `estimation`, `likelihood`
and `risk` translate the engine's results, and `functions` lists them all.
"""

from symloss.verify.reference.location_scale.functions import FUNCTIONS, FamilyReference

__all__ = ["FUNCTIONS", "FamilyReference"]
