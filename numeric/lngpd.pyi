# Generated. It shows type checkers the file that `symloss.numeric.lngpd` is loaded from.
from symloss.numeric.generated.lngpd import *  # noqa: F403
