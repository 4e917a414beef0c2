# Generated. It shows type checkers the file that `symloss.numeric.pareto` is loaded from.
from symloss.numeric.generated.pareto import *  # noqa: F403
