"""A cdf cut at its kinks into smooth pieces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations

import sympy as sp

from symloss.derive.reading.model import ModelError
from symloss.derive.symbols import z
from symloss.derive.tools.bounded import attempt

SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max)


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
        formula = near(cdf, _inside(lower, upper))
        pdf = attempt(factored, formula.diff(z)) or formula.diff(z)
        psi = pdf.diff(z) / pdf
        pieces.append(Piece(lower, upper, formula, pdf, attempt(_tidy, psi) or psi))
    return pieces


def joined(pieces: Sequence[Piece], formula: Callable[[Piece], sp.Expr]) -> sp.Expr:
    """One expression for the whole line from a formula for each piece."""
    cases = [(formula(piece), z < piece.upper) for piece in pieces[:-1]]
    return sp.Piecewise(*cases, (formula(pieces[-1]), True))


def near(expression: sp.Expr, point: sp.Expr) -> sp.Expr:
    """The smooth formula that `expression` follows around `point`."""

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

    return expression.replace(lambda part: isinstance(part, (sp.Piecewise, *SWITCHES)), branch)


def factored(formula: sp.Expr) -> sp.Expr:
    """`sympy.factor`, kept from taking exp(1.702 z) for a power of degree 851."""
    rates = [sp.expand(power.exp).coeff(z) for power in formula.atoms(sp.exp)]
    unit = sp.gcd([abs(rate) for rate in rates if rate.is_Rational]) or 1
    formula = sp.expand_power_exp(formula.subs(z, z / unit))
    # Nor exp(5000) for one of degree 5000.
    constants = [power for power in sp.ordered(formula.atoms(sp.exp)) if power.is_number]
    masks = {power: sp.Symbol(f"k{index}", positive=True) for index, power in enumerate(constants)}
    result = sp.factor(formula.xreplace(masks))
    return result.xreplace({mask: power for power, mask in masks.items()}).subs(z, z * unit)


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
