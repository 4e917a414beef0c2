from functools import cache

import pytest

from symloss.codegen import build_module
from symloss.derive import load_model
from symloss.numeric import load_module
from symloss.numeric.modules import FAMILIES


@pytest.fixture(scope="session")
def generated(root):
    """A function giving the module of a built-in or of an example."""

    @cache
    def find(name):
        if name in FAMILIES:
            return load_module(name)
        return build_module(load_model(root / "examples" / f"{name}.py"))

    return find
