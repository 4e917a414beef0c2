"""The names that pickles of earlier releases use, where the code has since moved.

A pickle stores a function or class as a module path and a name. Each name below is made to resolve
to its present object. `symloss.derive` installs them, and Python imports that package before it
looks for any module inside it.

Pickles also name these, which therefore keep their paths, arguments and attributes:

- `Family` and `Model` in reading/model.py, `Distribution` in reading/distribution.py, `Weighting`
  in reading/weighting.py and `ModelError` in reading/typed.py;
- `Derivation`, `DistributionDerivation` and `builder._class_of` in presenting/;
- the two functions that MOVED points to;
- the SymPy functions of tools/normal.py, tools/special.py and tools/decimals.py.
"""

import sys
from types import ModuleType

from symloss.derive.mathematics import distribution_binding, family_binding

MOVED: dict[str, dict[str, object]] = {
    "symloss.derive.mathematics.binding": {"_law_function": family_binding.function_of_family},
    "symloss.derive.mathematics.members": {
        "_function": distribution_binding.function_of_distribution
    },
}


def install_old_names() -> None:
    """Add each old name to its module, which is created if it no longer exists."""
    for path, names in MOVED.items():
        module = sys.modules.setdefault(path, ModuleType(path))
        vars(module).update(names)
