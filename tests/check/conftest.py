from collections import defaultdict
from types import ModuleType

import numpy as np
import pytest

from symloss.derive import load_model
from symloss.numeric import load_module
from symloss.verify.checks.driver import expectations


@pytest.fixture(scope="session")
def lognormal_truths():
    """The reference at every edge and tail, computed once for all tests."""
    return list(expectations(load_model("lognormal"), samples=0))


@pytest.fixture(scope="session")
def altered():
    """A function giving a copy of a built-in module with some names replaced."""

    def copy(model="lognormal", /, **names):
        module = ModuleType("altered")
        vars(module).update(vars(load_module(model)) | names)
        return module

    return copy


@pytest.fixture(scope="session")
def variants():
    return _variants


@pytest.fixture(scope="session")
def with_error_in():
    return _with_error_in


def _variants(function, truths):
    """The cases with a finite truth, by their options."""
    groups = defaultdict(list)
    for expectation in truths:
        case = expectation.case
        if case.function == function and np.isfinite(float(expectation.truth.values[0])):
            values = (*case.arguments, *case.keywords.values())
            groups[tuple(v for v in values if not isinstance(v, float))].append(expectation)
    return list(groups.values())


def _with_error_in(entry, function):
    """`function`, with one entry of each result too large by 1e-7 of itself."""

    def planted(*arguments, **keywords):
        result = function(*arguments, **keywords)
        if isinstance(result, tuple):
            return tuple(part * (1 + 1e-7) if i == entry else part for i, part in enumerate(result))
        result = np.array(result)
        points = np.broadcast_shapes(*(np.shape(v) for v in (*arguments, *keywords.values())))
        result.reshape(*points, -1)[..., entry] *= 1 + 1e-7
        return result

    return planted
