"""All public functions of a family's module."""

from symloss.numeric.runtime.location_scale.estimation import _Estimation
from symloss.numeric.runtime.location_scale.likelihood import _Likelihood
from symloss.numeric.runtime.location_scale.payments import _Payments
from symloss.numeric.runtime.location_scale.risk import _Risk


class _Family(_Estimation, _Likelihood, _Risk, _Payments):
    pass
