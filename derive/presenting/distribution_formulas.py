"""The formula that `show` prints for each quantity of a Distribution, over the abstract law.

The formulas are derived elsewhere, by the same functions that the generated code comes from. This
file picks one entry of each, and arranges it for a reader. z is a loss here, gamma the deductible
and xi the limit. An end of the support is written as an infinity, until a law is bound.
"""

from collections.abc import Sequence

import sympy as sp

from symloss.derive.mathematics import likelihood, matching, risk
from symloss.derive.mathematics.estimator import centre
from symloss.derive.mathematics.functional import Functional
from symloss.derive.mathematics.law import CdfScore, Delta, Sf
from symloss.derive.mathematics.measure import Measure, normalise, per_moment
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.model import Weighting
from symloss.derive.symbols import gamma, x, xi, z


def moments(steps: Steps, weighting: Weighting, count: int) -> list[tuple[Functional, int]]:
    """Each matched moment as a functional and an order."""
    steps.fix(centre, sp.S.Zero)
    measures = [normalise(part) for part in per_moment(weighting)]
    ends = [_quantiles(steps, measure, gamma) for measure in measures]
    return matching.functionals(steps, measures, ends, count)


def risk_measure(steps: Steps, name: str, entry: int) -> sp.Expr:
    """The measure (entry 0), or its derivative in that parameter."""
    measure = risk.WEIGHTINGS[name]
    functional = matching.of_the_loss(steps, measure, _quantiles(steps, measure, -sp.oo), sp.Id)
    return steps.inline(functional.response(1, entry) if entry else functional.moment(1))


def _quantiles(steps: Steps, measure: Measure, cut: sp.Expr) -> list[sp.Expr]:
    return [steps.inline(Delta(level, cut)) for level in (measure.lower, measure.upper)]


def layer(steps: Steps, payment: str, floor: sp.Expr, entry: int) -> sp.Expr:
    """The mean of min(W, xi) - floor above gamma (entry 0), or its derivative in that parameter."""
    parameters = [entry] if entry else []
    formula = risk.layer_mean(steps, payment, z - floor, xi - floor, parameters)[-1]
    return _as_printed(steps, payment, formula)


def layer_by_survival(payment: str) -> sp.Expr:
    """The same mean above gamma, from a floor at gamma."""
    return sp.Integral(Sf(z), (z, gamma, xi)) / likelihood.observed(payment)


def observation(steps: Steps, payment: str, entry: int) -> sp.Expr:
    """The log-likelihood of the loss x (entry 0), or its derivative in that parameter."""
    formula = likelihood.observation(steps, payment, likelihood.general_term(entry), x, (gamma, xi))
    return formula.replace(CdfScore, CdfScore.by_complement)


def information(steps: Steps, payment: str, pair: Sequence[int]) -> sp.Expr:
    """The entry of the Fisher information for a pair of parameters."""
    _, entry, _ = likelihood.general_information(steps, payment, pair)
    return _as_printed(steps, payment, entry)


def _as_printed(steps: Steps, payment: str, mean: sp.Expr) -> sp.Expr:
    """A mean over the recorded losses as one fraction, over the probability of being recorded."""
    recorded = steps.inline(likelihood.observed(payment))
    numerator = []
    for term in sp.Add.make_args(steps.inline(mean).replace(CdfScore, CdfScore.by_complement)):
        if isinstance(term, sp.Integral):
            numerator.append(sp.Integral(term.function * recorded, *term.limits))
        else:
            numerator.append(term * recorded)
    return sp.Add(*numerator) / recorded
