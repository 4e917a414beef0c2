"""`python -m symloss.codegen` writes the built-in modules, which import the runtime."""

from pathlib import Path

from symloss.codegen.composite import generate_composite_source
from symloss.codegen.module import model_source
from symloss.derive import load_model
from symloss.numeric import modules
from symloss.numeric.files import write_atomically


def built_in_source(name: str) -> str:
    if name in modules.COMPOSITES:
        return generate_composite_source(name, standalone=False)
    return model_source(load_model(name), standalone=False)


if __name__ == "__main__":
    for name in modules.BUILT_IN:
        write_atomically(Path(modules.__file__).with_name(f"{name}.py"), built_in_source(name))
