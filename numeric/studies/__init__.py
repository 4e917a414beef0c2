"""How the estimators behave: in simulated samples, under an outlier, and in the limit."""

from symloss.numeric.studies.efficiency import are_curves
from symloss.numeric.studies.outliers import sensitivity
from symloss.numeric.studies.simulation import simulate

__all__ = ["are_curves", "sensitivity", "simulate"]
