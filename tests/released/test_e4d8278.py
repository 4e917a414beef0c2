"""Files that the release at commit e4d8278 wrote. Never change one; add a new folder.

Each function named `observe_...` uses a stored object through the public interface, and returns
plain numbers. The release ran the same functions to write `expected.json`; see `make.py` there.
"""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from matplotlib import pyplot

from symloss.codegen import lambdify
from symloss.derive import Derivation, load_model
from symloss.derive.composite import composite
from symloss.derive.symbols import a, b, gamma, p, sigma, theta
from symloss.numeric import compare, fit, fit_composite, load_module, read_claims, simulate
from symloss.verify.checks import check_family

STORED = Path(__file__).parent / "format-1-e4d8278"
POLICY = {"deductible": 200, "limit": 9000, "payment": "per-payment"}
TERMS = POLICY | {"amounts": "ground-up"}
LAYER = {"deductible": 1000, "limit": 5000}

# For each stored module that `fit` takes: true parameters, known constants, and a robust method.
MODULES = {
    "lomax": ({"alpha": 2.0, "theta": 1500.0}, {}, "uneven"),
    "kinked": ({"alpha": 2.0, "theta": 1500.0}, {"beta": 1.5}, "mtm"),
    "loglaplace": ({"theta": 7.0, "sigma": 0.7}, {}, "mwm"),
}
FITS = [
    "family",
    "family-mle",
    "adaptive",
    "already-read",
    "distribution",
    "known-constant",
    "built-distribution",
    "built-family",
    "held",
    "held-distribution",
    "terms-by-row",
    "censored",
    "intervals",
]
COMPOSITE_FITS = ["lnpai", "lngpd", "lnpai-held"]
STUDIES = {
    "weibull": {"sigma": 0.8, "limits": 5960, "sizes": [30, 40], "samples": 3000},
    "pareto1": {
        "parameters": {"alpha": 1.5},
        "fixed": {"x0": 50},
        "deductible": 100,
        "limits": 5000,
        "sizes": [20, 30],
        "samples": 60,
    },
    "lomax": {"parameters": {"alpha": 2, "theta": 1000}, "sizes": [60, 80], "samples": 20},
}

# Iterative solvers stop within a tolerance, and profile limits are themselves found by iteration.
ESTIMATES, FORMULAS = 1e-6, 1e-11
# With a kink, the likelihood can have many local maxima in theta, almost equally high. Which of
# them a profile follows depends on rounding.
PROFILE_AT_KINKS = 1e-4


def unpack(folder):
    """Copy the stored files to `folder`, decompressed."""
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    for packed in folder.rglob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return folder


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("stored"))


@pytest.fixture(scope="module")
def expected(stored):
    return json.loads((stored / "expected.json").read_text())


def unpickled(stored, name):
    return pickle.loads((stored / "pickles" / f"{name}.pickle").read_bytes())


def assert_matches(found, wanted, tolerance, place="result"):
    """Compare nested plain values. A dictionary may have gained keys since the release."""
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            assert key in found, f"{place} has lost {key!r}"
            assert_matches(found[key], value, tolerance, f"{place}[{key!r}]")
    elif isinstance(wanted, list):
        assert len(found) == len(wanted), f"{place} is {found}, not {wanted}"
        for index, value in enumerate(wanted):
            assert_matches(found[index], value, tolerance, f"{place}[{index}]")
    elif isinstance(wanted, float):
        assert found == pytest.approx(wanted, rel=tolerance, nan_ok=True), place
    else:
        assert found == wanted, place


def assert_fit_matches(observed, wanted, has_kink):
    for key, value in observed.items():
        tolerance = PROFILE_AT_KINKS if key == "profile" and has_kink else ESTIMATES
        assert_matches(value, wanted[key], tolerance, key)


def without_wording(fields):
    """`to_dict` with its warnings counted, since a later release may word them differently."""
    return fields | {"warnings": len(fields["warnings"])}


def plotted_quantiles(result):
    figure = result.plot()
    pyplot.close(figure)
    return np.median(figure.axes[1].lines[0].get_data(), axis=1).tolist()


# Standalone modules


def observe_module_fits(stored, name):
    parameters, known, robust = MODULES[name]
    module, levels = load_module(stored / f"{name}.py"), np.random.default_rng(1).random(300)
    losses = module.payment_quantile(levels, **parameters, **known, payment="per-loss")
    losses = losses[losses > POLICY["deductible"]]
    observed = {}
    for method, proportions in ("mle", {}), (robust, {"a": 0.05, "b": 0.1}):
        result = fit(losses, **TERMS, model=module, method=method, fixed=known, **proportions)
        observed[method] = {
            "fields": without_wording(result.to_dict()),
            "layer": result.risk("lev", **LAYER),
            "quantile": result.distribution.ppf(0.9),
        }
        if method == "mle" or name == "lomax":  # A profile over a kink is slow, so one will do.
            observed[method]["profile"] = result.intervals(kind="profile")
    return observed


def observe_module_study(stored, name):
    parameters, known, robust = MODULES[name]
    study = simulate(
        model=stored / f"{name}.py",
        parameters=parameters,
        fixed=known,
        deductible=200,
        limits=90_000,
        payments="per-payment",
        sizes=100,
        samples=12,
        estimators=["mle", (robust, 0.05, 0.1)],
        workers=1,
    )
    return study_figures(study)


def study_figures(study):
    return study.filter(regex="_ratio$|^re$|^are$|^failed$").to_dict("list")


def observe_composite_module(stored):
    module, at = load_module(stored / "lngpd.py"), (0.8, 2500, 1.5, 400)
    return {
        "lev": module.lev(*at, **POLICY),
        "cdf": module.cdf([500, 5000], *at).tolist(),
        "score": module.score([500, 5000, 9000], *at, **POLICY).tolist(),
        "quantile": module.payment_quantile([0.2, 0.9], *at, **POLICY).tolist(),
    }


@pytest.mark.parametrize("name", MODULES)
def test_a_module_fits_prices_and_profiles(stored, expected, name):
    observed = observe_module_fits(stored, name)
    for method, wanted in expected["module fits"][name].items():
        assert_fit_matches(observed[method], wanted, has_kink=name != "lomax")


@pytest.mark.parametrize("name", MODULES)
def test_a_module_simulates(stored, expected, name):
    observed, wanted = observe_module_study(stored, name), expected["module studies"][name]
    if name == "kinked":
        # The release missed the MLE of 5 samples in 12, and rounding decided which. So its row for
        # the MLE cannot be repeated, and only the robust one is compared.
        assert wanted["failed"] == [5, 0] and observed["failed"] == [0, 0]
        observed, wanted = ({key: row[key][1:] for key in row} for row in (observed, wanted))
    assert_matches(observed, wanted, ESTIMATES)


def test_a_composite_module_prices(stored, expected):
    assert_matches(observe_composite_module(stored), expected["composite module"], FORMULAS)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lomax", "loglaplace"])
def test_a_module_passes_a_short_check(stored, name):
    """The check stops where `track` does: here after its first two groups of cases."""
    files = stored / f"{name}_model.py", stored / f"{name}.py"
    report = check_family(*files, samples=0, workers=1, track=lambda groups: groups[:2])
    assert len(report.outcomes) > 100
    assert report.failures == []


@pytest.mark.slow
def test_a_composite_module_passes_a_short_check(stored, symloss):
    options = "--module", stored / "lngpd.py", "--samples", 0, "--workers", 1
    result = symloss("check", "lngpd", *options)
    assert result.exit_code == 0, result.output


def test_a_module_is_replaced_when_it_is_generated_again(stored, symloss, tmp_path):
    shutil.copy(stored / "loglaplace.py", tmp_path)
    result = symloss("generate", stored / "loglaplace_model.py", "--out", tmp_path)
    assert result.exit_code == 0, result.output


# Checkpoints and the appendix


def run_study(stored, name, checkpoint, progress):
    model = stored / f"{name}.py" if name in MODULES else name
    estimators = ["mle", ("mwm", 0.1, 0.1)]
    options = {"seed": 7, "workers": 1, "checkpoint": checkpoint, "progress": progress}
    return study_figures(simulate(model=model, estimators=estimators, **STUDIES[name], **options))


@pytest.mark.parametrize("name", STUDIES)
def test_a_half_finished_checkpoint_resumes(stored, expected, name):
    seen, wanted = [], expected["checkpoints"][name]
    checkpoint = stored / f"checkpoint-{name}.json"
    figures = run_study(stored, name, checkpoint, lambda done, total: seen.append(done))
    assert 0 < seen[0] == wanted["finished"] < seen[-1]
    assert_matches(figures, wanted["figures"], ESTIMATES)


@pytest.mark.slow
def test_an_appendix_verifies_by_its_notation(stored, expected, symloss):
    result = symloss("verify", stored / "appendix.tex", "--strict", "--json")
    assert result.exit_code == 0, result.output
    claims = json.loads(result.stdout)["claims"]
    assert [[claim["id"], claim["verdict"]] for claim in claims] == expected["appendix"]


# Pickled fits


def observe_fit(result):
    return {
        "fields": without_wording(result.to_dict()),
        "heading": result.summary().splitlines()[0],
        "layer": result.risk("lev", **LAYER),
        "profile": result.intervals(kind="profile"),
        "quantile": result.distribution.ppf(0.9),
        "plot": plotted_quantiles(result),
    }


def observe_composite_fit(result):
    return {
        "fields": without_wording(result.to_dict()),
        "heading": result.summary().splitlines()[0],
        "parameters": result.parameters,
        "optima": [[optimum.x0, optimum.nll] for optimum in result.optima],
        "plot": plotted_quantiles(result),
    }


def compared(losses):
    models = ["lognormal", "pareto"]
    return compare(losses, **TERMS, model=models, estimators=["mle", ("mwm", 0, 0.1)])


@pytest.mark.parametrize("name", FITS)
def test_a_pickled_fit_works_whole(stored, expected, name):
    result = unpickled(stored, f"fit-{name}")
    assert_fit_matches(observe_fit(result), expected["fits"][name], name == "built-family")
    assert pickle.loads(pickle.dumps(result)).parameters == result.parameters


@pytest.mark.parametrize("name", ["adaptive", "already-read"])
def test_a_pickled_fit_bootstraps(stored, expected, name):
    tests = unpickled(stored, f"fit-{name}").goodness(19)
    assert_matches(tests, expected["goodness"][name], ESTIMATES)


@pytest.mark.parametrize("name", COMPOSITE_FITS)
def test_a_pickled_composite_fit_works_whole(stored, expected, name):
    result = unpickled(stored, f"fit-{name}")
    observed = observe_composite_fit(result)
    # The release gave a composite no Wald intervals, and so never warned of them.
    observed["fields"]["warnings"] -= sum("Wald intervals" in text for text in result.warnings)
    assert_matches(observed, expected["fits"][name], ESTIMATES)
    assert pickle.loads(pickle.dumps(result)).parameters == result.parameters


@pytest.mark.parametrize("name", COMPOSITE_FITS)
def test_a_pickled_composite_fit_prices_like_any_other(stored, name):
    """The release had no `risk`, `intervals` or `distribution` for a composite."""
    result = unpickled(stored, f"fit-{name}")
    module = load_module(result.model)
    price = result.risk("lev", **LAYER)
    exact = module.lev(**result.parameters, **LAYER, payment="per-payment")
    assert price.value == pytest.approx(exact, rel=FORMULAS)
    assert price.lower < price.value < price.upper
    lower, upper = result.intervals()["alpha"]
    assert lower < result.alpha < upper
    assert result.distribution.cdf(result.x0) == pytest.approx(result.weight)


def test_a_pickled_composite_fit_equals_a_new_one(stored):
    old = unpickled(stored, "fit-lnpai-held")
    losses = read_claims(stored / "claims.csv", "loss")
    new = fit_composite(losses, **TERMS, model="lnpai", fixed=old.fixed)
    assert type(new) is type(old)
    assert_matches(new.parameters, old.parameters, ESTIMATES)


def test_a_pickled_comparison_equals_a_new_one(stored, expected):
    if pd.__version__.split(".")[0] != expected["pandas"].split(".")[0]:
        pytest.skip("pandas does not promise to open the pickles of another major version")
    old, new = unpickled(stored, "comparison"), compared(read_claims(stored / "claims.csv", "loss"))
    assert_matches(new.to_dict("list"), old.drop(columns="warnings").to_dict("list"), ESTIMATES)


# Pickled models, quantities and functions


def symbolic_objects(stored):
    """For each name, a function that makes the object which the release pickled."""
    normal, pareto = Derivation("lognormal"), Derivation("pareto")
    return {
        "family": lambda: load_model(stored / "loglaplace_model.py").family,
        "distribution": lambda: load_model(stored / "kinked_model.py").family,
        "weighting": lambda: load_model(stored / "lomax_model.py").weightings["uneven"],
        "model": lambda: load_model(stored / "lomax_model.py"),
        "family-derivation": lambda: normal,
        "distribution-derivation": lambda: pareto,
        "family-quantity": lambda: normal.c(2, a, b, gamma, method="mtm"),
        "family-formula": lambda: normal.c(1, a, b, gamma).doit(),
        "family-derivative": lambda: normal.c(1, a, b, gamma).diff(a),
        "family-matrix": lambda: normal.fisher(theta, sigma, payment="per-loss"),
        "family-gradient": lambda: normal.lev(theta, sigma, payment="per-loss", gradient=True),
        "family-functions": lambda: (normal.cdf, normal.sf, normal.pdf, normal.delta),
        "distribution-quantity": lambda: pareto.tail_value_at_risk(p=p),
        "distribution-matrix": lambda: pareto.fisher(**POLICY),
        "distribution-functions": lambda: (pareto.cdf, pareto.sf, pareto.quantile),
        "composite": lambda: (composite("lngpd"), composite("lngpd").weight),
    }


SYMBOLIC = sorted(path.name.split(".")[0] for path in STORED.glob("pickles/symbolic-*"))

# For each pickled function, the arguments and the keywords to call it with.
CALLS = {
    "family": ((4, 2), {"a": 0.05, "b": 0.1, "payment": "per-loss"}),
    "distribution": ((2, 1000), POLICY),
    "composite": ((0.8, 2500, 1.5), POLICY),
    "built": ((2, 1000), POLICY),
    "fit": (([300, 500, 900, 2000, 9500],), TERMS),
    "numpy-family": ((0.1, 0.2, -0.5), {}),
    "mpmath-family": ((0.1, 0.2, -0.5), {}),
    "numpy-distribution": ((2, 1000, 0.9), {}),
    "mpmath-distribution": ((2, 1000, 0.9), {}),
}


def observe_call(stored, name):
    arguments, keywords = CALLS[name]
    value = unpickled(stored, f"function-{name}")(*arguments, **keywords)
    return value.theta if name == "fit" else float(value)


@pytest.mark.parametrize("name", SYMBOLIC)
def test_a_pickled_symbolic_object_equals_a_new_one(stored, name):
    assert unpickled(stored, name) == symbolic_objects(stored)[name.removeprefix("symbolic-")]()


def test_pickled_quantities_can_be_written_out_and_evaluated(stored):
    tail = unpickled(stored, "symbolic-distribution-quantity")
    alpha, scale = Derivation("pareto").law_symbols.values()
    at = {alpha: 2, scale: 3, p: sp.Rational(3, 4)}
    assert tail.doit().subs(at) == 9
    trimmed = lambdify([a, b, gamma], unpickled(stored, "symbolic-family-quantity"))
    assert trimmed(0, 0, -np.inf) == pytest.approx(1)


@pytest.mark.parametrize("name", CALLS)
def test_a_pickled_function_gives_its_value(stored, expected, name):
    assert_matches(observe_call(stored, name), expected["calls"][name], FORMULAS)


def test_a_pickled_module_gives_its_values(stored, expected):
    module = unpickled(stored, "module-built")
    assert_matches(module.lev(2, 1000, **POLICY), expected["calls"]["built"], FORMULAS)


def test_a_pickled_reference_gives_its_value(stored):
    family = unpickled(stored, "reference-family")
    assert float(family.value_at_risk(0, 2, p=0.75)) == pytest.approx(4)
