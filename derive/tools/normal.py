"""The standard normal density, cdf and quantile function as SymPy functions.

If the cdf were written with erfc, SymPy would turn erfc(-x) into 2 - erfc(x), which loses all
digits in the tail. These classes stay as they are written. special.py explains their attributes.
"""

from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.tools.faults import real
from symloss.derive.tools.quantiles import solve_tail
from symloss.derive.tools.special import GUARD_BITS, AtLevel, Special


def _log_cdf(v: Any) -> Any:
    return mp.log(mp.ncdf(v)) if real(v) < 0 else mp.log1p(-mp.ncdf(-v))


def _log_quantile(log_p: Any) -> Any:
    """Return the v with log Phi(v) = log_p, solved in the smaller tail."""
    if log_p == 0:
        return mp.inf
    if not -mp.inf < real(log_p) < 0:
        return -mp.inf if log_p < 0 else mp.nan
    with mp.extraprec(GUARD_BITS + max(0, mp.mag(log_p))):
        side, tail = (1, -mp.expm1(log_p)) if log_p > -mp.ln2 else (-1, mp.exp(log_p))
        return solve_tail(lambda v: mp.ncdf(-side * v), mp.npdf, tail, side)


def _quantile(p: Any) -> Any:
    if not 0 <= real(p) <= 1:
        return mp.nan
    with mp.extraprec(GUARD_BITS):
        return mp.mpf(0) if 2 * p == 1 else _log_quantile(mp.log(p))


class NormalPdf(Special):
    """The density phi(v)."""

    tex, text, code = r"\phi", "phi", "_normal_pdf"
    nargs = 1
    is_nonnegative = True
    value = staticmethod(mp.npdf)
    plain = staticmethod(lambda v: sp.exp(-(v**2) / 2) / sp.sqrt(2 * sp.pi))

    @classmethod
    def eval(cls, v: sp.Expr) -> sp.Expr | None:
        if v.is_infinite:
            return sp.S.Zero
        return cls(-v) if v.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self.args[0] * self


class NormalCdf(Special):
    """The cdf Phi(v)."""

    tex, text, code = r"\Phi", "Phi", "special.ndtr"
    nargs = 1
    is_nonnegative = True
    value = staticmethod(mp.ncdf)

    @classmethod
    def eval(cls, v: sp.Expr) -> sp.Expr | None:
        return {-sp.oo: sp.S.Zero, sp.S.Zero: sp.S.Half, sp.oo: sp.S.One}.get(v)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return NormalPdf(self.args[0])


class NormalLogCdf(Special):
    """log Phi(v), which does not underflow in the left tail."""

    tex, text, code = r"\log\Phi", "log_Phi", "_normal_log_cdf"
    nargs = 1
    value = staticmethod(_log_cdf)

    @classmethod
    def eval(cls, v: sp.Expr) -> sp.Expr | None:
        return {-sp.oo: -sp.oo, sp.oo: sp.S.Zero}.get(v)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-(self.args[0] ** 2) / 2 - self) / sp.sqrt(2 * sp.pi)


class NormalQuantile(AtLevel):
    """The inverse of `NormalCdf`."""

    tex, text, code = r"\Phi^{-1}", "Phi_inv", "special.ndtri"
    nargs = 1
    value = staticmethod(_quantile)

    @classmethod
    def eval(cls, p: sp.Expr) -> sp.Expr | None:
        return {sp.S.Zero: -sp.oo, sp.S.Half: sp.S.Zero, sp.S.One: sp.oo}.get(p)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 / NormalPdf(self)


class NormalLogQuantile(Special):
    """The inverse of `NormalLogCdf`."""

    tex, text, code = r"(\log\Phi)^{-1}", "log_Phi_inv", "_normal_log_quantile"
    nargs = 1
    value = staticmethod(_log_quantile)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[0]) / NormalPdf(self)
