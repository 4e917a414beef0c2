"""The generated modules of the composite models, and their check against the reference."""

import gzip
import os
import subprocess
import sys
from functools import cache
from itertools import combinations_with_replacement
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from mpmath import mp
from scipy import integrate

from symloss.codegen.composite import generate_composite_source
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.numeric import lngpd, lnpai
from symloss.numeric.modules import COMPOSITES, from_source
from symloss.verify.checks.composite import check_composite
from symloss.verify.reference.composite import CompositeLaw

FUNCTIONS = [name for name in lngpd.__all__ if not name.endswith("Warning")]


def failing_functions(names, corrupt):
    """The functions that fail the check when `corrupt` wraps those of lngpd with these names."""
    module = ModuleType("planted")
    vars(module).update(vars(lngpd), **{name: corrupt(getattr(lngpd, name)) for name in names})
    report = check_composite("lngpd", module, samples=0, workers=1)
    assert not report.passed
    return {outcome.case.function for outcome in report.failures}


def with_wrong_value(function):
    return lambda *arguments, **keywords: function(*arguments, **keywords) * (1 + 1e-7)


def with_wrong_last_slope(function):
    def wrong(*arguments, gradient=False, **keywords):
        result = function(*arguments, gradient=gradient, **keywords)
        return result * [1, 1, 1, 1 + 1e-7] if gradient else result

    return wrong


@cache
def reference_at(parameters, bits):
    return CompositeLaw(*parameters, shift=1)


@pytest.mark.slow
def test_source_does_not_depend_on_the_hash_seed(tmp_path):
    code = "from symloss.codegen.composite import generate_composite_source as g; "
    code += "print(g('lngpd', standalone=False))"
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=tmp_path)
    assert output.decode().splitlines()[:-1] == Path(lngpd.__file__).read_text().splitlines()


def test_module_stands_alone(tmp_path):
    path = tmp_path / "lngpd.py"
    path.write_text(generate_composite_source("lngpd"))
    code = (
        "import runpy, sys; runpy.run_path(sys.argv[1]); "
        "print(sorted({'symloss', 'sympy', 'mpmath', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path]).strip() == b"[]"


@pytest.mark.slow
@pytest.mark.parametrize("name", COMPOSITES)
def test_check_passes(symloss, name):
    result = symloss("check", name, "--samples", 1, "--workers", 1)
    assert result.exit_code == 0, result.output
    assert "0 failed, 0 not determined" in result.output


@pytest.mark.parametrize("planted", [FUNCTIONS[::2], FUNCTIONS[1::2]], ids=["even", "odd"])
def test_check_catches_an_error_planted_in_each_function_and_blames_no_other(planted):
    assert failing_functions(planted, with_wrong_value) == set(planted)


def test_a_module_from_before_the_risk_measures_passes_its_check(root):
    packed = (root / "tests" / "released" / "format-1" / "lnpai.py.gz").read_bytes()
    stored = from_source("stored", gzip.decompress(packed).decode())
    report = check_composite("lnpai", stored, samples=0, workers=1)
    assert report.passed
    assert {row.name for row in report.quantities} == set(FUNCTIONS) & set(stored.__all__)


def test_check_catches_an_error_in_one_entry_of_each_gradient():
    planted = ("lev", "limited_mean", *WEIGHTINGS)
    assert failing_functions(planted, with_wrong_last_slope) == set(planted)


@pytest.mark.parametrize("alpha", [0.7, 1, 2.5])
@pytest.mark.parametrize(("lower", "upper"), [(0, 4), (3, 40), (15, 900)])
def test_the_closed_partial_mean_of_the_reference_is_its_integral(alpha, lower, upper):
    with mp.workdps(30):
        law = CompositeLaw(0.8, 10, alpha, 4, shift=2)
        integral = law.expectation(lambda x: x - 1, lower, upper)
        assert abs(law.partial_mean(lower, upper, about=1) / integral - 1) < 1e-18


@pytest.mark.parametrize("module", [lnpai, lngpd])
@pytest.mark.parametrize(
    ("kind", "quantity"), [("exact", "pdf"), ("below", "cdf"), ("above", "sf")]
)
@pytest.mark.parametrize("loss", [1.5, 9.0, 25.0])
def test_the_terms_of_the_likelihood_are_the_references(module, kind, quantity, loss):
    """The losses lie low in the body, high in it, and in the tail."""
    point = (0.8, 10.0, 1.7, 4.0)[: len(module.PARAMETERS)]
    places = range(len(point))
    wanted = [(), *((i,) for i in places), *combinations_with_replacement(places, 2)]

    def log_of(*parameters):
        return mp.log(getattr(reference_at(parameters, mp.prec), quantity)(mp.mpf(loss)))

    with mp.workdps(15):
        true = [mp.diff(log_of, point, [index.count(i) for i in places]) for index in wanted]
    with np.errstate(all="ignore"):
        terms = getattr(module, f"{kind}_terms")(np.float64(loss), *point, 1.0)
    np.testing.assert_allclose(terms, np.array(true, dtype=float), rtol=1e-11, atol=1e-14)


def test_inverse_log_sf_inverts_it():
    levels = -np.logspace(-9, 2, 12)
    with np.errstate(all="ignore"):
        losses = lngpd.inverse_log_sf(levels, 0.8, 10.0, 1.7, 4.0, 1.0)
        np.testing.assert_allclose(
            lngpd.loss_log_sf(losses, 0.8, 10, 1.7, 4, 1), levels, rtol=1e-12
        )


def test_an_infinite_measure_has_no_gradient_and_no_warning():
    alphas = [0.5, 1, 1.5]
    assert np.isinf(lngpd.tail_value_at_risk(1, 10, alphas, 3, p=0.9)).tolist() == [1, 1, 0]
    gradient = lngpd.tail_value_at_risk(1, 10, alphas, 3, p=0.9, gradient=True)
    assert np.isnan(gradient).sum(axis=-1).tolist() == [4, 4, 0]


def test_a_tail_mean_is_infinite_where_its_quantile_overflows():
    assert lngpd.value_at_risk(2, 10, 0.002, 5, p=0.99) == np.inf
    assert lngpd.tail_value_at_risk(2, 10, 0.002, 5, p=0.99) == np.inf


def test_the_gradient_of_lev_is_continuous_as_the_splice_point_passes_the_deductible():
    splices = [np.nextafter(10, 0), 10, np.nextafter(10, 11)]
    policy = {"deductible": 10, "limit": 90, "payment": "per-loss"}
    gradients = lngpd.lev(1, splices, 2, 3, **policy, gradient=True)
    np.testing.assert_allclose(gradients, gradients[[1, 1, 1]], rtol=1e-12)


def test_weight_survives_where_its_plain_form_overflows():
    with np.errstate(over="ignore"):
        assert np.exp((40.0 * 1.0) ** 2 / 2) == np.inf
    assert lnpai.weight(1, 10, 40) == 1
    assert np.isfinite(lnpai.log_likelihood(20, 1, 10, 40, payment="per-loss"))


def test_lev_is_smooth_through_alpha_one():
    alphas = 1 + np.array([-1e-13, 0, 1e-13])
    values = lnpai.lev(1, 10, alphas, deductible=3, limit=200, payment="per-loss")
    area, _ = integrate.quad(lambda x: 1 - lnpai.cdf(x, 1, 10, 1), 3, 200, points=[10])
    np.testing.assert_allclose(values, area, rtol=1e-10)


def test_mean_is_infinite_up_to_alpha_one():
    values = lngpd.lev(1, 10, [0.5, 1, 1.5], 3, payment="per-payment")
    assert np.isinf(values).tolist() == [True, True, False]


def test_integers_and_arrays_broadcast():
    losses, sigmas = np.array([[5], [100000]]), [1, 2, 3]
    scores = lngpd.score(losses, sigmas, 10, 2, 3, payment="per-loss")
    assert scores.shape == (2, 3, 4)
    np.testing.assert_allclose(scores[1, 2], lngpd.score(1e5, 3.0, 10, 2, 3, payment="per-loss"))
    assert lnpai.pdf([], 1, 10, 2).shape == (0,)


@pytest.mark.parametrize(
    ("keywords", "condition"),
    [
        ({"sigma": [1, -1]}, "0 < sigma"),
        ({"lam": [3, -10]}, r"0 < lam \+ x0"),
        ({"shift": [0, 10]}, "shift < x0"),
        ({"deductible": [0, 6]}, "x >= deductible"),
        ({"shift": [0, 6]}, "shift < x <"),
        ({"x": [5, np.nan]}, "x to be a number"),
    ],
)
def test_outside_the_domain_is_nan_with_one_warning(keywords, condition):
    arguments = {"x": 5, "sigma": 1, "x0": 10, "alpha": 2, "lam": 3} | keywords
    with pytest.warns(lngpd.DomainWarning, match=condition) as caught:
        values = lngpd.log_likelihood(**arguments, payment="per-payment")
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert np.isnan(values).tolist() == [False, True]


@pytest.mark.parametrize(
    ("arguments", "policy", "reason"),
    [
        ((1, 10, 2), {"deductible": 3, "limit": 3 + 1e-9}, "tiny beside"),
        ((1, 10, 100), {"deductible": 20}, "below exp"),
        ((40, 10, 0.01), {"limit": 20}, "sigma is above"),
    ],
)
def test_lost_digits_are_reported(arguments, policy, reason):
    with pytest.warns(lnpai.AccuracyWarning, match=reason):
        lnpai.lev(*arguments, **policy, payment="per-payment")


def test_lost_digits_of_a_risk_measure_are_reported_at_the_call():
    with pytest.warns(lnpai.AccuracyWarning, match="1 - a - b is tiny") as caught:
        lnpai.trimmed_mean(1, 10, 2, a=0.5, b=0.5 - 1e-9)
    assert caught[0].filename == __file__


def test_unknown_payment_is_refused():
    with pytest.raises(ValueError, match="payment must be"):
        lnpai.lev(1, 10, 2, payment="per-claim")
