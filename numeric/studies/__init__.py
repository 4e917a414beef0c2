"""Studies of how the estimators behave.

- `simulate` (simulation.py): bias and efficiency in simulated samples. It cuts the work into
  batches (cells.py), runs them (workers.py), sums their estimates (tally.py) and saves its
  progress (checkpoints.py).
- `sensitivity` (outliers.py): how a fit moves with the size of one added claim.
- `are_curves` (efficiency.py): the asymptotic efficiency as a function of the deductible.
"""

from symloss.numeric.studies.efficiency import are_curves
from symloss.numeric.studies.outliers import sensitivity
from symloss.numeric.studies.simulation import simulate

__all__ = ["are_curves", "sensitivity", "simulate"]
