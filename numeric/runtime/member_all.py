"""All public functions of a distribution's module."""

from symloss.numeric.runtime.member_estimation import _MemberEstimation
from symloss.numeric.runtime.member_likelihood import _MemberLikelihood
from symloss.numeric.runtime.member_payments import _MemberPayments
from symloss.numeric.runtime.member_risk import _MemberRisk


class _Distribution(_MemberEstimation, _MemberLikelihood, _MemberRisk, _MemberPayments):
    pass
