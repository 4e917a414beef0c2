"""A short check of every other built-in and example. `symloss check` samples far more."""

from pathlib import Path

import pytest

from symloss.codegen import build_module
from symloss.derive import load_model
from symloss.numeric import load_module
from symloss.numeric.modules import FAMILIES
from symloss.verify.checks.driver import expectations_of_task, plan_of, report_on
from symloss.verify.checks.family_cases import FamilyCases, FamilyPlan
from symloss.verify.checks.family_points import NO_TRUNCATION, Design
from symloss.verify.checks.tolerances import FamilyTolerances
from symloss.verify.reference import Reference
from symloss.verify.reference.location_scale import FUNCTIONS

EXAMPLES = [
    str(path)
    for path in sorted((Path(__file__).parents[2] / "examples").glob("*.py"))
    if "Family(" in path.read_text()
]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FAMILIES[1:], *EXAMPLES], ids=lambda name: Path(name).stem)
def test_it_passes_from_no_truncation_to_the_heaviest(name):
    model = load_model(name)
    cases = FamilyCases(plan_of(model).reference, seed=1)
    heaviest = cases.tolerances.last_gamma // 2**-10 * 2**-10
    designs = [
        Design(0.0, 0.0, NO_TRUNCATION),
        Design(0.1, 0.22, -0.5, censored=0.5),
        Design(0.0, 0.05, heaviest, censored=0.9),
    ]
    calls = [case for design in designs for case in cases.estimation(design)]
    calls += [case for point in cases.sampler.risk_points(0)[:2] for case in cases.risk(point)]
    calls += cases.outside_domain()
    module = load_module(name) if name in FAMILIES else build_module(model)
    report = report_on(model, module, expectations_of_task(model, calls))
    assert [(str(outcome.case), outcome.failure) for outcome in report.failures] == []
    assert not report.undetermined
    assert {quantity.name for quantity in report.quantities} == set(FUNCTIONS)


@pytest.mark.parametrize(
    ("name", "gamma", "constants", "matrices", "may_warn"),
    [
        ("lognormal", 3, 1e-12, 1e-10, False),
        ("lognormal", 8, 1e-8, 1e-8, False),
        ("lognormal", 8.01, 1e-8, 1e-8, True),
        ("loglogistic", 4.59, 1e-10, 1e-8, False),
        ("loglogistic", 4.6, 1e-8, 1e-8, True),
    ],
)
def test_the_promised_accuracy(name, gamma, constants, matrices, may_warn):
    tolerances = FamilyTolerances(Reference(name).context)
    assert tolerances.promise("c_star", gamma) == (constants, may_warn)
    assert tolerances.promise("are", gamma) == (matrices, may_warn)


def test_the_seed_alone_decides_the_sample():
    plan = FamilyPlan(Reference("loglogistic"))
    first, again, other = (str(plan.tasks(3, seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_a_limit_that_the_reference_cannot_follow():
    # b k z^(k - 1) / f(z) with f(z) / b = exp(z), which only log log b carries to infinity.
    for k in (1, 2, 3, 4):
        assert load_module("weibull").c_derivative(k, 0, 1, wrt="b", a=0.1, b=0) == 0
