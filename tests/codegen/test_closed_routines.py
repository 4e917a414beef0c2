"""Closed forms in generated code give way to quadrature wherever they would lose digits."""

import warnings
from itertools import product

import numpy as np
import pytest

from symloss.numeric import burr, frechet, load_module, loglogistic, pareto, pareto1, weibull
from symloss.numeric.runtime.core import accuracy

SHAPES = [0.05, 0.5, 1 - 1e-9, 1, 1 + 1e-6, 2, 40, 300]
AMOUNTS = [-3, 0, 1e-30, 1e-6, 0.5, 7, 1e4, 1e12, 1e200, np.inf]
LEVELS = [0, 1e-12, 0.5, 0.99, 1 - 1e-12]
GRIDS = {
    **dict.fromkeys(["weibull", "frechet", "loglogistic"], ([1.0], SHAPES[:6])),
    **dict.fromkeys(["pareto", "gamma"], (SHAPES, [3.0])),
    "exponential": ([1e-3, 1e6],),
    "pareto1": (SHAPES,),
    "invgauss": ([2.0], [1e-4, 1, 300, 1e4]),
    "burr": ([0.3, 1, 40], [0.5, 2, 30], [3.0]),
}


@pytest.mark.parametrize("name", GRIDS)
def test_they_agree_with_quadrature_far_from_where_they_were_tried(name, monkeypatch):
    module, known = load_module(name), {"x0": 2} if name == "pareto1" else {}
    grid = np.array(list(product(*GRIDS[name]))).T[:, :, None]

    def measures():
        with warnings.catch_warnings(action="ignore"):
            return np.hstack(
                [
                    module.mean(*grid, **known),
                    module.tail_value_at_risk(*grid, p=LEVELS, **known),
                    module.limited_mean(*grid, w=AMOUNTS, **known),
                ]
            )

    closed = measures()
    monkeypatch.setattr(accuracy, "_MOST_ROUNDINGS", -1)
    numerical = measures()
    assert any("without a gradient" in group for group in module.ROUTES)
    assert (closed != numerical).any()
    # A tail may fall too slowly for quadrature, and still have its formula.
    known_too = ~np.isnan(numerical)
    np.testing.assert_allclose(closed[known_too], numerical[known_too], rtol=2e-10)


def test_the_edges_of_a_formula():
    assert pareto.limited_mean(1, 1, w=np.e - 1) == pytest.approx(1, rel=1e-14)
    assert pareto.limited_mean(1 + 1e-12, 1, w=np.e - 1) == pytest.approx(1, rel=1e-11)
    assert pareto1.limited_mean(2, x0=50, w=[20, 200]).tolist() == pytest.approx([20, 87.5])
    assert burr.limited_mean(2, 2, 1, w=-1) == -1
    assert frechet.mean(0, 1.5) == loglogistic.mean(0, 1) == np.inf
    assert weibull.mean(0, [1, 2], shift=[[0], [1]]).tolist() == [[1, 2], [2, 3]]
