"""All public functions of a Distribution's module, as the methods of one class."""

from symloss.numeric.runtime.distribution.estimation import _DistributionEstimation
from symloss.numeric.runtime.distribution.likelihood import _DistributionLikelihood
from symloss.numeric.runtime.distribution.payments import _DistributionPayments
from symloss.numeric.runtime.distribution.risk import _DistributionRisk


class _Distribution(
    _DistributionEstimation, _DistributionLikelihood, _DistributionRisk, _DistributionPayments
):
    """A generated module makes one instance from its derived formulas, and wraps each method."""
