"""A pickled fit is plain data. tests/released/ opens those of e4d8278, and here are older ones."""

import io
import pickle

import pytest

from symloss.numeric import fit
from symloss.numeric.fitting import Fit

# The claims and terms of the pickles that commit 00ba2ca wrote.
CLAIMS = [112, 131, 164, 178, 205, 243, 266, 290, 337, 361, 402, 455, 530, 790, 1900, 5600, 31_000]
TERMS = {"payment": "per-loss", "amounts": "ground-up", "limit": 20_000}


@pytest.mark.parametrize(
    "options",
    [
        {"model": "weibull"},
        {"model": "pareto", "method": "mle", "weights": range(1, 18), "fixed": {"alpha": 2}},
        {"model": "lnpai", "method": "mle", "fixed": {"x0": 400}, "shift": 50},
    ],
)
def test_a_pickle_names_no_class_but_that_of_the_fit(options):
    result, named = fit(CLAIMS, **TERMS, **options), []

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("symloss"):
                named.append(name)
            return super().find_class(module, name)

    opened = Recorder(io.BytesIO(pickle.dumps(result))).load()
    assert named == [type(result).__name__]
    assert str(opened) == str(result)


def test_a_pickle_of_a_later_format_is_refused():
    record = fit(CLAIMS, **TERMS).__getstate__() | {"version": 2}
    with pytest.raises(ValueError, match=r"format 2.*upgrade symloss"):
        object.__new__(Fit).__setstate__(record)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("adaptive", {}),
        ("given", {"method": "mtm", "a": "1/17", "b": "3/17"}),
        ("lnpai", {"model": "lnpai", "method": "mle"}),
    ],
)
def test_a_fit_of_the_first_release_opens_whole(root, name, options):
    path = root / "tests" / "released" / "format-1" / f"fit-{name}.pickle"
    opened, new = pickle.loads(path.read_bytes()), fit(CLAIMS, **TERMS, **options)
    assert (type(opened), opened.adaptive) == (type(new), new.adaptive)
    assert [text[:60] for text in opened.warnings] == [text[:60] for text in new.warnings]
    assert opened.parameters == pytest.approx(new.parameters, rel=1e-5)
    assert opened.risk("lev") == pytest.approx(new.risk("lev"), rel=1e-4, nan_ok=True)
    for test, expected in zip(opened.goodness(5).values(), new.goodness(5).values(), strict=True):
        assert test == pytest.approx(expected, rel=1e-4)
