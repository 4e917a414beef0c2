"""All public functions of a distribution's module."""

from symloss.numeric.runtime.distribution.estimation import _MemberEstimation
from symloss.numeric.runtime.distribution.likelihood import _MemberLikelihood
from symloss.numeric.runtime.distribution.payments import _MemberPayments
from symloss.numeric.runtime.distribution.risk import _MemberRisk


class _Distribution(_MemberEstimation, _MemberLikelihood, _MemberRisk, _MemberPayments):
    pass
