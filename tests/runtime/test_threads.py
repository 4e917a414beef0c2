"""Generation and warnings in several threads at once."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy as sp

from symloss.codegen import build_module, generate_source
from symloss.derive import Family
from symloss.numeric import DomainWarning, are_curves, fit, load_example, lognormal
from symloss.numeric.quiet import captured


@pytest.fixture(autouse=True)
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_threads_generate_what_one_thread_does():
    x = sp.Symbol("x", real=True)

    def source(power):
        return generate_source(Family("mine", x, 1 / (1 + sp.exp(-x)) ** power))

    with ThreadPoolExecutor(3) as pool:
        first, second, other = pool.map(source, [2, 2, 3])
    assert first == second == source(2) != other
    assert mpmath.mp.prec == 53


@pytest.mark.parametrize("make", [lambda: lognormal, lambda: build_module("lognormal")])
def test_taking_warnings_in_one_thread_leaves_those_of_another(make):
    module, inside, finished = make(), threading.Event(), threading.Event()

    def take():
        with captured(module) as caught:
            module.c(1, 0.6, 0.6)
            inside.set()
            finished.wait()
        return caught

    with ThreadPoolExecutor(1) as pool:
        taken = pool.submit(take)
        inside.wait()
        try:
            with pytest.warns(module.DomainWarning, match="sigma") as shown:
                module.mean(0, -1)
        finally:
            finished.set()
    assert shown[0].filename == __file__
    assert ["a + b < 1" in str(warning) for warning in taken.result()] == [True]


def test_fits_and_curves_in_threads_lose_no_warning():
    example, filters = load_example("per-payment"), list(warnings.filters)

    def work(turn):
        if turn % 3 == 0:
            return fit(example.values, **example.design).to_dict()["warnings"]
        if turn % 3 == 1:
            curves = are_curves([3, 5000], payment="per-payment", estimators=[("mwm", 0, 0.1)])
            return curves["are"].isna().tolist()
        # The tests turn warnings into errors.
        with pytest.raises(DomainWarning):
            lognormal.c(1, 0.6, 0.6)
        return None

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(90))) == [work(turn) for turn in range(3)] * 30
    assert warnings.filters == filters
