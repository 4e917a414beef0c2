"""Any text can be printed, and none of a user's steers the terminal."""

import json
import os
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from symloss.cli.output import console

BAIT = "a\x1b]0;x\x07\x9b2J\u202e\u2066\x7fb"
CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
CLAIMS = "id,loss\n" + "".join(f"{row},{row**2}\n" for row in range(1, 30)) + "30,\n"
FIT = "--column", "loss", "--payment", "per-loss", "--skip-blank"


@pytest.mark.parametrize(
    "words",
    [
        ["verify", "input.tex"],
        ["notation", "input.tex"],
        ["verify", f"{BAIT}.tex", "--all"],
        ["notation", "paper.tex", "--out", f"{BAIT}.toml"],
        ["formula", rf"\sigma = \text{{{BAIT}}}"],
        ["fit", f"{BAIT}.csv", *FIT],
        ["fit", f"{BAIT}.csv", "--column", "other", "--payment", "per-loss"],
        ["tables", BAIT],
    ],
    ids=lambda words: ascii(words[:2]),
)
def test_no_control_character_is_printed(symloss, words):
    Path("input.tex").write_text(rf"\input{{{BAIT}-absent}}", encoding="utf-8")
    Path(f"{BAIT}.tex").write_text(r"$\sigma = \sigma + 0$")
    Path(f"{BAIT}.csv").write_text(CLAIMS)
    printed = symloss(*words).output
    assert not CONTROL.search(printed)
    assert "0;x" in printed


def read_terminal(master):
    """All that is written to a pseudo-terminal until it is closed."""
    shown = b""
    with open(master, "rb", buffering=0) as screen, suppress(OSError):
        while block := screen.read(4096):
            shown += block
    return shown


def test_a_terminal_gets_our_colours_and_bar_but_no_escape_of_the_user(run_on, monkeypatch):
    Path(f"{BAIT}.tex").write_text("$1 + 1 = 3$")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", "")
    master, terminal = os.openpty()
    # A terminal holds little, so it is read while the command writes.
    with ThreadPoolExecutor() as threads, open(terminal):
        shown = threads.submit(read_terminal, master)
        run_on(terminal, "verify", f"{BAIT}.tex")
    text = shown.result().decode()
    assert "\x1b[1;31mrefuted" in text
    assert "Judging statements" in text
    assert "]0;x" in text
    assert not CONTROL.search(re.sub(r"\x1b\[[\d;?]*[mhlAK]|\r", "", text))


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_text_that_the_encoding_lacks_is_spelled_out(run_on, encoding):
    Path("\u03b8.tex").write_text(r"$\sigma = \sigma + 0$")
    words = "verify", "\u03b8.tex", "--html", "report.html"
    with open("output", "wb") as output:
        status = run_on(output.fileno(), *words, encoding=encoding)
    assert (status, Path("output").read_bytes()[:10]) == (0, rb"\u03b8.tex")
    assert "\u03b8.tex" in Path("report.html").read_text(encoding="utf-8")


def test_json_keeps_every_character(symloss):
    Path(f"\u03b8{BAIT}.csv").write_text(CLAIMS)
    output = symloss("fit", f"\u03b8{BAIT}.csv", *FIT, "--json").stdout
    assert output.isascii()
    assert json.loads(output)["warnings"][0].startswith(f"\u03b8{BAIT}.csv")


def test_a_file_name_that_is_not_text_stops_no_report(symloss):
    name = os.fsdecode(b"caf\xe9.tex")
    Path(name).write_text(r"$\sigma = \sigma + 0$")
    assert symloss("verify", name, "--html", "report.html").exit_code == 0


def test_the_console_styles_text_that_it_has_made_safe(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    console().print("\x1b[2J\u202e", style="bold")
    assert capsys.readouterr().out == "\x1b[1m\\x1b[2J\\u202e\x1b[0m\n"


def test_piped_output_is_laid_out_for_80_columns(capsys):
    assert console().width == 80
