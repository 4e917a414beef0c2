# Generated. It shows type checkers the file that `symloss.numeric.gamma` is loaded from.
from symloss.numeric.generated.gamma import *  # noqa: F403
