"""A bug in the generator or in generated code surfaces, and is not taken for a bad formula."""

import numpy as np
import pytest
import sympy as sp

from symloss.codegen import closed_routines, lambdify
from symloss.codegen.location_scale.float_forms import float_forms
from symloss.codegen.location_scale.trials import in_floats
from symloss.codegen.printing import known_functions
from symloss.derive import load_model
from symloss.derive.mathematics.analysis import analyse
from symloss.derive.symbols import z


def find_closed_forms(name):
    """Past the cache, so that a planted fault is reached and leaves nothing behind."""
    return closed_routines.closed_routines.__wrapped__(load_model(name))


@pytest.mark.parametrize(
    ("misprint", "error"),
    [("numpy.exp({0})", NameError), ("np.expp({0})", AttributeError), ("np.exp()", TypeError)],
)
def test_a_misprinted_function_stops_generation(misprint, error, monkeypatch):
    monkeypatch.setitem(known_functions.CALLS, sp.exp, misprint)
    with pytest.raises(error):
        float_forms.__wrapped__(analyse(load_model("weibull").family))
    with pytest.raises(error):
        find_closed_forms("exponential")


def test_a_closed_form_with_a_stray_symbol_stops_generation(monkeypatch):
    monkeypatch.setattr(closed_routines, "_roundings", lambda formula: sp.Symbol("stray"))
    with pytest.raises(ValueError, match="undeclared symbol stray"):
        find_closed_forms("exponential")


def test_a_closed_form_that_cannot_be_printed_is_left_to_quadrature(monkeypatch):
    assert "limited_mean" in find_closed_forms("exponential")
    monkeypatch.delitem(known_functions.CALLS, sp.exp)
    assert "limited_mean" not in find_closed_forms("exponential")


@pytest.mark.parametrize(
    "formula",
    [sp.elliptic_k(z), sp.I * z, sp.floor(sp.I + z, evaluate=False), sp.erfinv(sp.cbrt(-1) * z)],
    ids=str,
)
def test_a_formula_without_real_floats_is_rejected(formula):
    assert np.isnan(in_floats(formula, z, np.array([0.5])))


@pytest.mark.parametrize(
    "constant", [sp.pi, sp.E, sp.EulerGamma, sp.GoldenRatio, sp.Catalan], ids=str
)
def test_a_named_constant_is_printed_as_code_that_runs(constant):
    assert lambdify(z, constant * z)(2) == 2 * float(constant)
