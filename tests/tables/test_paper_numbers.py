"""The paper's numbers, from the bundled claims, and a second opinion on each erratum."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from symloss.derive import load_model
from symloss.numeric import load_example, load_indemnity
from symloss.verify.paper import DATA_SETS, bundled_tables
from symloss.verify.tables import LossFile, judge_tables
from symloss.verify.tables.second_opinion import confirm

DATA_TABLES = ("tab:Real_data", "table:CM_PPYZ", "table:estTablePymtY", "table:estTablePymtZ")


@pytest.fixture(scope="module")
def claims():
    return judge_tables(bundled_tables(), load_model("lognormal"))


@pytest.fixture(scope="module")
def data(shared_file):
    return shared_file("data/indemnity.csv")


@pytest.fixture(scope="module")
def data_claims(data):
    tables = [table for table in bundled_tables() if table.label in DATA_TABLES]
    return judge_tables(tables, load_model("lognormal"), LossFile(data, DATA_SETS))


def verdicts(claims):
    counts = {}
    for claim in claims:
        counts.setdefault(claim.label, Counter())[claim.verdict] += 1
    return counts


def refuted(claims):
    return [claim for claim in claims if claim.verdict == "refuted"]


def test_verdicts_without_the_data(claims):
    assert verdicts(claims) == {
        "table:PPY_MLE_TW_ARE": {"confirmed": 120},
        "table:PPZ_MLE_TW_ARE": {"confirmed": 48, "refuted": 48},
        "table:MTM_MWM_Spe": {"definition": 1},
        "table:PPY_SimStudy_TW": {"confirmed": 83, "refuted": 1, "undecided": 1},
        "table:PPZ_SimStudy_TW": {"confirmed": 72, "refuted": 12, "undecided": 1},
        "fig:PPY_Graphs_RNG_83_PiP_99": {"confirmed": 3, "refuted": 1},
        "fig:PPZ_Graphs_RNG_35_PiP_99": {"confirmed": 3, "refuted": 1},
        "tab:Real_data": {"confirmed": 4, "undecided": 7},
        "table:CM_PPYZ": {"undecided": 46},
        "table:estTablePymtY": {"undecided": 202},
        "table:estTablePymtZ": {"undecided": 202},
        "tab:Sensitivity_PPY": {"confirmed": 102},
        "tab:Sensitivity_PPZ": {"confirmed": 95, "refuted": 6, "undecided": 1},
    }
    assert len({claim.id for claim in claims}) == len(claims)
    waiting = [c for c in claims if c.label in DATA_TABLES and c.verdict == "undecided"]
    assert all("--data" in claim.detail for claim in waiting)


def test_verdicts_with_the_data(data_claims):
    assert verdicts(data_claims) == {
        "tab:Real_data": {"confirmed": 11},
        "table:CM_PPYZ": {"confirmed": 20, "refuted": 26},
        "table:estTablePymtY": {"confirmed": 195, "refuted": 7},
        "table:estTablePymtZ": {"confirmed": 198, "refuted": 4},
    }
    estimates = [
        claim.verdict
        for claim in data_claims
        if "estTable" in claim.label and claim.evidence["quantity"] in ("theta_hat", "sigma_hat")
    ]
    assert estimates == ["confirmed"] * 68


def test_other_data_are_refused_rather_than_held_against_the_paper(tmp_path):
    other = tmp_path / "other.csv"
    other.write_text("loss\n700\n900\n1200\n")
    with pytest.raises(ValueError, match="not the 1500 indemnity losses"):
        judge_tables(bundled_tables(), load_model("lognormal"), LossFile(other, DATA_SETS))


def test_the_errata_outside_the_per_loss_efficiencies(claims):
    found = Counter(
        (claim.printed, claim.right)
        for claim in refuted(claims)
        if claim.label not in ("table:PPZ_MLE_TW_ARE", "table:PPZ_SimStudy_TW")
    )
    assert found == {("0.913", "0.917"): 1, ("416.74", "417.74"): 2, ("1479.77", "1485.00"): 6}
    assert [c.printed for c in claims if "Sensitivity" in c.id and c.verdict == "undecided"] == [
        "08"
    ]


def test_the_reference_bears_out_every_erratum(claims):
    assert [claim.id for claim in refuted(claims) if confirm(claim) is None] == []


def test_the_reference_bears_out_every_erratum_in_the_data_tables(data_claims, data):
    assert [
        claim.id
        for claim in refuted(data_claims)
        if confirm(claim, LossFile(data, DATA_SETS)) is None
    ] == []


def test_the_reference_does_not_bear_out_a_right_cell_or_a_wrong_computation(claims):
    assert confirm(claims[0]) is None
    wrong = refuted(claims)[0]
    planted = wrong.evidence | {"computed": wrong.evidence["computed"] * 1.00001}
    assert confirm(type(wrong)(**vars(wrong) | {"evidence": planted})) is None


def test_a_plain_simulation_sides_with_the_computed_per_loss_efficiency(claims):
    """SciPy's winsorizing and normal samples alone: the ratio of two cells needs no MLE."""
    x = np.sort(np.random.default_rng(1).standard_normal((40_000, 200)))

    def generalised_variance(a, b):
        def moments(sample):
            n = sample.shape[-1]
            low, high = sample[..., [round(n * a)]], sample[..., [n - round(n * b) - 1]]
            kept = np.clip(sample, low, high)
            return kept.mean(axis=-1), kept.std(axis=-1)

        centre, spread = moments(stats.norm.ppf((np.arange(10**5) + 0.5) / 10**5))
        mean, deviation = moments(x)
        sigma = deviation / spread
        return np.sqrt(np.linalg.det(np.cov(mean - centre * sigma, sigma)))

    by_id = {claim.id.partition("/")[2]: claim for claim in claims if "PPZ_MLE" in claim.label}
    first = by_id["efficiency,method=mwm,a=0.1,u=5960,b=0.25"]
    second = by_id["efficiency,method=mwm,a=0.25,u=5960,b=0.01"]
    simulated = generalised_variance(0.25, 0.01) / generalised_variance(0.1, 0.25)
    computed = first.evidence["computed"] / second.evidence["computed"]
    assert simulated == pytest.approx(computed, abs=0.02)
    assert abs(simulated - float(first.printed) / float(second.printed)) > 0.06


def test_the_printed_composite_estimates_are_less_likely_than_ours(data_claims, data):
    from mpmath import mp

    from symloss.verify.reference.composite import CompositeLaw

    losses, counts = np.unique(load_indemnity(data), return_counts=True)

    def nll(payment, *parameters):
        law = CompositeLaw(*parameters, shift=0)
        seen = losses > (500 if payment == "per-payment" else 0)
        each = [law.log_likelihood(mp.mpf(x), 500, 1e5, payment) for x in losses[seen].tolist()]
        return -mp.fdot(each, counts[seen].tolist())

    rows = {}
    for claim in data_claims:
        if claim.evidence["model"] in ("lnpai", "lngpd"):
            key = claim.evidence["parameters"]["payment"], claim.evidence["model"]
            rows.setdefault(key, {})[claim.evidence["quantity"]] = claim
    assert len(rows) == 4
    for (payment, _), row in rows.items():
        free = [row[q] for q in ("sigma_hat", "splice_hat", "alpha_hat", "lambda_hat") if q in row]
        with mp.workdps(30):
            ours = nll(payment, *(claim.evidence["computed"] for claim in free))
            printed = nll(payment, *(float(claim.printed.replace(",", "")) for claim in free))
        assert ours < printed
        assert float(ours) == pytest.approx(row["nll"].evidence["computed"], abs=1e-6)


@pytest.mark.parametrize(("payment", "label"), [("per-payment", "PPY"), ("per-loss", "PPZ")])
def test_the_example_data_are_the_printed_samples(payment, label):
    (table,) = (table for table in bundled_tables() if table.label == f"tab:Sensitivity_{label}")
    assert [float(cell.printed) for cell in table.cells] == load_example(payment).values.tolist()
