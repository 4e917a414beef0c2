# Generated. It shows type checkers the file that `symloss.numeric.frechet` is loaded from.
from symloss.numeric.generated.frechet import *  # noqa: F403
