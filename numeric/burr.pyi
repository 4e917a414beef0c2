# Generated. It shows type checkers the file that `symloss.numeric.burr` is loaded from.
from symloss.numeric.generated.burr import *  # noqa: F403
