"""What a newcomer sees first fits a terminal of 80 columns."""

import re

import click
import pytest

from symloss.cli.main import COMMANDS, main
from symloss.cli.tables import print_tables
from symloss.numeric import lognormal


def widest(text):
    return max(map(len, text.splitlines()))


@pytest.mark.parametrize("columns", ["60", "200"])
@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_no_line_of_help_is_cut_or_too_wide(name, columns, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", columns)
    main.main([*name.split(), "--help"], "symloss", standalone_mode=False)
    text = capsys.readouterr().out
    assert widest(text) <= 80
    assert not re.search(r"(?<!\])\.\.\.$", text, re.MULTILINE)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_says_more_than_its_default(name):
    parameters = main.get_command(None, name).params
    options = [parameter for parameter in parameters if isinstance(parameter, click.Option)]
    assert [option.opts for option in options if not re.match(r"[^[]", option.help or "")] == []


def test_the_pipelines_tables_are_compact(capsys):
    assert print_tables(lognormal)
    text = capsys.readouterr().out
    assert widest(text) <= 80
    assert len(text.splitlines()) <= 34
    assert len(re.findall(r"\d\.\d{3}(?![\d,])", re.sub("Worst.*", "", text))) == 120 + 96
    assert "MWM .10 0.955*0.918*0.873*0.828*0.738*0.951*" in text


@pytest.mark.parametrize("words", ["tables", "fit --example per-loss --method mle --method mwm"])
def test_tables_fit(symloss, words):
    assert widest(symloss(*words.split()).stdout) <= 80
