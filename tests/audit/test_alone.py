"""A manuscript with no notation. Each text ends in the statement whose verdict is tested."""

import re

import pytest

from symloss.verify import audit_paper

PASSES = ("proved", "confirmed")
LOMAX = r"A loss has the density $f(x) = a \theta^a (x + \theta)^{-a - 1}$, $x > 0$, with $a > 2$. "
RATE = r"Let $X$ have the density \[ f(x) = \lambda e^{-\lambda x}, \quad x > 0. \] "
COUNT = r"The pmf is \[ p_k = \frac{e^{-m} m^k}{k!}, \quad k = 0, 1, 2, \ldots \] "
WEIBULL = r"The survival function is $S(t) = \exp(-(t / b)^c)$. "

# The text, with the place of a typo marked <right|wrong>.
TYPO = re.compile(r"<([^<>|]*)\|([^<>|]*)>")
TYPOS = {
    "cdf": LOMAX + r"Its cdf is \[ F(x) = 1 - \theta^a (x + \theta)^{<-a|-a - 1>} \]",
    "tail": LOMAX + r"\[ \Pr(X > x) = (1 + x / \theta)^{<-|>a} \]",
    "second moment": LOMAX + r"\[ E[X^2] = \frac{<2|> \theta^2}{(a - 1)(a - 2)} \]",
    "conditional mean": LOMAX + r"\[ E[X - u \mid X > u] = \frac{\theta <+|-> u}{a - 1} \]",
    "stop loss": RATE + r"\[ E[(X - u)_+] = \frac{e^{-\lambda u}}{\lambda<|^2>} \]",
    "mgf": RATE + r"Its mgf is \[ M(t) = \frac{\lambda}{\lambda <-|+> t}, \quad t < \lambda \]",
    "hazard": WEIBULL + r"The hazard is \[ h(t) = \frac{c}{b} (t / b)^{c <-|+> 1} \]",
    "quantile": WEIBULL + r"\[ F^{-1}(p) = b (-\log(1 - p))^{<1 / c|c>} \]",
    "median": WEIBULL + r"The median is \[ t_0 = b (\log <2|3>)^{1 / c} \]",
    "pgf": COUNT + r"The probability generating function is \[ P(z) = e^{m (z <-|+> 1)} \]",
    "cumulant": COUNT + r"\[ \kappa_3 = m<|^2> \]",
    "log-likelihood": RATE
    + r"The log-likelihood is \[ \ell(\lambda) = n \log \lambda <-|+> \lambda \sum_{i=1}^n x_i \]",
    "score": r"Put $\ell(b) = -n \log b - \sum_{i=1}^n x_i / b$. Then"
    r"\[ \ell'(b) = -\frac{n}{b} + \frac{1}{b^<2|3>} \sum_{i=1}^n x_i \]",
    "information": RATE + r"The Fisher information is \[ I(\lambda) = \frac{1}{\lambda^<2|3>} \]",
    "any variables": r"\[ \mathrm{Var}(X + Y) = \mathrm{Var}(X) + \mathrm{Var}(Y)"
    r" <+|-> 2 \mathrm{Cov}(X, Y) \]",
    "any law": r"\[ E[X \wedge u] = \int_0^u (1 <-|+> F(x)) \, dx \]",
    "where clause": r"\[ \int_0^x t e^{-t / b} dt = b^2 (1 - e^{-u} <-|+> u e^{-u}), \]"
    r" where $u = x / b$.",
    "a short expansion": r"\[ (a + b)^2 = a^2 <+ 2ab|> + b^2 \]",
    "a constant off": r"\[ 2 (a + 1) = 2a + <2|3> \]",
    "digamma": r"\[ \psi(x + 1) = \psi(x) <+|-> \frac{1}{x} \]",
    "Bessel": r"\[ K_{1/2}(x) = \sqrt{\frac{\pi}{<2|3> x}} e^{-x} \]",
    "slow series": r"\[ \sum_{k=1}^\infty \frac{1}{k^2} = \frac{\pi^2}{<6|8>} \]",
    "limit": r"\[ \lim_{n \to \infty} (1 + x / n)^n = e^{<|2> x} \]",
    "antiderivative": r"\[ \int x e^{-x} \, dx = -(x <+|-> 1) e^{-x} + C \]",
    "negative case": r"\[ |x|^3 = \begin{cases} <-|2>x^3 & x < 0 \\ x^3 & x \ge 0 \end{cases} \]",
    "worked sum": r"\[ 1000 \times 1.05^{10} = <1628.89|1682.89> \]",
    "continued": r"\[ (x + 2)^2 - 4 \] \[ = x^2 + <4|3> x \]",
    "own function": r"Define $\Gamma(a; x) = \int_0^x t^a e^{-t} dt$. Then"
    r"\[ \Gamma(1; x) = 1 - e^{-x} <-|+> x e^{-x} \]",
}

INNOCENT = {
    "an equation to solve": r"\[ 2x + 1 = 3x \]",
    "a constant to find": r"\[ \int_0^1 c x^2 \, dx = 1 \]",
    "a median": RATE + r"\[ \int_0^m f(x) \, dx = \int_m^\infty f(x) \, dx \]",
    "a score set to zero": r"\[ \frac{d}{db} (n \log b - b s) = n / b - s = 0 \]",
    "an unsaid complement": r"\[ y = p^2 + p q + q^3 = p + q^3 \]",
    "differentials": r"With $u = x^y$, we get $du = y x^{y - 1} dx$.",
    "a censored likelihood": r"The likelihood is"
    r"\[ L(b) = \prod_{i=1}^n f(t_i)^{\delta_i} S(t_i)^{1 - \delta_i} \]",
    "a dropped constant": r"\[ \ell(\mu) = \log \frac{e^{-(x - \mu)^2 / 2}}{\sqrt{2 \pi}}"
    r" = -\frac{(x - \mu)^2}{2} \]",
    "a new definition": r"\[ g(x) = (x + 1)^2 \] We redefine it as \[ g(x) = x^2 + 2x + 2 \]",
    "another section's law": rf"\section{{A}} {RATE} \section{{B}} The cdf is"
    r"\[ F(x) = 1 - e^{-x / \lambda} \]",
    "another variable": RATE + r"\[ E[Y] = 2 / \lambda \]",
    "a law that is only named": r"Let $X$ be gamma. \[ E[X^2] = a (a + 2) b^2 \]",
    "a stated error": r"It is tempting to write \[ (x + 1)^2 = x^2 + 3x + 1 \]",
    "an expansion": r"To second order, \[ e^x = 1 + x + x^2 / 2 \]",
    "a law that is not stated": r"\[ F_{X_1}(500) = 1 - e^{-\frac{500}{800}} \]",
    "a tilted measure": r"\[ E_s[g(X) (X - m)] = E[g(X) e^{s X} (X - m)] \]",
    "equations in cases": r"The density is \[ f(x) = \begin{cases} 2x = x + 3 & x > 1 \\"
    r" x = 0 & x \le 1 \end{cases} \] \[ E[X] = 5 + 5 \]",
    "a modified payment": r"\[ Y = c \min(X, u) - c \min(X, v) \] With no coinsurance,"
    r"\[ Y = (X \wedge u) - (X \wedge v) \]",
    "a franchise": r"\[ Y = \begin{cases} 0 & X \le c \\ X - c & X > c \end{cases} \] A franchise"
    r" pays \[ Y = \begin{cases} 0 & X \le c \\ X & X > c \end{cases} \]",
    "thousands": r"\[ 1200 + 1300 = 2.5 \]",
    "a table value": r"\[ \Phi(1.234) = 0.8907 \]",
    "a piece of a density": r"The density is \[ f(x) = x + x^2, \quad 0 < x < 1 \\"
    r" f(x) = 1 / 6, \quad 1 < x < 2 \]",
    "an unsaid order": r"\[ \int_0^1 \min(x, u) \, dx + u^2 = u + u^2 / 2 \]",
}

UNPASSED = {
    "a divergent integral": r"\[ \int_1^\infty x^{-1/2} \, dx = -2 \]",
    "a divergent series": r"\[ \sum_{k=0}^\infty 2^k = -1 \]",
    "a repeated density": RATE + r"Again, \[ f(x) = \lambda e^{-\lambda x} \]",
    "a setting of another section": r"\section{A} Take $c = 0$. \section{B} \[ (x + c)^2 = x^2 \]",
    "two variables": r"\[ \Pr(X > u) = \Pr(Y > u) \]",
    "a value at infinity": r"As $F(\infty) = 1$, \[ \int_0^u F(x) \, dx = u \]",
    "a complex argument": r"\[ g(\sqrt{-1} t) = g(t) \]",
    "one value of an index": r"\[ \Gamma(k + 2) = k!, \quad k \in \mathbb{Z}, \quad 0 \le k < a \]",
    "a repeated tail": r"\[ \Pr(X > x) = e^{-x} \] Again, \[ \Pr(X > x) = e^{-x} \]",
    "a matrix": r"\[ \mathbf{A} \mathbf{B} = \mathbf{B} \mathbf{A} \]",
    "a whole integral": r"\[ \int e^{-x^2} \, dx = 7 \]",
}


def claims(tmp_path, text):
    path = tmp_path / "paper.tex"
    path.write_text(text)
    report = audit_paper(path, notation="none")
    assert not report.internal_errors
    return report.claims


@pytest.mark.parametrize("name", TYPOS)
def test_the_right_formula_passes_and_a_typo_is_refuted_there_alone(tmp_path, name):
    right, wrong = (claims(tmp_path, TYPO.sub(side, TYPOS[name])) for side in (r"\1", r"\2"))
    last = -2 if name == "where clause" else -1
    assert right[last].verdict in PASSES, right[last]
    assert [claim for claim in wrong if claim.verdict == "refuted"] == [wrong[last]]


@pytest.mark.parametrize("name", INNOCENT)
def test_what_may_be_meant_otherwise_is_not_refuted(tmp_path, name):
    found = claims(tmp_path, INNOCENT[name])
    assert found
    assert [claim for claim in found if claim.verdict == "refuted"] == []


@pytest.mark.parametrize("name", UNPASSED)
def test_what_was_not_checked_does_not_pass(tmp_path, name):
    assert claims(tmp_path, UNPASSED[name])[-1].verdict not in PASSES


def test_a_density_with_the_wrong_total_is_refuted_and_corrected(tmp_path):
    text = r"The density is \[ f(x) = \frac{x}{b^3} e^{-x / b}, \quad x > 0 \]"
    (claim,) = claims(tmp_path, text)
    assert claim.verdict == "refuted"
    assert r"\frac{x}{b^{2}}" in claim.right


def test_the_odd_one_out_is_blamed_though_it_comes_first(tmp_path):
    text = r"""The survival function, density and mean are \begin{align}
    S(x) &= e^{-2 b x} \\ f(x) &= b e^{-b x} \\ E[X] &= 1 / b \end{align}"""
    first, second, third = (claim.verdict for claim in claims(tmp_path, text))
    assert (first, second) == ("refuted", "definition")
    assert third in PASSES


def test_a_named_law_passes_a_claim_and_says_how_it_was_read(tmp_path):
    claim = claims(tmp_path, r"Let $X \sim \mathrm{Gamma}(a, b)$. Then \[ E[X] = a / b \]")[-1]
    assert claim.verdict in PASSES
    assert any("gamma (shape, rate)" in assumption for assumption in claim.assumed)


def test_a_package_beside_the_manuscript_gives_its_macros(tmp_path):
    (tmp_path / "own.sty").write_text("\\newcommand{\\half}{\\frac{1}{2}}\n\\def\\@x{$}\n")
    (claim,) = claims(tmp_path, "\\usepackage{amsmath,own}\n\\[ \\half + \\half = 1 \\]")
    assert (claim.verdict, claim.lines) == ("proved", (2, 2))
