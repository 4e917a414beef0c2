import os
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest
from scipy import integrate

from symloss.codegen.composite import generate_composite_source
from symloss.numeric import lngpd, lnpai
from symloss.numeric.modules import COMPOSITES
from symloss.verify.checks.composite import check_composite

FUNCTIONS = [name for name in lngpd.__all__ if not name.endswith("Warning")]


def test_source_does_not_depend_on_the_hash_seed(tmp_path):
    code = "from symloss.codegen.composite import generate_composite_source as g; print(g('lngpd'))"
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=tmp_path)
    assert output.decode().splitlines()[:-1] == generate_composite_source("lngpd").splitlines()


def test_module_stands_alone(tmp_path):
    path = tmp_path / "lngpd.py"
    path.write_text(generate_composite_source("lngpd"))
    code = (
        "import runpy, sys; runpy.run_path(sys.argv[1]); "
        "print(sorted({'symloss', 'sympy', 'mpmath', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, path]).strip() == b"[]"


@pytest.mark.parametrize("name", COMPOSITES)
def test_check_passes(symloss, name):
    result = symloss("check", name, "--samples", 1)
    assert result.exit_code == 0, result.output
    assert "0 failed, 0 not determined" in result.output


@pytest.mark.parametrize("function", FUNCTIONS)
def test_check_catches_a_planted_error(function):
    planted = ModuleType("planted")
    vars(planted).update(vars(lngpd))
    right = getattr(lngpd, function)
    setattr(planted, function, lambda *args, **kwargs: right(*args, **kwargs) * (1 + 1e-7))
    report = check_composite("lngpd", planted, samples=0)
    assert not report.passed
    assert {outcome.case.function for outcome in report.failures} == {function}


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


def test_unknown_payment_is_refused():
    with pytest.raises(ValueError, match="payment must be"):
        lnpai.lev(1, 10, 2, payment="per-claim")
