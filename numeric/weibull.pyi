# Generated. It shows type checkers the file that `symloss.numeric.weibull` is loaded from.
from symloss.numeric.generated.weibull import *  # noqa: F403
