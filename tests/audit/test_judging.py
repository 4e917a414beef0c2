import pytest

from symloss.verify import check_formula, paper
from symloss.verify.audit.auditor import Auditor
from symloss.verify.latex.cutting import Formula


def verdicts(claims):
    return [claim.verdict for claim in claims]


@pytest.mark.parametrize(
    ("latex", "verdict"),
    [
        (r"\bar\Phi(z) = 1 - \Phi(z)", "proved"),
        (r"\Phi(-z) = 1 - \Phi(z)", "confirmed"),
        (r"\Phi(z) = \int_{-\infty}^z \phi(x) \, dx", "confirmed"),
        (r"\int_0^1 \Phi^{-1}(s)^2 ds = 1", "confirmed"),
        (r"\frac{\partial \gamma}{\partial \sigma} = -\frac{\gamma}{\sigma}", "proved"),
        (r"\frac{d^2}{dz^2} \Phi(z) = -z \phi(z)", "proved"),
        (r"\lim_{x \to 0} \frac{\sin x}{x} = 1", "proved"),
        (r"c_1 = 0, \quad \text{if } a = b", "confirmed"),
        (r"|z| = z, \quad z > 0", "confirmed"),
        (r"\Phi(1) = 0.8413", "confirmed"),
        (r"\Phi(1) = 0.8414", "refuted"),
        (r"|z| = z", "refuted"),
        (r"E[W \wedge u] = E[W \wedge d] + \theta", "refuted"),
        (r"F(T) - F(t) = 0", "refuted"),
        (r"\Phi(-z) = 1 - \Phi(z) + 10^{-28}", "refuted"),
        (r"\sqrt{-\sigma} = \sigma", "refuted"),
        (r"\frac{\partial c_{y,1}}{\partial a} = 0", "refuted"),
        (r"\Omega_1 := \phi(\gamma)", "refuted"),
        (r"t := \log(d - w_0)", "definition"),
        (r"Q := a + b", "definition"),
        (r"a + b \le 1", "definition"),
        (r"c_1 \approx a", "undecided"),
        (r"\mu = 404.43", "undecided"),
        (r"\frac{\partial W_{y,1}}{\partial \gamma} = 0", "undecided"),
        (r"\int_1^\infty \frac{1}{x} dx = 1", "undecided"),
        (r"c_1 = a + \cdots + b", "undecided"),
        (r"c_1 = 9^{9^{9^9}}", "undecided"),
        (r"c_1 = e^{e^{e^{e^{9 + \sigma}}}}", "undecided"),
        (r"c_7 = a", "undecided"),
        (r"c_1 = Q", "unreadable"),
        (r"c_1 = \Phi", "unreadable"),
        (
            r"d_{11} = \frac{\partial g_1}{\partial W_{y,1}} \big|_{(W_{y,2}; W_{y,1})}",
            "unreadable",
        ),
        (r"\sum_{i=2}^n \mathbb{1}\{y_i = cR\} = n_2", "refuted"),
        (r"\sum_{i=1}^{n-1} \mathbb{1}\{y_i = cR\} = n_2", "refuted"),
        (r"\bm{D}_y = a", "unreadable"),
    ],
)
def test_verdicts(judge, latex, verdict):
    assert verdicts(judge(latex)) == [verdict]


@pytest.mark.parametrize(
    ("latex", "edit"),
    [
        (r"\theta = t + \sigma \gamma", r"a sign: for $\sigma \gamma$ read $-\sigma \gamma$"),
        (r"\sigma_{11}^2 = \sigma^2 c_{y,2}^*", "an index: for $c_{y,2}^{*}$ read $c_{y,1}^{*}$"),
        (r"W_{y,1} = \theta + c_{y,1}", r"a factor: for $c_{y,1}$ read $\sigma c_{y,1}$"),
        (r"\mu = w_0 + e^{\theta + \sigma^2/3}", "a number: for $3$ read $2$"),
        (r"3 \xi = 2\gamma + 2R/\sigma", "a number: for $3$ read $2$"),
    ],
)
def test_the_smallest_edit_mends(judge, latex, edit):
    (claim,) = judge(latex)
    assert (claim.verdict, claim.edit) == ("refuted", edit)
    assert verdicts(judge(claim.right)) in (["proved"], ["confirmed"])


def test_a_counterexample_can_be_recomputed(judge):
    (claim,) = judge(r"(a + b)^2 = a^2 + b^2")
    a, b = (float(claim.evidence["point"][name]) for name in "ab")
    assert float(claim.evidence["left"]) == pytest.approx((a + b) ** 2, rel=1e-14)
    assert float(claim.evidence["right"]) == pytest.approx(a**2 + b**2, rel=1e-14)


def test_shift_and_coinsurance_vary(judge):
    assert "It holds when w0 = 0." in judge(r"\mu = e^{\theta + \sigma^2/2}")[0].detail
    assert "It holds when c = 1." in judge(r"h_Z(z) := z + t")[0].detail


def test_a_case_is_tested_at_its_boundary(auditor, judge, monkeypatch):
    monkeypatch.setattr(auditor.judge, "thorough", False)
    density = (
        r"f_Z(z) = \begin{cases} %s & z = 0 \\ f(z/c+t)/c & 0 < z < %s \\ 1 - F(T) & z = cR \\"
    )
    density += r" 0 & \text{otherwise} \end{cases}"
    assert verdicts(judge(density % ("F(t)", "cR"))) == ["confirmed"]
    assert verdicts(judge(density % ("F(T)", "cR"))) == ["refuted"]
    assert verdicts(judge(density % ("F(t)", "0.9999 cR"))) == ["refuted"]


def test_a_misprint_blames_one_link(judge):
    chain = "{}\n= {}\n= {}".format
    right = r"\xi", r"(T - \theta)/\sigma", r"\gamma + R/\sigma"
    for wrong, lines in enumerate([(1, 2), (1, 2), (3, 3)]):
        members = [f"2 + {member}" if i == wrong else member for i, member in enumerate(right)]
        claims = judge(chain(*members))
        assert [claim.lines for claim in claims if claim.verdict == "refuted"] == [lines]
        assert len(claims) == 2


def test_an_unreadable_member_leaves_the_others(judge):
    first, second = judge("\\theta = t\n\\ominus \\gamma = t - \\sigma\\gamma")
    assert first.detail == r"Line 2: \ominus is not in the vocabulary."
    assert second.verdict == "proved"


def test_a_paper_may_define_its_own_symbols(auditor):
    texts = [r"Q(1) + P_2 = 1 + \sigma + 2a", r"Q(x) := x + \sigma", "P_k = k a", "P_k = a k"]
    texts += ["P_k = k + a", "Q(x) := 2x", "c_1 = G"]
    report = auditor.audit([Formula(text, n, display=n) for n, text in enumerate(texts, 1)])
    assert verdicts(report.claims)[:5] == ["proved", *["definition"] * 3, "refuted"]
    notes = [(note.symbol, note.problem, note.lines) for note in report.symbols]
    assert ("G", "undefined", (7,)) in notes
    assert ("Q", "defined twice", (2, 6)) in notes


def test_a_repeat_does_not_prove_itself(judge):
    first, second = judge(r"Q = 7 \theta, \quad Q = 7 \theta")
    assert (first.verdict, second.verdict, second.trusted) == ("definition", "definition", True)


def test_each_section_may_define_a_symbol_anew(auditor):
    texts = [("Q = a", "A"), ("2Q = a + a", "A"), ("Q = b", "B"), ("2Q = b + b", "B")]
    texts += [("3Q = 3b", "C")]
    formulas = [Formula(text, 1, headings=(title,), display=1) for text, title in texts]
    assert verdicts(auditor.audit(formulas).claims) == [*["definition", "proved"] * 2, "proved"]


@pytest.mark.parametrize(
    ("latex", "verdict"),
    [
        (r"u = \theta / x", "definition"),
        (r"u = u^2 + \theta + 7 x", "refuted"),
        (r"\sigma = 2 \sigma", "refuted"),
        (r"\sigma = \sigma^2", "refuted"),
        (r"\frac{a + b}{x} = 7 + p + e^s", "refuted"),
    ],
)
def test_a_correction_is_never_a_tautology(judge, latex, verdict):
    assert [(claim.verdict, claim.right) for claim in judge(latex)] == [(verdict, "")]


def test_a_misprinted_head_does_not_blame_the_definition_that_it_doubles(judge):
    omega = r"\Omega_2 := \phi(%s) / (\Phi(\xi) - \Phi(\gamma)), "
    claims = judge(omega % r"\gamma" + omega % r"\xi" + r"0 \Omega_1 = 0")
    assert verdicts(claims)[:2] == ["refuted", "definition"]


def test_a_circular_definition_is_undecided(judge):
    assert verdicts(judge("L := L + 1, c_1 = L")) == ["definition", "undecided"]


@pytest.mark.parametrize("latex", ["d = 3", "(a, b) = (0.1, 0.2)", "k = 1, 2", "x = 2 a", "x = t"])
def test_an_inline_setting_is_not_refuted(judge, latex):
    assert verdicts(judge(latex, inline=True)) in ([], ["definition"])


def test_a_symbol_means_what_its_section_says(judge):
    density = r"f(x) = \phi((x - \theta)/\sigma) / \sigma"
    assert verdicts(judge(density)) == ["proved"]
    assert verdicts(judge(density, "sec:CompositeModel")) == ["refuted"]


def test_a_scope_is_guessed_only_where_there_are_no_sections(judge):
    tail = r"F_2(x) = 1 - (x_0/x)^\alpha"
    (claim,) = judge(tail)
    assert claim.verdict == "proved"
    assert claim.assumed == ["the notation of the section sec:CompositeModel"]
    (claim,) = judge(r"F(x) = 1 - (x_0/x)^\alpha", "Another section")
    assert (claim.verdict, claim.needs) == ("unreadable", ["x_{0}", r"\alpha"])


def test_a_slow_claim_is_cut_short():
    slow = r"c_1 = \int_0^1 \int_0^1 \int_0^1 \int_0^1 e^{x y z w} \, dx \, dy \, dz \, dw"
    auditor = Auditor(paper.bundled_notation(), steps=500_000)
    claims = auditor.audit([Formula(slow, 1, display=1), Formula("a = a + 0", 2, display=2)]).claims
    assert verdicts(claims) == ["undecided", "proved"]
    assert "limit of 500,000 steps" in claims[0].detail


@pytest.mark.parametrize(
    ("latex", "model"),
    [
        (r"a = \Phi(e^{e^{30}})", None),
        (r"a = \lfloor \exp(\exp(30)) \rfloor", None),
        (r"a = \Phi(e^{e^{30 + a}})", None),
        (r"a = \lfloor e^{e^{x}} \rfloor, \quad x = 30", None),
        (r"a = \Phi^{-1}(e^{-e^{30 + a}})", None),
        (r"a = \Phi(10^{14} a)", "weibull"),
    ],
)
def test_a_number_too_large_to_hold_is_undecided(latex, model):
    assert verdicts(check_formula(latex, model=model)) == ["undecided"]
