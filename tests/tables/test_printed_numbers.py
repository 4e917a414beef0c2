import math

import pytest

from symloss.verify.tables.findings import like_print, units_off
from symloss.verify.tables.text import assignments, figure, numerals, plain


@pytest.mark.parametrize(
    ("latex", "value", "unit"),
    [
        ("0.950", 0.95, 0.001),
        (".95", 0.95, 0.01),
        (r"\fbox{0.999}", 0.999, 0.001),
        (r"$\mathbf{-0.5}$", -0.5, 0.1),
        ("14,456.28", 14456.28, 0.01),
        ("$14{,}456$", 14456, 1),
        (r"$5.96\times10^{3}$", 5960, 10),
        (r"$5.96 \cdot 10^{-3}$", 0.00596, 1e-5),
        ("$10^5$", 1e5, 1e5),
        (r"\num{1.5e3}", 1500, 100),
        (r"95.2\%", 0.952, 0.001),
        ("150/1451", 150 / 1451, 0),
        (r"$\tfrac{1}{4}$", 0.25, 0),
        (r"$\infty$", math.inf, 0),
    ],
)
def test_a_number_is_read_with_its_precision(latex, value, unit):
    found = figure(plain(latex))
    assert (found.value, found.unit) == (value, unit)


@pytest.mark.parametrize("text", ["0,950", "0.9 5", "1.2.3", "1/0", "1e999", "0.9x", "9" * 400, ""])
def test_what_is_not_wholly_a_number_is_not_read_in_part(text):
    assert numerals(plain(text)) == ()


def test_intervals_and_footnote_marks():
    assert numerals(plain("(9.34, 9.52)")) == ("9.34", "9.52")
    assert numerals(plain("0.95$^{*}$")) == ("0.95",)


def test_only_whole_assignments_count():
    text = plain(r"for $d = 3$, 100 samples, $n \to \infty$, $1 - b = 0.9$ and $u = 2 x$.")
    assert dict(assignments(text)) == {"d": "3", "n": r"\infty", "1-b": "0.9"}


@pytest.mark.parametrize(
    ("value", "off"),
    [(0.7384, 0), (0.7375, 0), (0.7385, 0), (0.73851, 1), (0.7366, 1), (0.7396, 2), (0.776, 38)],
)
def test_a_miss_is_counted_in_units_of_the_last_place(value, off):
    assert units_off(value, figure("0.738")) == off


def test_trailing_zeros_count_as_precision():
    assert units_off(0.9512, figure("0.95")) == 0
    assert units_off(0.9512, figure("0.950")) == 1


def test_the_right_value_is_spelt_like_the_print():
    assert like_print(14447.7604, "14,454.22") == "14,447.76"
    assert like_print(-0.0001, "0.01") == "0.00"
