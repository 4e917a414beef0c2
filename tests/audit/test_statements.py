"""A display is cut where a reader would cut it, and what qualifies a statement stays with it."""

import pytest

from symloss.verify.audit.meaning.statements import read_statements
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.parser import parse_text
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node


def read(source):
    return read_statements(Formula(source, 1, display=1), (), lambda symbol: symbol.kind == "name")


def spelled(tree):
    return latex(tree) if isinstance(tree, Node) else "?"


def outline(source):
    """Statements between semicolons, each condition after "if", and ? for what is unreadable."""
    return "; ".join(
        " ".join(f"{part.relation} {spelled(part.tree)}" for part in statement.members).strip()
        + "".join(f" if {spelled(part)}" for part in statement.conditions)
        for statement in read(source)
    )


def table(text):
    return [tuple(map(str.strip, line.split(" ==> "))) for line in text.strip().split("\n")]


CONDITIONS = r"""
a = b \qquad (b > 1) ==> a = b if b > 1
a = b \; (b > 1, c < 2). ==> a = b if b > 1 if c < 2
a = P \ (X > 1) ==> a = P \cdot (X > 1)
a = b \quad \text{(for } x > 0\text{)} ==> a = b if x > 0
a = b \text{ for x > 0} ==> a = b if x > 0
a = b \;\; x > 0 ==> a = b if x > 0
a = 3x \ x > 0 ==> a = 3 x if x > 0
a = 3x \ 0 < x < 1 ==> a = 3 x if 0 < x < 1
a = x \quad -1 < x < 1 ==> a = x if -1 < x < 1
a = b, \quad k = 0, -1, \ldots ==> a = b if k = 0, -1, \ldots
a = b, \quad k = r, r+1, \ldots \quad q < 1 ==> a = b if k = r, r + 1, \ldots if q < 1
a = b, k = 1, 2 \ldots n, x, y > 0 ==> a = b if k = 1, 2, \ldots, n if x > 0 if y > 0
a = b \quad i, j = 1, 2 ==> a = b if i = 1, 2 if j = 1, 2
a = b, 0 < x, y < 1 ==> a = b if 0 < x < 1 if 0 < y < 1
a = b, c = d, \quad \text{integer } k ==> a = b if k \in \mathbb{Z}; c = d if k \in \mathbb{Z}
a = b, \quad k \text{ a positive integer} ==> a = b if k \in \mathbb{Z} if k > 0
a = b, \quad k > c, \text{ integer} ==> a = b if k > c if k \in \mathbb{Z}
a = b \quad \forall x, y ==> a = b
a = b, x > 0, \quad c = d, x < 0 ==> a = b if x > 0; c = d if x < 0
a &= b \\ c &= d, \quad x > 0 ==> a = b; c = d if x > 0
a &= b \\ c &\le d ==> a = b; c \le d
\text{for } x > 0: a = b ==> a = b if x > 0
\text{If } a = b \text{ then } c = d ==> c = d if a = b
a = b \text{ if } x = 1 \text{ and } y = z ==> a = b if x = 1 if y = z
a = b, \quad p + q = 1 ==> a = b if p + q = 1
2b = 6 \implies b = 3 ==> 2 b = 6; b = 3
a = b, \quad n \text{ even} ==> a = b if ?
a = b, \quad X, Y \text{ independent} ==> a = b if ?
a = b \text{ for large } n ==> a = b if ?
a = b \text{ unless } x = 0 ==> a = b if ?
a = b \text{ for } x < 0 \text{ or } x > 1 ==> a = b if x < 0 if ?
a = b, \quad x > \foo ==> a = b if ?
"""
LAYOUTS = r"""
a = 0.5~\frac{8}{2} = 2 ==> a = 0.5 \frac{8}{2} = 2
a = 2 ~ x > 0 ==> a = ? > 0
0,5 x = 1 ==> 0, 5 x = 1
a = b, 0 < x < 1,0 < y < 1 ==> a = b if 0 < x < 1 if 0 < y < 1
a = b, k = 0,1 ==> a = b if k = 0, 1
a = b, k = 0,1,2,\dots,n ==> a = b if k = 0, 1, 2, \ldots, n
a = b \quad if \ x > 0 ==> a = b if x > 0
a &= b \\ &\vdots \\ &= c ==> a = b = c
a &= b \\ \text{mean cost} &= c ==> a = b; \text{ mean cost } = c
a &= b \\ \text{where } & c = d \\ e &= f ==> a = b; c = d; e = f
a = 1 - p, \quad b = 0 ==> a = 1 - p; b = 0
a = 1 - p, \quad p = 0 ==> a = 1 - p if p = 0
a = b \quad \text{(value of } F \text{ at } x \text{)} ==> a = b
& a \\ & = b \\ & c \\ & = d ==> a = b; c = d
a &= b \\ &\quad c \\ &= d ==> a = b c = d
a &= b \\ & - c < d ==> a = b - c < d
a &= b \\ & -1 < b < 1 ==> a = b if -1 < b < 1
X = 1 \text{ with probability } p ==> X = 1 if ?
a = b \text{ where } n \text{ is an integer and } x > 0 ==> a = b if n \in \mathbb{Z} if x > 0
a = 2.y ==> a = ?
a = \\ = b + \\ + c ==> a = b + c
a &= b \quad \text{(see above)} \\ &\quad + c \\ &= d \qquad (3) ==> a = b + c = d
a &= b, \quad u = v \\ &= c ==> a = b = c; u = v
a = b, \quad u = v \\ = c ==> a = b; u = v; ? = c
a &= b, \quad x > 0 \\ &= c ==> a = b = c if x > 0
a &= b & c &= d \\ &= e & &= f ==> a = b = e; c = d = f
a &=& b & c &=& d \\ &=& e & &=& f ==> a = b = e; c = d = f
& a & & c \\ & = b & & = d & & \text{if } x > 0 ==> a = b if x > 0; c = d if x > 0
a &= b &&= c \\ &= d &&= e ==> a = b = c = d = e
\begin{array}{ll} \hline a & = b \\ & = c \\ \hline \end{array} ==> a = b = c
\begin{array}{ll} a = 1 & 2x \\ a = 2 & -y \end{array} ==> a = 1; 2 x; a = 2; -y
X, Y \sim F ==> X \sim F; Y \sim F
a = 1 \;\wedge\; b = c ==> a = 1; b = c
a = 5 \ \text{million euros} ==> a = 5 \text{ million euros }
"""


@pytest.mark.parametrize(("source", "expected"), table(CONDITIONS) + table(LAYOUTS))
def test_a_display_is_cut_as_it_is_meant(source, expected):
    assert outline(source) == expected


@pytest.mark.parametrize(
    "source",
    [
        r"f &= a, \quad x, y > 0 \\ &= 0, \quad \text{otherwise}",
        r"f = \begin{array}{ll} a & x, y > 0 \\ 0 & \text{otherwise} \end{array}",
        r"f = \Bigg\{ \begin{array}{ll} a, & \text{if } x, y > 0 \\ 0, & \text{else} \end{array}",
        r"f = \begin{cases} a, \quad x > 0 \text{ and } y > 0 \\ 0 \text{ elsewhere.} \end{cases}",
    ],
)
def test_cases_in_any_layout(source):
    cases = r"\begin{cases} a & x > 0, y > 0 \\ 0 & \mathrm{otherwise} \end{cases}"
    assert outline(source) == f"f = {cases}"


def test_words_and_remarks():
    found = read(r"a = b \quad \text{(by Taylor)} \\ \text{and so } c = d \text{ where } d = 2e")
    assert [(statement.word, statement.remark) for statement in found] == [
        ("", "(by Taylor)"),
        ("so", ""),
        ("where", ""),
    ]


def test_a_row_of_a_table_keeps_its_label():
    found = read(r"\begin{array}{ll} \text{Burr} & 2x \\ \text{Inverse Burr} & 3x \end{array}")
    assert [(statement.remark, latex(statement.trees[0])) for statement in found] == [
        ("Burr", "2 x"),
        ("Inverse Burr", "3 x"),
    ]


def test_a_display_that_starts_with_a_relation_says_so():
    assert [statement.continues for statement in read(r"= a \\ b = c")] == [True, False]


@pytest.mark.parametrize(
    ("source", "others"),
    [
        (r"a \pm b \mp c", ["a + b - c", "a - b + c"]),
        ("1/2x", [r"\frac{1}{2} \cdot x"]),
        (r"\frac{1}{2x}", []),
        (r"1/\Gamma(a)", []),
        (r"\log x/y", [r"\log(\frac{x}{y})"]),
        (r"\log x y", [r"\log(x) y", r"\log(x y)"]),
        (r"\log(x)^2", [r"\log((x)^2)"]),
        (r"2\frac{1}{2}", [r"(2 + \frac{1}{2})"]),
        (r"2\frac{3}{2}", []),
        (r"\sum_i x_i - m", [r"\sum_i (x_i - m)"]),
        (r"\prod_i x_i c", [r"(\prod_i x_i) \cdot c"]),
        (r"x - d \wedge u", [r"(x - d) \wedge u"]),
        (r"\left(\begin{array}{c} n \\ k \end{array}\right)", [r"\binom{n}{k}"]),
        (r"b \\ c", ["b", "c"]),
        (r"f(x)/S(x)", []),
        (r"a/b(1 - x)", [r"\frac{a}{b} \cdot (1 - x)"]),
        (r"x^2 - x \Big|_0^1", [r"(x^2 - x) \Big|_0^1"]),
        (r"\frac{d}{dx}(x) y", [r"\frac{d}{dx}(x) \cdot y"]),
        (r"\frac{d}{dx} x + y", [r"\frac{d}{dx}(x + y)"]),
        (r"2 \cdot 0,25", [r"2 \cdot 0.25"]),
    ],
)
def test_the_other_readings_of_a_member(source, others):
    assert list(read(f"y = {source}")[0].members[1].variants) == list(map(parse_text, others))


def test_a_double_sign_has_no_reading_of_its_own():
    assert outline(r"x = a \pm b") == "x = ?"
