"""All public functions of a family's module."""

from symloss.numeric.runtime.estimation import _Estimation
from symloss.numeric.runtime.likelihood import _Likelihood
from symloss.numeric.runtime.payments import _Payments
from symloss.numeric.runtime.risk import _Risk


class _Family(_Estimation, _Likelihood, _Risk, _Payments):
    pass
