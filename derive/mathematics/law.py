"""The standard law of Z as SymPy functions with their own derivatives.

A *law* is a probability distribution. Z is the variable in which a derivation works: for a Family,
(log(loss - shift) - theta) / sigma, and for a Distribution, the loss or an increasing function of
it. F is the cdf of Z, f its density, and gamma the deductible on its scale.

Derivations use the abstract ones at the end of this module. A family is bound last, by swapping
them for its own, so no derivation knows which law it is working for.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symloss.derive.tools.special import AtLevel, Special


@dataclass
class LawFunctions:
    """The SymPy function classes of one law."""

    cdf: type[Special]
    sf: type[Special]
    pdf: type[Special]
    quantile: type[Special]
    # Delta_s(gamma): the s-quantile of Z given Z > gamma.
    delta: type[Special]


def make_law(psi: Callable[[sp.Expr], sp.Expr]) -> LawFunctions:
    """New function classes for a law whose log-density has the derivative `psi`."""

    class Cdf(Special):
        tex = text = "F"
        is_nonnegative = True

        @classmethod
        def eval(cls, z: sp.Expr) -> sp.Expr | None:
            return {-sp.oo: sp.S.Zero, sp.oo: sp.S.One}.get(z)

        def fdiff(self, argindex: int = 1) -> sp.Expr:
            return law.pdf(self.args[0])

    class Sf(Special):
        tex, text = r"\bar{F}", "F_bar"
        is_nonnegative = True

        @classmethod
        def eval(cls, z: sp.Expr) -> sp.Expr | None:
            return {-sp.oo: sp.S.One, sp.oo: sp.S.Zero}.get(z)

        def fdiff(self, argindex: int = 1) -> sp.Expr:
            return -law.pdf(self.args[0])

    class Pdf(Special):
        tex = text = "f"
        is_nonnegative = True

        @classmethod
        def eval(cls, z: sp.Expr) -> sp.Expr | None:
            return sp.S.Zero if z.is_infinite else None

        def fdiff(self, argindex: int = 1) -> sp.Expr:
            return psi(self.args[0]) * self

    class Quantile(AtLevel):
        tex, text = "F^{-1}", "F_inv"

        @classmethod
        def eval(cls, p: sp.Expr) -> sp.Expr | None:
            return -sp.oo if p.is_zero else sp.oo if (1 - p).is_zero else None

        def fdiff(self, argindex: int = 1) -> sp.Expr:
            return 1 / law.pdf(self)

    class Delta(AtLevel):
        tex, text = r"\Delta", "Delta"

        @classmethod
        def eval(cls, s: sp.Expr, gamma: sp.Expr) -> sp.Expr | None:
            if gamma == -sp.oo:
                return law.quantile(s)
            return gamma if s.is_zero else sp.oo if (1 - s).is_zero else None

        def fdiff(self, argindex: int = 1) -> sp.Expr:
            # Implicit differentiation of the definition.
            s, gamma, root = sp.symbols("s gamma root", cls=sp.Dummy, real=True)
            equation = law.sf(root) - (1 - s) * law.sf(gamma)
            slope = -equation.diff((s, gamma)[argindex - 1]) / equation.diff(root)
            return slope.xreplace({s: self.args[0], gamma: self.args[1], root: self})

        def _latex(self, printer: Any, exp: str | None = None) -> str:
            level, cut = self.args
            barred = (1 - level).is_Symbol
            index = rf"\bar{{{printer._print(1 - level)}}}" if barred else printer._print(level)
            power = "" if exp is None else f"^{{{exp}}}"
            at = "" if str(cut) == "gamma" else rf"{{\left({printer._print(cut)}\right)}}"
            return rf"\Delta_{{{index}}}{power}{at}"

        def _sympystr(self, printer: Any) -> str:
            level, cut = map(printer._print, self.args)
            return f"Delta({level})" if cut == "gamma" else f"Delta({level}, {cut})"

    law = LawFunctions(Cdf, Sf, Pdf, Quantile, Delta)
    for function in vars(law).values():
        function.is_opaque = True
    return law


class PsiSlope(Special):
    tex, text, code = r"\psi'", "psi_slope", "_psi_slope"


class Psi(Special):
    """f' / f."""

    tex, text, code = r"\psi", "psi", "_psi"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return PsiSlope(self.args[0])


class Between(Special):
    """P(lower < Z < upper), kept whole so that it can be computed without cancellation."""

    tex = text = "P"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return (-1) ** argindex * Pdf(self.args[argindex - 1])


class Score(Special):
    """Score(i, z): the derivative of log f(z) in parameter i, counted from 1."""

    tex, text = "u", "score"


class TailScore(Special):
    """TailScore(i, z): the same for log P(Z > z)."""

    tex, text = r"\bar{u}", "tail_score"

    @classmethod
    def eval(cls, index: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if z.is_infinite else None


class CdfScore(Special):
    """CdfScore(i, z): the same for log P(Z <= z)."""

    text = "cdf_score"

    @staticmethod
    def by_complement(index: sp.Expr, z: sp.Expr) -> sp.Expr:
        """Its value from the other tail: the two probabilities change by opposite amounts."""
        return -Sf(z) * TailScore(index, z) / Cdf(z)


ABSTRACT = make_law(Psi)
Cdf, Sf, Pdf, Delta = ABSTRACT.cdf, ABSTRACT.sf, ABSTRACT.pdf, ABSTRACT.delta
