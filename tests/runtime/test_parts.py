"""The runtime by itself, on laws from SciPy."""

import numpy as np
import pytest
from scipy import stats

from symloss.numeric.runtime.core.chebyshev import _interpolate, _table
from symloss.numeric.runtime.core.quantile_solver import _quantile_solver
from symloss.numeric.runtime.core.stable import _normal_log_cdf, _normal_log_quantile
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw


@pytest.fixture(autouse=True)
def quiet_floats():
    with np.errstate(all="ignore"):
        yield


def law_of(scipy_law, **options):
    functions = scipy_law.logpdf, scipy_law.logcdf, scipy_law.logsf
    return _StandardLaw(*functions, _quantile_solver(*functions, (-35, 35)), **options)


def test_the_solver_inverts_both_tails():
    levels = np.array([-500, -20, -0.7, -1e-9, -1e-100])
    z = law_of(stats.norm).inverse_log_sf(levels)
    np.testing.assert_allclose(stats.norm.logsf(z), levels, rtol=1e-12)
    assert law_of(stats.norm).inverse_log_sf(np.array([0, -np.inf])).tolist() == [-np.inf, np.inf]


def test_integrals_run_element_by_element_and_tell_divergence():
    def powers(z, k):
        return [abs(z) ** k * stats.t.pdf(z, 3)]

    (values,) = law_of(stats.t(3), kinks=(0.0,)).integrate(powers, -np.inf, np.inf, [0, 2, 4])
    np.testing.assert_allclose(values, [1, 3, np.inf], rtol=1e-12)


def test_an_empty_range_gives_0_even_at_infinity():
    ends = np.array([-np.inf, 1, np.inf])
    (values,) = law_of(stats.norm).integrate(lambda z: [stats.norm.pdf(z)], ends, ends)
    assert values.tolist() == [0, 0, 0]


def test_an_array_of_one_keeps_its_shape():
    (value,) = law_of(stats.norm).integrate(lambda z: [stats.norm.pdf(z)], [0.0], [np.inf])
    assert value.tolist() == pytest.approx([0.5], rel=1e-14)


def test_a_range_may_be_thinner_than_the_rounding_of_its_ends():
    law = law_of(stats.norm)
    (area,) = law.integrate_from(lambda z, rise: [rise], np.float64(5), np.float64(1e-20))
    assert area == pytest.approx(0.5e-40, rel=1e-13, abs=0)


def test_a_probability_is_taken_in_the_smaller_tail():
    found = law_of(stats.norm).log_between(np.array([30, -31]), np.array([31, -30]))
    np.testing.assert_allclose(found, stats.norm.logsf(30), rtol=1e-14)


def test_a_table_gives_its_polynomial_and_nothing_outside():
    table = _table([0, 1, 2], [[0.5, 0.5], [1.5, 0.5]])
    found = _interpolate(table, np.sinh([0.25, 1.75, 3]), np.nan)
    np.testing.assert_allclose(found, [0.25, 1.75, np.nan], rtol=1e-14)


@pytest.mark.parametrize("ends", [(-30, 30), (-30, -1), (-60, 3)])
def test_long_arrays_agree_with_short_ones(ends):
    z = np.append(np.linspace(*ends, 1000), [0.0, -0.0][: 2 * (ends[1] > 0)])
    logs = _normal_log_cdf(z)
    np.testing.assert_allclose(logs, stats.norm.logcdf(z), rtol=1e-12)
    np.testing.assert_allclose(_normal_log_quantile(logs), z, rtol=1e-12, atol=1e-15)
