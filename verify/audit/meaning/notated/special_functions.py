"""The special functions that a notation's meanings may call, such as gamma() and besselk().

A *notation* is the user's file that gives each symbol of a paper a *meaning*: a formula such as
cdf(x), in the quantities of a model.

SymPy's own evaluate eagerly: they would compute the factorial of a manuscript's 10^9, or multiply
out as many terms. Each is therefore wrapped in a class that stays unevaluated, takes its derivative
from SymPy's function, and takes its value from mpmath within limits on the arguments.
"""

from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.tools.normal import NormalCdf, NormalPdf, NormalQuantile
from symloss.derive.tools.precise import mp_value
from symloss.derive.tools.special import Special
from symloss.verify.audit.meaning.notated.evaluator import OutsideDomain

LARGEST_ORDER, LARGEST_ARGUMENT = 1000, 10**15
_KINDS = [sp.gamma, sp.lowergamma, sp.uppergamma, sp.beta, sp.betainc, sp.polygamma, sp.Ei]
_KINDS += [sp.expint, sp.polylog, sp.zeta, sp.besselk, sp.besseli, sp.erf, sp.erfc]


def _unevaluated(kind: Any) -> type[Special]:
    """The inert form of the SymPy function `kind`."""

    def value(*arguments: Any) -> Any:
        *orders, last = map(abs, arguments)
        if max(orders, default=0) > LARGEST_ORDER or LARGEST_ARGUMENT < last < mp.inf:
            raise OutsideDomain
        result = mp.mpmathify(mp_value(kind)(*arguments))
        return result.real if abs(result.imag) <= abs(result.real) * mp.sqrt(mp.eps) else result

    def fdiff(self: Special, argindex: int = 1) -> sp.Expr:
        names = [sp.Dummy() for _ in self.args]
        slope = kind(*names).diff(names[argindex - 1])
        for other in _KINDS:
            slope = slope.replace(other, SPECIAL_FUNCTIONS[other.__name__])
        return slope.xreplace(dict(zip(names, self.args, strict=True)))

    attributes = {
        "value": staticmethod(value),
        "fdiff": fdiff,
        "nargs": 2 if kind is sp.beta else min(kind.nargs),  # SymPy also accepts beta(a)
    }
    attributes |= {"text": kind.__name__, "tex": rf"\mathrm{{{kind.__name__}}}"}
    return type(f"printed_{kind.__name__}", (Special,), attributes)


SPECIAL_FUNCTIONS: dict[str, type[Special]] = {
    **{kind.__name__: _unevaluated(kind) for kind in _KINDS},
    **{"normal_cdf": NormalCdf, "normal_pdf": NormalPdf, "normal_quantile": NormalQuantile},
}
