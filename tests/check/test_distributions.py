"""A short check of each built-in Distribution and example. `symloss check` asks far more."""

import json
import math
from functools import cache
from pathlib import Path

import pytest
import sympy as sp

from symloss.codegen import build_module
from symloss.derive import Distribution, Model, Weighting, load_model
from symloss.numeric import load_module
from symloss.numeric.modules import DISTRIBUTIONS
from symloss.verify.checks import distribution_cases
from symloss.verify.checks.calls import Coverage
from symloss.verify.checks.distribution_cases import DistributionCases
from symloss.verify.checks.distribution_points import Setting, Window, settings
from symloss.verify.checks.driver import expectations_of_task, plan_of, report_on
from symloss.verify.reference.distribution import FUNCTIONS, DistributionReference

EXAMPLES = [
    str(path)
    for path in sorted((Path(__file__).parents[2] / "examples").glob("*.py"))
    if "Distribution(" in path.read_text()
]
WINDOWS = Window(0.05, 0.1, 1.0, 0.5), Window(0.0, 0.05, 0.01, 0.9)
COVERAGE = Coverage(0.1, 0.2, 0.9, 0.7, 0.05, 0.8)
w, mu, rate, sigma, low, high = sp.symbols("w mu rate sigma low high", positive=True)


@cache
def truths(name):
    model = load_model(name)
    context = plan_of(model).reference.context
    values = settings(context, 0, 0)[0].values
    outside = [*DistributionCases(context, values).outside_domain()]
    return expectations_of_task(model, Setting(values, WINDOWS, COVERAGE)) + expectations_of_task(
        model, outside
    )


def assert_passes(name, module):
    report = report_on(load_model(name), module, truths(name))
    assert [(str(outcome.case), outcome.failure) for outcome in report.failures] == []
    assert not report.undetermined
    assert not any(outcome.warned for outcome in report.outcomes)
    assert {quantity.name for quantity in report.quantities} == set(FUNCTIONS)
    return report


@pytest.mark.slow
@pytest.mark.parametrize("name", [*DISTRIBUTIONS, *EXAMPLES], ids=lambda name: Path(name).stem)
def test_it_passes_from_no_truncation_to_the_heaviest(name):
    assert_passes(name, load_module(name) if name in DISTRIBUTIONS else build_module(name))


@pytest.mark.slow
def test_an_own_weighting_is_checked_with_other_constants_too():
    s, a, shape = sp.symbols("s a shape", real=True)
    weighting = Weighting("own", s, (s - a) ** (shape - 1), constants={shape: 1.5})
    model = Model(load_model("exponential").family, [weighting])
    calls = [
        outcome.case.keywords for outcome in assert_passes(model, build_module(model)).outcomes
    ]
    assert {call.get("shape") for call in calls if call.get("method") == "own"} == {None, 1.6875}


def test_a_warning_is_allowed_only_where_the_parameters_are_hardly_identified(altered):
    """Far out, a Pareto law forgets its scale. Even there, a silent error is found."""
    model, windows = load_model("pareto"), (Window(0.1, 0.2, 0.5), Window(0.1, 0.2, 0.01))
    found = expectations_of_task(model, Setting((0.3, 1.0), windows, COVERAGE))
    found = [item for item in found if item.case.function == "jacobian"]
    assert [item.case.may_warn for item in found] == [False, False, True, True]
    sound = load_module("pareto").jacobian
    module = altered("pareto", jacobian=lambda *at, **terms: sound(*at, **terms) * (1 + 1e-7))
    assert len(report_on(model, module, found).failures) == 4


def test_it_knows_every_public_function():
    module = load_module("pareto")
    public = {name for name in module.__all__ if name.islower() and callable(getattr(module, name))}
    assert public == set(FUNCTIONS)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_an_error_of_1e_7_is_caught_in_each_entry_of_each_variant(
    function, altered, variants, with_error_in
):
    groups, sound = variants(function, truths("pareto")), getattr(load_module("pareto"), function)
    counts = {"moment": 8, "covariance": 6} | dict.fromkeys(("pdf", "cdf", "survival"), 1)
    counts |= dict.fromkeys(("moment_covariance", "jacobian", "are", "lev"), 4)
    assert len(groups) == counts.get(function, 2)
    for group in groups:
        for entry in range(len(group[0].truth.values)):
            module = altered("pareto", **{function: with_error_in(entry, sound)})
            failures = report_on(load_model("pareto"), module, group).failures
            assert any("is off by" in item.failure for item in failures), (group[0].case, entry)


@pytest.mark.parametrize(
    ("law", "cents", "millions"),
    [
        ("invgauss", (0.003, 0.0045), (25e6, 8.5e6)),
        ("pareto1", (0.3, 0.005), (25, 6.5e6)),
        (Distribution("decay", w, survival=sp.exp(-rate * w), parameters=[rate]), (30,), (25e-6,)),
        (
            Distribution(
                "power",
                w,
                cdf=((w - low) / (high - low)) ** sigma,
                parameters=[sigma],
                known=[high, low],
                support=(low, high),
            ),
            (0.3, 0.015, 0.005),
            (25, 19.5e6, 6.5e6),
        ),
        (
            Distribution(
                "ratio", w, cdf=w**mu, parameters=[mu], support=(0, 1), bounds={mu: (2, 3)}
            ),
            (2.23077,),
            (2.96154,),
        ),
    ],
)
def test_the_settings_follow_each_symbol_s_range_and_unit(law, cents, millions):
    found = settings(DistributionReference(load_model(law)), 0, 0)
    assert (found[1].values, found[2].values) == (cents, millions)


def test_the_seed_alone_decides_the_sample():
    context = DistributionReference(load_model("pareto"))
    assert settings(context, 2, 1) == settings(context, 2, 1) != settings(context, 2, 2)


def test_the_command_passes_a_built_in_and_fails_another_module(symloss, monkeypatch):
    found = settings(DistributionReference(load_model("pareto")), 0, 0)[0]._replace(
        windows=WINDOWS, coverage=COVERAGE
    )
    monkeypatch.setattr(distribution_cases, "settings", lambda *arguments: [found])
    result = symloss("check", "pareto", "--json", "--workers", 1)
    tolerances = {
        row["quantity"]: row["tolerance"] for row in json.loads(result.stdout)["quantities"]
    }
    assert result.exit_code == 0
    assert tolerances == dict.fromkeys(FUNCTIONS, 1e-8) | {"moment": 1e-10}
    result = symloss("check", "pareto", "--module", load_module("gamma").__file__, "--workers", 1)
    assert result.exit_code == 1
    assert "pareto: FAILED" in result.stdout


def test_refusals_alone_do_not_pass_a_function():
    known = truths("pareto")
    refusals = [item for item in known if math.isnan(item.truth.values[0])]
    unknown = type(known[0])(known[0].case, "out of reach")
    others = [item for item in known if item.case.function == "mean"]
    report = report_on(load_model("pareto"), load_module("pareto"), [*refusals, *others, unknown])
    assert not report.failures
    assert not report.passed
