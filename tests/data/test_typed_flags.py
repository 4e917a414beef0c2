import json
import shlex
from pathlib import Path

import click
import pytest

from symloss.cli.main import main
from symloss.cli.remedies import with_flags

CASES = Path(__file__).parent / "cases"
CLEAN = CASES / "typed-flags.csv"
MLE = "--column", "loss", "--method", "mle"


def parsed(line):
    name, *words = shlex.split(line)
    return main.get_command(None, name).make_context(name, words)


def fitted(symloss, *arguments):
    result = symloss("fit", *arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("fit --limit 100,000", "limit", 1e5),
        ("fit --limit 1.000.000", "limit", 1e6),
        ("fit --limit '1 500,50 €'", "limit", 1500.5),
        ("fit --limit '$2,500'", "limit", 2500),
        ("fit --limit 1.1k", "limit", 1100),
        ("fit --limit 1000.000", "limit", 1000),
        ("fit --limit None", "limit", float("inf")),
        ("fit --limit unlimited", "limit", float("inf")),
        ("fit --deductible none", "deductible", 0),
        ("fit --deductible 0.500", "deductible", 0.5),
        ("fit --shift -1,000", "shift", -1000),
        ("fit --coinsurance 1.000", "coinsurance", 1),
        ("fit --coinsurance 80%", "coinsurance", 0.8),
        ("fit --coinsurance 0,8", "coinsurance", 0.8),
        ("fit --a 0.050", "a", "0.05"),
        ("fit --a '5 %'", "a", "0.05"),
        ("fit --b 150/1451", "b", "150/1451"),
        ("fit --b adaptive", "b", None),
        ("fit --level 95", "level", 0.95),
        ("fit --p 99.9%", "p", 0.999),
        ("fit --payment PerPayment", "payment", "per-payment"),
        ("fit --amounts 'Ground up'", "amounts", "ground-up"),
        ("fit --model Log-Normal --model ALL", "models", ("lognormal", "all")),
        ("fit --model Mine.py", "models", ("Mine.py",)),
        ("simulate --sigma 2.000", "sigma", 2),
        ("simulate --samples 10,000", "samples", 10_000),
        ("simulate --size 1,500 --size 1e3", "sizes", (1500, 1000)),
        ("simulate --limit none --limit 5,960", "limits", (float("inf"), 5960)),
        ("check Weibull", "model", "weibull"),
        ("generate Fréchet", "model", "frechet"),
        ("show are --method MTM", "method", "mtm"),
        ("show are --at T=inf --at t=-inf", "limits", ("T=inf", "t=-inf")),
    ],
)
def test_a_flag_takes_what_people_type(line, name, value):
    assert parsed(line).params[name] == value


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit --limit 1.000", "write 1000 or 1$"),
        ("fit --deductible '2.500 €'", "decimal mark or a thousands separator"),
        ("fit --limit 1,500 --decimal ,", "write 1500 or 1.5"),
        ("fit --limit 1m", "not one number"),
        ("fit --coinsurance 80", "write 80%"),
        ("fit --a 5", "write 5%"),
        ("fit --level 1", "between 0 and 1"),
        ("simulate --limit 1540,5960", "not one number"),
        ("simulate --size 100,500", "one size or two"),
        ("simulate --samples 2.5", "not a whole number"),
        ("show are --at t=inf", "is not one of"),
    ],
)
def test_an_ambiguous_flag_is_refused(line, message):
    with pytest.raises(click.BadParameter, match=message):
        parsed(line)


def test_three_decimals_that_a_program_would_print_keep_their_meaning(capsys):
    assert parsed("fit --deductible 1.125").params["deductible"] == 1.125
    assert "if it means 1125" in capsys.readouterr().err


def test_a_file_wins_over_another_spelling_of_a_built_in_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("Weibull").touch()
    assert parsed("check Weibull").params["model"] == "Weibull"


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("use method='mle', or b=0.05.", "use --method mle, or --b 0.05."),
        (
            "the model's at_deductible='include' or it's",
            "the model's --at-deductible include or it's",
        ),
        ("give limit=8500; a=1/19", "give --limit 8500; --a 1/19"),
        ("give fixed={'x0': ...,\n 'c': 2}", "give --fix x0=... --fix c=2"),
        (
            "give unlimited={'u': 'n/a x'} or skip_blank=True",
            "give --unlimited 'n/a x' or --skip-blank",
        ),
        ("give b='1/30', or weights=", "give --b 1/30, or --weight-column"),
        ("give decimal=','", "give --decimal ','"),
        ("my b=1 claims.csv: give b=1", "my b=1 claims.csv: give --b 1"),
        ("the cell 'limit=5' or \"it's b=2\", at a = 0 and x0=5", None),
    ],
)
def test_remedies_become_flags_and_other_text_stays(message, expected):
    with parsed("fit 'my b=1 claims.csv'"):
        assert with_flags(message) == (expected or message)


@pytest.mark.parametrize(
    ("name", "flags", "n", "estimates"),
    [
        ("footer-rows", "--totals skip", 8, [7.7245, 1.0977]),
        ("total-loss-label", "--totals skip", 8, [7.7245, 1.0977]),
        ("limit-thousands", "--limit-column limit", 4, [7.8437, 1.2469]),
        ("typed-flags", "--limit 100,000 --model LogNormal --level 95", 8, [7.7245, 1.0977]),
        ("accounting-dash", "--payment per-payment", 8, [7.7245, 1.0977]),
    ],
)
def test_a_file_as_people_save_it_gives_the_right_fit(symloss, name, flags, n, estimates):
    result = fitted(symloss, CASES / f"{name}.csv", *MLE, *flags.split())
    assert result["n"] == n
    assert [result["theta"], result["sigma"]] == pytest.approx(estimates, abs=5e-5)


@pytest.mark.parametrize(("name", "row"), [("footer-rows", 11), ("total-loss-label", 10)])
def test_the_command_stops_at_the_first_true_summary(symloss, name, row):
    errors = symloss("fit", CASES / f"{name}.csv", *MLE).stderr
    assert f"row {row} looks like a total" in errors and "--totals skip" in errors


def test_an_accounting_dash_is_a_loss_below_the_deductible(symloss):
    terms = "--payment", "per-loss", "--amounts", "paid", "--deductible", 100
    assert fitted(symloss, CASES / "accounting-dash.csv", *MLE, *terms)["counts"]["below"] == 1


def test_percentages_give_the_fit_of_their_decimals(symloss):
    flags = CLEAN, "--amounts", "paid", "--coinsurance"
    expected = fitted(symloss, *flags, "0.8", "--a", "0.125", "--b", "0.25")
    assert fitted(symloss, *flags, "80%", "--method", "MWM:12.5%,25%") == expected


def test_a_limit_of_zero_names_its_remedy(symloss):
    flags = CASES / "limit-zero.csv", *MLE, "--limit-column", "limit"
    assert "--unlimited 0" in symloss("fit", *flags).stderr
    assert fitted(symloss, *flags, "--unlimited", 0)["counts"]["inside"] == 3


def test_warnings_name_flags_in_every_form_of_output(symloss):
    flags = CASES / "python-names.csv", "--payment", "per-payment", "--amounts", "ground-up"
    flags += "--deductible", 500
    several = "--method", "mle", "--method", "mwm"
    for extra in (), ("--json",), several, (*several, "--json"):
        text = " ".join(symloss("fit", *flags, *extra).stdout.split())
        assert "--at-deductible include" in text and "at_deductible=" not in text
