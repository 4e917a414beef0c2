"""A cdf cut at its kinks into smooth pieces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.reading.model import ModelError
from symloss.derive.symbols import z
from symloss.derive.tools.decimals import sealed
from symloss.derive.tools.precise import in_mpmath
from symloss.derive.tools.step_budget import attempt

SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max)
HYPERBOLIC = (sp.tanh, sp.cosh, sp.sinh, sp.sech)
APPROACH_BITS = 200
LARGEST_GAP = 1e-12


@dataclass(frozen=True)
class Piece:
    lower: sp.Expr
    upper: sp.Expr
    cdf: sp.Expr
    pdf: sp.Expr
    # f' / f
    psi: sp.Expr

    @property
    def inside(self) -> sp.Expr:
        return _inside(self.lower, self.upper)

    def tail(self, side: int) -> sp.Expr:
        """The probability below z (side -1) or above it (side 1).

        An incomplete gamma function is slow at the precision that 1 minus it would need.
        """
        formula = self.cdf if side < 0 else 1 - self.cdf
        for one, other in permutations([sp.lowergamma, sp.uppergamma]):
            swapped = formula.replace(one, lambda k, v, kind=other: sp.gamma(k) - kind(k, v))
            swapped = sp.expand_mul(swapped)
            if formula.has(one) and swapped.as_independent(z, as_Add=True)[0] == 0:
                return swapped
        return formula


def smooth_pieces(cdf: sp.Expr) -> list[Piece]:
    pieces = []
    for lower, upper in pairwise([-sp.oo, *_kinks(cdf), sp.oo]):
        inside = _inside(lower, upper)
        formula = smooth_branch(cdf, inside)
        # Factoring takes |z| out of a root.
        pdf = smooth_branch(_density(formula.diff(z)), inside)
        psi = pdf.diff(z) / pdf
        psi = smooth_branch(_unless_swollen(_tidy, psi) or psi, inside)
        pieces.append(Piece(lower, upper, formula, pdf, psi))
    return pieces


def as_piecewise(pieces: Sequence[Piece], formula: Callable[[Piece], sp.Expr]) -> sp.Expr:
    """One expression for the whole line from a formula for each piece."""
    cases = [(formula(piece), z < piece.upper) for piece in pieces[:-1]]
    return sp.Piecewise(*cases, (formula(pieces[-1]), True))


def smooth_branch(expression: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The smooth formula that `expression` follows around `point`, with its decimals sealed."""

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
    """With each switch in x, such as an Abs, as a Piecewise."""
    return formula.replace(
        lambda part: isinstance(part, SWITCHES) and part.has(x),
        lambda part: part.rewrite(sp.Piecewise),
    )


def by_branch(formula: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    if not formula.is_Piecewise:
        return change(formula)
    return sp.Piecewise(*((change(value), case) for value, case in formula.args))


def factored(formula: sp.Expr) -> sp.Expr:
    """`sympy.factor`, kept from the high degrees that multiplying out an exponent can give."""
    expanded = formula.replace(sp.exp, lambda power: sp.exp(sp.expand(power)))
    return sp.factor(sp.expand_power_exp(sealed(expanded)))


def one_sided_limit(formula: sp.Expr, joint: sp.Expr, side: int) -> Any:
    """The limit of `formula` on one side of a joint, where it may be 0 / 0. NaN at a pole."""
    function = in_mpmath(formula)
    bits = max(APPROACH_BITS, 2 * mp.mp.prec)
    with mp.workprec(8 * bits):
        at = mp.mpf(joint._to_mpmath(mp.mp.prec))
        close, closer = (function(at + mp.ldexp(side, -k * bits)) for k in (1, 2))
    return +closer if abs(close - closer) < LARGEST_GAP else mp.nan


def _density(slope: sp.Expr) -> sp.Expr:
    """A mixture has no factors, but its terms have."""
    return _unless_swollen(factored, slope) or sp.Add(
        *(attempt(factored, term) or term for term in sp.Add.make_args(slope))
    )


def _unless_swollen(rewrite: Callable[[sp.Expr], sp.Expr], formula: sp.Expr) -> sp.Expr | None:
    result = attempt(rewrite, formula)
    return None if result is None or sp.count_ops(result) > 2 * sp.count_ops(formula) else result


def _tidy(psi: sp.Expr) -> sp.Expr:
    return factored(sp.powsimp(factored(psi)))


def _inside(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    if lower.is_infinite:
        return sp.S.Zero if upper.is_infinite else upper - 1
    return lower + 1 if upper.is_infinite else (lower + upper) / 2


def _kinks(cdf: sp.Expr) -> list[sp.Expr]:
    changes = [relation.lhs - relation.rhs for relation in cdf.atoms(sp.Rel)]
    for switch in cdf.atoms(*SWITCHES):
        if isinstance(switch, sp.Min | sp.Max):
            changes += [one - other for one, other in sp.subsets(switch.args, 2)]
        else:
            changes.append(switch.args[0])
    kinks: set[sp.Expr] = set()
    for change in sp.ordered(changes):
        roots = attempt(sp.solveset, change, z, sp.S.Reals)
        if not (isinstance(roots, sp.FiniteSet) or roots is sp.S.EmptySet):
            raise ModelError(
                f"cannot find where {change} changes sign in the cdf; "
                "write it as a Piecewise with conditions such as x < 0"
            )
        kinks |= set(roots)
    return sorted(kinks, key=float)
