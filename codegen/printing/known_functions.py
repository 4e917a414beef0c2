"""The SymPy functions that generated code may hold, and how each is computed on the real line.

`printer.py` looks a function up in CALLS, then in FORMULAS, and refuses any other. SymPy's own
tables for NumPy and SciPy have wrong entries, and are not used. A test compares every entry here
with SymPy's `evalf`.
"""

from collections.abc import Callable

import sympy as sp
from sympy.codegen import cfunctions, numpy_nodes, scipy_nodes


def _calls(module: str, names: dict[type, str]) -> dict[type, str]:
    """Entries for functions that `module` has under these names, with the same arguments."""
    return {kind: f"{module}.{name}({{all}})" for kind, name in names.items()}


def _named(*kinds: type, prefix: str = "") -> dict[type, str]:
    """The SymPy name of each function, after `prefix`."""
    return {kind: prefix + kind.__name__ for kind in kinds}


# The probability that a beta(a, b) variable lies between two points, from the smaller tail.
_BETA_RATIO = (
    "_where(special.betainc({0}, {1}, {2}) > 0.5, "
    "special.betaincc({0}, {1}, {2}) - special.betaincc({0}, {1}, {3}), "
    "special.betainc({0}, {1}, {3}) - special.betainc({0}, {1}, {2}))"
)

# Source text that needs no brackets around it. {0} is the first argument, and {all} their list.
CALLS: dict[type, str] = {
    **_calls("np", _named(sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)),
    **_calls("np", _named(sp.floor, sp.sign, cfunctions.expm1, cfunctions.log1p, cfunctions.hypot)),
    **_calls("np", _named(cfunctions.exp2, cfunctions.log2, cfunctions.log10)),
    **_calls("np", _named(numpy_nodes.logaddexp, numpy_nodes.logaddexp2)),
    **_calls("np", {sp.asin: "arcsin", sp.acos: "arccos", sp.atan: "arctan", sp.atan2: "arctan2"}),
    **_calls("np", {sp.asinh: "arcsinh", sp.acosh: "arccosh", sp.atanh: "arctanh"}),
    **_calls("np", {sp.ceiling: "ceil", sp.Mod: "mod", sp.re: "real", sp.arg: "angle"}),
    **_calls("special", _named(sp.erf, sp.erfc, sp.erfi, sp.erfinv, sp.erfcinv, sp.gamma)),
    **_calls("special", _named(sp.loggamma, sp.polygamma, sp.beta, sp.zeta)),
    **_calls("special", _named(scipy_nodes.cosm1, scipy_nodes.powm1)),
    **_calls("special", {sp.besseli: "iv", sp.besselj: "jv", sp.besselk: "kv", sp.bessely: "yv"}),
    **_calls("special", {sp.Ei: "expi", sp.RisingFactorial: "poch", sp.binomial: "binom"}),
    **_calls("special", _named(sp.legendre, sp.laguerre, prefix="eval_")),
    **_calls("special", _named(sp.jacobi, sp.gegenbauer, prefix="eval_")),
    **_calls("special", {sp.chebyshevt: "eval_chebyt", sp.chebyshevu: "eval_chebyu"}),
    sp.assoc_laguerre: "special.eval_genlaguerre({all})",
    sp.assoc_legendre: "special.lpmv({1}, {0}, {2})",
    sp.Abs: "abs({0})",
    sp.im: "(0 * ({0}))",
    sp.sinc: "np.sinc(({0}) / np.pi)",
    sp.Si: "special.sici({0})[0]",
    sp.Ci: "_where(({0}) < 0, np.nan, special.sici({0})[1])",
    sp.fresnels: "special.fresnel({0})[0]",
    sp.fresnelc: "special.fresnel({0})[1]",
    **{
        kind: f"special.airy({{0}})[{index}]"
        for index, kind in enumerate([sp.airyai, sp.airyaiprime, sp.airybi, sp.airybiprime])
    },
    sp.LambertW: "_if_real(special.lambertw({all}, tol=1e-15))",
    sp.lowergamma: "(special.gamma({0}) * _unless_subnormal(special.gammainc({all})))",
    sp.uppergamma: "(special.gamma({0}) * _unless_subnormal(special.gammaincc({all})))",
    sp.betainc: f"(special.beta({{0}}, {{1}}) * {_BETA_RATIO})",
    sp.betainc_regularized: _BETA_RATIO,
    **{
        kind: f"_where(({{0}}) % 1 == 0, special.{name}(np.int64({{0}}), {{1}}), np.nan)"
        for kind, name in ((sp.expint, "expn"), (sp.hermite, "eval_hermite"))
    },
}

# Functions that are printed as a formula in others.
FORMULAS: dict[type, Callable[..., sp.Expr]] = {
    sp.cot: lambda v: 1 / sp.tan(v),
    sp.sec: lambda v: 1 / sp.cos(v),
    sp.csc: lambda v: 1 / sp.sin(v),
    sp.coth: lambda v: 1 / sp.tanh(v),
    sp.sech: lambda v: 1 / sp.cosh(v),
    sp.csch: lambda v: 1 / sp.sinh(v),
    sp.acot: lambda v: sp.atan(1 / v),
    sp.asec: lambda v: sp.acos(1 / v),
    sp.acsc: lambda v: sp.asin(1 / v),
    sp.acoth: lambda v: sp.atanh(1 / v),
    sp.asech: lambda v: sp.acosh(1 / v),
    sp.acsch: lambda v: sp.asinh(1 / v),
    cfunctions.Sqrt: sp.sqrt,
    sp.frac: lambda v: v - sp.floor(v),
    sp.factorial: lambda v: sp.gamma(v + 1),
    sp.FallingFactorial: lambda v, k: sp.RisingFactorial(v - k + 1, k, evaluate=False),
    sp.erf2: lambda v, w: sp.erf(w) - sp.erf(v),
    sp.Heaviside: lambda v, at_0: sp.Piecewise((0, v < 0), (at_0, sp.Eq(v, 0)), (1, v > 0)),
    sp.KroneckerDelta: lambda v, w: sp.Piecewise((1, sp.Eq(v, w)), (0, True)),
}

# SciPy gives these for only some of the arguments at which they are real, or for none. `lambdify`
# fills the gaps with mpmath.
PARTIAL = (
    *(sp.lowergamma, sp.uppergamma, sp.betainc, sp.betainc_regularized, sp.expint),
    *(sp.polygamma, sp.zeta, sp.polylog, sp.harmonic),
)
