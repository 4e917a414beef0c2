from functools import cache

import numpy as np
import pytest

from symloss.numeric import load_indemnity


@pytest.fixture(scope="session")
def indemnity(shared_file):
    return load_indemnity(shared_file("data/indemnity.csv"))


@pytest.fixture(scope="session")
def example_module(root):
    """A function giving the generated module of a model file in examples/."""
    from symloss.codegen import build_module

    return cache(lambda name: build_module(root / "examples" / f"{name}.py"))


@pytest.fixture
def losses():
    """400 ground-up losses; about 12% are under 500, and 6% above 30,000."""
    return np.random.default_rng(7).lognormal(8, 1.5, 400)


@pytest.fixture
def terms():
    return {"payment": "per-payment", "amounts": "ground-up", "deductible": 500, "limit": 30_000}
