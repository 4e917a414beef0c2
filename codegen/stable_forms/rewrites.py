"""Small named rules that turn a formula into an equal one that floats compute accurately.

Floats fail in three ways: a small probability underflows, a difference such as 1 - F(z) cancels,
and 0 times infinity is NaN. Each public function here is one rule against one of these.

    in_logs              a ratio of probabilities as exp of a difference of their logs
    direct_tails         1 - F(z) as the small tail itself
    direct_quantiles     erfinv(1 - v) as a quantile of the small probability v
    vanishing_products   z exp(-z^2) as 0 at infinity
    stable_log           the log of a product, a power or a sum, taken term by term
    log_complement       log(1 - P) from log P

The classes stand for the functions of a law in logs. The `code` of each is the name under which a
family's module defines it.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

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
    """log P(Z <= z)."""

    text, code = "log_cdf", "standard_log_cdf"


class LogSf(Special):
    """log P(Z > z)."""

    text, code = "log_sf", "standard_log_sf"


class LogPdf(Special):
    """The log of the density of Z."""

    text, code = "log_pdf", "standard_log_pdf"


class LogBetween(Special):
    """log P(lower < Z < upper)."""

    text, code = "log_between", "_log_between"


class InverseLogSf(Special):
    """The z at which log P(Z > z) equals the argument."""

    text, code = "quantile", "_inverse_log_sf"


LOGS = {Cdf: LogCdf, Sf: LogSf, Pdf: LogPdf, Between: LogBetween}


def in_logs(expression: sp.Basic) -> sp.Basic:
    """Write each probability and density as exp of its log, and merge products of such terms.

    A ratio such as f(z) / P(Z > z) then survives where both of its parts underflow.
    """

    def rewrite(part: sp.Basic) -> sp.Basic:
        if type(part) in LOGS:
            return sp.exp(LOGS[type(part)](*part.args))
        if isinstance(part, Delta | ABSTRACT.quantile):
            return _quantile_by_log_sf(*part.args)
        if isinstance(part, sp.log) and isinstance(part.args[0], sp.exp):
            return part.args[0].exp
        if isinstance(part, sp.Pow) and isinstance(part.base, sp.exp):
            return sp.exp(part.base.exp * part.exp)
        if isinstance(part, sp.Mul):
            powers, others = sp.sift(part.args, lambda arg: isinstance(arg, sp.exp), binary=True)
            if len(powers) > 1:
                return sp.Mul(*others, sp.exp(sp.Add(*(power.exp for power in powers))))
        return part

    return expression.replace(lambda part: isinstance(part, sp.Expr) and part.args, rewrite)


def _quantile_by_log_sf(level: sp.Expr, gamma: sp.Expr = -sp.oo) -> sp.Expr:
    """Delta, the quantile of Z given Z > gamma at the level s, in a form accurate in both tails.

    It solves log P(Z > Delta) = log(1 - s) + log P(Z > gamma).
    """
    # For a level that is written 1 - b, SymPy reduces 1 - s to b exactly.
    from_the_top = level.as_coeff_Add()[0] == 1
    log_tail = sp.log(1 - level) if from_the_top or level.is_number else log1p(-level)
    if gamma == -sp.oo:
        return InverseLogSf(log_tail)
    delta = InverseLogSf(log_tail + LogSf(gamma))
    return delta if from_the_top else sp.Piecewise((gamma, sp.Eq(level, 0)), (delta, True))


class _Sigmoid(NamedTuple):
    """A function written as at_left + scale * rising(argument).

    `rising` goes from 0 to `total`, with rising(v) + rising(-v) = total. Floats compute it
    accurately where it is small.
    """

    at_left: sp.Expr
    scale: sp.Expr
    rising: Callable[[sp.Expr], sp.Expr]
    argument: sp.Expr
    total: sp.Expr


def _as_sigmoid(function: sp.Expr) -> _Sigmoid | None:
    if isinstance(function, sp.erf):
        return _Sigmoid(-1, 2, NormalCdf, sp.sqrt(2) * function.args[0], 1)
    if isinstance(function, sp.erfc):
        return _Sigmoid(2, -2, NormalCdf, sp.sqrt(2) * function.args[0], 1)
    if isinstance(function, NormalCdf):
        return _Sigmoid(0, 1, NormalCdf, function.args[0], 1)
    if isinstance(function, sp.tanh):
        return _Sigmoid(-1, 2, Expit, 2 * function.args[0], 1)
    if isinstance(function, sp.atan):
        return _Sigmoid(-sp.pi / 2, 1, lambda v: sp.atan2(1, -v), function.args[0], sp.pi)
    return None


def _split_off_tail(term: sp.Expr, sign: int) -> tuple[sp.Expr, sp.Expr]:
    """A multiple of a sigmoid as (constant, tail), where the tail has the given sign.

    Any other term comes back as (term, 0).
    """
    factor, function = term.as_independent(*term.free_symbols, as_Add=False)
    sigmoid = _as_sigmoid(function)
    if sigmoid is None:
        return term, sp.S.Zero
    if (sign * factor * sigmoid.scale).is_positive:
        return factor * sigmoid.at_left, factor * sigmoid.scale * sigmoid.rising(sigmoid.argument)
    at_right = sigmoid.at_left + sigmoid.scale * sigmoid.total
    return factor * at_right, -factor * sigmoid.scale * sigmoid.rising(-sigmoid.argument)


def direct_tails(expression: sp.Basic) -> sp.Basic:
    """Write 1 - erfc(v) / 2, 1 / 2 - atan(v) / pi and the like as the small tail that they leave.

    A sum is rewritten only if its constants then cancel exactly.
    """

    def rewrite(total: sp.Add) -> sp.Expr:
        for sign in 1, -1:
            parts = [_split_off_tail(term, sign) for term in total.args]
            without_tails = sp.Add(*(rest for rest, _ in parts))
            constant, others = without_tails.as_independent(*total.free_symbols, as_Add=True)
            if sp.expand(constant) == 0:
                return others + sp.Add(*(tail for _, tail in parts))
        return total

    return expression.replace(lambda part: part.is_Add and part.free_symbols, rewrite)


def direct_quantiles(expression: sp.Basic) -> sp.Basic:
    """Write erfcinv(v) and erfinv(1 - v) as a normal quantile of the small probability v / 2."""

    def rewrite(call: sp.Function) -> sp.Expr:
        (v,) = call.args
        # The side is the pole of erfinv, 1 or -1, from which its argument is measured.
        if isinstance(call, sp.erfcinv):
            side = 1
        elif v.is_number and abs(v) > sp.S.Half:
            side = sp.sign(v)
        else:
            side = v.as_coeff_Add()[0]
        if side not in (1, -1):
            return call
        small = v if isinstance(call, sp.erfcinv) else 1 - side * v
        return -side * NormalQuantile(small / 2) / sp.sqrt(2)

    return expression.replace(lambda part: isinstance(part, sp.erfinv | sp.erfcinv), rewrite)


def vanishing_products(expression: sp.Basic) -> sp.Basic:
    """Make a polynomial times a decaying exponential 0 at infinity, where floats give NaN."""

    def rewrite(product: sp.Mul) -> sp.Expr:
        for decay in product.args:
            if not (isinstance(decay, sp.exp | NormalPdf) and len(decay.free_symbols) == 1):
                continue
            (variable,) = decay.free_symbols
            growth = sp.Mul(*(factor for factor in product.args if factor.has(variable))) / decay
            if growth != 1 and all(part.is_polynomial(variable) for part in (growth, *decay.args)):
                rest = product / (growth * decay)
                underflows = sp.Eq(Extended(decay), 0)
                return rest * sp.Piecewise((0, underflows), (growth * decay, True), evaluate=False)
        return product

    return expression.replace(lambda part: part.is_Mul, rewrite)


def with_expm1(expression: sp.Basic, variable: sp.Symbol) -> sp.Basic:
    """k exp(v) - k as k expm1(v), which keeps its digits near v = 0. v must hold `variable`."""

    def rewrite(total: sp.Expr) -> sp.Expr:
        terms = sp.Add.make_args(total)
        for term in terms:
            for power in sp.Mul.make_args(term):
                if isinstance(power, sp.exp) and power.has(variable) and -term / power in terms:
                    factor = term / power
                    return factor * expm1(power.exp) + rewrite(total - term + factor)
        return total

    return expression.replace(lambda part: part.is_Add, rewrite)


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
    """log |total|: by log-sum-exp if its terms have one sign, and else as log(1 - P) if it can."""
    negative, positive = sp.sift(
        total.args, lambda term: term.could_extract_minus_sign(), binary=True
    )
    if not (negative and positive):
        return reduce(_log_add, map(stable_log, total.args))
    constant, rest = total.as_independent(*total.free_symbols, as_Add=True)
    if constant == 0:
        return sp.log(sp.Abs(total, evaluate=False))
    return stable_log(constant) + log_complement(stable_log(-rest / constant))


def _log_add(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """log(exp(first) + exp(second))."""
    return first + Softplus(second - first) if first.is_number else LogAddExp(first, second)


def log_complement(log_probability: sp.Expr) -> sp.Expr:
    """log(1 - P) from log P, accurate even where log P has underflowed to 0.

    That is possible where P = G^power, for a cdf G whose other tail, log(1 - G), has a formula.
    """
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
    # 1 - G^power = 1 - exp(-exp(log(power) + log(-log G))).
    return other_tail if power == 1 else LogGumbel(sp.log(power) + LogLogComplement(other_tail))
