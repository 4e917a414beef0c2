"""The requirements and the regions (see conditions.py) of a Distribution's quantities.

A formula is derived for a deductible d, a limit u and an observed loss x inside the support. A
deductible below the support, or a limit above it, cuts nothing off, and the formula is derived
again without it. If the layer from d to u misses the support altogether, every loss gives the same
observation and the same payment, and the value needs no law.
"""

from collections.abc import Collection, Iterator
from itertools import product

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.distribution_binding import DistributionLaw
from symloss.derive.presenting.conditions import (
    Condition,
    Region,
    between,
    censoring_is_covered,
    share_requirements,
)
from symloss.derive.presenting.quantity_table import Request
from symloss.derive.presenting.unevaluated import Limits
from symloss.derive.reading.model import Model


def requirements(
    model: Model, law: DistributionLaw, request: Request, symbols: Collection[sp.Symbol]
) -> list[Condition]:
    """Return what the generated module requires of the arguments, which are `symbols`."""
    found = share_requirements(model, request, symbols)
    ranges = dict(law.explicit.domain.ranges)
    for symbol in law.symbols:
        low, high = ranges[symbol]
        found += between(low, symbol, high)
    if not law.explicit.domain.proves(law.upper - law.lower):
        found.append(Condition(law.lower, "<", law.upper))
    if law.d in symbols:
        found.append(Condition(law.d, ">=", sp.S.Zero))
        found.append(Condition(law.d, "<", law.u if law.u in symbols else sp.oo))
    if request.options.get("payment") == "per-payment":
        found.append(Condition(law.d, "<", law.upper))
        if law.x in symbols:
            found.append(Condition(law.x, ">=", law.d))
    return found


def regions(
    model: Model,
    law: DistributionLaw,
    request: Request,
    symbols: Collection[sp.Symbol],
    limits: Limits,
) -> list[Region]:
    """Return the regions for arguments that are known to be at `limits`, the main case first."""
    is_per_loss = request.options.get("payment") == "per-loss"
    # Per loss, the moments are those of the whole law, wherever the deductible is.
    uses_deductible = law.d in symbols and (law.u in symbols or not is_per_loss)
    deductibles = limit_sides = [Region(())]
    if uses_deductible and sym.gamma not in limits:
        deductibles = _sides_of_deductible(law, is_per_loss)
    if law.u in symbols and sym.xi not in limits:
        limit_sides = _sides_of_limit(law)

    found = []
    for deductible, limit in product(deductibles, limit_sides):
        reached = limits | deductible.limits | limit.limits
        truncates, censors = uses_deductible and sym.gamma not in reached, sym.xi not in reached
        holds = [*deductible.conditions, *limit.conditions]
        if law.u in symbols and censors and not truncates:
            holds.append(Condition(law.u, ">", law.lower))
        if law.x in symbols and not truncates:
            holds.append(Condition(law.x, ">=", law.lower))
        if law.x in symbols and not censors and law.upper != sp.oo:
            holds += [Condition(law.x, "<=", law.upper), Condition(law.x, "<", law.u)]
        ends = sym.gamma if truncates else -sp.oo, sym.xi if censors else sp.oo
        covered = censoring_is_covered(model, request, ends, law.bind)
        found.append(Region(tuple(holds), reached, coverage=covered))
    return [*found, *_missing_the_support(law, request)]


def _sides_of_deductible(law: DistributionLaw, is_per_loss: bool) -> list[Region]:
    """Return the cases of a deductible inside the support, and below it."""
    inside = [Condition(law.d, ">", law.lower)]
    if is_per_loss and law.upper != sp.oo:  # Per payment, this is a requirement.
        inside.append(Condition(law.d, "<", law.upper))
    below = Condition(law.d, "<=", law.lower)
    return [Region(tuple(inside)), Region((below,), frozenset([sym.gamma]))]


def _sides_of_limit(law: DistributionLaw) -> list[Region]:
    """Return the cases of a limit below the upper end of the support, and above a finite one."""
    if law.upper == sp.oo:
        return [Region(())]
    above = Condition(law.u, ">=", law.upper)
    return [Region((Condition(law.u, "<", law.upper),)), Region((above,), frozenset([sym.xi]))]


def _missing_the_support(law: DistributionLaw, request: Request) -> Iterator[Region]:
    """Yield the regions in which all losses exceed the limit, or none exceeds the deductible.

    The data then say nothing about the parameters, so no estimator has such a region.
    """
    zero = sp.S.Zero
    all_exceed = Condition(law.u, "<=", law.lower)
    none_exceeds = Condition(law.d, ">=", law.upper)
    can_miss_all = request.options.get("payment") == "per-loss" and law.upper != sp.oo
    match request.function:
        case "limited_mean":
            yield Region((all_exceed,), value=zero if request.entry else law.u)
        case "lev" | "fisher":
            yield Region((all_exceed,), value=zero if request.entry else sym.c * (law.u - law.d))
            if can_miss_all:
                yield Region((none_exceeds,), value=zero)
        case "log_likelihood" | "score":
            yield Region((all_exceed, Condition(law.x, ">=", law.u)), value=zero)
            if can_miss_all:
                yield Region((none_exceeds, Condition(law.x, "<=", law.d)), value=zero)
            if request.function == "log_likelihood":  # Any other observation is impossible.
                yield Region((), value=-sp.oo)
