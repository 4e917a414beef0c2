# Generated. It shows type checkers the file that `symloss.numeric.exponential` is loaded from.
from symloss.numeric.generated.exponential import *  # noqa: F403
