# Generated. It shows type checkers the file that `symloss.numeric.loglogistic` is loaded from.
from symloss.numeric.generated.loglogistic import *  # noqa: F403
