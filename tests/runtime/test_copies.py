"""A module or a fit stays what it was, wherever it is copied to and whatever befalls its file."""

import copy
import importlib
import pickle
import sys

import joblib
import pytest

from symloss.codegen import build_module, generate_source
from symloss.numeric import fit, lngpd, load_example, load_module, lognormal, simulate

EXAMPLE = load_example("per-payment")


def round_trip(value):
    return pickle.loads(pickle.dumps(value))


def fitted(model):
    return fit(EXAMPLE.values, **EXAMPLE.design, model=model)


def price(result):
    return result.risk("value_at_risk", p=0.99).value


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    path = tmp_path / "my_law.py"
    path.write_text(generate_source("lognormal"))
    yield path
    sys.modules.pop("my_law", None)


@pytest.mark.parametrize("way", ["path", "import", "reload"])
@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, round_trip])
def test_a_fit_outlives_a_change_of_its_modules_file(file, way, duplicate):
    model = file if way == "path" else importlib.import_module("my_law")
    result = fitted(model)
    file.write_text(generate_source("weibull"))
    if way == "reload":
        assert price(fitted(importlib.reload(model))) == pytest.approx(price(fitted("weibull")))
    expected = price(fitted("lognormal"))
    assert price(result) == price(duplicate(duplicate(result))) == expected
    file.unlink()
    assert price(duplicate(result)) == expected


def test_a_module_whose_file_changed_before_the_fit_is_never_mistaken_for_it(file):
    module = importlib.import_module("my_law")
    file.write_text(generate_source("weibull"))
    result = fitted(module)
    assert price(copy.deepcopy(result)) == price(fitted("lognormal"))
    for send in (lambda: pickle.dumps(result), lambda: simulate(model=module, samples=5)):
        with pytest.raises(ValueError, match="no longer holds the code"):
            send()


def test_an_imported_module_keeps_its_patches_and_its_warning_classes(file):
    module = importlib.import_module("my_law")
    with pytest.warns(module.DomainWarning):
        fitted(module).risk("value_at_risk", p=2)
    module.value_at_risk = lambda *_, gradient, **__: lognormal.mean(0, 1, gradient=gradient)
    assert price(fitted(module)) == lognormal.mean(0, 1)


def test_modules_and_their_functions_pickle_again_and_again(file):
    for module in build_module("lognormal"), load_module(file):
        assert round_trip(round_trip(module)).c(2, 0.1, 0.1) == lognormal.c(2, 0.1, 0.1)
        assert round_trip(round_trip(module.c))(2, 0.1, 0.1) == lognormal.c(2, 0.1, 0.1)
        assert copy.deepcopy(module) is module
    for function in lognormal.c_star, lngpd.lev, importlib.import_module("my_law").are:
        assert round_trip(function) == function


def test_they_reach_workers():
    built = build_module("weibull")
    result = fitted(built)
    calls = [
        joblib.delayed(built.c)(2, 0.1, 0.1),
        joblib.delayed(lambda module: module.c(2, 0.1, 0.1))(built),
        joblib.delayed(lognormal.c)(2, 0.1, 0.1),
        joblib.delayed(result.risk)("lev"),
        joblib.delayed(result.distribution.sf)(100),
    ]
    assert joblib.Parallel(2)(calls) == [call(*given) for call, given, _ in calls]
