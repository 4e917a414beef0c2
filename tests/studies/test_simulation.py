import numpy as np
import pandas as pd
import pytest
from scipy import stats

from symloss.codegen import build_module
from symloss.numeric import fit, load_module, simulate
from symloss.numeric.fitting import NoEstimateError
from symloss.numeric.fitting.models.loading import load_study_model
from symloss.numeric.fitting.samples.policy import checked_policy
from symloss.numeric.studies.cells import Cell, draw

PAYMENTS = ("per-payment", "per-loss")


def losses(payment, n, samples, *, model="lognormal", deductible=3, limit=1540):
    """The ground-up losses that `simulate` draws for one cell of its default law."""
    policy = checked_policy(1, payment, deductible, limit, 1, 1)
    cell = Cell(load_study_model(model), (4.0, 2.0), policy, n, (), samples, 0)
    x = np.concatenate([block for batch in cell.batches() for block in draw(batch)])
    return 1 + np.exp(x)


@pytest.mark.parametrize("payment", PAYMENTS)
def test_the_samples_follow_the_law(payment):
    law = stats.lognorm(2, loc=1, scale=np.exp(4))
    drawn = losses(payment, 4, 10_000, deductible=30).ravel()
    points = np.array([30.001, 50, 200, 1000, 1539.9])
    expected = law.sf(points) / (law.sf(30) if payment == "per-payment" else 1)
    assert (drawn[:, None] > points).mean(axis=0) == pytest.approx(expected, abs=0.008)
    assert (drawn.min(), drawn.max()) == pytest.approx((30, 1540), rel=1e-3)
    inside = drawn[(drawn > 30.001) & (drawn < 1539.9)]
    assert len(np.unique(inside)) == len(inside)


@pytest.mark.usefixtures("without_diagnostics")
@pytest.mark.parametrize("payment", PAYMENTS)
@pytest.mark.parametrize("model", ["lognormal", "loglogistic"])
def test_a_study_sums_up_what_fit_gives_sample_by_sample(model, payment):
    n, samples, terms = 12, 40, {"deductible": 25, "limit": 400}
    estimators = [("mle", None, None), ("mwm", 0.25, 0.25), ("mtm", 0.1, 0.2), ("mwm", None, None)]
    study = simulate(
        model=model,
        payments=payment,
        sizes=n,
        samples=samples,
        estimators=estimators,
        deductible=25,
        limits=400,
        workers=1,
    )
    for row, (method, a, b) in zip(study.itertuples(), estimators, strict=True):
        fits = []
        for values in losses(payment, n, samples, model=model, **terms):
            try:
                fits.append(
                    fit(
                        values,
                        payment=payment,
                        amounts="ground-up",
                        shift=1,
                        model=model,
                        method=method,
                        a=a,
                        b=b,
                        **terms,
                    )
                )
            except NoEstimateError:
                continue
        estimates = np.array([[each.theta, each.sigma] for each in fits])
        errors = estimates - [4, 2]
        benchmark = load_module(model).covariance(
            4, 2, t=np.log(24), T=np.log(399), payment=payment, method="mle"
        )
        re = np.sqrt(np.linalg.det(benchmark / n) / np.linalg.det(errors.T @ errors / len(fits)))
        assert row.failed == samples - len(fits)
        assert [row.theta_ratio, row.sigma_ratio] == pytest.approx(
            estimates.mean(0) / [4, 2], rel=1e-5
        )
        assert [row.theta_ratio_se, row.sigma_ratio_se] == pytest.approx(
            stats.sem(estimates) / [4, 2], rel=1e-5
        )
        assert row.re == pytest.approx(re, rel=1e-4)
        empirical, parametric = (
            sum(any(f"{kind} condition" in text for text in each.warnings) for each in fits)
            for kind in ("empirical", "parametric")
        )
        assert empirical <= row.broken <= empirical + row.failed
        assert row.broken_parametric == parametric


def test_a_model_files_own_weightings_reach_their_are(root):
    study = simulate(
        model=build_module(root / "examples" / "own_weightings.py"),
        estimators=[("mixed", 0.1, 0.1), ("smooth", 0.1, 0.1)],
        limits=5960,
        sizes=500,
        samples=1000,
        workers=1,
    )
    assert (abs(study.re - study.are) < 4 * study.re_se).all()
    assert (abs(study.sigma_ratio - 1) < 0.01).all()


def test_broken_conditions_are_as_frequent_as_the_binomial_law_says():
    study = simulate(
        payments="per-loss",
        limits=1540,
        sizes=100,
        samples=4000,
        deductible=0,
        estimators=[("mwm", 0, 0.05)],
        workers=1,
    )
    censored = stats.lognorm(2, loc=1, scale=np.exp(4)).sf(1540)
    assert study.broken[0] / 4000 == pytest.approx(stats.binom(100, censored).sf(5), abs=0.025)


def test_a_study_in_which_every_fit_fails_says_so():
    study = simulate(theta=17, sizes=20, samples=30, limits=1540, workers=1)
    assert (study.failed == 30).all()
    assert study[["theta_ratio", "sigma_ratio", "re", "re_se"]].isna().all(axis=None)


def test_the_default_is_the_papers_design_and_re_nears_are():
    study = simulate(sizes=1000, limits=5960, samples=2000, workers=1)
    assert study.groupby("payment").size().tolist() == [13, 13]
    assert (abs(study.re - study.are) < 4 * study.re_se).all()
    assert (abs(study.theta_ratio - 1) < 0.003).all()
    printed = study.set_index(["payment", "method", "a", "b"]).are
    assert round(printed["per-payment", "mwm", 0, 0.1], 3) == 0.892


def test_the_monte_carlo_errors_are_the_scatter_between_seeds():
    design = {"payments": "per-loss", "limits": 5960, "sizes": 40, "estimators": ["mle"]}
    runs = pd.concat(simulate(**design, samples=300, seed=seed, workers=1) for seed in range(80))
    for name in ("theta_ratio", "sigma_ratio", "theta_bias", "re"):
        assert runs[name].std() == pytest.approx(runs[f"{name}_se"].mean(), rel=0.25)


def test_a_cell_does_not_depend_on_the_rest_of_the_study():
    whole = simulate(sizes=(30, 50), samples=50, workers=1)
    part = simulate(
        sizes=50,
        limits=1540,
        payments="per-loss",
        samples=50,
        workers=1,
        estimators={"per-loss": [("mtm", 0.1, 0.25)]},
    )
    pd.testing.assert_frame_equal(part, whole.tail(1).reset_index(drop=True), check_exact=True)


def test_complete_data_and_theta_zero_are_ordinary():
    study = simulate(
        theta=0,
        shift=0,
        deductible=0,
        limits=np.inf,
        sizes=50,
        samples=400,
        estimators=["mle", ("mwm", 0, 0)],
        payments="per-payment",
        workers=1,
    )
    assert study.theta_ratio.isna().all()
    assert study.theta_bias_se[0] == pytest.approx(2 / np.sqrt(50 * 400), rel=0.1)
    assert study.re[0] == pytest.approx(study.re[1])


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"sigma": 0}, "sigma positive"),
        ({"theta": np.nan}, "theta must be finite"),
        ({"limits": 2}, "limit is not above the deductible"),
        ({"payments": "both"}, "payment must be one of"),
        ({"sizes": []}, "sizes is empty"),
        ({"sizes": 10.5}, "sample size must be a whole number"),
        ({"sizes": 3, "estimators": [("mtm", 0.4, 0.4)]}, "fewer than two of 3"),
        ({"samples": 0}, "samples must be"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"estimators": ["median"]}, "method must be one of"),
        ({"estimators": [("mle", 0.1, 0)]}, "no proportions"),
        ({"estimators": [("mwm", 0.5, 0.5)]}, "less than 1"),
        ({"estimators": {"per-loss": ["mle"]}}, "no entry for the payment 'per-payment'"),
        ({"model": "lnpai"}, "composite"),
    ],
)
def test_a_bad_design_is_refused(design, message):
    with pytest.raises(ValueError, match=message):
        simulate(**design)
