"""Files that the release at commit 00ba2ca wrote or read. Never change one; add a new folder."""

import gzip
import json
import math
import shutil
from functools import cache
from pathlib import Path

import pytest

from symloss.codegen import build_module
from symloss.numeric import fit, load_module, read_claims, simulate
from symloss.verify import audit_paper, check_formula
from symloss.verify.checks import check_family
from symloss.verify.reproduce import reproduce

STORED = Path(__file__).parent / "format-1"
EXPECTED = json.loads((STORED / "expected.json").read_text())
FAMILIES = ["lognormal", "loglogistic", "weibull", "frechet"]


@pytest.fixture
def stored(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    for packed in folder.glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return folder


@cache
def built_module():
    return build_module(STORED / "model.py")


def user_model(stored, form):
    return stored / "stored.py" if form == "module" else built_module()


def resume(checkpoint, model, method):
    """The results, and the number of samples that the run started from."""
    seen = []
    results = simulate(
        model=model,
        sigma=0.8,
        limits=5960,
        sizes=[30, 40],
        samples=3000,
        estimators=["mle", (method, 0.1, 0.1)],
        seed=7,
        workers=1,
        checkpoint=checkpoint,
        progress=lambda done, total: seen.append(done),
    )
    return results[["theta_ratio", "sigma_ratio", "re"]].to_numpy().ravel(), seen[0]


@pytest.mark.parametrize("form", ["module", "model file"])
def test_a_model_fits_its_claims_as_before(stored, form):
    values, model = read_claims(stored / "claims.csv", "loss"), user_model(stored, form)
    terms = {"payment": "per-loss", "amounts": "ground-up", "deductible": 200, "limit": 9000}
    for method, expected in EXPECTED["fits"].items():
        result = fit(values, **terms, model=model, method=method)
        upper = result.to_dict()["risk_measures"]["value_at_risk"]["upper"]
        found = [result.theta, result.sigma, *result.standard_errors, result.lev, upper]
        assert found == pytest.approx(expected, rel=1e-11)


def test_a_composite_module(stored):
    terms = {"deductible": 200, "limit": 9000, "payment": "per-payment"}
    for model in stored / "lnpai.py", "lnpai":
        value = load_module(model).lev(1.2, 5000, 1.5, **terms)
        assert value == pytest.approx(EXPECTED["lnpai"], rel=1e-13)


@pytest.mark.slow
def test_a_module_can_be_checked_and_generated_again(stored, symloss):
    model = stored / "model.py"
    report = check_family(model, load_module(stored / "stored.py"), samples=0, workers=1)
    # The mean only just diverges at sigma = 1, and the stored module gives NaN for it.
    assert len(report.outcomes) > 1700
    assert [outcome.expected for outcome in report.failures] == [(math.inf,)] * 6
    assert symloss("generate", model, "--out", stored).exit_code == 0
    assert symloss("generate", model, "--out", stored, "--check").exit_code == 0


@pytest.mark.parametrize("family", FAMILIES)
def test_the_checkpoint_of_a_built_in_model_resumes(stored, family):
    figures, start = resume(stored / f"checkpoint-{family}.json", family, "mwm")
    assert start == 8500
    assert figures == pytest.approx(EXPECTED["studies"][family], rel=1e-10)


@pytest.mark.parametrize("form", ["module", "model file"])
def test_the_checkpoint_of_a_users_model_resumes(stored, form):
    figures, start = resume(stored / "checkpoint-stored.json", user_model(stored, form), "mixed")
    assert start == 8500
    assert figures == pytest.approx(EXPECTED["studies"]["stored"], rel=1e-10)


@pytest.mark.parametrize(
    ("name", "method", "old", "new"),
    [
        ("stored", "mixed", "** 2", "** 3"),
        ("stored", "mixed", "{1 - b: b}", "{1 - b: b / 2}"),
        ("lognormal", "mwm", '"stored"', '"lognormal"'),
    ],
)
def test_the_checkpoint_of_another_model_of_that_name_is_refused(stored, name, method, old, new):
    model, checkpoint = stored / "model.py", stored / f"checkpoint-{name}.json"
    model.write_text(model.read_text().replace(old, new))
    before = checkpoint.read_bytes()
    with pytest.raises(ValueError, match="another study"):
        resume(checkpoint, build_module(model), method)
    assert checkpoint.read_bytes() == before


def test_a_notation_gives_the_same_verdicts(stored):
    report = audit_paper(stored / "paper.tex", notation=stored / "notation.toml")
    assert [[claim.id, claim.verdict] for claim in report.claims] == EXPECTED["verdicts"]


@pytest.mark.parametrize("name", ["bundled-notation.toml", "drafted-notation.toml"])
def test_a_notation_that_the_release_wrote(stored, name):
    for formula, verdict in (r"\sigma^2 - \sigma \sigma = 0", "proved"), (r"\sigma = 2 \sigma", ""):
        (claim,) = check_formula(formula, notation=stored / name)
        assert (claim.verdict == "proved") == bool(verdict)


@pytest.mark.slow
def test_a_manifest_still_tells_its_files_from_a_users(stored):
    folder = stored / "reproduced"
    table = folder / "risk-measures.csv"
    written = table.read_bytes()
    table.write_bytes(written + b"mine\n")
    with pytest.raises(FileExistsError, match=r"risk-measures\.csv"):
        reproduce(folder, samples=100, workers=1)
    table.write_bytes(written)
    reproduce(folder, samples=100, workers=1)
    assert (folder / "report.txt").is_file()
