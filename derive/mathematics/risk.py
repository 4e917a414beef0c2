"""Risk measures and the law of a payment, from their definitions.

A risk measure is a weighting of the quantile function of the loss W; `WEIGHTINGS` lists them.
They and `layer_mean` hold for any law. The other functions are for a family, whose loss is
W = w0 + exp(theta + sigma Z): there a gradient comes from differentiating a `Tilted` integral,
which the normal law has in closed form.
"""

from collections.abc import Sequence

import sympy as sp

from symloss.derive.mathematics.law import Between, Cdf, Delta, Pdf, Sf
from symloss.derive.mathematics.likelihood import conditional_scores, general_scores, observed
from symloss.derive.mathematics.measure import Measure, normalise
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.model import MTM, MWM
from symloss.derive.symbols import c, d, gamma, p, s, sigma, theta, u, w0, x, xi, y, z
from symloss.derive.tools.special import Special


def layer_mean(
    steps: Steps, payment: str, paid: sp.Expr, width: sp.Expr, parameters: Sequence[int]
) -> list[sp.Expr]:
    """The mean payment of a layer under any law, then its derivatives in these parameters.

    The layer pays `paid`, a function of z, for gamma < Z < xi, and `width` above xi. The amount
    paid does not depend on the parameters, so each derivative is its mean product with a score.
    """
    scores = conditional_scores(steps, payment, general_scores(parameters))
    density = Pdf(z) / observed(payment)
    exhausted = steps.let("p_above", Sf(xi) / observed(payment))
    factors = zip([1, *scores("exact", z)], [1, *scores("above", xi)], strict=True)
    return [
        sp.Integral(paid * inside * density, (z, gamma, xi))
        + steps.unless_zero(exhausted, width * above * exhausted)
        for inside, above in factors
    ]


class Tilted(Special):
    """Tilted(j, lower, upper, theta, sigma): the integral of z^j exp(theta + sigma z) f(z)."""

    tex, text = r"\mathcal{E}", "tilted"

    def integral(self) -> sp.Integral:
        j, lower, upper, location, scale = self.args
        return sp.Integral(z**j * sp.exp(location + scale * z) * Pdf(z), (z, lower, upper))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        j, *others = self.args
        if argindex in (2, 3):
            return (1 if argindex == 3 else -1) * self.integral().function.subs(
                z, others[argindex - 2]
            )
        return self if argindex == 4 else Tilted(j + 1, *others)


def closed_tilted(term: Tilted, psi: sp.Expr) -> sp.Expr:
    """For a linear f' / f = `psi`, exp(sigma z) f(z) is a multiple of f shifted."""
    j, lower, upper, location, scale = term.args
    (shift,) = sp.solve(psi + sigma - psi.subs(z, z - y), y)
    log_density = sp.integrate(psi, z)
    factor = sp.expand(sigma * z + log_density - log_density.subs(z, z - shift))
    ends = sp.symbols("lower upper", cls=sp.Dummy, real=True)
    value = sp.exp(theta + factor) * Between(ends[0] - shift, ends[1] - shift)
    value = sp.expand_mul(value.diff(sigma, j)) if j else value
    return value.xreplace({ends[0]: lower, ends[1]: upper, theta: location, sigma: scale})


# The weighting of the quantile function of W that each measure is.
WEIGHTINGS = {
    "mean": normalise(MTM).at(sp.S.Zero, sp.S.Zero),
    "trimmed_mean": normalise(MTM),
    "winsorized_mean": normalise(MWM),
    "value_at_risk": Measure(sp.S.Zero, p, p, ((p, sp.S.One),), sp.S.Zero),
    "tail_value_at_risk": normalise(MTM).at(p, sp.S.Zero),
    "proportional_hazard": Measure(
        p * (1 - s) ** (p - 1), sp.S.Zero, sp.S.One, (), 1 - (1 - s) ** p
    ),
}


def distorted(name: str) -> sp.Expr:
    """The weight that a measure without masses puts above z. By parts, it integrates to that."""
    return 1 - WEIGHTINGS[name].cumulative.subs(s, 1 - Sf(z))


def with_gradient(value: sp.Expr) -> list[sp.Expr]:
    return [value, value.diff(theta), value.diff(sigma)]


def weighted_loss(steps: Steps, measure: Measure) -> list[sp.Expr]:
    """The functional of W - w0 and its gradient in (theta, sigma)."""
    lower = steps.let("delta_a", Delta(measure.lower, -sp.oo))
    upper = steps.let("delta_b", Delta(measure.upper, -sp.oo))
    loss = sp.exp(theta + sigma * z)
    if measure.weight.has(s):
        weighted = measure.weight.subs(s, 1 - Sf(z)) * loss * Pdf(z)
        results = [sp.Integral(part, (z, lower, upper)) for part in with_gradient(weighted)]
    else:
        results = with_gradient(measure.weight * Tilted(0, lower, upper, theta, sigma))
    for level, mass in measure.masses:
        point = lower if level == measure.lower else upper
        for index, part in enumerate(with_gradient(mass * loss)):
            results[index] += steps.unless_infinite(point, part.subs(z, point))
    return results


# The deductible and the limit less the shift: exp(t) and exp(T).
floor, ceiling = sp.symbols("floor ceiling", nonnegative=True)


def layer(payment: str) -> list[sp.Expr]:
    """The mean of W - w0 clipped to [floor, ceiling], less the floor, and its gradient."""
    lower, upper = ((sp.log(end) - theta) / sigma for end in (floor, ceiling))
    inside = Tilted(0, lower, upper, theta, sigma) - floor * Between(lower, upper)
    value = (inside + (ceiling - floor) * Sf(upper)) / observed(payment).subs(gamma, lower)
    logs = {sp.log(floor): theta + sigma * gamma, sp.log(ceiling): theta + sigma * xi}
    return [sp.expand(part.xreplace(logs), power_exp=False) for part in with_gradient(value)]


def layer_integrand(rise: sp.Symbol) -> list[sp.Expr]:
    """P(W > w) dw / dz and its gradient at fixed w, where z lies `rise` above gamma."""
    stretch = (floor * sp.exp(sigma * rise)).diff(rise)
    parts = with_gradient(Sf((x - theta) / sigma))
    return [part.subs(x, theta + sigma * z) * stretch for part in parts]


def standardised_payment() -> sp.Expr:
    """The value of Z at which the amount y is paid."""
    return (sp.log(y / c + d - w0) - theta) / sigma


def payment_cdf(payment: str, point: sp.Expr) -> sp.Expr:
    """P(payment <= y), for 0 <= y < c (u - d), with `point` the standardised payment."""
    return Between(gamma, point) / Sf(gamma) if payment == "per-payment" else Cdf(point)


def payment_quantile(steps: Steps, payment: str) -> sp.Expr:
    delta = steps.let("delta", Delta(p, gamma if payment == "per-payment" else -sp.oo))
    loss = steps.let("loss", w0 + sp.exp(theta + sigma * delta))
    return c * (sp.Min(sp.Max(loss, d), u) - d)
