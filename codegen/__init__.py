"""From derived expressions to NumPy source text, and to functions that can be called.

`generate_source` and `build_module` give the module of a whole model, and `lambdify` gives a
function for one expression. A module is made in four stages:

1. `location_scale/`, `distribution/` or `composite.py` asks `derive` for the model's formulas.
2. `stable_forms/` rewrites them so that they keep their digits in floating point.
3. `printing/` prints each as a Python function.
4. `assembly/` fills in a file of `templates/`, and joins it to the runtime.

`appendix/` writes the same formulas as a LaTeX document.
"""

from symloss.codegen.callables import lambdify
from symloss.codegen.module import build_module, generate_source

__all__ = ["build_module", "generate_source", "lambdify"]
