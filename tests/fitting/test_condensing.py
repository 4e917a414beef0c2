import numpy as np
import pytest

from symloss.numeric.fitting.samples.rows import Points
from symloss.numeric.fitting.solvers.condensing import condense


def moments(group):
    return np.array([(group.weight * group.x**power).sum(axis=-1) for power in range(4)])


@pytest.mark.parametrize("shape", [(65,), (200_000,), (3, 500)])
def test_three_moments_and_both_extremes_are_kept(shape):
    random = np.random.default_rng(0)
    x = np.sort(random.standard_t(2, shape).round(2))
    group = Points("exact", x, random.integers(1, 4, shape).astype(float), many=True)
    condensed = condense(group, 64 if shape[-1] < 1000 else 2048)
    assert condensed.x.shape[-1] in (64, 2048) and (condensed.weight >= 0).all()
    assert moments(condensed) == pytest.approx(moments(group), rel=1e-9)
    assert condensed.x.min(axis=-1) == pytest.approx(x[..., 0])
    assert condensed.x.max(axis=-1) == pytest.approx(x[..., -1])


def test_points_of_no_weight_are_padding():
    x = np.sort(np.random.default_rng(0).normal(size=(2, 300)))
    weight = np.array([np.arange(300) > 120, np.arange(300) < 7], dtype=float)
    group = Points("exact", x, weight, many=True)
    assert moments(condense(group, 32)) == pytest.approx(moments(group), rel=1e-9)
