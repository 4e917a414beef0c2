import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from symloss.numeric import fit
from symloss.numeric.fitting import NoEstimateError


@pytest.mark.parametrize("method", ["mle", "mwm", "mtm"])
@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        ([], ValueError, "empty"),
        ([900, -5, 700, -1], ValueError, r"negative in row 2 \(-5\) and 1 more"),
        ([900, np.inf, 700], ValueError, "infinite in row 2"),
        ([900], NoEstimateError, "only one"),
        ([900] * 20, NoEstimateError, "all 20 are equal"),
        ([30_000, 40_000], NoEstimateError, "every claim is censored"),
        ([100, 200, 500], NoEstimateError, "every claim is censored"),
        ([100, 40_000], NoEstimateError, "every claim is censored"),
    ],
)
def test_degenerate_data(terms, method, payment, values, error, message):
    with pytest.raises(error, match=message):
        fit(values, **terms | {"payment": payment, "method": method})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"limit": 500}, "limit is not above the deductible"),
        ({"limit": 100}, "limit is not above the deductible"),
        ({"limit": np.nan}, "limit must not be missing"),
        ({"limit": None}, "limit must not be missing"),
        ({"limit": [3e4] * 399 + [-99]}, r"not above the deductible in row 400 \(-99\)"),
        ({"deductible": -1}, "deductible is negative"),
        ({"deductible": "500"}, "deductible must be a number"),
        ({"deductible": [1, 2]}, "deductible has 2 rows, but there are 400"),
        ({"coinsurance": 80}, "coinsurance must be above 0 and at most 1"),
        ({"coinsurance": 0}, "coinsurance must be above 0"),
        ({"shift": 600}, "not above the shift of 600 in row"),
        ({"shift": 30_000}, "limit is not above the shift"),
        ({"payment": "per-claim"}, "payment must be one of"),
        ({"amounts": None}, "amounts must be one of"),
        ({"method": "mom"}, "method must be one of 'mle', 'mwm', 'mtm'"),
        ({"model": "normal"}, "unknown model"),
        ({"model": "lnpai"}, "method must be one of 'mle', not 'mwm', for lnpai"),
        ({"at_deductible": True}, "at_deductible must be one of"),
        ({"a": -0.1}, "0 <= a < 1"),
        ({"b": 10}, "0 <= b < 1"),
        ({"b": np.nan}, "0 <= b < 1"),
        ({"b": "1/0"}, "a decimal or a fraction"),
        ({"a": 0.5, "b": 0.5}, r"a \+ b must be less than 1"),
        ({"a": 0.5, "b": 0.499}, "fewer than two different values"),
        ({"a": 0.97}, "fewer than two different values"),
        ({"payment": "per-loss", "amounts": "paid", "at_deductible": "include"}, "zero payment"),
    ],
)
def test_bad_arguments(losses, terms, change, message):
    with pytest.raises(ValueError, match=message):
        fit(losses, **terms | change)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([900, "1,200", 700], "row 2 is '1,200'"),
        ([True, False], "row 1 is True"),
        ([900 + 1j, 700], "must be numbers"),
        (np.array(["2020-01-01", "2021-01-01"], dtype="datetime64[ns]"), "must be numbers"),
        (np.ones((5, 2)), "one column"),
        ([[1, 2], [3]], "one column"),
        (900, "not one number"),
        ("claims.csv", "must be a number or a column"),
    ],
)
def test_values_that_are_not_a_column_of_amounts(terms, values, message):
    with pytest.raises(ValueError, match=message):
        fit(values, **terms)


def test_a_zero_loss_needs_a_deductible_per_loss():
    with pytest.raises(ValueError, match="not above the shift of 0 in row 1"):
        fit([0, 5, 9, 20], payment="per-loss", amounts="ground-up")


@pytest.mark.parametrize(
    "container",
    [
        list,
        tuple,
        np.ma.array,
        pd.DataFrame,
        lambda x: x.astype(np.uint32),
        lambda x: x.astype(np.float32),
        lambda x: [Decimal(int(value)) for value in x],
        lambda x: pd.Series(x, index=np.arange(len(x))[::-1]),
        lambda x: pd.Series(x).astype("Int64"),
    ],
)
def test_every_container_gives_the_same_fit(losses, terms, container):
    whole = losses.round()
    assert fit(container(whole), **terms).theta == fit(whole, **terms).theta


def test_the_callers_array_is_neither_changed_nor_kept(losses, terms):
    paid = np.round((np.clip(losses, 500, 30_000) - 500) / 3, 2)
    terms |= {"amounts": "paid", "coinsurance": 1 / 3}
    original = paid.copy()
    result = fit(paid, **terms)
    assert np.array_equal(paid, original)
    paid[:] = 1
    assert result.ks == fit(original, **terms).ks


def test_series_must_be_aligned(losses, terms):
    deductibles = pd.Series(np.arange(400.0))[::-1]
    with pytest.raises(ValueError, match="indexes differ"):
        fit(pd.Series(losses), **terms | {"deductible": deductibles, "method": "mle"})


def test_a_fit_loads_no_heavy_library():
    code = (
        "import sys; from symloss.numeric import fit;"
        "str(fit([1, 2, 3, 5, 9], payment='per-loss', amounts='ground-up'));"
        "print(*{'sympy', 'mpmath', 'pandas', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
