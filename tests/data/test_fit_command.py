import inspect
import json

import numpy as np
import pytest

from symloss.cli.fit import command
from symloss.cli.remedies import with_flags
from symloss.codegen import generate_source
from symloss.numeric import fit, fit_composite, load_example

EXAMPLE = load_example("per-payment")
TERMS = ["--payment", "per-payment", "--amounts", "paid", "--deductible", 100, "--limit", 2500]
TERMS += ["--shift", 1]
CSV = "id,paid\n" + "".join(f"{row},{value}\n" for row, value in enumerate(EXAMPLE.values))


@pytest.fixture
def fields(symloss):
    def run(*arguments, input=None):
        result = symloss("fit", *arguments, "--json", input=input)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run


def worded(output):
    """The library's text or fields as the command words them."""
    with command.make_context("fit", []):
        if isinstance(output, str):
            return with_flags(output)
        return output | {"warnings": [with_flags(text) for text in output["warnings"]]}


def test_each_argument_of_fit_has_a_flag():
    flags = {flag for parameter in command.params for flag in parameter.opts}
    renamed = {"fixed": "fix", "weights": "weight_column"}
    renamed |= {name: f"{name}_column" for name in ("censored", "upper")}
    names = {renamed.get(name, name) for name in inspect.signature(fit).parameters} - {"values"}
    assert {f"--{name.replace('_', '-')}" for name in names} <= flags


def test_a_file_standard_input_and_the_example_give_the_result_of_fit(fields, tmp_path):
    expected = fit(EXAMPLE.values, **EXAMPLE.design, method="mtm", a=0.05, b="1/10").to_dict(
        0.9, 0.8
    )
    expected = worded(expected)
    flags = "--method", "mtm", "--a", "0.05", "--b", "1/10", "--level", 0.9, "--p", 0.8
    (tmp_path / "claims.csv").write_text(CSV)
    european = CSV.replace(",", ";").replace(".", ",").encode("utf-16")
    assert fields(tmp_path / "claims.csv", "--column", "paid", *TERMS, *flags) == expected
    assert fields("-", "--column", "PAID", *TERMS, *flags, input=european) == expected
    assert fields("--example", "per-payment", *flags) == expected


def test_the_summary_is_printed_and_the_note_goes_aside(symloss):
    example = load_example("per-loss")
    result = symloss("fit", "--example", "per-loss")
    assert result.stdout.strip() == worded(str(fit(example.values, **example.design)))
    assert "1479.77" in result.stderr


def test_a_flag_overrides_the_design_of_an_example(fields):
    assert fields("--example", "per-loss")["counts"]["at_limit"] == 6
    assert fields("--example", "per-loss", "--limit", 1500)["counts"]["at_limit"] == 0


def test_the_indemnity_data_gives_the_papers_mle(fields, shared_file):
    flags = "--column loss --payment per-loss --amounts ground-up --deductible 500 --limit 1e5"
    result = fields(shared_file("data/indemnity.csv"), *flags.split(), "--method", "mle")
    assert [result["theta"], result["sigma"]] == pytest.approx([9.386883, 1.641845], abs=1e-6)
    assert result["nll"] == pytest.approx(14674.0311, abs=1e-4)


def test_terms_can_come_from_columns(fields):
    losses, d = 100 + EXAMPLE.values, np.resize([50, 100], 100)
    u = np.resize([1000, 2000, np.inf], 100)
    rows = "".join(f"{x},{y},{z}\n" for x, y, z in zip(losses, d, u, strict=True))
    flags = "--column x --deductible-column d --limit-column u --unlimited -99 --method mle"
    result = fields(
        "-",
        *flags.split(),
        "--payment",
        "per-payment",
        "--amounts",
        "ground-up",
        input="x,d,u\n" + rows.replace("inf", "-99"),
    )
    expected = fit(
        losses, payment="per-payment", amounts="ground-up", deductible=d, limit=u, method="mle"
    )
    assert (result["theta"], result["nll"]) == (expected.theta, expected.nll)


GROUND_UP = {"payment": "per-loss", "amounts": "ground-up", "method": "mle"}


def test_a_column_flags_the_censored_claims(fields, symloss):
    content = "x,open\n500,no\n900,Yes\n1200,no\n4000,yes\n2500,NO\n"
    flags = "-", "--column", "x", "--censored-column"
    expected = fit([500, 900, 1200, 4000, 2500], censored=[0, 1, 0, 1, 0], **GROUND_UP).to_dict()
    result = fields(*flags, "open", "--method", "mle", input=content)
    assert (result["parameters"], result["nll"]) == (expected["parameters"], expected["nll"])
    assert "use --method mle" in symloss("fit", *flags, "open", input=content).stderr
    events = fields(*flags, "event", "--method", "mle", input=content.replace("open", "event"))
    assert "was read as censored" in events["warnings"][0]


@pytest.mark.parametrize(("top", "flags"), [("Unlimited", []), ("", ["--unlimited", ""])])
def test_grouped_claims_come_from_columns(fields, top, flags):
    content = f"from,to,n\n0,100,12\n100,200,30\n200,300,21\n300,{top},9\n"
    columns = "--column from --upper-column to --weight-column n --method mle"
    result = fields("-", *columns.split(), *flags, input=content)
    groups = {"upper": [100, 200, 300, np.inf], "weights": [12, 30, 21, 9]}
    assert result["n"] == 72
    assert result["parameters"] == fit([0, 100, 200, 300], **groups, **GROUND_UP).parameters


def test_a_robust_fit_of_counts_is_that_of_the_repeated_rows(fields):
    counts = "x,n\n500,3\n900,1\n1200,4\n4000,2\n"
    repeated = "x\n" + "500\n" * 3 + "900\n" + "1200\n" * 4 + "4000\n" * 2
    flags = "-", "--column", "x", "--b", "20%"
    result = fields(*flags, "--weight-column", "n", input=counts)
    assert result["parameters"] == pytest.approx(fields(*flags, input=repeated)["parameters"])


@pytest.mark.parametrize("interval", ["profile", "bootstrap"])
def test_intervals_and_tests_are_those_of_the_library(fields, interval):
    result = fit(EXAMPLE.values, **EXAMPLE.design, method="mle")
    expected = result.to_dict(bootstrap=99, interval=interval, seed=3)
    flags = f"--example per-payment --method mle --bootstrap 99 --interval {interval} --seed 3"
    shown = fields(*flags.split())
    assert all(shown[key] == expected[key] for key in ("goodness", "intervals"))
    assert shown["intervals"] != result.to_dict()["intervals"]


def test_a_composite_model_holds_a_parameter(fields):
    assert fields("--example", "per-payment", "--model", "lnpai", "--fix", "x0=1,000")[
        "x0"
    ] == pytest.approx(1000)


def test_rows_left_out_are_reported_in_the_json(fields):
    result = fields("-", "--column", "paid", *TERMS, "--skip-blank", input=CSV + "x,\n")
    assert result["n"] == 100
    assert "1 row with a missing amount: row 102" in result["warnings"][0]


def test_several_methods_and_models_are_compared(fields, symloss):
    flags = [
        "--example",
        "per-payment",
        "--method",
        "mle",
        "--method",
        "mwm",
        "--method",
        "mtm:,0.02",
    ]
    flags += ["--a", "0.1", "--model", "lognormal", "--model", "loglogistic"]
    fits = fields(*flags)["fits"]
    assert [(each["method"], each["a"]) for each in fits] == [
        ("mle", 0),
        ("mwm", 0.1),
        ("mtm", 0.1),
    ] * 2
    expected = fit(EXAMPLE.values, **EXAMPLE.design, a=0.1, model="loglogistic")
    assert fits[4] == worded(expected.to_dict())
    text = symloss("fit", *flags).stdout
    assert all(f"{each['nll']:.2f}" in text for each in fits)
    assert "--bootstrap 999" in text
    assert "(3, 6) the empirical condition" in text


def test_an_estimator_without_an_estimate_keeps_its_row(fields, symloss):
    flags = "--example", "per-payment", "--method", "mle", "--method", "mtm:0.99,0"
    assert "no estimate exists" in fields(*flags)["fits"][1]["error"]
    assert "(2) the MLE exists" in symloss("fit", *flags).stdout


def test_a_composite_model_is_fitted_by_mle(fields, symloss):
    expected = fit_composite(EXAMPLE.values, **EXAMPLE.design, model="lnpai")
    flags = "--example", "per-payment", "--model", "lnpai"
    shown = fields(*flags, "--level", "0.9")
    assert shown["x0"] == expected.x0
    # This maximum lies on a boundary, where there is no interval. JSON has null for NaN.
    lev = expected.risk("lev", level=0.9)._asdict()
    assert shown["risk_measures"]["lev"] == {
        name: None if np.isnan(value) else value for name, value in lev.items()
    }
    assert f"{expected.aic:.2f}" in symloss("fit", *flags, "--model", "lognormal").stdout


def test_a_model_file_and_its_generated_module_give_one_fit(fields, root, tmp_path, monkeypatch):
    model = root / "examples" / "logcauchy.py"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lognormal").write_text(generate_source(model), encoding="utf-8")
    flags = "--example", "per-payment", "--method", "mle", "--model"
    assert fields(*flags, model) == fields(*flags, "./lognormal")
    assert fields(*flags, model)["model"] == "logcauchy"
    assert fields(*flags, "lognormal")["model"] == "lognormal"


@pytest.mark.parametrize(("name", "start"), [("fit.PNG", b"\x89PNG"), ("fit.pdf", b"%PDF")])
def test_a_plot_is_written(fields, tmp_path, name, start):
    fields("--example", "per-loss", "--plot", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "either FILE or --example"),
        ("- --example per-loss", "either FILE or --example"),
        ("absent.csv --payment per-loss", "absent.csv"),
        ("- --column paid --deductible 5", "give --payment"),
        ("- --column paid --shift -5", "give --payment"),
        ("- --column paid --payment per-loss --deductible 5", "give --amounts"),
        ("- --column paid --payment per-loss --coinsurance 0.8", "give --amounts"),
        ("- --payment per-loss", "'id', 'paid'"),
        ("- --column paid --payment per-loss --limit-column id --limit 9", "replaces --limit"),
        ("- --column paid --payment per-loss --unlimited 0", "needs --limit-column"),
        (
            "- --column paid --payment per-loss --amounts paid --deductible-column id",
            "--method mle",
        ),
        ("- --column paid --payment per-loss --amounts paid --limit 99", "only the rows of claims"),
        ("- --weight-column id", "--weight-column needs --column"),
        ("- --column paid --censored-column id", "row 4, column 'id': '2' is neither yes nor no"),
        ("--example per-loss --upper-column u", "--upper-column applies to FILE"),
        ("--example per-loss --bootstrap -5", "whole number"),
        ("--example per-loss --header-row 0", "--header-row applies to FILE"),
        ("--example per-loss --method mwm:0,0.1 --b 0.2", "not both"),
        ("--example per-loss --method median", "method must be one of"),
        ("--example per-loss --model lnpai --method mwm", "mle only"),
        ("--example per-loss --plot claims.csv", ".png, .pdf or .svg"),
        ("--example per-loss --plot x.png --method mle --method mwm", "one model and method"),
        ("--example per-loss --method mwm:0.99,0 --method mtm:0.99,0", "no estimate exists"),
    ],
)
def test_bad_input_exits_with_2_and_prints_no_result(symloss, flags, message):
    result = symloss("fit", *flags.split(), "--json", input=CSV)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_distribution_takes_its_constants_from_fix(fields, symloss):
    flags = "--example", "per-payment", "--model", "pareto1"
    expected = fit(EXAMPLE.values, **EXAMPLE.design, model="pareto1", fixed={"x0": 50})
    assert fields(*flags, "--fix", "x0=50")["parameters"] == expected.parameters
    assert symloss("fit", *flags, "--fix", "x0=50").stdout == worded(f"{expected}\n")
    for wrong, message in ([], "--fix x0="), (["x0"], "NAME=VALUE"), (["x0=1", "x0=2"], "twice"):
        result = symloss("fit", *flags, *(f"--fix={value}" for value in wrong))
        assert result.exit_code == 2 and message in result.stderr


def test_all_models_are_ranked(fields):
    fits = fields("--example", "per-payment", "--model", "all")["fits"]
    ranked = [each for each in fits if "error" not in each]
    assert len(fits) == 12 and fits[: len(ranked)] == sorted(ranked, key=lambda each: each["aic"])
    assert {each["method"] for each in fits} == {"mle"}
    assert all(len(each["parameters"]) == len(each["covariance"]) for each in ranked)
    assert "x0" in next(each["error"] for each in fits if each["model"] == "pareto1")


def test_models_with_different_parameters_share_a_table(symloss):
    models = [f"--model={name}" for name in ("lognormal", "pareto", "pareto1")]
    text = symloss("fit", "--example", "per-payment", *models).stdout
    alpha = fit(EXAMPLE.values, **EXAMPLE.design, model="pareto").parameters["alpha"]
    assert f"alpha {alpha:.4g}" in " ".join(text.split())
    assert "(3) pareto1 needs the value of x0" in text
