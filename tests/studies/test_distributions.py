import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from symloss.numeric import are_curves, fit, load_module, sensitivity, simulate
from symloss.numeric.fitting import NoEstimateError
from symloss.numeric.fitting.inference.batch import BatchFitter, Method
from symloss.numeric.fitting.models.loading import load_study_model
from symloss.numeric.fitting.samples.policy import checked_policy
from symloss.numeric.studies.cells import Cell, draw

TRUTHS = {
    "exponential": {"theta": 3000},
    "pareto1": {"alpha": 0.8},
    "pareto": {"alpha": 1.2, "theta": 2000},
    "gamma": {"alpha": 2, "theta": 2000},
    "invgauss": {"mu": 4000, "theta": 2500},
    "burr": {"alpha": 0.6, "gamma": 3, "theta": 1500},
}
PARETO = {"model": "pareto", "parameters": TRUTHS["pareto"]}
SMALL = {"sizes": 200, "samples": 20, "payments": "per-loss", "estimators": "mle", "workers": 1}


def cell_of(name, payment, n, samples):
    model = load_study_model(name, {"x0": 300} if name == "pareto1" else None)
    policy = checked_policy(1, payment, 400 if payment == "per-payment" else 330, 12_000, 1, 0)
    return Cell(model, tuple(TRUTHS[name].values()), policy, n, (), samples, 0)


def blocks(cell):
    return (block for batch in cell.batches() for block in draw(batch))


@pytest.mark.parametrize("payment", ["per-payment", "per-loss"])
@pytest.mark.parametrize("name", TRUTHS)
def test_simulation_agrees_with_the_derived_covariance(name, payment):
    # Three parameters need more claims to come near their limit.
    cell = cell_of(name, payment, 8000 if name == "burr" else 1000, 300)
    robust = "mwm" if payment == "per-payment" else "mtm"
    methods = Method("mle", 0, 0), Method(robust, 0.05 if robust == "mwm" else 0.2, 0.15)
    terms = {"deductible": cell.policy.deductible, "limit": 12_000, "payment": payment}
    fitted = BatchFitter(cell.model, methods, cell.n, cell.policy).fit(blocks(cell))
    for (method, a, b), each in zip(methods, fitted, strict=True):
        derived = load_module(name).covariance(
            *cell.at, a=a, b=b, method=method, **terms, **cell.model.fixed
        )
        # On the log scale the estimates are nearer to normal. Whitened, they have covariance I.
        root = np.linalg.cholesky(derived / np.outer(cell.at, cell.at) / cell.n)
        white = np.linalg.solve(root, np.log(each.at.T / cell.at).T)
        identity = np.eye(len(white))
        errors = np.sqrt((1 + identity) / cell.samples)
        assert np.all(abs(white @ white.T / cell.samples - identity) < 3.5 * errors)


def test_the_samples_follow_the_truncated_law():
    losses = np.exp(np.concatenate(list(blocks(cell_of("gamma", "per-payment", 10, 3000)))))
    law, points = stats.gamma(2, scale=2000), np.array([400.01, 1000, 4000, 11_999])
    shares = (losses.reshape(-1, 1) > points).mean(axis=0)
    assert shares == pytest.approx(law.sf(points) / law.sf(400), abs=0.008)


@pytest.mark.usefixtures("without_diagnostics")
@pytest.mark.parametrize("name", ["pareto", "burr"])
def test_a_study_sums_up_what_fit_gives_sample_by_sample(name):
    n, samples, truth = 40, 12, np.array(list(TRUTHS[name].values()))
    estimators = [("mle", None, None), ("mtm", 0.1, 0.2)]
    if name == "pareto":
        estimators.append(("mwm", 0, None))
    terms = {"model": name, "deductible": 400}
    design = {"payments": "per-payment", "limits": 12_000, "sizes": n, "samples": samples}
    study = simulate(**terms, **design, parameters=TRUTHS[name], estimators=estimators, workers=1)
    terms |= {"payment": "per-payment", "amounts": "ground-up", "limit": 12_000}
    best = load_module(name).covariance(
        *truth, deductible=400, limit=12_000, payment="per-payment", method="mle"
    )
    for (_, row), (method, a, b) in zip(study.iterrows(), estimators, strict=True):
        fits = []
        for x in next(blocks(cell_of(name, "per-payment", n, samples))):
            try:
                fits.append(fit(np.exp(x), **terms, method=method, a=a, b=b))
            except NoEstimateError:
                continue
        errors = np.array([list(each.parameters.values()) for each in fits]) - truth
        ratios = [row[f"{parameter}_ratio"] for parameter in TRUTHS[name]]
        re = np.linalg.det(best / n) / np.linalg.det(errors.T @ errors / len(fits))
        assert row.failed == samples - len(fits)
        assert ratios == pytest.approx(1 + errors.mean(axis=0) / truth, rel=1e-5)
        assert row.re == pytest.approx(re ** (1 / len(truth)), rel=1e-4)
        assert row.broken_parametric == sum(
            "parametric" in " ".join(each.warnings) for each in fits
        )


def test_the_efficiency_of_one_parameter_and_its_error():
    design = {"sizes": 500, "samples": 2000, "estimators": [("mwm", 0, 0.25)]}
    row = simulate(
        model="pareto1", parameters={"alpha": 2}, fixed={"x0": 7}, **SMALL | design
    ).iloc[0]
    assert row.are == pytest.approx(0.75)
    assert row.re == pytest.approx(0.75, abs=3 * row.re_se)
    assert row.re_se == pytest.approx(0.75 * np.sqrt(2 / 2000), rel=0.15)


def test_a_checkpoint_knows_the_parameters_and_the_constants(tmp_path):
    design = SMALL | {"model": "pareto1", "checkpoint": tmp_path / "study.json"}
    design |= {"parameters": {"alpha": 2}, "fixed": {"x0": 7}}
    first, seen = simulate(**design), []
    again = simulate(**design, progress=lambda done, total: seen.append(done))
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert seen == [20]
    for change in {"parameters": {"alpha": 3}}, {"fixed": {"x0": 8}}:
        with pytest.raises(ValueError, match="another study"):
            simulate(**design | change)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"model": "pareto"}, "has the parameters alpha, theta, but was given none"),
        (PARETO | {"sigma": 1}, "but was given alpha, theta, sigma"),
        (PARETO | {"theta": 1}, "theta is given twice"),
        ({"model": "exponential", "theta": -1}, "theta must lie between 0 and inf"),
        ({"model": "pareto1", "parameters": {"alpha": 1}}, "needs the value of x0"),
    ],
)
def test_a_bad_design_is_refused(design, message):
    with pytest.raises(ValueError, match=message):
        simulate(**design)


def test_the_command_gives_the_functions_results(symloss, tmp_path):
    flags = "--model pareto --parameter alpha=1.2 --theta 2000 --size 200 --samples 20 --workers 1"
    flags = *flags.split(), "--payment=per-loss", "--method=mle", "--out", tmp_path / "study.csv"
    expected = simulate(**PARETO, **SMALL)
    [row] = json.loads(symloss("simulate", *flags, "--json").stdout)["results"]
    assert (row["limit"], row["alpha_ratio"]) == ("inf", expected.alpha_ratio[0])
    again = symloss("simulate", *flags)  # which replaces its own table
    assert again.exit_code == 0 and f"{expected.theta_ratio[0]:.4f}" in again.stdout


def test_a_sensitivity_curve_is_the_fit_with_the_outlier_added():
    losses = 50 + stats.pareto(1.6, scale=300).rvs(60, random_state=np.random.default_rng(0))
    terms = {"payment": "per-loss", "amounts": "ground-up", "shift": 50}
    terms |= {"model": "pareto1", "fixed": {"x0": 300}}
    curves = sensitivity(losses, **terms, estimators=["mle", ("mwm", 0, 0.1)], outliers=5)
    for row in curves.itertuples():
        result = fit([*losses, row.outlier], **terms, method=row.method, a=row.a, b=row.b)
        assert row.alpha == pytest.approx(result.parameters["alpha"])
        assert row.value_at_risk == pytest.approx(result.risk("value_at_risk", p=0.99).value)
    assert curves.robust_mean.iloc[-1] == pytest.approx(result.risk("winsorized_mean").value)
    with pytest.raises(ValueError, match="there is a loss of 200"):
        sensitivity(losses, **terms, outliers=[200, 900])


def test_are_curves():
    design = {"payment": "per-payment", "estimators": [("mwm", 0.05, 0.1)], "limit": 5000}
    curves = are_curves(
        [100, 4000], **design, model="pareto", parameters={"alpha": 2, "theta": 1000}
    )
    assert curves.are.tolist() == pytest.approx([0.7335885039, np.nan], nan_ok=True)
