"""All the public functions of a family's module, as the methods of one class.

A generated module ends with `_FUNCTIONS = _Family(...)`, and then gives each method out under its
own name, as in `c = _FUNCTIONS.c`. Every family has the same parameters, theta and sigma, so these
methods already have the right signatures and need no wrappers.
"""

from symloss.numeric.runtime.location_scale.constants import _FamilyConstants
from symloss.numeric.runtime.location_scale.estimation import _FamilyEstimation
from symloss.numeric.runtime.location_scale.likelihood import _FamilyLikelihood
from symloss.numeric.runtime.location_scale.payments import _FamilyPayments
from symloss.numeric.runtime.location_scale.risk import _FamilyRisk


class _Family(_FamilyConstants, _FamilyEstimation, _FamilyLikelihood, _FamilyRisk, _FamilyPayments):
    """The public functions of one family."""
