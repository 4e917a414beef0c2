"""Edits of the paper's source are followed, and blame only what they touch."""

import random
import re

import pytest

from symloss.numeric import lognormal
from symloss.verify.paper import DATA_SETS, bundled_tables
from symloss.verify.tables import LossFile
from symloss.verify.tables.cell_verdicts import TableJudge
from symloss.verify.tables.naming import cell_name

EDITS_PER_ROUND = 60


@pytest.fixture(scope="module")
def whole_source(shared_file):
    return shared_file("paper/paper.tex").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def source(whole_source):
    """The preamble, the floats and the paragraphs that refer to them, on their own lines.

    The rest is blanked, since its formulas would take most of the time of each test to read.
    """
    preamble, begin, body = whole_source.partition(r"\begin{document}")
    pieces = re.split(
        r"(\\begin\{(?:table|figure)\}.*?\\end\{(?:table|figure)\}|\n\n)", body, flags=re.S
    )
    needed = re.compile(r"(ref|begin)\{(tab|fig)|\\end\{document\}")
    kept = [piece if needed.search(piece) else "\n" * piece.count("\n") for piece in pieces]
    return preamble + begin + "".join(kept)


@pytest.fixture(scope="module")
def judge(shared_file):
    return TableJudge(lognormal, LossFile(shared_file("data/indemnity.csv"), DATA_SETS))


def judged(judge, tables):
    return {(t.label, cell_name(f.cell)): f for t in tables for f in judge.table(t)}


@pytest.fixture(scope="module")
def before(judge):
    return judged(judge, bundled_tables())


@pytest.fixture(scope="module")
def findings_by_table():
    return {}


@pytest.fixture
def after(read, paper_entries, judge, findings_by_table):
    """A function from an edited source to its findings. Each distinct table is judged once."""

    def findings(source):
        found = {}
        for table in read(source, paper_entries):
            key = repr(table)
            if key not in findings_by_table:
                findings_by_table[key] = judged(judge, [table])
            found |= findings_by_table[key]
        return found

    return findings


def changed(before, after):
    assert before.keys() == after.keys()
    return {key for key in before if before[key].verdict != after[key].verdict}


def span(source, finding):
    """Where a cell's number stands. Counted from the end of the row, which has no labels."""
    cell = finding.cell
    starts = [0, *(match.end() for match in re.finditer("\n", source))]
    pattern = re.compile(rf"(?<![\d.,/^]){re.escape(cell.printed)}(?![\d/]|[.,]\d)")
    found = list(pattern.finditer(source, starts[cell.lines[0] - 1], starts[cell.lines[1]]))
    twins = [c for c in finding.table.cells if (c.lines, c.printed) == (cell.lines, cell.printed)]
    return found[[twin is cell for twin in twins].index(True) - len(twins)].span()


@pytest.mark.parametrize("seed", range(5))
def test_each_edited_digit_is_refuted_in_its_own_cell_alone(source, before, after, seed):
    rng = random.Random(seed)
    right = {}
    for key, finding in before.items():
        if finding.verdict == "confirmed" and finding.table.kind != "sample":
            right.setdefault(key[0], []).append(key)
    chosen = {rng.choice(keys) for keys in right.values()}
    rest = [key for keys in right.values() for key in keys if key not in chosen]
    chosen |= set(rng.sample(rest, EDITS_PER_ROUND - len(chosen)))

    edited = list(source)
    by_one_in_the_last_place = set()
    for key in sorted(chosen):
        start, end = span(source, before[key])
        at = rng.choice([at for at in range(start, end) if source[at].isdigit()])
        edited[at] = rng.choice([digit for digit in "123456789" if digit != source[at]])
        if at == end - 1 and abs(int(edited[at]) - int(source[at])) == 1:
            by_one_in_the_last_place.add(key)

    findings = after("".join(edited))
    assert changed(before, findings) == chosen
    for key in chosen:
        assert (findings[key].verdict, findings[key].cell.lines) == (
            "refuted",
            before[key].cell.lines,
        )
        exact = re.match("count|ks_rejects", key[1])
        assert findings[key].rounding == (key in by_one_in_the_last_place and not exact)


def test_lines_span_the_row_alone(source, before):
    lines = source.split("\n")
    finding = before["table:PPY_MLE_TW_ARE", "efficiency,method=mwm,a=0.05,u=752,b=0.25"]
    first, last = finding.cell.lines
    assert last == first + 1
    assert lines[first - 1].startswith("&0.05 & 0.995")
    assert lines[last - 1].endswith(r"0.804 \\")


def test_rewritings_that_keep_the_values_change_no_verdict(whole_source, before, after):
    source = whole_source
    for old, new in [
        (r"\label{tab", r"\label{renamed-tab"),
        (r"\label{fig", r"\label{renamed-fig"),
        (r"\begin{table}", "% a comment\n\n\\begin{table}"),
        (r"5.96\times10^{3}", "5960"),
        ("& 0.892 &", r"& \textbf{0.892} &"),
        ("& 0.835 &", "& $0.835$ % 0.111\n &"),
        ("14,456.28", "14456.28"),
        ("& 0.950 &", "& 0.95 &"),
    ]:
        assert old in source
        source = source.replace(old, new)
    assert changed(before, after(source)) == set()


def test_a_mended_cell_is_confirmed(source, before, after):
    findings = after(source.replace("0.854 & 0.776 &", "0.854 & 0.738 &"))
    assert changed(before, findings) == {
        ("table:PPZ_MLE_TW_ARE", "efficiency,method=mwm,a=0.1,u=5960,b=0.25")
    }


@pytest.mark.parametrize(
    ("old", "new", "label", "part"),
    [
        ("&0.05 & 0.995", "&0.07 & 0.995", "table:PPY_MLE_TW_ARE", "method=mwm,a=0.07"),
        ("0.01 & 0.05 & 0.10", "0.02 & 0.05 & 0.10", "table:PPY_MLE_TW_ARE", "b=0.02"),
        (r"u=7.52\times10^{2}", r"u=9.52\times10^{2}", "table:PPY_MLE_TW_ARE", "u=952"),
        ("for fixed $d = 3$", "for fixed $d = 2$", "table:PPY_MLE_TW_ARE", ""),
        (r"\mbox{LN}(1,4,2)$.", r"\mbox{LN}(1,3,2)$.", "table:PPY_MLE_TW_ARE", ""),
        ("{VaR}_{0.99} = 5,726", "{VaR}_{0.95} = 5,726", "fig:PPY_Graphs_RNG_83_PiP_99", "p=0.95"),
        (r"95\% CI for}", r"90\% CI for}", "table:estTablePymtY", "er,"),
        ("& 0.00& 300/1451 & 9.43", "& 0.00& 400/1451 & 9.43", "table:estTablePymtY", "b=400/1451"),
        ("$Y$  & 500 ", "$Y$  & 600 ", "tab:Real_data", "d=600"),
        (
            r"$u =  2.5 \times 10^{3}$",
            r"$u =  2.3 \times 10^{3}$",
            "tab:Sensitivity_PPY",
            "payment",
        ),
        ("A sample of size 100", "A sample of size 110", "tab:Sensitivity_PPY", "count"),
        ("1374.10&", "2474.10&", "tab:Sensitivity_PPY", "row=1,column=6"),
        ("with $d = 15$ (", "with $d = 75$ (", "tab:Sensitivity_PPZ", ""),
    ],
)
def test_an_edited_parameter_refutes_the_cells_that_it_governs(
    source, before, after, old, new, label, part
):
    findings = after(source.replace(old, new, 1))
    new_refutations = [
        key
        for key, finding in findings.items()
        if finding.verdict == "refuted" and (key not in before or before[key].verdict != "refuted")
    ]
    assert new_refutations
    assert all(key[0] == label and part in key[1] for key in new_refutations)


def test_a_sample_of_another_law_is_refuted(source, after):
    stated = "$W \\sim LN(w_0=1,\\theta=4, \\sigma=2)$\nwith $d = 15$"
    findings = after(source.replace(stated, stated.replace("=4", "=6")))
    assert findings["tab:Sensitivity_PPZ", "law"].verdict == "refuted"
    assert findings["tab:Sensitivity_PPY", "law"].verdict == "confirmed"
