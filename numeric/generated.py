"""Another path to the built-in modules, which programs and pickles may hold."""

import sys

from symloss.numeric.modules import BUILT_IN, load_module

for _name in BUILT_IN:
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = load_module(_name)
