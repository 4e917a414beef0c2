"""The parser consumes all of a formula, and what it prints back parses to the same tree."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symloss.verify import paper
from symloss.verify.audit.meaning.notated.scoped_statements import ScopedStatement
from symloss.verify.audit.meaning.statements import read_statements
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.names import multi_letter_names
from symloss.verify.latex.parser import parse_text
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve, stem
from symloss.verify.latex.tree import EMPTY, Node, make, product

FUNCTIONS = ("f", r"\Phi")


def read(text):
    return resolve(parse_text(text), lambda symbol, _: stem(symbol).text in FUNCTIONS)


@pytest.mark.parametrize(
    ("source", "understood"),
    [
        (r"\log{(w-w_{0}})-\theta", r"\log(w - w_{0}) - \theta"),
        (r"\gamma(\Omega_1 - 1)f(x)", r"\gamma \cdot (\Omega_{1} - 1) f(x)"),
        (r"c^*_{y,1}c_12", r"c_{y,1}^{*} c_{1} \cdot 2"),
        (r"c_1^{*2}", r"{c_{1}^{*}}^{2}"),
        (r"\frac12x^23", r"\frac{1}{2} x^{2} \cdot 3"),
        (r"{a+b}^2", r"a + b^{2}"),
        (r"a/bc\cdot d", r"\frac{a}{b c} d"),
        (r"\log 2x \log y + 1", r"\log(2 x) \log(y) + 1"),
        (r"\Phi^{-1}\big(x\big)^2", r"\Phi^{-1}(x)^{2}"),
        (r"\int_0^d d\,x\,dx\,y", r"\int_{0}^{d} d \cdot x \, \mathrm{d} x y"),
        (r"\frac{d}{dx} x^2", r"\frac{\partial x^{2}}{\partial x}"),
        (r"|a||b|", r"\left| a \right| \cdot \left| b \right|"),
        (r"\widehat{\theta}_{\mbox{\tiny y,MLE}}", r"\hat{\theta}_{y,\mathrm{MLE}}"),
        (r"1{,}500 \times 10^{-3}", r"1500 \cdot 10^{-3}"),
        (r"10,000.5 + 1\,000 + f(0,100)", "10000.5 + 1000 + f(0, 100)"),
        (r"\sqrt[3]{x} + \sqrt[]{y}", r"\sqrt[3]{x} + \sqrt{y}"),
        (r"{n \choose k} {a + b \over c} k!", r"\binom{n}{k} \frac{a + b}{c} k!"),
        (r"{}_tp_x + \,_nC_k", "{}_{t}p_{x} + {}_{n}C_{k}"),
        (r"(x-d)_+ + (x-d)^+", "(x - d)_{+} + (x - d)^{+}"),
        (r"\lceil x \rceil + \abs{y}", r"\lceil x\rceil + \left| y \right|"),
        (r"\int dx\, e^{-x} + 1", r"\int e^{-x} \, \mathrm{d} x + 1"),
        (r"\int_0^1 \frac{\dd x}{1+x}", r"\int_{0}^{1} \frac{1}{1 + x} \, \mathrm{d} x"),
        (r"\int_0^d x\,dF(x)", r"\int_{0}^{d} x \, \mathrm{d} F(x)"),
        (r"\left. x + y \right|_0^1", r"(x + y) \big|_{0}^{1}"),
        (r"\exp{-x} y", r"\exp(-x) y"),
        (r"\underbrace{a + b}_{c} x - -y", "(a + b) x + y"),
        (r"a - \underbrace{b + c}_{d}", "a - b + c"),
        (r"1\{x > 0\}", r"\mathbb{1}\{x > 0\}"),
        ("μ + σ² x₁", r"\mu + \sigma^{2} x_{1}"),
        (r"\frac{\partial y}{\partial \sigma^2}", r"\frac{\partial y}{\partial (\sigma^{2})}"),
        (r"\frac{dy}{d \log x}", r"\frac{\partial y}{\partial \log(x)}"),
        (r"f(x; a | b)", r"f(x; a \mid b)"),
    ],
)
def test_what_is_understood(source, understood):
    assert latex(read(source)) == understood


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("a +\n\\foo b", r"line 2: \\foo is not in the vocabulary"),
        ("a\n\n+ + b", r"line 3: \+ is not expected"),
        ("a + b?", r"\? is not in the vocabulary"),
        ("a \\pm b", r"\\pm stands for two"),
        ("(a + b", r"\( is never closed"),
        ("a + b)", r"\) closes nothing"),
        (r"(a\}", "does not close"),
        ("a +", "ends too soon"),
        (r"\frac{a}", "lacks its argument"),
        (r"\int_0^1 x \mu(dx)", "differential of an integral"),
        ("1.2.3", "not in the vocabulary"),
        ("(" * 40 + "a" + ")" * 40, "nested deeper"),
        (r"\sqrt{" * 40 + "a" + "}" * 40, "nested deeper"),
        ("a" + "/a" * 3000, "nested deeper"),
        (r"\log " * 3000 + "a", "nested deeper"),
        ("9" * 100, "limit of 60 digits"),
    ],
    ids=lambda value: value[:16],
)
def test_nothing_is_dropped(source, cause):
    with pytest.raises(Unreadable, match=cause):
        read(source)


@pytest.mark.parametrize(
    ("source", "statements"),
    [
        (r"a &= b \\ &+ c \\ &= d \\ e &= f", [["a", "b + c", "d"], ["e", "f"]]),
        (r"a &= b & c &= d", [["a", "b"], ["c", "d"]]),
        (r"a &= b \\ -c &= d", [["a", "b"], ["-c", "d"]]),
        (r"a &= b \\ & -c = d", [["a", "b - c", "d"]]),
        (r"a = b \qquad c = d \quad + e", [["a", "b"], ["c", "d + e"]]),
        (r"a = \left( b \right. \\ \left. + c \right)", [["a", "(b + c)"]]),
        (r"\begin{cases} a = b \\ c = d \end{cases}", [["a", "b"], ["c", "d"]]),
        (r"a = b \text{ times } c", [["a", r"b \text{ times } c"]]),
        (r"a = b \text{ less half of } c", [["a", r"b \text{ less half of } c"]]),
    ],
)
def test_statements_and_chains(source, statements):
    found = read_statements(Formula(source, 1, display=1), (), lambda _: False)
    assert [
        [latex(read(latex(tree))) for tree in statement.trees] for statement in found
    ] == statements


def test_names_of_several_letters_are_told_from_products():
    formulas = [r"MSE = \mathrm{Var}(X) + b^2", "np = n(1 - q)", "XY = x y", r"\int x dx"]
    assert multi_letter_names(formulas) == {"MSE"}


def leaves(kind, *texts):
    return st.sampled_from([Node(kind, text) for text in texts])


def nodes(kind, *parts, text=""):
    return st.builds(lambda *made: make(kind, *made, text=text), *parts)


NAMES = leaves("name", "a", "x", "T", "d", r"\gamma", r"\mathrm{ARE}", r"\boldsymbol{D}")
BASES = NAMES | nodes("accent", NAMES, text=r"\hat")
NUMBERS = leaves("number", "1", "2", "10", "0.25")
INDICES = NUMBERS | NAMES | nodes("list", NAMES, NUMBERS, text=",")
SYMBOLS = BASES | nodes("script", BASES, INDICES, leaves("mark", "*") | st.just(EMPTY))


def larger(inner):
    """Trees as the parser makes them: a sum inside a product, say, stands in brackets."""
    # Round brackets around a matrix are the matrix's own.
    bracketed = inner.filter(lambda tree: tree.kind != "matrix")
    barred = inner.filter(lambda tree: tree.text != "| |")  # two pairs of bars are a norm
    group = nodes("group", bracketed, text="( )") | nodes("group", barred, text="| |")
    call = nodes("call", leaves("name", *FUNCTIONS, r"\log"), inner, text="( )")
    condition = nodes("relation", SYMBOLS, inner, text=r"\le")
    factor = st.one_of(
        SYMBOLS | NUMBERS,
        group,
        call,
        nodes("fraction", inner, NUMBERS | group),
        nodes("sqrt", inner),
        nodes("script", BASES | group | call, st.just(EMPTY), inner),
        nodes("integral", inner, NUMBERS, group, leaves("name", "s")),
        nodes("derivative", SYMBOLS | group, BASES),
        nodes("matrix", nodes("row", inner, NUMBERS), nodes("row", SYMBOLS, inner)),
        nodes("cases", nodes("row", inner, condition), nodes("row", NUMBERS, condition)),
    )
    term = st.lists(factor, min_size=1, max_size=3).map(lambda factors: product(*factors))
    start = nodes("relation", leaves("name", "i"), NUMBERS, text="=")
    term |= nodes("big", start, SYMBOLS, term, text=r"\sum")
    signed = term | nodes("negative", term)
    return signed | nodes("sum", signed, signed)


TREES = st.recursive(SYMBOLS | NUMBERS, larger, max_leaves=8)


@settings(max_examples=200)
@given(TREES)
def test_a_printed_tree_parses_back(tree):
    assert read(latex(tree)) == tree


@settings(max_examples=60)
@given(TREES, st.randoms(use_true_random=False))
def test_layout_does_not_change_the_tree(tree, random):
    spaces = ["\n", r" \, ", r" \! ", "  ", r" \displaystyle ", r" \nonumber "]
    text = latex(tree).replace(r"\frac", r"\dfrac").replace(r"\hat", r"\widehat")
    pieces = [piece + random.choice(spaces) + "+ " for piece in text.split(" + ")]
    assert read("".join(pieces)[:-2]) == tree


PIECES = [*"ad1.,|&^_{}()=+-'", r"\\", r"\frac", r"\left(", r"\right.", r"\right|", r"\left."]
PIECES += [r"\int", r"\sum", r"\text", r"\bf", r"\begin{cases}", r"\end{cases}", r"\partial", "$"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12))
def test_any_text_is_judged_or_unreadable(judge, pieces):
    claims = judge(" ".join(["c", "=", *pieces]))
    assert claims
    assert all(claim.detail and "internal_error" not in claim.evidence for claim in claims)


def test_every_formula_of_the_paper_parses_back(auditor):
    count = 0
    for scoped in auditor.scope_assigner.assign(paper.bundled_formulas()):
        for tree in map(scoped.resolved, scoped.statement.trees):
            assert ScopedStatement.resolved(scoped, parse_text(latex(tree))) == tree
            count += 1
    assert count > 400


def test_a_function_of_a_matrix_is_a_call():
    assert read(r"f\left(\begin{bmatrix} a & 1 \\ a & a \end{bmatrix}\right)").kind == "call"
