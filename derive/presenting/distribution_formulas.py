"""The formula of each quantity of a Distribution, over the abstract law.

z is a loss here, gamma the deductible and xi the limit. An end of the support is infinite.
"""

from collections.abc import Sequence

import sympy as sp

from symloss.derive.mathematics import matching
from symloss.derive.mathematics.estimator import centre
from symloss.derive.mathematics.functional import Functional
from symloss.derive.mathematics.law import Cdf, Delta, Pdf, Score, Sf, TailScore
from symloss.derive.mathematics.likelihood import observed
from symloss.derive.mathematics.measure import Measure, normalise, per_moment
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.model import Weighting
from symloss.derive.symbols import gamma, x, xi, z


def moments(steps: Steps, weighting: Weighting, count: int) -> list[tuple[Functional, int]]:
    """Each matched moment as a functional and an order."""
    steps.fix(centre, sp.S.Zero)
    measures = [normalise(one) for one in per_moment(weighting)]
    ends = [_quantiles(steps, measure, gamma) for measure in measures]
    return matching.functionals(steps, measures, ends, count)


def risk_measure(steps: Steps, name: str, entry: int) -> sp.Expr:
    """The measure (entry 0), or its derivative in that parameter."""
    measure = WEIGHTINGS[name]
    of = matching.of_the_loss(steps, measure, _quantiles(steps, measure, -sp.oo), sp.Id)
    return steps.inline(of.response(1, entry) if entry else of.moment(1))


def _quantiles(steps: Steps, measure: Measure, cut: sp.Expr) -> list[sp.Expr]:
    return [steps.inline(Delta(level, cut)) for level in (measure.lower, measure.upper)]


def layer(steps: Steps, payment: str, floor: sp.Expr, entry: int) -> sp.Expr:
    """The mean of min(W, xi) - floor above gamma, or its derivative in a parameter."""
    exact, above = (_score(kind, z, entry, payment) if entry else 1 for kind in ("exact", "above"))
    inside = sp.Integral((z - floor) * exact * Pdf(z), (z, gamma, xi))
    capped = steps.unless_infinite(xi, sp.sympify((z - floor) * above * Sf(z)).subs(z, xi))
    return (inside + capped) / observed(payment)


def layer_by_survival(payment: str) -> sp.Expr:
    """The same mean above gamma, from a floor at gamma."""
    return sp.Integral(Sf(z), (z, gamma, xi)) / observed(payment)


def observation(steps: Steps, payment: str, entry: int) -> sp.Expr:
    """The log-likelihood of the loss x (entry 0), or its derivative in that parameter."""
    cases = [
        (_score(kind, end, entry, "per-loss"), case) for kind, end, _, case in _ends(steps, payment)
    ]
    value = sp.Piecewise(*cases, (_score("exact", x, entry, "per-loss"), True))
    return value - (_score("above", gamma, entry, "per-loss") if payment == "per-payment" else 0)


def information(steps: Steps, payment: str, pair: Sequence[int]) -> sp.Expr:
    """The mean product of two scores."""

    def product(kind: str, point: sp.Expr) -> sp.Expr:
        return sp.Mul(*(_score(kind, point, entry, payment) for entry in pair))

    censored = (chance * product(kind, end) for kind, end, chance, _ in _ends(steps, payment))
    inside = sp.Integral(product("exact", z) * Pdf(z), (z, gamma, xi))
    return sp.Add(inside, *censored) / observed(payment)


def _ends(steps: Steps, payment: str) -> list[tuple[str, sp.Expr, sp.Expr, sp.Basic]]:
    """Where losses are censored: the kind, the end, the probability, and the condition on x."""
    ends = [("above", xi, Sf(xi), x >= xi)]
    ends += [("below", gamma, Cdf(gamma), x <= gamma)] * (payment == "per-loss")
    return [one for one in ends if not steps.inline(one[1]).is_infinite]


def _score(kind: str, point: sp.Expr, entry: int, payment: str) -> sp.Expr:
    """Of the density at a point, or of the probability above or below it. Entry 0 is the log."""
    if not entry:
        return sp.log({"exact": Pdf, "above": Sf, "below": Cdf}[kind](point))
    own: sp.Expr = Score(entry, point) if kind == "exact" else TailScore(entry, point)
    own *= -Sf(point) / Cdf(point) if kind == "below" else 1
    return own - TailScore(entry, gamma) if payment == "per-payment" else own
