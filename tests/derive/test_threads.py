"""Threads get the values that one thread gets, and leave mpmath's precision as it was."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import mpmath as mp
import pytest
import sympy as sp

from symloss.codegen import lambdify
from symloss.derive import Derivation, Family, Weighting, load_model
from symloss.derive.composite import composite
from symloss.derive.symbols import a, b, gamma, s, z
from symloss.derive.tools.lock import exclusive
from symloss.verify.reference import Reference


@pytest.fixture
def in_threads():
    def run(function, values):
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(function, values))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with mp.workprec(53):
        yield run
        left = mp.mp.prec
    sys.setswitchinterval(interval)
    assert left == 53


def test_values(in_threads):
    spread = Derivation("lognormal").c(2, 0.125, 0.25, gamma)
    precisely, reference = lambdify(gamma, spread, "mpmath"), Reference("lognormal")

    def values(k):
        at = sp.Rational(k, 8)
        return (
            precisely(k / 8),
            spread.subs(gamma, at).evalf(40),
            reference.c(2, 0.125, 0.25, k / 8),
        )

    for floats, digits, truth in in_threads(values, range(8)):
        assert abs(floats - truth) < 1e-15
        assert abs(digits - sp.Float(truth, 50)) < 1e-38


def test_sound_models_are_not_refused(in_threads):
    def median(k):
        family = Family(f"threaded_{k}", z, (1 + sp.exp(-z)) ** -k)
        return Derivation(family).quantile(sp.Rational(1, 2**k)).evalf(30)

    assert all(abs(value) < 1e-25 for value in in_threads(median, range(1, 5)))


def test_every_way_in_waits_its_turn():
    normal, spliced, reference = Derivation(), composite("lnpai"), Reference("lognormal")
    quantity = normal.c(1, a, b)
    calls = {
        "Family": partial(Family, "waiting", z, 1 / (1 + sp.exp(-z))),
        "Weighting": partial(Weighting, "waiting", s, 1),
        "load_model": partial(load_model, "lognormal"),
        "Derivation": Derivation,
        "quantity": partial(normal.c, 1, a, b),
        "doit": quantity.doit,
        "diff": partial(quantity.diff, a),
        "evalf": normal.cdf(1).evalf,
        "float": partial(float, normal.sf(1)),
        "composite": partial(composite, "lnpai"),
        "weight": lambda: spliced.weight,
        "likelihood": partial(spliced.log_likelihood, "per-loss"),
        "lambdify": partial(lambdify, a, a),
        "callable": partial(lambdify(a, a, "mpmath"), 1),
        "Reference": partial(Reference, "lognormal"),
        "truth": partial(reference.standard_log_sf, 1),
    }
    for call in calls.values():
        call()
    threads = {name: threading.Thread(target=call) for name, call in calls.items()}
    with exclusive:
        for thread in threads.values():
            thread.start()
            thread.join(0.02)
        early = [name for name, thread in threads.items() if not thread.is_alive()]
    for thread in threads.values():
        thread.join()
    assert early == []
