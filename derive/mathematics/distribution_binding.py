"""Binding a Distribution: its functions, whose last arguments are its parameters and constants."""

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

import mpmath as mp
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.binding import remembered
from symloss.derive.mathematics.explicit_law import explicit_law_of, own_symbols
from symloss.derive.mathematics.law import ABSTRACT, Between, Score, TailScore
from symloss.derive.mathematics.matching import H, HSlope
from symloss.derive.reading.model import Distribution
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.pickling import remake_by
from symloss.derive.tools.precise import MpFunction, converged_value, in_mpmath, solve_tail
from symloss.derive.tools.special import GUARD_BITS, AtLevel, Special

NAMES = {
    "cdf": ("F", "F"),
    "sf": ("F_bar", r"\bar{F}"),
    "pdf": ("f", "f"),
    "quantile": ("F_inv", "F^{-1}"),
    "delta": ("q", "q"),
    "score": ("g_{index}", "g_{{{index}}}"),
    "tail_score": ("g_bar_{index}", r"\bar{{g}}_{{{index}}}"),
}


class DistributionFunction(Special):
    """It prints without the parameters while they are the model's own symbols."""

    is_opaque = True
    family: ClassVar[Distribution]
    role: ClassVar[str]
    # Of a score, the place of its symbol, from 1.
    index: ClassVar[int]

    @property
    def symbols(self) -> tuple[sp.Expr, ...]:
        return self.args[2 if self.role == "delta" else 1 :]

    @property
    def kinks(self) -> list[sp.Expr]:
        law = distribution_law(self.family)
        given = dict(zip(law.symbols, self.symbols, strict=True))
        return [kink.xreplace(given) for kink in law.explicit.kinks]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        law, own = distribution_law(self.family), self.symbols
        index = argindex - (len(self.args) - len(own))
        if self.role in ("cdf", "sf"):
            slope = law.sf(*self.args) * law.tail_scores[index - 1](*self.args)
            return (slope if index else -law.pdf(*self.args)) * (1 if self.role == "sf" else -1)
        if self.role == "pdf" and index:
            return self * law.scores[index - 1](*self.args)
        if self.role == "tail_score" and not index:
            score = law.scores[self.index - 1](*self.args)
            return law.pdf(*self.args) / law.sf(*self.args) * (self - score)
        if self.role == "tail_score":
            return super().fdiff(argindex)
        names = [sp.Dummy(real=True) for _ in self.args]
        if self.role in ("pdf", "score"):
            formula = law.explicit.pdf
            if self.role == "score":
                formula = sp.log(formula).diff(law.symbols[self.index - 1])
            names = [law.explicit.x, *law.symbols]
            slope = formula.diff(names[argindex - 1])
            return slope.xreplace(dict(zip(names, self.args, strict=True)))
        # A quantile, by implicit differentiation of its definition.
        root, others = sp.Dummy(real=True), names[-len(own) :]
        kept = law.sf(names[1], *others) if self.role == "delta" else 1
        equation = law.sf(root, *others) - (1 - names[0]) * kept
        slope = -equation.diff(names[argindex - 1]) / equation.diff(root)
        return slope.xreplace({root: self, **dict(zip(names, self.args, strict=True))})

    def _shown(self, printer: Any) -> list[str]:
        law = distribution_law(self.family)
        usual = [None, *[law.d] * (self.role == "delta"), *law.symbols]
        same = [str(one) == str(own) for one, own in zip(self.args, usual, strict=True)]
        return list(map(printer._print, self.args[:1] if all(same[1:]) else self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        call = rf"{self.tex}{{\left({', '.join(self._shown(printer))}\right)}}"
        return call if exp is None else rf"\left[{call}\right]^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        return f"{self.text}({', '.join(self._shown(printer))})"


class DistributionLaw:
    """The functions of one Distribution, and the symbols of its formulas."""

    def __init__(self, family: Distribution) -> None:
        self.family, self.explicit = family, explicit_law_of(family)
        own = own_symbols(family)
        self.symbols, self.h = tuple(own.values()), family.h.xreplace(own)
        self.w, (self.lower, self.upper) = family.w, self.explicit.support
        self.d, self.u, self.x, self.v = sp.symbols("d u x v", **self.w.assumptions0)
        self.cdf, self.sf, self.pdf, self.quantile, self.delta = (
            _function(family, role, 0) for role in ("cdf", "sf", "pdf", "quantile", "delta")
        )
        self.scores, self.tail_scores = (
            [_function(family, role, index + 1) for index in range(len(own))]
            for role in ("score", "tail_score")
        )

    def bind(self, expression: sp.Basic) -> sp.Basic:
        """The abstract law gives way to this one, on the scale of the losses."""
        inner = sp.Symbol("v", real=True)
        scale = {sym.z: self.w, sym.gamma: self.d, sym.xi: self.u, sym.x: self.x, inner: self.v}
        expression = expression.xreplace(scale).replace(Between, _between)
        expression = expression.replace(
            _is_complement, lambda total: ABSTRACT.sf(*(1 - total).args)
        )
        ends = {-sp.oo: self.lower, sp.oo: self.upper}

        def of(function: type[Special]) -> Callable[..., sp.Expr]:
            return lambda *given: function(*given, *self.symbols)

        own: dict[type, Callable[..., sp.Expr]] = {
            H: lambda point: self.h.subs(self.w, point),
            HSlope: lambda point: self.h.diff(self.w).subs(self.w, point),
            Score: lambda index, point: of(self.scores[index - 1])(point),
            TailScore: lambda index, point: of(self.tail_scores[index - 1])(point),
            sp.Integral: lambda f, *limits: sp.Integral(f, *(one.xreplace(ends) for one in limits)),
        }
        own |= {kind: of(getattr(self, role)) for role, kind in vars(ABSTRACT).items()}
        return expression.replace(
            lambda part: type(part) in own, lambda part: own[type(part)](*part.args)
        )


def _between(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    return ABSTRACT.cdf(upper) if lower == -sp.oo else ABSTRACT.sf(lower) - ABSTRACT.sf(upper)


def _is_complement(part: sp.Basic) -> bool:
    return part.is_Add and isinstance(1 - part, ABSTRACT.cdf)


@exclusive
@cache
def distribution_law(family: Distribution) -> DistributionLaw:
    return DistributionLaw(family)


@exclusive
@cache
def _function(family: Distribution, role: str, index: int) -> type[DistributionFunction]:
    text, tex = (name.format(index=index) if index else name for name in NAMES[role])
    value = cache(lambda: _value(family, role, index))
    attributes = {"family": family, "role": role, "index": index, "text": text, "tex": tex}
    attributes["value"] = staticmethod(remembered(lambda *arguments: value()(*arguments)))
    if role in ("cdf", "sf", "pdf"):
        attributes["is_nonnegative"] = True
    bases = (
        (DistributionFunction, AtLevel)
        if role in ("quantile", "delta")
        else (DistributionFunction,)
    )
    kind: Any = type(f"{family.name}_{text}", bases, attributes)
    remake_by(kind, _function, family, role, index)
    return kind


def _value(family: Distribution, role: str, index: int) -> MpFunction:
    law = distribution_law(family)
    written, w = law.explicit, law.w
    support = in_mpmath(sp.Tuple(*written.support), *law.symbols)
    if role in ("quantile", "delta"):
        return _quantile(law, support, truncated=role == "delta")
    if index:
        kind = "pdf" if role == "score" else "sf"
        if (slope := written.slope(kind, law.symbols[index - 1])) is None:
            return _by_differences(getattr(law, kind).value, index)
        compute, beyond = _guarded(in_mpmath(slope, w, *law.symbols)), (0, 0)
    else:
        formula, beyond = getattr(written, role), {"cdf": (0, 1), "sf": (1, 0), "pdf": (0, 0)}[role]
        if formula is None:
            ends = (law.lower, w) if role == "cdf" else (w, law.upper)
            formula = sp.Integral(law.pdf(law.v, *law.symbols), (law.v, *ends))
        plain = in_mpmath(formula, w, *law.symbols)
        may_cancel = not formula.has(sp.Integral) and any(
            term.could_extract_minus_sign()
            for total in formula.atoms(sp.Add)
            for term in total.args
            if (total.has(w) and role != "pdf") or total == formula
        )
        compute = (
            (lambda *at: converged_value(plain, *at, zero_is_cancellation=True))
            if may_cancel
            else _guarded(plain)
        )

    def value(point: Any, *symbols: Any) -> Any:
        lower, upper = support(*symbols)
        if lower < point < upper or (point == lower > 0 and role in ("pdf", "score")):
            return compute(point, *symbols)
        return mp.mpf(beyond[point > lower])

    return value


def _guarded(function: MpFunction) -> MpFunction:
    def guarded(*arguments: Any) -> Any:
        with mp.extraprec(GUARD_BITS):
            return function(*arguments)

    return guarded


def _by_differences(positive: MpFunction, index: int) -> MpFunction:
    def slope(*arguments: Any) -> Any:
        step = mp.ldexp(abs(arguments[index]) or 1, -mp.mp.prec // 2 - 10)
        with mp.extraprec(mp.mp.prec // 2 + GUARD_BITS):
            above, below = (
                positive(*arguments[:index], arguments[index] + move, *arguments[index + 1 :])
                for move in (step, -step)
            )
            return mp.log(above / below) / (2 * step)

    return slope


def _quantile(law: DistributionLaw, support: MpFunction, *, truncated: bool) -> MpFunction:
    """By Newton's method even where a formula is known, so that it can check that formula."""

    def quantile(level: Any, *arguments: Any) -> Any:
        cut, symbols = (arguments[0], arguments[1:]) if truncated else (-mp.inf, arguments)
        lower, upper = support(*symbols)
        if not 0 < level < 1:
            return mp.mpf(max(lower, cut) if level == 0 else upper if level == 1 else mp.nan)

        def loss(z: Any) -> Any:
            return lower + (mp.exp(z) if mp.isinf(upper) else (upper - lower) / (1 + mp.exp(-z)))

        def density(z: Any) -> Any:
            stretch = mp.exp(z) if mp.isinf(upper) else (upper - lower) / (2 + 2 * mp.cosh(z))
            return law.pdf.value(loss(z), *symbols) * stretch

        with mp.extraprec(GUARD_BITS):
            below = level + (1 - level) * law.cdf.value(cut, *symbols)
            above = (1 - level) * law.sf.value(cut, *symbols)
            side, tail, chance = (-1, law.cdf, below) if below < above else (1, law.sf, above)
            return loss(solve_tail(lambda z: tail.value(loss(z), *symbols), density, chance, side))

    return quantile
