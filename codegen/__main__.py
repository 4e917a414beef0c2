"""`python -m symloss.codegen [NAME ...]` writes the built-in modules again: all, or those named.

Run it after any change to `derive/` or `codegen/`. Each module goes to `numeric/generated/`, and a
stub for type checkers to `numeric/`. Unlike a user's module, a built-in one imports the runtime.
"""

import sys
from pathlib import Path

from symloss.codegen.composite import generate_composite_source
from symloss.codegen.module import model_source
from symloss.derive import load_model
from symloss.numeric import modules
from symloss.numeric.files import write_atomically

STUB = """\
# Generated. It shows type checkers the file that `symloss.numeric.{name}` is loaded from.
from symloss.numeric.generated.{name} import *  # noqa: F403
"""


def built_in_source(name: str) -> str:
    """The text that the file of a built-in module should have."""
    if name in modules.COMPOSITES:
        return generate_composite_source(name, standalone=False)
    return model_source(load_model(name), standalone=False)


if __name__ == "__main__":
    package = Path(modules.__file__).parent
    for name in sys.argv[1:] or modules.BUILT_IN:
        write_atomically(package / "generated" / f"{name}.py", built_in_source(name))
        write_atomically(package / f"{name}.pyi", STUB.format(name=name))
