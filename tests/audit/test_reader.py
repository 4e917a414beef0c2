"""Decoding, inputs, macros, limits and cutting."""

import pytest

from symloss.verify.latex import bounds, read_manuscript
from symloss.verify.latex.cutting import cut_text

BODY = "\\section{Café}\n% $x = 1$\n\\begin{equation}\na = b\n\\end{equation}\n50\\% of $c = d$\n"


def found(manuscript):
    return [
        (formula.file, formula.line, " ".join(formula.text.split()))
        for formula in manuscript.formulas
    ]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    (tmp_path / "a.tex").write_bytes(BODY.replace("\n", newline).encode(encoding))
    manuscript = read_manuscript(tmp_path / "a.tex")
    assert found(manuscript) == [("", 3, "a = b"), ("", 6, "c = d")]
    assert manuscript.formulas[0].headings == ("Café",)


def test_what_tex_does_not_typeset_is_not_read():
    text = (
        r"\newcommand{\x}{$p = 1$} \begin{document} \verb|$| \$5 \url{a%b} $a = b$"
        "\n\\begin{verbatim}\n$v = 1$\n\\end{verbatim} \\iffalse $w = 1$ \\fi\n"
        r"\[c = \mbox{ $d$ }\] \end{document} $e = f$"
    )
    assert found(cut_text(text)) == [("", 1, "a = b"), ("", 5, r"c = \mbox{ $d$ }")]


def test_macros_expand_without_moving_a_line():
    text = (
        "\\newcommand{\\pow}[2][2]{\n#2^{#1}}\\def\\be{\\begin{equation}}\n"
        "\\DeclareMathOperator{\\Var}{Var}\\newcommand\\ee{\\end{equation}}\n"
        "\\be \\pow{\nx} = \\pow[3]y \\ee\n$\\Var = 1$"
    )
    formulas = [(line, text.replace(" ", "")) for _, line, text in found(cut_text(text))]
    assert formulas == [(4, "x^{2}=y^{3}"), (6, r"\operatorname{Var}=1")]


def test_an_input_keeps_its_own_file_and_lines(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "one.tex").write_text("\n\n$b = 2$\n")
    (tmp_path / "a.tex").write_text("$a = 1$\n\\input{parts/one} $c = 3$\n%\\input{gone}\n$d = 4$")
    assert found(read_manuscript(tmp_path / "a.tex")) == [
        ("", 1, "a = 1"),
        ("parts/one.tex", 3, "b = 2"),
        ("", 2, "c = 3"),
        ("", 4, "d = 4"),
    ]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("../outside", "outside the manuscript's folder"),
        ("{absolute}", "outside the manuscript's folder"),
        ("link", "outside the manuscript's folder"),
        ("a", "includes itself"),
    ],
)
def test_an_input_stays_in_the_folder(tmp_path, name, cause):
    outside, folder = tmp_path / "outside.tex", tmp_path / "paper"
    outside.write_text("$x = 1$")
    folder.mkdir()
    (folder / "link.tex").symlink_to(outside)
    (folder / "a.tex").write_text("\n\\input{" + name.format(absolute=outside) + "}")
    with pytest.raises(ValueError, match=f"line 2: .*{cause}"):
        read_manuscript(folder / "a.tex")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"\newcommand{\x}{\x\x} $\x$", r"line 1: the macro \\x passes the limit"),
        (r"\def\x#1{#1#1#1#1#1#1#1#1}" + r"\x{" * 12 + "a" + "}" * 12, "the limit"),
        ("x" * (bounds.MOST_BYTES + 1), "size limit"),
        ("$a$ " * (bounds.MOST_FORMULAS + 1), "more formulas"),
        ("%PDF-1.5", "not a text file"),
        (r"\newcommand{\x}{", "never closed"),
        (r"\def\x#1{#1}" + r"\x{" * 100_000, "never closed"),
    ],
    ids=["recursion", "growth", "size", "formulas", "pdf", "unclosed", "argument"],
)
def test_limits(tmp_path, text, cause):
    (tmp_path / "a.tex").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_manuscript(tmp_path / "a.tex")


@pytest.mark.parametrize(
    "broken",
    [r"\[a = {b\]", "$a = b", r"\begin{align} a = b", r"\[" + "{" * 5000 + "a = b" + r"\]"],
    ids=["brace", "dollar", "environment", "deep"],
)
def test_a_broken_formula_hides_no_other(broken):
    first, second = cut_text(broken + "\n\n$c = d$").formulas
    assert first.problem
    assert (second.text, second.line, second.problem) == ("c = d", 3, "")


def test_a_table_is_cut_into_cells():
    text = (
        "See Table \\ref{t}.\n\n\\begin{table}\\caption{Of $a$}\\label{t}\n\\begin{tabular}{cc}\n"
        "\\hline {1 \\& 2} & $\\begin{matrix}3&4\\\\5\\end{matrix}$ \\\\[1ex]\n"
        "6 &\n7 \\\\ \\hline\n\\end{tabular}\\end{table}"
    )
    (table,) = cut_text(text).floats
    (rows,) = table.tabulars
    assert (table.label, table.caption.text) == ("t", "Of $a$")
    assert [(len(row.cells), row.lines, row.ruled) for row in rows] == [
        (2, (5, 5), True),
        (2, (6, 7), False),
    ]
    assert [mention.text for mention in table.mentions] == [r"See Table \ref{t}."]
