"""Showing that two expressions are one rational function of their parts."""

import sympy as sp

from symloss.derive.bounded import attempt
from symloss.derive.quantity import Quantity
from symloss.verify.audit.comparing import Instance
from symloss.verify.audit.scope import Scope

# Function calls for all the instances of one claim.
BUDGET = 400_000
_PRIME = 2**61 - 1


def is_proved(scope: Scope, instances: list[Instance]) -> bool:
    differences = [
        left - right for one in instances for _, left, right in one.pairs if left != right
    ]
    return not differences or bool(attempt(_vanish, scope, differences, budget=BUDGET))


def explicit(expression: sp.Expr) -> sp.Expr:
    """`expression` with each derived quantity written out. Integrals stay."""
    return expression.xreplace({one: one.doit() for one in expression.atoms(Quantity)})


def _vanish(scope: Scope, differences: list[sp.Expr]) -> bool:
    law = scope.derivation

    def vanishes(difference: sp.Expr) -> bool:
        if _is_zero(difference):
            return True
        written = scope.expanded(explicit(difference))
        return _is_zero(written.replace(law.sf, lambda z: 1 - law.cdf(z)))

    return all(map(vanishes, differences))


def _is_zero(expression: sp.Expr) -> bool:
    """Whether it cancels with every function and root taken as a variable of its own."""
    leaves: dict[sp.Expr, int] = {}
    try:
        if _residue(expression, leaves, {}):
            return False
    except ValueError:  # a denominator is 0
        return False
    # Only what cancels at one point is worth the exact arithmetic.
    field, *generators = sp.field([sp.Dummy() for _ in range(len(leaves) + 1)], sp.QQ)
    exact = dict(zip(leaves, generators, strict=False))

    def convert(part: sp.Expr) -> object:
        if part not in exact:
            if part.is_Rational:
                exact[part] = field(part.p) / part.q
            elif part.is_Pow:
                exact[part] = convert(part.base) ** int(part.exp)
            else:
                first, *others = map(convert, part.args)
                for other in others:
                    first = first + other if part.is_Add else first * other
                exact[part] = first
        return exact[part]

    return not convert(expression)


def _residue(part: sp.Expr, leaves: dict[sp.Expr, int], known: dict[sp.Expr, int]) -> int:
    """Its value modulo a prime, with an arbitrary number for each leaf."""
    if part not in known:
        if part.is_Rational:
            value = part.p * pow(part.q, -1, _PRIME)
        elif part.is_Pow and part.exp.is_Integer:
            value = pow(_residue(part.base, leaves, known), int(part.exp), _PRIME)
        elif part.is_Add or part.is_Mul:
            value = int(part.is_Mul)
            for one in (_residue(argument, leaves, known) for argument in part.args):
                value = (value + one if part.is_Add else value * one) % _PRIME
        else:
            value = leaves[part] = pow(3, 7 ** (len(leaves) + 30), _PRIME)
        known[part] = value % _PRIME
    return known[part]
