"""Whatever a file holds, the audit ends in verdicts or a refusal, and never in an internal error.

SYMLOSS_THOROUGH=1 tries 30 times as many inputs.
"""

import json
import os
import random
import re
import time
from contextlib import suppress

import pytest

from symloss.verify import audit_paper
from symloss.verify.audit.meaning.statements import read_statements
from symloss.verify.latex import bounds
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Formula, read_manuscript
from symloss.verify.latex.names import multi_letter_names
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve

SCALE = 30 if os.environ.get("SYMLOSS_THOROUGH") else 1
# Of processor time for one input: far more than any needs, and far less than a hang.
SECONDS = 20

MATHEMATICS = r"""
    a b d x x k P 0 1 2 0.5 1,000 0,5 . , , ; : = = = < > + - * / ! ' | & & ^ _ { } ( ) [ ] ~ $ # é
    \\ \\ \, \; \quad \qquad \{ \} \| \% \le \in \sim \approx \to \pm \cdot \wedge \ldots \infty
    \frac \binom \over \sqrt \sqrt[3] \hat \log \exp \max \int \int_0^1 dx \sum \sum_{i=1}^n \prod
    \lim \partial \frac{d}{dx} \left( \right) \left. \right. \left\{ \left| \right| \big|_0^1 ^2 _i
    \begin{cases} \end{cases} \begin{array}{ll} \end{array} \begin{aligned} \end{aligned}
    \begin{pmatrix} \end{pmatrix} \text \text{if} \text{otherwise} \text{and} \text{or} \text{where}
    \text{integer} \text{(for} \text{)} \text{by~parts} \text{} \forall \implies \mathrm \mathbb \rm
    \underbrace \overset \substack \intertext \abs \hspace{1cm} \label {} λ ² ≤ \foo
""".split()  # noqa: SIM905
MARKUP = [
    *r"""
    $ $$ \[ \] \( \) { } % \ # ` ``` ```{r} ~~~ --- ::: <!-- --> <<a>>= @ \Sexpr{ \verb| \iffalse
    \fi \begin{document} \end{document} \begin{align} \end{align} \begin{table} \end{table}
    \begin{tabular}{ll} \end{tabular} \begin{example} \end{example} \begin{verbatim} \caption{
    \section{ \item \input{gone} \input{paper} \newcommand{\m}[1]{#1\m} \newcommand \def\n{\[} \let
    \m \n \newenvironment{e}{\[}{\]} \begin{e} \end{e} \ensuremath{ & \\ ** > | $x=1$
    """.split(),  # noqa: SIM905
    *("\n", "\n", "\n\n", "\r", "\t", "    ", "\f", "\0", "\ufeff", "\u2028", "word "),
]
FORMULAS = [
    r"f ( x ) = \frac{1}{b} e ^ { - x / b } , \quad x , b > 0",
    r"( a + b ) ^2 & = a ^2 + 2 a b + b ^2 \quad \text{(by~parts)} \\ & = 1 , \; k = 1 , \ldots",
    r"\int_0^1 x \, dx = \left. \frac{x^2}{2} \right| _0 ^1 = 0.5 \qquad ( a \le 1 )",
    r"g = \begin{cases} \log x & \text{if} x > 1 \\ 0 , & \text{otherwise} \end{cases}",
    r"\begin{array}{ll} a & = \sum_{i=1}^n i & b & = 2 \\ & = n ! & & = \sqrt 4 \end{array}",
    r"\frac{d}{dx} x ^2 = 2 x \text{for} k \text{integer} \implies \binom n k = {} _n C _k",
]
# Statements that are understood, in which each @ becomes an awkward value.
TEMPLATES = [
    r"The density is \[ f(x) = @ e^{-x / @}, \quad x > @ \] \[ E[X] = @ \]",
    r"The pmf is \[ p_k = \frac{e^{-m} m^k}{@}, \quad k = 0, 1, \ldots \] \[ \mu_2 = @ \]",
    r"\[ \sum_{j=@}^{@} x_j = @ + \psi_{@}(y) \]",
    r"\[ \int_{@}^{@} t \, dt = \left. t^2 \right|_{@}^{@} \]",
    r"\[ \lim_{t \to @} \min(t, @) = \Gamma(@, @), \quad y \in \{@, \ldots, @\} \]",
    r"\[ g(x) = \binom{@}{@} \] \[ g'(@) = \lfloor @ \rfloor \]",
]
VALUES = r"0 1 2 0.5 x k! n \infty \sqrt{-1} (-1) \frac{1}{0} \log(0) x_i h(x) 10^{400}".split()  # noqa: SIM905
SUFFIXES = (".tex", ".Rnw", ".md", ".Rmd", ".qmd", ".ipynb")


def edited(pieces, vocabulary, rng):
    pieces = list(pieces)
    for _ in range(rng.randint(0, 4)):
        start = rng.randint(0, len(pieces))
        pieces[start : start + rng.randint(0, 2)] = rng.choices(vocabulary, k=rng.randint(0, 2))
    return pieces


def formula(rng):
    if rng.random() < 0.4:
        return " ".join(rng.choices(MATHEMATICS, k=rng.randint(1, 12)))
    return rng.choice([" ", " ", ""]).join(edited(rng.choice(FORMULAS).split(), MATHEMATICS, rng))


def manuscript(folder, rng):
    pieces = ["Let ", "$", formula(rng), "$", ".", "\n", "\n", "$$", formula(rng), "$$", "\n"]
    text, path = "".join(edited(pieces, MARKUP, rng)), folder / f"paper{rng.choice(SUFFIXES)}"
    if path.suffix == ".ipynb":
        text = json.dumps({"cells": [{"cell_type": "markdown", "source": text.splitlines(True)}]})
        text = "".join(edited(text, '{}[]",:1\\', rng)) if rng.random() < 0.3 else text
    path.write_text(text, encoding=rng.choice(["utf-8", "utf-8", "utf-16"]))
    return path


def read_fully(source):
    """The statements of a formula, after each tree of theirs is resolved and printed."""
    started = time.process_time()
    statements = read_statements(
        source, multi_letter_names([source.text]), lambda node: node.is_symbol
    )
    for statement in statements:
        variants = [tree for member in statement.members for tree in member.variants]
        for tree in (*statement.trees, *variants):
            with suppress(Unreadable):
                assert latex(resolve(tree, lambda symbol, _: symbol.text in "fg"))
        for member in statement.members:
            assert not isinstance(member.tree, Unreadable) or member.tree.reason
            assert source.line <= member.lines[0] <= member.lines[1]
    assert time.process_time() - started < SECONDS
    return statements


def is_refusal(error):
    """Whether it is one of our messages, and not a bug that happens to be a ValueError."""
    last = error.__traceback__
    while last.tb_next:
        last = last.tb_next
    with open(last.tb_frame.f_code.co_filename, encoding="utf-8") as source:
        return "raise " in source.readlines()[last.tb_lineno - 1]


def test_any_formula_gives_statements():
    for seed in range(1000 * SCALE):
        text = f"c = {formula(random.Random(seed))}"
        try:
            assert read_fully(Formula(text, 1, display=1))
            read_fully(Formula(text[4:], 1, display=1))
        except Exception as error:
            error.add_note(text)
            raise


def test_a_long_repetition_does_not_hang():
    for seed in range(6 * SCALE):
        rng = random.Random(seed)
        unit = " ".join(rng.choices(MATHEMATICS, k=rng.randint(1, 3))) + " "
        text = "c = " + unit * ((bounds.FORMULA_LENGTH - 10) // len(unit))
        assert read_fully(Formula(text, 1, display=1)), unit


def test_any_file_is_read_or_refused(tmp_path):
    read = 0
    for seed in range(300 * SCALE):
        path = manuscript(tmp_path, random.Random(seed))
        try:
            flow = read_manuscript(path).flow
        except ValueError as error:
            assert is_refusal(error), seed
            continue
        read += sum(len(read_fully(piece.formula)) for piece in flow)
    assert read > 300 * SCALE


@pytest.mark.parametrize("seed", range(len(TEMPLATES) * SCALE))
def test_an_awkward_value_is_no_internal_error(tmp_path, seed):
    rng = random.Random(seed)
    text = re.sub("@", lambda _: f"{{{rng.choice(VALUES)}}}", TEMPLATES[seed % len(TEMPLATES)])
    (tmp_path / "paper.tex").write_text(text)
    report = audit_paper(tmp_path / "paper.tex")
    assert report.claims
    assert [claim.detail for claim in report.internal_errors] == [], text


@pytest.mark.parametrize("seed", range(6 * SCALE))
def test_any_file_gets_verdicts_or_a_refusal(tmp_path, seed):
    try:
        report = audit_paper(manuscript(tmp_path, random.Random(seed)))
    except ValueError as error:
        assert is_refusal(error)
    else:
        assert all(claim.verdict and claim.detail for claim in report.claims)
        assert not report.internal_errors
