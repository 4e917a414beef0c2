"""Proposals for the log-density and the log tails of a Distribution, as formulas in z.

The loss is w = lower + exp(z), or lower + (upper - lower) expit(z) if the support is bounded. The
typed formula is rearranged in several ways, and its log is taken inside products, powers and sums,
so that nothing overflows on the way. For the Pareto law, (theta / (w + theta))^alpha becomes
-alpha softplus(z - log theta). density_search.py and tail_search.py try each proposal in floats.

Softplus(v) is log(1 + exp(v)), Log1mExp(v) is log(1 - exp(v)), and LogGumbel(v) is
Log1mExp(-exp(v)). `attempt` gives None if SymPy fails or takes too long.
"""

from collections.abc import Callable, Iterator, Mapping

import sympy as sp

from symloss.codegen.stable_forms.rewrites import direct_tails, stable_log, with_expm1
from symloss.derive.reading.model import Distribution, ModelError
from symloss.derive.reading.pieces import as_cases, by_branch
from symloss.derive.symbols import z
from symloss.derive.tools.normal import NormalCdf
from symloss.derive.tools.special import (
    Log1mExp,
    LogAddExp,
    LogGumbel,
    LogSoftplus,
    Softplus,
    Special,
)
from symloss.derive.tools.step_budget import attempt


# The regularized incomplete gamma and beta functions, under SciPy's names.
class GammaBelow(Special):
    text, code, is_nonnegative = "gammainc", "special.gammainc", True


class GammaAbove(Special):
    text, code, is_nonnegative = "gammaincc", "special.gammaincc", True


class BetaBelow(Special):
    text, code, is_nonnegative = "betainc", "special.betainc", True


class ScaledBesselI(Special):
    """exp(-v) I_n(v), of (n, v). It does not overflow where I_n does."""

    text, code, is_nonnegative = "ive", "special.ive", True

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        order, v = self.args
        if argindex == 1:
            return super().fdiff(argindex)
        return ScaledBesselI(order + 1, v) + (order / v - 1) * self


class ScaledBesselK(Special):
    """exp(v) K_n(v), of (n, v). It does not underflow where K_n does."""

    text, code, is_nonnegative = "kve", "special.kve", True

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        order, v = self.args
        if argindex == 1:
            return super().fdiff(argindex)
        return (1 - order / v) * self - ScaledBesselK(order - 1, v)


class WithDigits(Special):
    """Its argument, or NaN if that is so small that it has lost digits to underflow."""

    text, code = "with_digits", "_with_digits"


class Axis:
    """A law on the axis z. `typical` values of its symbols settle which way a condition points."""

    def __init__(self, law: Distribution, typical: Mapping[sp.Symbol, float]) -> None:
        self.law, self.w, self.typical = law, law.w, typical
        self.lower, self.upper = law.support
        # w - lower, upper - w, and log(dw / dz).
        self.excess, self.shortfall, self.log_stretch = sp.exp(z), sp.oo, z
        if self.upper != sp.oo:
            length = self.upper - self.lower
            self.excess = length * sp.exp(-Softplus(-z))
            self.shortfall = length * sp.exp(-Softplus(z))
            self.log_stretch = sp.log(length) - Softplus(z) - Softplus(-z)
        # The losses at which a formula changes.
        self.kinks: set[sp.Expr] = set()
        self.formulas = {kind: self._folded(typed) for kind, typed in law.formulas.items()}
        cdf, survival, pdf = map(self.formulas.get, ("cdf", "survival", "pdf"))
        if pdf is None:
            pdf = -survival.diff(self.w) if survival is not None else sp.diff(cdf, self.w)
        # A derivative leaves powers of such bases as 1 - v / (1 + v), which cancel.
        self.pdf = pdf.replace(
            lambda part: (
                part.is_Pow
                and part.base.is_Add
                and _subtracts(sp.Abs(part.base, evaluate=False), self.w)
            ),
            lambda part: sp.together(part.base) ** part.exp,
        )

    def log_densities(self) -> Iterator[sp.Expr]:
        """Formulas for the log-density of Z. Those with the log of a difference come last."""
        differences = []
        for rearrange in sp.factor_terms, _gathered, sp.factor, sp.simplify:
            for formula in self._logs(self.pdf, rearrange, self.log_stretch):
                if _subtracts(formula):
                    differences.append(formula)
                else:
                    yield formula
        yield from differences
        yield self.by_branch(self.pdf, lambda pdf: sp.log(self.at_z(pdf)) + self.log_stretch)

    def log_tails(self, side: int) -> Iterator[sp.Expr]:
        """Formulas for the log of the probability below z (side -1) or above it (side 1)."""
        wanted, opposite = ("survival", "cdf") if side > 0 else ("cdf", "survival")
        tails = []
        if wanted in self.formulas:
            tails.append(self.formulas[wanted])
        if opposite in self.formulas:
            tails.append(1 - self.formulas[opposite])
        for tail in tails:
            for rearrange in _regularized, _complemented, _factored:
                # The log of a difference may pass at the trial parameters, and cancel at others.
                yield from (log for log in self._logs(tail, rearrange) if not _subtracts(log))

    def function_of_z(self, formula: sp.Expr) -> sp.Expr:
        """A function of the loss, such as the h whose moments are matched, written in z."""
        return self.by_branch(self._folded(formula), lambda branch: _tidied(self.at_z(branch)))

    def at_z(self, formula: sp.Expr) -> sp.Expr:
        """`formula` in z, with the distances from both ends of the support exact."""

        def from_an_end(total: sp.Expr) -> sp.Expr:
            slope = sp.cancel(total.diff(self.w))
            for end, distance in (self.lower, self.excess), (self.upper, -self.shortfall):
                if end != sp.oo and sp.cancel(total.subs(self.w, end)) == 0:
                    return slope * distance
            return total

        def is_linear(part: sp.Expr) -> bool:
            rational = part.is_Add and part.has(self.w) and part.is_rational_function(self.w)
            return rational and not part.has(z) and not part.diff(self.w).has(self.w)

        def in_logs(part: sp.Expr) -> sp.Expr:
            return _log(part.args[0]) if isinstance(part, sp.log) else sp.exp(_log(part))

        def may_overflow(part: sp.Expr) -> bool:
            power = part.is_Pow and not part.exp.is_integer
            return (power or isinstance(part, sp.log)) and part.args[0].has(z)

        formula = formula.replace(is_linear, from_an_end).subs(self.w, self.lower + self.excess)
        return formula.replace(may_overflow, in_logs)

    def _logs(
        self, formula: sp.Expr, rearrange: Callable[[sp.Expr], sp.Expr], plus: sp.Expr = sp.S.Zero
    ) -> Iterator[sp.Expr]:
        """log(rearrange(formula)) + plus in z: one form that suits each end of the axis."""
        for mirrored in False, True:

            def logged(branch: sp.Expr, mirrored: bool = mirrored) -> sp.Expr:
                tails = direct_tails(self.at_z(_with_scaled_bessels(rearrange(branch))))
                tails = tails.replace(sp.erfc, lambda v: 2 * NormalCdf(-sp.sqrt(2) * v))
                return _tidied(_log(tails) + plus, mirrored)

            found = attempt(self.by_branch, formula, logged)
            if found is None:
                return
            yield found

    def by_branch(self, formula: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """`change` applied to each case of a piecewise formula."""
        return by_branch(sp.piecewise_fold(formula), change)

    def _folded(self, formula: sp.Expr) -> sp.Expr:
        """One Piecewise at most, whose conditions are on z."""
        formula = as_cases(formula, self.w)
        conditions = {rel: self._on_z(rel) for rel in formula.atoms(sp.Rel) if rel.has(self.w)}
        return sp.piecewise_fold(formula.xreplace(conditions))

    def _on_z(self, condition: sp.Rel) -> sp.Basic:
        """A condition on the loss as one on z. The loss at which it changes joins `kinks`."""
        if isinstance(condition, sp.Eq | sp.Ne):
            return sp.S(isinstance(condition, sp.Ne))
        roots = attempt(sp.solve, condition.lhs - condition.rhs, self.w)
        if roots is None or len(roots) != 1:
            raise ModelError(
                f"cannot find the one loss at which {condition} changes in {self.law.name}; "
                "write a Piecewise with conditions such as w < 100"
            )
        (root,) = roots
        above = bool(condition.subs(self.w, root + abs(root) / 1000 + 1e-9).subs(self.typical))
        if root in (self.lower, self.upper):
            return sp.S(above == (root == self.lower))
        self.kinks.add(root)
        point = sp.log(sp.Max(root - self.lower, 0))
        if self.upper != sp.oo:
            point -= sp.log(sp.Max(self.upper - root, 0))
        return z >= point if above else z < point


def _with_scaled_bessels(formula: sp.Expr) -> sp.Expr:
    """Each modified Bessel function as an exponential, whose log is exact, times a mild factor."""

    def scaled(call: sp.Function) -> sp.Expr:
        order, v = call.args
        if isinstance(call, sp.besseli):
            return sp.exp(v) * ScaledBesselI(order, v)
        return sp.exp(-v) * ScaledBesselK(order, v)

    return formula.replace(
        lambda part: isinstance(part, sp.besseli | sp.besselk) and part.args[1].is_positive, scaled
    )


def _gathered(formula: sp.Expr) -> sp.Expr:
    """A sum whose terms are equal but for a factor, as a derivative leaves them, in one piece."""
    if not formula.is_Add:
        return formula
    return sp.factor_terms(sp.expand(formula, power_base=False, log=False, multinomial=True))


def _regularized(formula: sp.Expr) -> sp.Expr:
    """Incomplete gamma and beta functions as the probabilities that SciPy computes."""

    def beta(p: sp.Expr, q: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
        below = [point if point in (0, 1) else BetaBelow(p, q, point) for point in (start, end)]
        return _beta_by_gamma(p, q) * (below[1] - below[0])

    changed = formula.replace(sp.lowergamma, lambda k, v: sp.gamma(k) * GammaBelow(k, v))
    changed = changed.replace(sp.uppergamma, lambda k, v: sp.gamma(k) * GammaAbove(k, v))
    return changed.replace(sp.betainc, beta).replace(sp.beta, _beta_by_gamma)


def _factored(formula: sp.Expr) -> sp.Expr:
    return sp.factor(_regularized(formula))


def _complemented(formula: sp.Expr) -> sp.Expr:
    """`_regularized`, with each probability written as 1 less the probability of the other tail."""
    formula = _regularized(formula)
    others = {tail: 1 - GammaAbove(*tail.args) for tail in formula.atoms(GammaBelow)}
    others |= {tail: 1 - GammaBelow(*tail.args) for tail in formula.atoms(GammaAbove)}
    for tail in formula.atoms(BetaBelow):
        p, q, point = tail.args
        others[tail] = 1 - BetaBelow(q, p, sp.together(1 - point))
    return sp.expand_mul(formula.xreplace(others), deep=False)


def _beta_by_gamma(p: sp.Expr, q: sp.Expr) -> sp.Expr:
    return sp.gamma(p) * sp.gamma(q) / sp.gamma(p + q)


def _log(value: sp.Expr) -> sp.Expr:
    """`stable_log`, where parameters are constants too."""

    def from_a_constant(first: sp.Expr, second: sp.Expr) -> sp.Expr:
        """log(exp(first) + exp(second)), by softplus if either is free of z."""
        if first.has(z):
            first, second = second, first
        return LogAddExp(first, second) if first.has(z) else first + Softplus(second - first)

    def without_overflow(part: sp.Expr) -> sp.Expr:
        inner = part.args[0] if isinstance(part, sp.Abs) else part
        return sp.loggamma(inner.args[0]) if isinstance(inner, sp.gamma) else sp.log(part)

    def of_either_sign(exponent: sp.Expr) -> sp.Expr:
        """log |1 - exp(exponent)|."""
        is_positive = sp.expand_mul(exponent).replace(Softplus, sp.exp).is_positive
        return exponent + Log1mExp(-exponent) if is_positive else Log1mExp(exponent)

    logged = stable_log(value.replace(sp.beta, _beta_by_gamma)).replace(LogAddExp, from_a_constant)
    return logged.replace(Log1mExp, of_either_sign).replace(sp.log, without_overflow)


def _tidied(formula: sp.Expr, mirrored: bool = False) -> sp.Expr:
    """`formula` with the terms that cancel cancelled here, and not in floats.

    With `mirrored`, softplus(v) is first written v + softplus(-v), which suits large z.
    """
    if mirrored:
        formula = formula.replace(Softplus, lambda v: v + Softplus(-v))
    formula = sp.expand_mul(formula).replace(
        lambda part: isinstance(part, sp.exp | Special),
        lambda part: part.func(*map(sp.factor_terms, part.args)),
    )
    formula = with_expm1(formula, z)
    return formula.replace(Log1mExp, _past_underflow).replace(
        lambda part: isinstance(part, GammaBelow | GammaAbove | BetaBelow),
        lambda part: part.func(*part.args[:-1], WithDigits(part.args[-1])),
    )


def _past_underflow(exponent: sp.Expr) -> sp.Expr:
    """Log1mExp of an exponent that may underflow to 0, through the log of that exponent."""
    factor, varying = exponent.as_independent(z, as_Add=False)
    if factor.is_negative and isinstance(varying, sp.exp | Softplus):
        inner = varying.exp if isinstance(varying, sp.exp) else LogSoftplus(*varying.args)
        return LogGumbel(stable_log(-factor) + inner)
    return Log1mExp(exponent)


def _subtracts(formula: sp.Expr, variable: sp.Symbol = z) -> bool:
    """Whether it takes the log or the magnitude of a difference."""
    sums = [call.args[0] for call in formula.atoms(sp.log, sp.Abs) if call.has(variable)]
    return any(
        term.could_extract_minus_sign() for total in sums if total.is_Add for term in total.args
    )
