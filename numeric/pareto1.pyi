# Generated. It shows type checkers the file that `symloss.numeric.pareto1` is loaded from.
from symloss.numeric.generated.pareto1 import *  # noqa: F403
