"""Small named rules that turn a formula into one that floats can compute."""

from functools import reduce

import sympy as sp
from sympy.codegen.cfunctions import log1p

from symloss.derive.mathematics.law import ABSTRACT, Between, Cdf, Delta, Pdf, Sf
from symloss.derive.tools.normal import NormalCdf, NormalLogCdf, NormalPdf, NormalQuantile
from symloss.derive.tools.special import (
    Expit,
    Extended,
    Log1mExp,
    LogAddExp,
    LogGumbel,
    LogLogComplement,
    Softplus,
    Special,
)


class LogCdf(Special):
    text, code = "log_cdf", "standard_log_cdf"


class LogSf(Special):
    text, code = "log_sf", "standard_log_sf"


class LogPdf(Special):
    text, code = "log_pdf", "standard_log_pdf"


class LogBetween(Special):
    text, code = "log_between", "_log_between"


class InverseLogSf(Special):
    text, code = "quantile", "_inverse_log_sf"


LOGS = {Cdf: LogCdf, Sf: LogSf, Pdf: LogPdf, Between: LogBetween}


def in_logs(expression: sp.Basic) -> sp.Basic:
    """Probabilities and densities through their logs, so that a ratio survives underflow."""

    def rewrite(part: sp.Basic) -> sp.Basic:
        if type(part) in LOGS:
            return sp.exp(LOGS[type(part)](*part.args))
        if isinstance(part, Delta | ABSTRACT.quantile):
            return _from_survival_side(*part.args)
        if isinstance(part, sp.log) and isinstance(part.args[0], sp.exp):
            return part.args[0].exp
        if isinstance(part, sp.Pow) and isinstance(part.base, sp.exp):
            return sp.exp(part.base.exp * part.exp)
        if isinstance(part, sp.Mul):
            powers, others = sp.sift(part.args, lambda one: isinstance(one, sp.exp), binary=True)
            if len(powers) > 1:
                return sp.Mul(*others, sp.exp(sp.Add(*(power.exp for power in powers))))
        return part

    return expression.replace(lambda part: isinstance(part, sp.Expr) and part.args, rewrite)


def _from_survival_side(level: sp.Expr, gamma: sp.Expr = -sp.oo) -> sp.Expr:
    """Delta from log sf(Delta) = log(1 - s) + log sf(gamma), which is exact in both tails."""
    from_the_top = level.as_coeff_Add()[0] == 1
    log_tail = sp.log(1 - level) if from_the_top or level.is_number else log1p(-level)
    if gamma == -sp.oo:
        return InverseLogSf(log_tail)
    delta = InverseLogSf(log_tail + LogSf(gamma))
    return delta if from_the_top else sp.Piecewise((gamma, sp.Eq(level, 0)), (delta, True))


def _as_tail(term: sp.Expr, sign: int) -> tuple[sp.Expr, sp.Expr] | None:
    """A multiple of a sigmoid as (constant, tail), where the tail has the given sign."""
    factor, function = term.as_independent(*term.free_symbols, as_Add=False)
    if not isinstance(function, sp.erf | sp.erfc | NormalCdf | sp.atan | sp.tanh):
        return None
    (v,) = function.args
    # function = at_left + scale * rising(argument), and rising(v) + rising(-v) = height
    at_left, scale, rising, argument, height = {
        sp.erf: (-1, 2, NormalCdf, sp.sqrt(2) * v, 1),
        sp.erfc: (2, -2, NormalCdf, sp.sqrt(2) * v, 1),
        NormalCdf: (0, 1, NormalCdf, v, 1),
        sp.tanh: (-1, 2, Expit, 2 * v, 1),
        sp.atan: (-sp.pi / 2, 1, lambda point: sp.atan2(1, -point), v, sp.pi),
    }[type(function)]
    if (sign * factor * scale).is_positive:
        return factor * at_left, factor * scale * rising(argument)
    return factor * (at_left + scale * height), -factor * scale * rising(-argument)


def direct_tails(expression: sp.Basic) -> sp.Basic:
    """1 - erfc(v) / 2, 1 / 2 - atan(v) / pi and the like as the small tail that they leave."""

    def rewrite(total: sp.Add) -> sp.Expr:
        for sign in 1, -1:
            terms = [_as_tail(term, sign) or (term, sp.S.Zero) for term in total.args]
            constant, others = sp.Add(*(left for left, _ in terms)).as_independent(
                *total.free_symbols, as_Add=True
            )
            if sp.expand(constant) == 0:
                return others + sp.Add(*(tail for _, tail in terms))
        return total

    return expression.replace(lambda part: part.is_Add and part.free_symbols, rewrite)


def direct_quantiles(expression: sp.Basic) -> sp.Basic:
    """erfcinv(v) and erfinv(1 - v) through the normal quantile of the small probability."""

    def rewrite(call: sp.Function) -> sp.Expr:
        (v,) = call.args
        side = 1 if isinstance(call, sp.erfcinv) else v.as_coeff_Add()[0]
        if v.is_number and isinstance(call, sp.erfinv) and abs(v) > sp.S.Half:
            side = sp.sign(v)
        if side not in (1, -1):
            return call
        small = v if isinstance(call, sp.erfcinv) else 1 - side * v
        return -side * NormalQuantile(small / 2) / sp.sqrt(2)

    return expression.replace(lambda part: isinstance(part, sp.erfinv | sp.erfcinv), rewrite)


def vanishing_products(expression: sp.Basic) -> sp.Basic:
    """A polynomial times a decaying exponential is 0 at infinity, where floats give NaN."""

    def rewrite(product: sp.Mul) -> sp.Expr:
        for decay in product.args:
            if isinstance(decay, sp.exp | NormalPdf) and len(decay.free_symbols) == 1:
                (variable,) = decay.free_symbols
                growth = sp.Mul(*(one for one in product.args if one.has(variable))) / decay
                if growth != 1 and all(p.is_polynomial(variable) for p in (growth, *decay.args)):
                    rest = product / (growth * decay)
                    gone = sp.Eq(Extended(decay), 0)
                    return rest * sp.Piecewise((0, gone), (growth * decay, True), evaluate=False)
        return product

    return expression.replace(lambda part: part.is_Mul, rewrite)


def stable_log(value: sp.Expr) -> sp.Expr:
    """log |value|, taken inside products, powers and sums before anything can overflow."""
    if value.is_number:
        return sp.expand_log(sp.log(abs(value)))
    if isinstance(value, sp.exp | sp.Pow):
        return value.exp * stable_log(value.base)
    if isinstance(value, sp.Mul):
        return sp.Add(*map(stable_log, value.args))
    if isinstance(value, NormalCdf):
        return NormalLogCdf(value.args[0])
    if isinstance(value, Expit):
        return -Softplus(-value.args[0])
    if isinstance(value, sp.Add) and value.has(sp.exp, NormalCdf, Expit):
        return _log_of_sum(value)
    return sp.log(value if value.is_nonnegative else sp.Abs(value, evaluate=False))


def _log_of_sum(total: sp.Add) -> sp.Expr:
    negative, positive = sp.sift(
        total.args, lambda term: term.could_extract_minus_sign(), binary=True
    )
    if not (negative and positive):
        return reduce(_log_add, map(stable_log, total.args))
    constant, rest = total.as_independent(*total.free_symbols, as_Add=True)
    if constant == 0:
        return sp.log(sp.Abs(total, evaluate=False))
    return stable_log(constant) + log_complement(stable_log(-rest / constant))


def _log_add(one: sp.Expr, other: sp.Expr) -> sp.Expr:
    return one + Softplus(other - one) if one.is_number else LogAddExp(one, other)


def log_complement(log_probability: sp.Expr) -> sp.Expr:
    """log(1 - P) from log P, exact even where log P has underflowed to 0."""
    power, function = log_probability.as_coeff_Mul()
    if isinstance(function, sp.exp) and power.is_negative:
        return LogGumbel(function.exp + sp.log(-power))
    if isinstance(function, Softplus):
        power, other_tail = -power, -Softplus(-function.args[0])
    elif isinstance(function, NormalLogCdf):
        other_tail = NormalLogCdf(-function.args[0])
    elif isinstance(function, LogGumbel):
        other_tail = -sp.exp(function.args[0])
    else:
        return Log1mExp(log_probability)
    return other_tail if power == 1 else LogGumbel(sp.log(power) + LogLogComplement(other_tail))
