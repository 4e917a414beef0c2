"""How symbols and functions are written, and what they mean."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import mpmath as mp
import sympy as sp
from sympy.printing.latex import greek_letters_set

from symloss.derive.mathematics.explicit_law import RESERVED
from symloss.derive.mathematics.law import ABSTRACT
from symloss.derive.tools.normal import NormalCdf, NormalPdf, NormalQuantile
from symloss.derive.tools.special import Special


class GammaShare(Special):
    """The regularized lower incomplete gamma function. Its letter is free, as gamma's is not."""

    tex = text = "P"
    value = staticmethod(lambda shape, end: mp.gammainc(shape, 0, end, regularized=True))


MEANINGS = {
    "a": "the lower proportion",
    "b": "the upper proportion",
    "p": "the level of the risk measure",
    "d": "the deductible",
    "u": "the limit",
    "c": "the coinsurance",
}
OF_A_FAMILY = {
    "theta": "the location of X = log(W - w_0), for a loss W",
    "sigma": "the scale of X",
    "w_0": "the shift",
    "t": "log(d - w_0), for a deductible d",
    "T": "log(u - w_0), for a limit u",
    "gamma": "(t - theta)/sigma, the deductible on the scale of Z = (X - theta)/sigma",
    "x": "an observation of X",
    "w": "a loss",
}

n, r, v, x = sp.symbols("n r v x")
# A call of each function that a formula may hold. $...$ is mathematics.
FUNCTIONS: dict[sp.Expr, str] = {
    sp.gamma(x): "the gamma function",
    sp.uppergamma(r, x): "the upper incomplete gamma function, not regularized",
    sp.lowergamma(r, x): "the lower incomplete gamma function, not regularized",
    GammaShare(r, x): "the regularized lower incomplete gamma function",
    sp.beta(r, v): "the beta function",
    sp.betainc(r, v, 0, x): "the incomplete beta function from 0 to $x$, not regularized",
    sp.polygamma(0, x): "the digamma function",
    sp.polygamma(n, x): "the derivative of order $n$ of the digamma function",
    sp.Ei(x): "the exponential integral",
    sp.expint(n, x): "the generalized exponential integral",
    sp.polylog(n, x): "the polylogarithm",
    sp.zeta(x): "Riemann's zeta function",
    sp.besselk(r, x): "the modified Bessel function of the second kind",
    sp.besseli(r, x): "the modified Bessel function of the first kind",
    sp.erf(x): "the error function",
    sp.erfc(x): "the complementary error function",
    NormalCdf(x): "the standard normal cdf",
    NormalPdf(x): "the standard normal density",
    NormalQuantile(x): "the standard normal quantile function",
    sp.EulerGamma: "Euler's constant",
}
_PLAIN = {
    **dict.fromkeys([sp.gamma, sp.uppergamma], r"\Gamma"),
    **{sp.lowergamma: r"\gamma", sp.beta: r"\mathrm{B}", sp.zeta: r"\zeta"},
    **{kind: rf"\{kind.__name__.lower()}" for kind in (sp.log, sp.Min, sp.Max, sp.sin, sp.cos)},
    **{kind: rf"\{kind.__name__}" for kind in (sp.tan, sp.cot, sp.sinh, sp.cosh, sp.tanh)},
    **{kind: rf"\arc{kind.__name__[1:]}" for kind in (sp.asin, sp.acos, sp.atan)},
}
_INDEXED = {sp.polygamma: r"\psi", sp.expint: "E", sp.polylog: r"\mathrm{Li}"}
_INDEXED |= {sp.besselk: "K", sp.besseli: r"\mathrm{I}"}
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()  # noqa: SIM905


class Name(NamedTuple):
    """A function in LaTeX: its name, any subscript, its arguments and the marks between them."""

    tex: str
    index: sp.Expr | None  # type: ignore[assignment]
    arguments: Sequence[sp.Basic]
    commas: Sequence[str] = ",,,,,,"


def function_name(call: Any) -> Name:
    kind, arguments = type(call), call.args
    if kind is sp.betainc and arguments[2] == 0:
        return Name(r"\mathrm{B}", None, (arguments[3], *arguments[:2]), ";,")
    if kind in _INDEXED:
        is_digamma = kind is sp.polygamma and arguments[0] == 0
        return Name(_INDEXED[kind], None if is_digamma else arguments[0], arguments[1:])
    if not isinstance(call, Special):
        return Name(_PLAIN.get(kind, _letters(kind.__name__)), None, arguments)
    if getattr(call, "role", "") == "delta" or kind is ABSTRACT.delta:
        return Name(call.tex, arguments[0], ())
    return Name(call.tex, None, arguments[:1] if call.is_opaque else arguments)


def symbol_name(name: str) -> str:
    """x0 as x_{0}, a word upright, and with a tilde a parameter whose letter has another use."""
    if name.startswith("#"):
        # A placeholder of one letter, or LaTeX that is ready.
        return name if len(name) == 2 else name[1:]
    stem, *indices = re.findall(r"[A-Za-z]+|[0-9]+", name)
    parts = [_letters(part) for part in (stem, *indices)]
    if name.endswith("_") and (name[:-1] in RESERVED or name[:-1] in "abpswxz"):
        parts[0] = rf"\tilde{{{parts[0]}}}"
    return f"{parts[0]}_{{{','.join(parts[1:])}}}" if indices else parts[0]


def _letters(part: str) -> str:
    if (part in greek_letters_set and part not in ("lamda", "omicron")) or part in _CAPITALS:
        return f"\\{part}"
    return part if len(part) == 1 or part.isdigit() else rf"\mathrm{{{part}}}"


def functions_in(formulas: Iterable[sp.Basic]) -> list[sp.Expr]:
    """The entries of FUNCTIONS that they use."""
    used = set()
    for call in sp.Tuple(*formulas).atoms(sp.Function, sp.NumberSymbol):
        alike = (one for one in FUNCTIONS if type(one) is type(call))
        for sample in alike:
            if all(x == y for x, y in zip(sample.args, call.args, strict=False) if x.is_number):
                used.add(sample)
                break
    return [sample for sample in FUNCTIONS if sample in used]
