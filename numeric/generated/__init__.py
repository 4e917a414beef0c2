"""The built-in modules, which `python -m symloss.codegen` writes. Never edit them.

Import one as `symloss.numeric.NAME`. The path `symloss.numeric.generated.NAME` gives the same
module object, not a second copy.
"""

import sys

from symloss.numeric.modules import BUILT_IN, load_module

for _name in BUILT_IN:
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = load_module(_name)
