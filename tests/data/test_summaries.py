import io

import numpy as np
import pytest

from symloss.numeric.data import read_claims

LOSSES = [1200.5, 830, 4100, 560.25, 15300, 2750, 940, 7600]
SUM, MEAN, MEDIAN, FIRST, SECOND = 33280.75, 4160.09, 1975.25, 6690.75, 26590


def table(header, row, *footer, after=None):
    """The claims in this form of `row`, with the lines of `after` below the claim of that place."""
    lines = [header]
    for place, loss in enumerate(LOSSES, start=1):
        kind = ("Motor", "Fire")[place > 4]
        lines.append(row.format(id=f"C{place}", name="ABCDEFGH"[place - 1], kind=kind, loss=loss))
        lines += (after or {}).get(place, [])
    return "\n".join([*lines, *map(str, footer)]) + "\n"


def read(content, **options):
    notes = []
    return read_claims(io.StringIO(content), "loss", notes=notes, **options).tolist(), notes


ONE, IDS, NAMES = ("loss", "{loss}"), ("id,loss", "{id},{loss}"), ("name,loss", "{name},{loss}")
KINDS, WIDE = ("kind,loss", "{kind},{loss}"), ("id,kind,loss", "{id},{kind},{loss}")
SUMMED = {
    "labelled": table(*IDS, "Count,8", "Max,15300", f"Median,{MEDIAN}", "Avg,4160", "Std dev,5043"),
    "out of date": table(*IDS, "Number of claims,7", "Largest claim,9000", "95th percentile,8000"),
    "in another language": table(*IDS, "Nombre,8", "Plus grand,15300", f"Media,{MEAN}"),
    "other figures below": table(*IDS, f"Total,{SUM}", "Premium,50000"),
    "apart from the table": table(*WIDE, "", ",,12345"),
    "among names": table(*NAMES, "Max,15300", f"Total paid,{SUM}", "Min,560.25"),
    "among categories": table(*KINDS, "Total,30000"),
    "unlabelled": table(*WIDE, f",,{SUM}", ",,8", ",,15300"),
    "bare sum first": table(*ONE, SUM, 8, MEAN),
    "bare sum between": table(*ONE, 8, SUM, 560.25),
    "bare mean": table(*ONE, MEAN),
    "bare count and maximum": table(*ONE, 8, 15300),
    "bare subtotals": table(*ONE, SECOND, SUM, after={4: [str(FIRST)]}),
    "nested subtotals": table(
        *IDS, ",26590", f",{SUM}", after={2: [",2030.5"], 4: [",4660.25", f",{FIRST}"]}
    ),
    "subtotal of one claim": table(*IDS, ",32080.25", after={1: [",1200.5"]}),
    "subtotals on top": table(*ONE, after={4: [str(SECOND)]}).replace("loss", f"loss\n{FIRST}"),
    "subtotals like a category": table(*KINDS, f"Total,{SECOND}", after={4: [f"Total,{FIRST}"]}),
    "subtotals at the end": table(*KINDS, f"Total,{FIRST}", f"Total,{SECOND}"),
    "counts of groups": table(*WIDE, ",Fire Count,4", after={4: [",Motor Count,4"]}),
}


@pytest.mark.parametrize("name", SUMMED)
def test_summaries_stop_the_reading_and_can_be_left_out(name):
    with pytest.raises(ValueError, match=r"row \d+ looks like a total.*totals='skip'"):
        read(SUMMED[name])
    rows = len(SUMMED[name].split("\n")) - SUMMED[name].count("\n\n") - 2 - len(LOSSES)
    amounts, notes = read(SUMMED[name], totals="skip")
    assert amounts == LOSSES
    assert len(notes) == 1 and f"left out {rows} row" in notes[0]


@pytest.mark.parametrize(
    ("form", "row"),
    [
        (WIDE, "C9,Total,15300"),
        (WIDE, "C9,Average,4000"),
        (WIDE, "C9,Total loss,15300"),
        (WIDE, "C9,,15300"),
        (IDS, "MAX-9,15300"),
        (IDS, ",4000"),
        (NAMES, "Max,4000"),
        (KINDS, "SD,15300"),
        (ONE, "15300"),
        (ONE, "8"),
    ],
)
def test_a_claim_that_resembles_a_summary_is_a_claim(form, row):
    loss = float(row.split(",")[-1])
    assert read(table(*form, row)) == ([*LOSSES, loss], [])
    assert read(table(*form, after={3: [row]})) == ([*LOSSES[:3], loss, *LOSSES[3:]], [])


def test_doubtful_rows_are_kept_with_a_word():
    amounts, notes = read(table(*KINDS, "Total,900", after={3: ["Total,5000"]}))
    assert len(amounts) == 10 and "took for claims 2 rows labelled 'Total': row 5, 11" in notes[0]
    amounts, notes = read(table(*NAMES, f"Total,{SUM}", "Premium,50000"), totals="skip")
    assert amounts[-1] == 50000 and "1 row below the last total: row 11" in notes[1]


def test_subtotals_are_found_in_blocks_as_in_rows():
    groups = np.random.default_rng(0).integers(1, 50, (400, 3)) * 100
    rows = "".join(
        "".join(f"C{at}-{loss},{loss}\n" for loss in group)
        + f"{'Total paid' if at == 200 else ''},{group.sum()}\n"
        for at, group in enumerate(groups)
    )
    assert read("id,loss\n" + rows, totals="skip")[0] == groups.ravel().tolist()


def test_ordinary_claims_are_hardly_ever_taken_for_summaries():
    draws = np.random.default_rng(0).lognormal(8, 1.5, (100, 40))
    for losses in (*draws.round(), *np.sort(np.minimum(draws, 2e4).round(-2) + 100)):
        assert read("loss\n" + "\n".join(map(str, losses))) == (losses.tolist(), [])
