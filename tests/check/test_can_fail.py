"""Faults planted in a sound module must be found."""

import warnings

import numpy as np
import pytest

from symloss.derive import load_model
from symloss.numeric import lognormal, weibull
from symloss.numeric.quiet import captured
from symloss.verify.checks.driver import report_on
from symloss.verify.checks.results import Expectation
from symloss.verify.reference.location_scale import FUNCTIONS

MODEL = load_model("lognormal")
PLANTED = 1 + 1e-7
# Variants of each function: every k, method, payment, wrt, parameters and gradient.
VARIANTS = {"c": 8, "c_derivative": 32, "c_star": 6, "covariance": 6, "are": 4, "lev": 4}
VARIANTS |= {"score": 4, "fisher": 4}
VARIANTS |= dict.fromkeys((name for name in FUNCTIONS if name.startswith("standard_")), 1)
VARIANTS |= dict.fromkeys(("truncated_quantile", "exact_terms", "above_terms", "below_terms"), 1)


def of(function, truths):
    return [expectation for expectation in truths if expectation.case.function == function]


def failures(module, truths):
    return [outcome.failure for outcome in report_on(MODEL, module, truths).failures]


def test_the_sound_module_passes_at_every_edge(lognormal_truths):
    report = report_on(MODEL, lognormal, lognormal_truths)
    assert [(str(outcome.case), outcome.failure) for outcome in report.failures] == []
    assert report.passed
    assert not report.undetermined
    assert {quantity.name for quantity in report.quantities} == set(FUNCTIONS)


@pytest.mark.parametrize("function", [name for name in FUNCTIONS if name != "weighting"])
def test_an_error_of_1e_7_is_caught_in_each_entry_of_each_variant(
    function, lognormal_truths, altered, variants, with_error_in
):
    groups = variants(function, lognormal_truths)
    assert len(groups) == VARIANTS.get(function, 2)
    for group in groups:
        for entry in range(len(group[0].truth.values)):
            module = altered(**{function: with_error_in(entry, getattr(lognormal, function))})
            caught = (failure for case in group for failure in failures(module, [case]))
            assert any("is off by" in failure for failure in caught), (group[0].case, entry)


@pytest.mark.parametrize(
    "plant",
    [
        lambda lower, *rest: (lower * PLANTED, *rest),
        lambda lower, upper, *rest: (lower, upper * PLANTED, *rest),
        lambda lo, up, masses, *rest: (lo, up, [(s, m * PLANTED) for s, m in masses], *rest),
        lambda lo, up, masses, *rest: (lo, up, [(s * PLANTED, m) for s, m in masses], *rest),
        lambda lo, up, masses, total, flat: (lo, up, masses, lambda s: total(s) * PLANTED, flat),
    ],
)
def test_an_error_is_caught_in_each_part_of_a_weighting(plant, lognormal_truths, altered):
    module = altered(weighting=lambda *arguments: plant(*lognormal.weighting(*arguments)))
    assert failures(module, of("weighting", lognormal_truths))


def test_the_module_of_another_model_fails(lognormal_truths):
    report = report_on(MODEL, weibull, lognormal_truths)
    assert {outcome.case.function for outcome in report.failures} == set(FUNCTIONS) - {"weighting"}


def silent(*arguments, **keywords):
    with captured(lognormal):
        return lognormal.c_star(*arguments, **keywords)


def warning(category, sound=lognormal.c_star):
    def function(*arguments, **keywords):
        warnings.warn("planted", category, stacklevel=2)
        with captured(lognormal):
            return sound(*arguments, **keywords)

    return function


@pytest.mark.parametrize(
    ("c_star", "finding"),
    [
        (silent, "gives NaN without a DomainWarning"),
        (warning(lognormal.AccuracyWarning), "warns where a value is due"),
        (warning(RuntimeWarning), "leaks a RuntimeWarning"),
        (lambda *a, **k: np.nan_to_num(silent(*a, **k)), "gives a number where none exists"),
        (lambda *a, **k: silent(*a, **k) * np.nan, "gives NaN where a value is due"),
        (lambda *a, **k: np.ravel(lognormal.c_star(*a, **k))[0], "on arrays, gives the shape"),
        (lambda *a, **k: np.flip(lognormal.c_star(*a, **k)), "on arrays, is off by"),
        (
            lambda k, a, *rest, **named: (silent if np.ndim(a) else lognormal.c_star)(
                k, a, *rest, **named
            ),
            "on arrays, gives no DomainWarning",
        ),
        (None, "raises TypeError"),
    ],
)
def test_faults_other_than_small_errors(c_star, finding, lognormal_truths, altered):
    found = failures(altered(c_star=c_star), of("c_star", lognormal_truths))
    assert any(failure.startswith(finding) for failure in found)


def test_beyond_gamma_8_only_a_warning_excuses_an_error(lognormal_truths, altered, with_error_in):
    beyond = [item for item in of("c_star", lognormal_truths) if item.case.may_warn]
    assert min(item.case.arguments[3] for item in beyond) > 8
    warns = with_error_in(0, warning(lognormal.AccuracyWarning))
    assert not failures(altered(c_star=warns), beyond)
    assert len(failures(altered(c_star=with_error_in(0, silent)), beyond)) == len(beyond)


def test_a_caution_in_a_narrow_window_excuses_no_error(lognormal_truths, altered, with_error_in):
    narrow = [item for item in of("jacobian", lognormal_truths) if item.case.may_caution]
    assert {item.case.keywords["a"] for item in narrow} == {0.49}
    cautious = warning(lognormal.AccuracyWarning, lognormal.jacobian)
    assert not failures(altered(jacobian=cautious), narrow)
    assert len(failures(altered(jacobian=with_error_in(0, cautious)), narrow)) == len(narrow)


def test_a_function_whose_truth_is_never_known_does_not_pass(lognormal_truths):
    unknown = [Expectation(item.case, "out of reach") for item in of("mean", lognormal_truths)]
    report = report_on(MODEL, lognormal, of("c", lognormal_truths) + unknown)
    assert not report.failures
    assert not report.passed
