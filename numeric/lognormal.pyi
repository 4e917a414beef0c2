# Generated. It shows type checkers the file that `symloss.numeric.lognormal` is loaded from.
from symloss.numeric.generated.lognormal import *  # noqa: F403
