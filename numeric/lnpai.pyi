# Generated. It shows type checkers the file that `symloss.numeric.lnpai` is loaded from.
from symloss.numeric.generated.lnpai import *  # noqa: F403
