"""The special functions that a manuscript may use without defining them.

Authors differ: Gamma(a, x) may be the upper or the lower incomplete gamma function, regularised or
not. So a spelling has a list of `Convention`s, the commonest first, and a statement passes if it
holds under one of them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated.terms import apply


@dataclass(frozen=True)
class Convention:
    """One meaning of a function's name.

    `about` describes it in a report, and is empty if the meaning is beyond doubt. `value` builds
    its term from the arguments, of which a subscript is the first.
    """

    about: str
    value: Callable[..., sp.Expr]


def _only(name: str, about: str = "") -> list[Convention]:
    """The one convention of a function that the evaluator knows as `name`."""
    return [Convention(about, partial(apply, name))]


def gamma(shape: sp.Expr) -> sp.Expr:
    return apply("gamma", shape)


def beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return gamma(a) * gamma(b) / gamma(a + b)


def normal_density(z: sp.Expr) -> sp.Expr:
    return values.power(sp.E, -(z**2) / 2) / sp.sqrt(2 * sp.pi)


_UPPER = Convention("the upper incomplete gamma function", partial(apply, "upper gamma"))
_LOWER = Convention("the lower incomplete gamma function", partial(apply, "lower gamma"))
_P = Convention("the gamma cdf", lambda a, x: apply("lower gamma", a, x) / gamma(a))
_Q = Convention("the gamma survival function", lambda a, x: apply("upper gamma", a, x) / gamma(a))
_BETAS = [
    Convention("the beta cdf", lambda a, b, x: apply("lower beta", a, b, x) / beta(a, b)),
    Convention("the incomplete beta function", partial(apply, "lower beta")),
]


def _point_first(convention: Convention) -> Convention:
    """The same function with its last argument first, as in Gamma(x; a)."""
    return Convention(
        f"{convention.about}, point first", lambda x, *shapes: convention.value(*shapes, x)
    )


_LOG = [Convention("", sp.log)]
_DIGAMMA = [Convention("the digamma function", partial(apply, "polygamma", 0))]
_PLAIN = "sin cos tan cot sec csc sinh cosh tanh coth sech erf erfc erfi"
_NORMAL = "the standard normal"

# By name and the number of arguments. A name that ends in _ takes its subscript as one more.
_TABLE: dict[tuple[str, int], list[Convention]] = {
    ("exp", 1): [Convention("", partial(values.power, sp.E))],
    ("ln", 1): _LOG,
    ("log", 1): [*_LOG, Convention("to base 10", lambda x: sp.log(x) / sp.log(10))],
    ("log_", 1): [Convention("", lambda base, x: sp.log(x) / sp.log(base))],
    ("logit", 1): [Convention("", lambda p: sp.log(p / (1 - p)))],
    ("expit", 1): [Convention("", lambda x: 1 / (1 + values.power(sp.E, -x)))],
    **{(name, 1): _only(name) for name in _PLAIN.split()},
    **{(f"arc{name}", 1): _only(f"a{name}") for name in ("sin", "cos", "tan")},
    **{(f"{name}^-1", 1): _only(f"a{name}") for name in ("sin", "cos", "tan", "sinh", "tanh")},
    **{(name, 1): _only("sign") for name in ("sgn", "sign")},
    ("erfcx", 1): [Convention("", lambda x: values.power(sp.E, x**2) * apply("erfc", x))],
    ("erf^-1", 1): _only("erfinv"),
    ("Gamma", 1): [Convention("", gamma)],
    ("Gamma", 2): [_UPPER, _P, _LOWER, _Q, _point_first(_P), _point_first(_LOWER)],
    ("gamma", 2): [_LOWER, _P, _point_first(_LOWER)],
    **{(name, 2): [Convention("", beta)] for name in ("B", "beta", "Beta")},
    **{(name, 3): [*_BETAS, *map(_point_first, _BETAS)] for name in ("B", "beta")},
    ("I_", 2): [_point_first(_BETAS[0])],
    ("B_", 2): [_point_first(_BETAS[1])],
    **{(name, 1): _DIGAMMA for name in ("psi", "Psi", "digamma")},
    ("psi_", 1): _only("polygamma", "the polygamma function"),
    ("zeta", 1): _only("zeta", "Riemann's zeta function"),
    ("Phi", 1): _only("ncdf", f"{_NORMAL} cdf"),
    ("Phi^-1", 1): [
        Convention(f"{_NORMAL} quantile", lambda p: sp.sqrt(2) * apply("erfinv", 2 * p - 1))
    ],
    **{(name, 1): [Convention(f"{_NORMAL} density", normal_density)] for name in ("phi", "varphi")},
    ("Ei", 1): _only("ei"),
    ("E_", 1): _only("expint", "the exponential integral"),
    **{(f"{name}_", 1): _only(f"bessel{name.lower()}", "a Bessel function") for name in "IJK"},
    ("F", 4): _only("hyp2f1", "Gauss's hypergeometric function"),
    **{(name, 3): _only("hyp1f1", "Kummer's hypergeometric function") for name in ("F", "M")},
}
# Names that mean something else as often as not.
AMBIGUOUS = frozenset({"psi", "Psi", "psi_", "zeta", "phi", "varphi", "F", "M", "beta", "gamma"})
AMBIGUOUS |= {"I_", "J_", "K_", "E_", "B_"}
NAMES = frozenset(name for name, _ in _TABLE)


def plain(spelling: str) -> str:
    """A name without its font and backslash."""
    return re.sub(r"\\math(?:rm|bb|cal)|[\\{}]", "", spelling)


def conventions(name: str, arguments: int) -> list[Convention]:
    return _TABLE.get((name, arguments), [])
