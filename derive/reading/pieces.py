"""Splits a family's cdf at its kinks into smooth pieces, and differentiates each.

A cdf may be typed with Piecewise, Abs, sign, Heaviside, Min or Max. A kink is a point at which one
of these changes from one branch to another. Between two kinks the cdf is one smooth formula in z,
the family's standardised log-loss.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, permutations
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.reading.model import ModelError
from symloss.derive.symbols import z
from symloss.derive.tools.decimals import sealed
from symloss.derive.tools.precise import in_mpmath
from symloss.derive.tools.step_budget import attempt

# The functions, besides Piecewise, that switch between formulas.
SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max)
HYPERBOLIC = (sp.tanh, sp.cosh, sp.sinh, sp.sech)
# A one-sided limit is taken at a distance of at most 2^-APPROACH_BITS.
APPROACH_BITS = 200
# Two values that should be equal may differ by this much, as rounded constants make them do.
LARGEST_GAP = 1e-12


@dataclass(frozen=True)
class Piece:
    """The law between two neighbouring kinks, `lower` and `upper`, which may be infinite."""

    lower: sp.Expr
    upper: sp.Expr
    cdf: sp.Expr
    pdf: sp.Expr
    # The derivative of the log of the density, f' / f.
    psi: sp.Expr

    @property
    def inside(self) -> sp.Expr:
        """A point between the two ends."""
        return _point_between(self.lower, self.upper)

    def tail(self, side: int) -> sp.Expr:
        """Return the probability below z (side -1) or above it (side 1).

        An incomplete gamma function is replaced by its complement if that removes a subtraction,
        since it is slow at the precision that the subtraction would need.
        """
        formula = self.cdf if side < 0 else 1 - self.cdf
        for function, complement in permutations([sp.lowergamma, sp.uppergamma]):
            if not formula.has(function):
                continue
            swapped = formula.replace(
                function, lambda shape, end, other=complement: sp.gamma(shape) - other(shape, end)
            )
            swapped = sp.expand_mul(swapped)
            constant, _ = swapped.as_independent(z, as_Add=True)
            if constant == 0:
                return swapped
        return formula


@lru_cache(100)
def smooth_pieces(cdf: sp.Expr) -> tuple[Piece, ...]:
    """Return the pieces of a cdf from left to right."""
    pieces = []
    for lower, upper in pairwise([-sp.oo, *_kinks(cdf), sp.oo]):
        inside = _point_between(lower, upper)
        formula = smooth_branch(cdf, inside)
        # Factoring takes |z| out of a root, so the branch must be chosen again after it.
        pdf = smooth_branch(_factored_density(formula.diff(z)), inside)
        psi = pdf.diff(z) / pdf
        psi = smooth_branch(_unless_much_longer(_factored_twice, psi) or psi, inside)
        pieces.append(Piece(lower, upper, formula, pdf, psi))
    return tuple(pieces)


def as_piecewise(pieces: Sequence[Piece], formula: Callable[[Piece], sp.Expr]) -> sp.Expr:
    """Join a formula for each piece into one expression for the whole line."""
    cases = [(formula(piece), z < piece.upper) for piece in pieces[:-1]]
    return sp.Piecewise(*cases, (formula(pieces[-1]), True))


def smooth_branch(expression: sp.Expr, point: sp.Expr) -> sp.Expr:
    """Return the smooth formula that `expression` follows around z = point, decimals sealed."""

    def branch(part: sp.Expr) -> sp.Expr:
        if isinstance(part, sp.Piecewise):
            return next((value for value, holds in part.args if holds.subs(z, point)), sp.nan)
        if isinstance(part, sp.Min | sp.Max):
            choose = min if isinstance(part, sp.Min) else max
            return choose(part.args, key=lambda value: value.subs(z, point).evalf())
        sign = sp.sign(part.args[0].subs(z, point).evalf())
        if isinstance(part, sp.Abs):
            return sign * part.args[0]
        return sign if isinstance(part, sp.sign) else (sign + 1) / 2

    switches = (sp.Piecewise, *SWITCHES)
    return sealed(expression.replace(lambda part: isinstance(part, switches), branch))


def as_cases(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Rewrite each switch that depends on `x`, such as an Abs, as a Piecewise."""
    return formula.replace(
        lambda part: isinstance(part, SWITCHES) and part.has(x),
        lambda part: part.rewrite(sp.Piecewise),
    )


def by_branch(formula: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Apply `change` to each branch of a Piecewise, or to the whole of any other formula."""
    if not formula.is_Piecewise:
        return change(formula)
    return sp.Piecewise(*((change(value), case) for value, case in formula.args))


def factored(formula: sp.Expr) -> sp.Expr:
    """Factor a formula. Decimals in its exponents are sealed first, lest they give high degrees."""
    expanded = formula.replace(sp.exp, lambda power: sp.exp(sp.expand(power)))
    return sp.factor(sp.expand_power_exp(sealed(expanded)))


def one_sided_limit(formula: sp.Expr, kink: sp.Expr, side: int) -> Any:
    """Return the limit from the left (side -1) or the right (1), numerically. It is NaN at a pole.

    The formula itself may be 0 / 0 at the kink.
    """
    function = in_mpmath(formula)
    bits = max(APPROACH_BITS, 2 * mp.mp.prec)
    with mp.workprec(8 * bits):
        point = mp.mpf(kink._to_mpmath(mp.mp.prec))
        close, closer = (function(point + mp.ldexp(side, -k * bits)) for k in (1, 2))
    return +closer if abs(close - closer) < LARGEST_GAP else mp.nan


def _factored_density(slope: sp.Expr) -> sp.Expr:
    """Factor the derivative of a cdf. A mixture has no factors, but each of its terms has."""
    return _unless_much_longer(factored, slope) or sp.Add(
        *(attempt(factored, term) or term for term in sp.Add.make_args(slope))
    )


def _factored_twice(formula: sp.Expr) -> sp.Expr:
    """Factor, combine the powers of one base, and factor what that lets cancel."""
    return factored(sp.powsimp(factored(formula)))


def _unless_much_longer(rewrite: Callable[[sp.Expr], sp.Expr], formula: sp.Expr) -> sp.Expr | None:
    """Return the rewritten formula, or None if rewriting fails or more than doubles its length."""
    result = attempt(rewrite, formula)
    return None if result is None or sp.count_ops(result) > 2 * sp.count_ops(formula) else result


def _point_between(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    if lower.is_infinite:
        return sp.S.Zero if upper.is_infinite else upper - 1
    return lower + 1 if upper.is_infinite else (lower + upper) / 2


def _kinks(cdf: sp.Expr) -> list[sp.Expr]:
    """Return the kinks in rising order. Each is a root of an expression that decides a branch."""
    deciding = [relation.lhs - relation.rhs for relation in cdf.atoms(sp.Rel)]
    for switch in cdf.atoms(*SWITCHES):
        if isinstance(switch, sp.Min | sp.Max):
            deciding += [first - second for first, second in sp.subsets(switch.args, 2)]
        else:
            deciding.append(switch.args[0])
    kinks: set[sp.Expr] = set()
    for expression in sp.ordered(deciding):
        roots = attempt(sp.solveset, expression, z, sp.S.Reals)
        if not (isinstance(roots, sp.FiniteSet) or roots is sp.S.EmptySet):
            raise ModelError(
                f"cannot find where {expression} changes sign in the cdf; "
                "write it as a Piecewise with conditions such as x < 0"
            )
        kinks |= set(roots)
    return sorted(kinks, key=float)
