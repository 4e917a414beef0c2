"""A failure of SymPy or mpmath may be passed over. A bug of ours must surface."""

import mpmath as mp
import pytest
import sympy as sp

from symloss.derive import (
    Derivation,
    Distribution,
    Family,
    Model,
    ModelError,
    Weighting,
    load_model,
)
from symloss.derive.closed_forms import domain
from symloss.derive.mathematics import measure, partial_moments
from symloss.derive.mathematics.analysis import Analysis
from symloss.derive.reading import pieces, typed, validation
from symloss.derive.symbols import s, z
from symloss.derive.tools.normal import NormalCdf, NormalQuantile
from symloss.derive.tools.special import Softplus
from symloss.derive.tools.step_budget import attempt

LOGISTIC = Family("planted", z, 1 / (1 + sp.exp(-z)))
BUGS = {
    NameError: lambda *_: undefined,  # noqa: F821
    AttributeError: lambda *_: z.no_such_attribute,
    TypeError: lambda *_: len(z),
    KeyError: lambda *_: {}[z],
    ValueError: lambda *_: min([]),
}


@pytest.mark.parametrize("error", BUGS)
def test_a_bug_in_an_attempt_surfaces(error):
    with pytest.raises(error):
        attempt(BUGS[error])


def test_a_bug_surfaces_through_sympys_own_frames(monkeypatch):
    monkeypatch.setattr(NormalCdf, "fdiff", BUGS[AttributeError])
    with pytest.raises(AttributeError):
        attempt(sp.diff, NormalCdf(z), z)


@pytest.mark.parametrize(
    "work",
    [
        lambda: bool(z > 0),
        lambda: sp.Poly(sp.sin(z) + z, z),
        lambda: sp.Max(z, sp.I),
        lambda: NormalQuantile(sp.I).evalf(),
        lambda: sp.lambdify(z, sp.Function("unknown")(z), "mpmath")(1),
        lambda: 1 / 0,
    ],
    ids=["undecided", "no polynomial", "unordered", "complex", "compiled", "arithmetic"],
)
def test_a_calculation_that_cannot_be_done_is_a_failed_attempt(work):
    assert attempt(work) is None


def test_a_function_with_no_mpmath_value_is_no_bug():
    assert attempt(lambda: Softplus(1).evalf()) == Softplus(1)


@pytest.mark.parametrize("error", [NameError, AttributeError, TypeError])
@pytest.mark.parametrize(
    ("module", "name", "work"),
    [
        (pieces, "factored", lambda: pieces.smooth_pieces.__wrapped__(LOGISTIC.cdf)),
        (validation, "_longest_step", lambda: Analysis(LOGISTIC)),
        (partial_moments, "_recurrence", lambda: partial_moments.find_recurrences([None])),
        (measure, "_antiderivative", lambda: measure.normalise(Weighting("planted", s, s))),
        (domain, "mp_value", lambda: domain.value_at(sp.exp(z), {z: sp.S.One})),
    ],
    ids=["factoring", "validation", "recurrence", "weighting", "trial value"],
)
def test_a_planted_bug_is_not_blamed_on_the_model(module, name, work, error, monkeypatch):
    monkeypatch.setattr(module, name, BUGS[error])
    with pytest.raises(error):
        work()


def test_a_formula_with_no_real_value_is_nan():
    root, normal, pareto = sp.sqrt(z - 2), Derivation("lognormal"), Derivation("pareto")
    formulas = [
        root,
        1 / (z - 1),
        sp.Piecewise((1, root > 0), (0, True)),
        sp.betainc(2, 3, root, 1),
        NormalQuantile(root),
        normal.delta(root, z),
        Derivation("weibull").quantile(root),
        pareto.cdf(root, 2, 3),
        pareto.quantile(root, 2, 3),
        pareto.quantile(z / 2, root, 3),
    ]
    for formula in formulas:
        assert mp.isnan(domain.value_at(formula, {z: sp.S.One}))


def model_file(folder, line):
    path = folder / "model.py"
    path.write_text(f"from symloss.derive import *\nfrom symloss.derive.symbols import z\n{line}\n")
    return path


def test_a_bug_of_ours_is_not_blamed_on_a_model_file(tmp_path, monkeypatch):
    monkeypatch.delattr(typed, "keyword")
    with pytest.raises(NameError, match="keyword"):
        load_model(model_file(tmp_path, "family = Family('planted', z, z)"))


@pytest.mark.parametrize("line", ["undefined", "Family('planted')", "z.no_such_attribute"])
def test_a_bug_in_a_model_file_is_reported_with_its_line(line, tmp_path):
    with pytest.raises(ModelError, match=r"model.py, line 3: \w+Error"):
        load_model(model_file(tmp_path, line))


@pytest.mark.parametrize(
    "state",
    [
        lambda: Weighting("wrong", s, 1, support=1),
        lambda: Weighting("wrong", s, 1, masses=[0.5]),
        lambda: Weighting("wrong", s, 1, proportions=0.1),
        lambda: Distribution("wrong", z, cdf=z**s, parameters=1),
        lambda: Distribution("wrong", z, cdf=z**s, parameters=[s], bounds=(0, 1)),
        lambda: Model("lognormal"),
        lambda: Model(LOGISTIC, Weighting("single", s, s)),
        lambda: Model(LOGISTIC, ["mwm"]),
    ],
)
def test_an_argument_of_the_wrong_type_is_refused_and_not_taken_for_a_bug(state):
    with pytest.raises(ModelError, match=", not "):
        state()
