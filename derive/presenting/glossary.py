"""The LaTeX names of symbols and special functions, and what each means in words.

`symloss show` and the appendix use the meanings to explain whatever their equations do not define.
"""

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
    """P(shape, x), the regularized lower incomplete gamma function.

    It is printed in place of the plain one, whose letter gamma also names the truncation point.
    """

    tex = text = "P"
    value = staticmethod(lambda shape, end: mp.gammainc(shape, 0, end, regularized=True))


# The symbols of every model, and then those of a Family.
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
# A sample call of each function that a formula may hold, and its meaning. $...$ is mathematics.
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
_LATEX_OPERATORS = (
    sp.log,
    sp.Min,
    sp.Max,
    sp.sin,
    sp.cos,
    sp.tan,
    sp.cot,
    sp.sinh,
    sp.cosh,
    sp.tanh,
)
_TEX_NAMES = {
    sp.gamma: r"\Gamma",
    sp.uppergamma: r"\Gamma",
    sp.lowergamma: r"\gamma",
    sp.beta: r"\mathrm{B}",
    sp.zeta: r"\zeta",
    sp.asin: r"\arcsin",
    sp.acos: r"\arccos",
    sp.atan: r"\arctan",
    **{function: rf"\{function.__name__.lower()}" for function in _LATEX_OPERATORS},
}
# The functions whose first argument is written as a subscript.
_SUBSCRIPTED = {
    sp.polygamma: r"\psi",
    sp.expint: "E",
    sp.polylog: r"\mathrm{Li}",
    sp.besselk: "K",
    sp.besseli: r"\mathrm{I}",
}
_GREEK_CAPITALS = {
    *("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
}


class CallLayout(NamedTuple):
    """A function's name in LaTeX, its subscript if any, its arguments and their separators."""

    tex: str
    subscript: sp.Expr | None
    arguments: Sequence[sp.Basic]
    separators: Sequence[str] = ",,,,,,"


def function_name(call: Any) -> CallLayout:
    """Return how a call of a function is written in LaTeX."""
    kind, arguments = type(call), call.args
    if kind is sp.betainc and arguments[2] == 0:  # B(x; p, q)
        return CallLayout(r"\mathrm{B}", None, (arguments[3], *arguments[:2]), ";,")
    if kind in _SUBSCRIPTED:
        is_digamma = kind is sp.polygamma and arguments[0] == 0
        return CallLayout(_SUBSCRIPTED[kind], None if is_digamma else arguments[0], arguments[1:])
    if not isinstance(call, Special):
        return CallLayout(_TEX_NAMES.get(kind, _letters(kind.__name__)), None, arguments)
    if getattr(call, "role", "") == "delta" or kind is ABSTRACT.delta:
        return CallLayout(call.tex, arguments[0], ())
    # A function of a model is written without its parameters.
    return CallLayout(call.tex, None, arguments[:1] if call.is_opaque else arguments)


def symbol_name(name: str) -> str:
    """Return a symbol's name in LaTeX: x0 as x_{0}, a Greek letter as such, and a word upright.

    A parameter that gained an underscore, because its letter has another use, gains a tilde.
    """
    if name.startswith("#"):
        # "#1" is a placeholder, and stays. In a longer name, what follows "#" is LaTeX already.
        return name if len(name) == 2 else name[1:]
    stem, *indices = re.findall(r"[A-Za-z]+|[0-9]+", name)
    parts = [_letters(part) for part in (stem, *indices)]
    if name.endswith("_") and (name[:-1] in RESERVED or name[:-1] in "abpswxz"):
        parts[0] = rf"\tilde{{{parts[0]}}}"
    return f"{parts[0]}_{{{','.join(parts[1:])}}}" if indices else parts[0]


def _letters(part: str) -> str:
    if (part in greek_letters_set and part not in ("lamda", "omicron")) or part in _GREEK_CAPITALS:
        return f"\\{part}"
    return part if len(part) == 1 or part.isdigit() else rf"\mathrm{{{part}}}"


def functions_in(formulas: Iterable[sp.Basic]) -> list[sp.Expr]:
    """Return the keys of FUNCTIONS that the formulas use, in the order of that table."""
    used = set()
    for call in sp.Tuple(*formulas).atoms(sp.Function, sp.NumberSymbol):
        used.add(next((sample for sample in FUNCTIONS if _is_example_of(call, sample)), None))
    return [sample for sample in FUNCTIONS if sample in used]


def _is_example_of(call: sp.Basic, sample: sp.Basic) -> bool:
    """Return whether a call has the sample's function, and each number that the sample has."""
    pairs = zip(sample.args, call.args, strict=False)
    return type(call) is type(sample) and all(
        given == expected for expected, given in pairs if expected.is_number
    )
