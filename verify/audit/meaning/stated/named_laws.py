"""The distributions that a manuscript may name without a formula, as in "let X be gamma".

A name does not fix the parametrisation: the second parameter of a gamma law may be a scale or a
rate. So each name has a list of the customary ones. A claim may pass under any of them, and is
never refuted by one.
"""

import re
from collections.abc import Callable

import sympy as sp

from symloss.verify.audit.meaning.stated.known_functions import beta, gamma, normal_density
from symloss.verify.audit.meaning.stated.laws import POINT as x
from symloss.verify.audit.meaning.stated.laws import SymbolicLaw
from symloss.verify.audit.meaning.stated.terms import apply

Parametrisation = Callable[..., SymbolicLaw]


def _normal(mean: sp.Expr, deviation: sp.Expr) -> SymbolicLaw:
    return SymbolicLaw("cdf", apply("ncdf", (x - mean) / deviation), -sp.oo)


def _lognormal(mean: sp.Expr, deviation: sp.Expr) -> SymbolicLaw:
    return SymbolicLaw("density", normal_density((sp.log(x) - mean) / deviation) / (deviation * x))


def _gamma(shape: sp.Expr, scale: sp.Expr) -> SymbolicLaw:
    return SymbolicLaw("density", (x / scale) ** shape * sp.exp(-x / scale) / (x * gamma(shape)))


def _counting(
    mass: sp.Expr, low: int = 0, high: sp.Expr = sp.oo, probability: sp.Expr | None = None
) -> SymbolicLaw:
    """A law on the whole numbers from `low` to `high`. A `probability` must stay below 1."""
    conditions = []
    if probability is not None:
        conditions.append(apply("<", probability, 1))
    if high != sp.oo:
        conditions.append(apply("whole", high))
    return SymbolicLaw("density", mass, sp.Integer(low), high, True, conditions=tuple(conditions))


def _binomial(trials: sp.Expr, probability: sp.Expr) -> SymbolicLaw:
    mass = apply("binomial", trials, x) * probability**x * (1 - probability) ** (trials - x)
    return _counting(mass, 0, trials, probability)


def _negative_binomial(size: sp.Expr, probability: sp.Expr) -> SymbolicLaw:
    """The number of failures before `size` successes."""
    mass = apply("binomial", x + size - 1, x) * probability**size * (1 - probability) ** x
    return _counting(mass, 0, sp.oo, probability)


# By the pattern of the name. Of two names that overlap, the longer comes first.
NAMED: dict[str, dict[str, Parametrisation]] = {
    r"log-? ?normal|^LN$|^LogN$": {
        "lognormal (log mean, log variance)": lambda m, v: _lognormal(m, sp.sqrt(v)),
        "lognormal (log mean, log deviation)": _lognormal,
    },
    r"standard normal": {"standard normal": lambda: _normal(sp.S.Zero, sp.S.One)},
    r"normal|gaussian|^N$|^Norm$": {
        "normal (mean, variance)": lambda m, v: _normal(m, sp.sqrt(v)),
        "normal (mean, deviation)": _normal,
    },
    r"exponential|^Exp$|^Expo$": {
        "exponential (rate)": lambda rate: SymbolicLaw("survival", sp.exp(-rate * x)),
        "exponential (mean)": lambda mean: SymbolicLaw("survival", sp.exp(-x / mean)),
    },
    r"gamma|^Gam?$": {
        "gamma (shape, scale)": _gamma,
        "gamma (shape, rate)": lambda shape, rate: _gamma(shape, 1 / rate),
    },
    r"chi-? ?squared?": {"chi-squared": lambda degrees: _gamma(degrees / 2, sp.Integer(2))},
    r"weibull": {
        "Weibull (shape, scale)": lambda k, s: SymbolicLaw("survival", sp.exp(-((x / s) ** k))),
        "Weibull (shape, rate)": lambda k, r: SymbolicLaw("survival", sp.exp(-r * x**k)),
    },
    r"pareto|lomax": {
        "Pareto (shape, scale) from 0": lambda a, s: SymbolicLaw("survival", (s / (x + s)) ** a),
        "Pareto (shape, minimum)": lambda a, s: SymbolicLaw("survival", (s / x) ** a, s),
    },
    r"burr": {"Burr": lambda a, g, s: SymbolicLaw("survival", (1 + (x / s) ** g) ** -a)},
    r"log-? ?logistic": {
        "log-logistic": lambda g, s: SymbolicLaw("survival", 1 / (1 + (x / s) ** g))
    },
    r"beta|^Be$": {
        "beta": lambda a, b: SymbolicLaw(
            "density", x ** (a - 1) * (1 - x) ** (b - 1) / beta(a, b), high=sp.S.One
        )
    },
    r"uniform|^U$|^Unif$": {
        "uniform": lambda a, b: SymbolicLaw(
            "cdf", (x - a) / (b - a), a, b, conditions=(apply("<", a, b),)
        )
    },
    r"poisson|^Pois?$|^Po$": {
        "Poisson": lambda mean: _counting(sp.exp(-mean) * mean**x / gamma(x + 1))
    },
    r"negative[- ]binomial|^NB$|^NegBin$": {
        "negative binomial (size, chance)": _negative_binomial,
        "negative binomial (size, odds)": lambda size, odds: _negative_binomial(
            size, 1 / (1 + odds)
        ),
    },
    r"binomial|^Bin(?:om)?$|^B$": {"binomial": _binomial},
    r"bernoulli|^Bern?$": {"Bernoulli": lambda probability: _binomial(sp.S.One, probability)},
    r"geometric|^Geom?$": {
        "geometric from 0": lambda probability: _negative_binomial(sp.S.One, probability),
        "geometric from 1": lambda p: _counting(p * (1 - p) ** (x - 1), 1, sp.oo, p),
        "geometric (odds)": lambda odds: _negative_binomial(sp.S.One, 1 / (1 + odds)),
    },
}
_NAME = re.compile("|".join(rf"(\b(?:{pattern})\b)" for pattern in NAMED), re.I)


def last_named(words: str) -> dict[str, Parametrisation]:
    """The parametrisations of the law that `words` name last."""
    found = [match.lastindex or 1 for match in _NAME.finditer(words)]
    return list(NAMED.values())[found[-1] - 1] if found else {}
