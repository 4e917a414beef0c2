"""Proving a link as it stands, or with derived quantities and computed variables written out."""

from functools import partial

import sympy as sp

from symloss.derive.presenting.quantity import Quantity
from symloss.verify.audit.judging.notated.comparison import Instance
from symloss.verify.audit.judging.rational_identity import IdentityProver, is_arithmetic
from symloss.verify.audit.meaning.notated.evaluator import written_out
from symloss.verify.audit.meaning.notated.scope import Scope


def is_proved(scope: Scope, instances: list[Instance]) -> bool:
    pairs = [(left, right) for one in instances for _, left, right in one.pairs if left != right]
    compact, written = IdentityProver(), IdentityProver(partial(_expanded, scope))
    return all(compact.vanishes(a - b) or written.vanishes(a - b) for a, b in pairs)


def _expanded(scope: Scope, part: sp.Expr) -> sp.Expr:
    if isinstance(part, Quantity):
        part = written_out(part)
        return part if is_arithmetic(part) else _expanded(scope, part)
    law, part = scope.derivation, scope.expanded(part)
    return 1 - law.cdf(*part.args) if isinstance(part, law.sf) else part
