import numpy as np
import pandas as pd
import pytest
from scipy import special

from symloss.numeric import simulate
from symloss.numeric.fitting.inference import drawing
from symloss.numeric.fitting.samples.quantile_table import QuantileTable

LEVELS = np.concatenate([np.random.default_rng(0).random(50_000), [0, 1e-300, 0.5, 1 - 2**-53]])
QUANTILES = {
    "normal": lambda s: 4 + 2 * special.ndtri(s),
    "narrow": lambda s: 1e-6 * special.ndtri(s),
    "Cauchy": lambda s: np.tan(np.pi * (s - 0.5)),
    "with a kink": lambda s: np.maximum(s, 2 * s - 0.3),
    "with a gap": lambda s: s + 1e-9 * (s > 0.3),
    "partly undefined": lambda s: np.sqrt(s - 0.3),
}


@pytest.mark.parametrize("name", QUANTILES)
def test_the_table_gives_the_function_to_rounding(name):
    levels = np.append(LEVELS, 0.3 + np.linspace(-1e-3, 1e-3, 2001))
    with np.errstate(invalid="ignore"):
        exact, tabulated = QUANTILES[name](levels), QuantileTable(QUANTILES[name])(levels)
    typical = np.nanmedian(abs(exact))
    np.testing.assert_allclose(tabulated, exact, rtol=1e-14, atol=1e-14 * typical)


def test_few_levels_are_left_to_the_function():
    asked = []

    def quantiles(levels):
        asked.append(len(levels))
        return special.ndtri(levels)

    QuantileTable(quantiles)(LEVELS)
    assert asked[-1] < 0.1 * len(LEVELS)


def test_a_study_is_the_same_without_the_table(monkeypatch):
    design = {"limits": 1540, "sizes": 500, "samples": 200, "workers": 1}
    assert design["sizes"] * design["samples"] >= drawing.WORTHWHILE_VALUES
    with_table = simulate(**design)
    monkeypatch.setattr(drawing, "WORTHWHILE_VALUES", np.inf)
    pd.testing.assert_frame_equal(with_table, simulate(**design), rtol=1e-12, atol=1e-13)
