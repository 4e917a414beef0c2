"""The bundled paper, and edited copies of it. They share one audit, so they share one file."""

import difflib
import json
import os
import random
import re
from dataclasses import replace

import pytest

from symloss.derive import load_model
from symloss.verify import paper
from symloss.verify.audit.meaning.notated.formula_tables import formulas_of
from symloss.verify.latex.cutting import cut_text
from symloss.verify.paper.__main__ import claims_text
from symloss.verify.paper.errata import WITH_DATA, errata_page
from symloss.verify.tables import LossFile, judge_tables

pytestmark = pytest.mark.slow

PASSES = ("proved", "confirmed")
MISPRINTS = {
    "f_1": (825, 829),
    "theta#2": (879, 883),
    "w": (887, 893),
    "W_y,k/2": (1312, 1325),
    "f_12#2": (1494, 1496),
    "PHDRM_p-R": (3107, 3117),
    "c_y,k-c_y,j": (4250, 4268),
}
IS_THOROUGH = bool(os.environ.get("SYMLOSS_THOROUGH"))
REGENERATE = "python -m symloss.verify.paper --source paper.tex --data indemnity.csv"


@pytest.fixture(scope="module")
def report(auditor):
    return auditor.audit(paper.bundled_formulas(), paper.SOURCE)


@pytest.fixture
def quick(auditor, report, monkeypatch):
    """The same auditor, seeking no proof and no edit for what is new."""
    monkeypatch.setattr(auditor.judge, "thorough", False)
    monkeypatch.setattr(auditor.judge, "_decisions", dict(auditor.judge._decisions))
    return auditor


@pytest.fixture(scope="module")
def source(shared_file):
    return shared_file("paper/paper.tex").read_text(encoding="utf-8")


def audit_text(auditor, text):
    cut = cut_text(text)
    return auditor.audit(formulas_of(cut, auditor.notation.formula_tables), flow=cut.flow)


def by_id(report):
    return {claim.id: claim for claim in report.claims}


def test_every_display_is_accounted_for_and_every_identity_decided(report):
    assert [display.number for display in report.displays] == list(range(1, 70))
    assert all(display.claims for display in report.displays)
    assert report.counts()["undecided"] == report.counts()["unreadable"] == 0
    assert len(by_id(report)) == len(report.claims)
    assert all(claim.understood and claim.detail for claim in report.claims)


def test_each_misprint_blames_its_own_statement_and_is_known(report):
    assert {claim.id: claim.lines for claim in report.refuted} == MISPRINTS
    assert not report.new_refutations
    assert all(claim.right and claim.evidence["point"] for claim in report.refuted)
    assert not any("does not pass" in claim.detail for claim in report.refuted)


def test_the_main_results_pass(report):
    claims = by_id(report)
    names = ["r_1", "r_2", "r_3", "psi_1", "psi_2", "psi_3", "S_z,MWM", "d_21/2", "l_y", "l_z"]
    names += ["c_y,1^*", "2-c_y,2^*", "4-c_y,3^*", "c_1^*", "2-c_2^*", "4-c_3^*"]
    assert {claims[name].verdict for name in names} <= set(PASSES)
    assert claims["r_1"].verdict == claims["c_y,1^*"].verdict == "proved"


def test_the_smallest_edits(report):
    claims = by_id(report)
    assert claims["f_1"].edit.endswith(r"read $\sqrt{2 \pi} \sigma \cdot (x - w_{0})$")
    assert claims["PHDRM_p-R"].edit == "a term: add $w_{0}$"
    assert claims["c_y,k-c_y,j"].edit == r"an index: for each $\Delta_{b}$ read $\Delta_{\bar{b}}$"
    assert "It holds when w0 = 0." in claims["theta#2"].detail
    assert "Mend" not in claims["f_12#2"].detail
    assert r"read $\alpha^{2} \sigma^{2}$" in claims["w"].detail


def test_symbols_never_defined_or_defined_twice(report):
    assert {(note.symbol, note.problem) for note in report.symbols} == {
        ("h_{Y}", "undefined"),
        ("f_{21}", "undefined"),
        (r"\tau", "undefined"),
        ("f_{12}", "defined twice"),
        (r"\boldsymbol{S}_{y,\mathrm{MWM}}", "defined twice"),
    }


def test_the_source_gives_the_bundled_claims(shared_file):
    fresh = claims_text(shared_file("paper/paper.tex"))
    assert fresh == paper.CLAIMS.read_text(encoding="utf-8"), f"stale; run {REGENERATE}"


def test_the_bundled_claims_hold_none_of_the_prose(source):
    stored = json.dumps(json.loads(paper.CLAIMS.read_text(encoding="utf-8")))
    lines = (line.strip() for line in source.split("\n"))
    prose = [line for line in lines if re.fullmatch(r"[A-Za-z ,.-]{50,}", line)]
    assert len(prose) > 100
    assert [line for line in prose if line in stored and line not in paper.SOURCE] == []


@pytest.mark.parametrize("with_data", [False, True] if IS_THOROUGH else [False])
def test_the_errata_page_is_fresh_and_confirmed(auditor, report, root, shared_file, with_data):
    data = shared_file("data/indemnity.csv") if with_data else None
    numbers = judge_tables(
        paper.bundled_tables(), load_model("lognormal"), data and LossFile(data, paper.DATA_SETS)
    )
    whole = replace(report, claims=(*report.claims, *map(auditor.acknowledge, numbers)))
    pages = (root / "docs" / "errata.md").read_text(encoding="utf-8"), errata_page(whole, data)
    old, new = (page if with_data else page.partition(WITH_DATA)[0] for page in pages)
    difference = "\n".join(difflib.unified_diff(old.split("\n"), new.split("\n"), lineterm=""))
    assert not difference, f"{difference}\ndocs/errata.md is stale; run {REGENERATE}"


def test_the_errata_of_the_data_tables_are_known_and_listed(auditor, root, shared_file):
    data = shared_file("data/indemnity.csv")
    numbers = judge_tables(
        paper.bundled_tables(), load_model("lognormal"), data and LossFile(data, paper.DATA_SETS)
    )
    refuted = [claim for claim in numbers if claim.verdict == "refuted"]
    known = {
        fingerprint for erratum in auditor.notation.errata for fingerprint in erratum.fingerprints
    }
    assert {claim.fingerprint for claim in refuted} <= known
    assert len(known) == len(refuted) + len(MISPRINTS)
    page = (root / "docs" / "errata.md").read_text(encoding="utf-8")
    assert len(re.findall(r"^\| line", page, re.M)) == len(refuted)


def test_a_copy_with_every_misprint_mended_passes(quick, report, source):
    lines = source.split("\n")
    for claim in report.refuted:
        first, last = claim.lines
        right = claim.right.replace(r", \quad 0 \le w_{0} < x", r", \quad w_0 < x")
        right = {
            "W_y,k/2": "=" + right.partition("=")[2],
            "f_12#2": right + ",",
            "PHDRM_p-R": rf"\multirow{{2}}{{*}}{{${right.partition('=')[2]}",
            "c_y,k-c_y,j": right + r", \\",
        }.get(claim.id, right)
        lines[first - 1 : last] = [right, *["%"] * (last - first)]
    mended = audit_text(quick, "\n".join(lines))
    assert {claim.verdict for claim in mended.claims} == {*PASSES, "definition"}
    assert len(mended.claims) == len(report.claims)
    assert by_id(mended)["f_21"].verdict in PASSES
    assert "f_{21}" not in [note.symbol for note in mended.symbols]


def test_a_reflowed_and_reordered_copy_is_judged_alike(quick, report, source):
    start, end = source.index(r"\begin{appendices}"), source.index(r"\end{appendices}")
    moved = source[:start].replace(r"\section{MLE}", source[start:end] + r"\section{MLE}")
    reflowed = re.sub(r"(?<=[^\n%])\n(?=[^\n])", " ", re.sub(r"%.*", "", moved.replace(r"\%", "@")))
    copy = audit_text(quick, reflowed.replace("@", r"\%").replace(r"\dfrac", r"\frac"))

    def verdicts(found):
        return sorted((claim.understood, claim.verdict) for claim in found.claims)

    assert verdicts(copy) == verdicts(report)
    assert not copy.new_refutations


def test_another_error_in_an_acknowledged_statement_is_new(quick):
    formulas = [
        replace(other, text=other.text.replace("+b^2\\Delta_{b}^{k+j}", "-b^2\\Delta_{b}^{k+j}"))
        for other in paper.bundled_formulas()
    ]
    assert [claim.id for claim in quick.audit(formulas).new_refutations] == ["c_y,k-c_y,j"]


# Where an edit would change no value, or would spell a symbol that does not exist.
SPARED = "|".join(
    [
        r"\\label\{[^}]*\}|\\\\\[[^]]*\]|\\hspace\{[^}]*\}|\\mathds\{1\}",
        r"(?:F|F_\{?[VWYZ]\}?|\\Phi)\^\{-1\}",  # an inverse function's name
        r"\^-|[-+]\)",  # the side of a limit
        r"\\widehat\{W\}_\{?(?:y,)?[12]\}?(?=,)|(?<=,)\\widehat\{W\}_\{y,2\}",  # what g_j is of
        r"W_1\(\\boldsymbol|W_\{y,1\};W_\{y,2\}",
        r"p_\{1\}\s*=",  # VaR has no second point mass
        r"-\\infty|-F_\{n\}\(t\)|\\le 1 ",  # 3 times infinity or 0; a level above 1
        r"(?:for|if)\}.*|, \\ 1 \\le.*",  # for which indices it is claimed
    ]
)
# Each pattern with its replacement. None knows anything of the parser.
CHANGES = {
    "sign": [(r"\+", "-"), (r"-", "+")],
    "factor": [(r"(?<=[-+])(?=\s*(?:\\[A-Za-z]|[A-Za-z(]))", " 3 "), (r"(?=\\d?frac)", " 2 ")],
    "index": [
        (r"(?:(?<=_\{)|(?<=_\{[yz],)|(?<=_\{[12]))1(?=\d?\})", "2"),
        (r"(?:(?<=_\{)|(?<=_\{[yz],)|(?<=_\{[12]))[234](?=\d?\})", "1"),
        (r"(?<=\\Delta_\{)a(?=\})", "b"),
    ],
    "digit": [(r"(?<![_,\d])(?<!_\{)(?<!\d\}\^\{)[1-8](?!\d)", lambda m: str(int(m[0]) + 1))],
}
REWRITINGS = [
    (r"\+", r"+ 1 \\cdot "),
    (r"(?<!\{)-(?!\\infty)", r"+ (-1) \\cdot "),
    (r"\\bar\{([abps])\}", r"\\left(1 - \1\\right)"),
    (r"\\bar\{\\Phi\}\((\\[a-z]+)\)", r"[1 - \\Phi(\1)]"),
    (r"\\phi\((\\[a-z]+)\)", r"\\phi(-\1)"),
    (r"\\sigma\^(?:2|\{2\})(?!_)", r"\\sigma \\sigma "),
    (r"\\d?frac\{([^{}]+)\}\{([^{}]+)\}", r"\\frac{2 (\1)}{(\2) + (\2)}"),
    (r"\\log", r"\\ln"),
]


def edits(report, rules):
    """Each edit inside a statement that has a value: its formula, its line, and the new text."""
    valued = [
        claim
        for claim in report.claims
        if claim.verdict in PASSES or claim.detail.startswith("It names an abbreviation")
    ]
    lines = {line for claim in valued for line in range(claim.lines[0], claim.lines[1] + 1)}
    for formula in paper.bundled_formulas():
        if not (formula.display or formula.about or formula.text.count("\n") > 1):
            continue
        text = formula.text
        spared = [m.span() for m in re.finditer(SPARED, text)]
        for pattern, replacement in rules:
            for match in re.finditer(pattern, text):
                line = formula.line + text.count("\n", 0, match.start())
                if line in lines and not any(low <= match.start() < high for low, high in spared):
                    new = replacement(match) if callable(replacement) else match.expand(replacement)
                    yield formula, line, text[: match.start()] + new + text[match.end() :]


def audit_edit(auditor, formula, line, text, source):
    """Edit the paper's source where it is at hand and has this very line; else the formula."""
    offset = line - formula.line
    old, new = formula.text.split("\n")[offset], text.split("\n")[offset]
    lines = source.split("\n")
    if source and old in lines[line - 1]:
        lines[line - 1] = lines[line - 1].replace(old, new, 1)
        return audit_text(auditor, "\n".join(lines))
    edited = replace(formula, text=text)
    return auditor.audit(
        [edited if other == formula else other for other in paper.bundled_formulas()]
    )


def chosen(report, rules, count):
    return random.Random(2026).sample(list(edits(report, rules)), count)


@pytest.mark.parametrize("kind", CHANGES)
def test_an_edit_that_changes_the_value_is_refuted_there_alone(quick, report, kind, request):
    source = request.getfixturevalue("source") if IS_THOROUGH else ""
    missed = []
    for formula, line, text in chosen(report, CHANGES[kind], 75 if IS_THOROUGH else 6):
        edited = audit_edit(quick, formula, line, text, source)
        blamed = [claim.lines for claim in edited.new_refutations]
        unjudged = edited.counts()["undecided"] + edited.counts()["unreadable"]
        if unjudged or len(blamed) != 1 or not blamed[0][0] <= line <= blamed[0][1]:
            missed.append((line, text.split("\n")[line - formula.line], blamed, unjudged))
    assert not missed, "\n".join(map(str, missed))


def test_a_rewriting_that_keeps_the_value_passes(quick, report, request):
    source = request.getfixturevalue("source") if IS_THOROUGH else ""
    failed = []
    for formula, line, text in chosen(report, REWRITINGS, 100 if IS_THOROUGH else 8):
        edited = audit_edit(quick, formula, line, text, source)
        counts = edited.counts()
        if edited.new_refutations or counts["undecided"] or counts["unreadable"]:
            failed.append((line, text.split("\n")[line - formula.line]))
    assert not failed, "\n".join(map(str, failed))
