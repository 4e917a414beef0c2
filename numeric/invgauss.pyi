# Generated. It shows type checkers the file that `symloss.numeric.invgauss` is loaded from.
from symloss.numeric.generated.invgauss import *  # noqa: F403
