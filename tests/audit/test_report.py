"""What a report says of its claims, in the terminal, as JSON and as HTML."""

import io
from dataclasses import replace

import pytest
from rich.console import Console

from symloss.verify import Claim, Report
from symloss.verify.audit.reporting.terminal import print_report

BAIT = "<img src=x>[bold]"


def claim(line, verdict, **fields):
    fields = {"understood": f"x_{line} = y", "detail": "A reason.", "display": line} | fields
    return Claim(f"x_{line}", (line, line), verdict, **fields)


def printed(report, **options):
    console = Console(file=io.StringIO(), width=80)
    print_report(console, report, **options)
    return console.file.getvalue()


@pytest.fixture
def report():
    claims = [
        claim(1, "definition", trusted=True),
        claim(2, "definition"),
        claim(3, "definition", equality=False),
        claim(4, "proved", assumed=["$x > 0$"]),
        claim(5, "confirmed", assumed=["$y > 1$", "$x > 0$"]),
        claim(6, "refuted", assumed=["$z > 2$"], detail="It is wrong here. " * 20),
        claim(7, "undecided", needs=["A", "B", "C"]),
        claim(8, "undecided", needs=["A", "B", "G"]),
        claim(9, "unreadable", needs=["G"]),
        claim(10, "confirmed", kind="number", label="tab:one"),
    ]
    return Report("a.tex", "", tuple(claims), notes=("b.tex is missing.",))


def test_every_equality_is_counted_once(report):
    counts = {"checked": 3, "trusted": 1, "no_claim": 1, "unchecked": 3}
    assert report.to_dict()["coverage"] == {"equalities": sum(counts.values()), **counts}
    opening = "Checked 3 of 8 equalities: 2 passed, 1 refuted."
    assert printed(report).split("\n")[1].startswith(opening)
    assert opening in report.to_html().partition("<table")[0]


def test_a_meaning_that_suffices_comes_first(report):
    needs = [(need["symbol"], need["claims"], need["alone"]) for need in report.to_dict()["needs"]]
    assert needs == [("G", 2, 1), ("A", 2, 0), ("B", 2, 0), ("C", 1, 0)]


def test_the_terminal_lists_what_the_verdicts_rest_on(report):
    text = printed(report)
    assert "Notation: none." in text
    assert "Taken on trust\n  line 1: x_1 = y\n\n" in text
    assert "Assumed by passes\n  line 4 and 1 more: $x > 0$\n  line 5: $y > 1$\n\n" in text
    assert "the most claims\n  G: 2 claims, 1 with no other need\n" in text
    assert "Notes\n  b.tex is missing." in text


def test_a_thousand_formulas_fit_on_two_screens(report):
    many = [
        claim(line, verdict, display=None, trusted=True, **{field: [f"a_{line} " * 60]})
        for line, (verdict, field) in enumerate(
            [("undecided", "needs"), ("definition", "needs"), ("proved", "assumed")] * 333, 11
        )
    ]
    report = replace(report, claims=(*many, *report.claims))
    lines = printed(report).split("\n")
    assert len(lines) < 70
    assert max(map(len, lines)) <= 80
    assert lines[lines.index("Not checked") + 1] == "  line 7 and 335 more: A reason."
    assert printed(report, everything=True).count("read as") == 1008


def test_a_manuscripts_text_stays_text():
    claims = [
        claim(1, "definition", trusted=True, understood="", printed=BAIT),
        claim(2, "proved", assumed=[BAIT, f"${BAIT}$"]),
        claim(3, "undecided", needs=[BAIT, f"the law of {BAIT}"], detail=BAIT),
    ]
    report = Report(BAIT, BAIT, tuple(claims), notation=BAIT, notes=(BAIT,))
    assert "<img" not in report.to_html()
    assert printed(report).count(BAIT) == 10
