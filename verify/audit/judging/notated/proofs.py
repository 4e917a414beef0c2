"""Try to prove a link that holds numerically, so that it is "proved" and not only "confirmed".

A *link* is one relation of a statement with its two sides: a = b = c has two links.

The difference of its sides must vanish as a rational function (`judging/rational_identity.py`). It
is tried first as it stands, and then with each derived quantity and each computed variable replaced
by its formula.
"""

from functools import partial

import sympy as sp

from symloss.derive.presenting.quantity import Quantity
from symloss.verify.audit.judging.notated.comparison import Instance
from symloss.verify.audit.judging.rational_identity import IdentityProver, is_arithmetic
from symloss.verify.audit.meaning.notated.evaluator import written_out
from symloss.verify.audit.meaning.notated.scope import Scope


def is_proved(scope: Scope, instances: list[Instance]) -> bool:
    """Whether the two sides are equal symbolically, for every value of the link's indices."""
    as_printed, written = IdentityProver(), IdentityProver(partial(_expanded, scope))
    differences = (
        left - right for instance in instances for _, left, right in instance.pairs if left != right
    )
    return all(as_printed.vanishes(part) or written.vanishes(part) for part in differences)


def _expanded(scope: Scope, part: sp.Expr) -> sp.Expr:
    """A quantity or a computed variable by its formula, and the survival function as 1 - F."""
    if isinstance(part, Quantity):
        part = written_out(part)
        return part if is_arithmetic(part) else _expanded(scope, part)
    law, part = scope.derivation, scope.expanded(part)
    return 1 - law.cdf(*part.args) if isinstance(part, law.sf) else part
