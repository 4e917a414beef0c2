from types import ModuleType

import pytest

from symloss.derive import load_model
from symloss.numeric import load_module
from symloss.verify.checks.family import expectations


@pytest.fixture(scope="session")
def lognormal_truths():
    """The reference at every edge and tail, computed once for all tests."""
    return list(expectations(load_model("lognormal"), samples=0))


@pytest.fixture(scope="session")
def altered():
    """A function giving a copy of the lognormal module with some names replaced."""

    def copy(**names):
        module = ModuleType("altered")
        vars(module).update(vars(load_module("lognormal")) | names)
        return module

    return copy
