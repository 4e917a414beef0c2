import gc
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

# SymPy's caches make each full collection slow, and leave it little to free.
gc.set_threshold(50_000, 20, 100)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever modules are loaded, which the seed does not fix.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared_file():
    """A function giving the path of a file in ../shared, which skips the test if it is absent."""

    def find(name):
        path = SHARED / name
        if not path.is_file():
            pytest.skip(f"needs ../shared/{name}, which is not distributed with symloss")
        return path

    return find


@pytest.fixture(scope="session")
def symloss():
    """A function that runs the command in this process and returns click's result."""
    from click.testing import CliRunner

    from symloss.cli.main import main

    def run(*arguments, input=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(main, words, input=input, catch_exceptions=False)

    return run
