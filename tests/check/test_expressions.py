"""The reference's reading of a typed formula."""

import mpmath as mp
import pytest
import sympy as sp
from scipy.special import betainc

from symloss.verify.reference.expressions import evaluator


def test_a_regularized_beta_function_is_regularized():
    w, k = sp.symbols("w k", positive=True)
    cdf = evaluator(sp.betainc_regularized(k, 3, 0, w / (1 + w)), ["k", "w"], 1)
    assert float(cdf(mp.mpf(2.5), mp.mpf(2))) == pytest.approx(betainc(2.5, 3, 2 / 3), rel=1e-13)
