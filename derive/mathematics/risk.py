"""Risk measures and the law of a payment, from their definitions.

A risk measure is a weighted mean of the quantiles of the loss W over the levels 0 <= s <= 1.
`WEIGHTINGS` lists the weights. A policy with the deductible d, the limit u and the coinsurance c
covers the *layer* of losses from d to u: it pays y = c (min(W, u) - d) if W > d, and else 0. If
`payment` is "per-payment", a result is conditional on W > d, and if "per-loss" it is not.

The formulas are in a variable Z that increases with W. The deductible is at Z = gamma and the limit
at Z = xi. Z has the density f (`Pdf`), the `Cdf` and the survival function `Sf`. `Between(l, r)` is
P(l < Z < r), and `Delta(s, l)` is the s-quantile of Z given Z > l. `steps` collects the named
intermediate results.

`WEIGHTINGS`, `distorted` and `layer_mean` hold for any law. The other functions are for a Family,
whose loss is W = w0 + exp(theta + sigma Z) with a known shift w0. There a gradient in theta and
sigma comes from differentiating a `Tilted` integral, which the normal law has in closed form.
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
    """The integral `term` in closed form, for a linear f' / f = `psi`, as the normal law has.

    Then exp(sigma z) f(z) is a multiple of f(z - shift), so the integral for j = 0 is a multiple of
    a probability. Each derivative in sigma gives one more factor z.
    """
    j, lower, upper, location, scale = term.args
    (shift,) = sp.solve(psi + sigma - psi.subs(z, z - y), y)
    log_density = sp.integrate(psi, z)
    factor = sp.expand(sigma * z + log_density - log_density.subs(z, z - shift))
    ends = sp.symbols("lower upper", cls=sp.Dummy, real=True)
    value = sp.exp(theta + factor) * Between(ends[0] - shift, ends[1] - shift)
    value = sp.expand_mul(value.diff(sigma, j)) if j else value
    return value.xreplace({ends[0]: lower, ends[1]: upper, theta: location, sigma: scale})


# Each risk measure as Measure(density, lowest level, highest level, point masses, integral of the
# density up to s). MTM trims and MWM winsorizes the proportions a and b of the two tails, which
# `at` sets. p is the level of a value at risk, or the exponent of the proportional hazard.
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
    """The weight that a risk measure without point masses gives to the losses above Z = z.

    Integration by parts gives the risk measure as w0 plus the integral of this over all w > w0,
    where w0 is the lower end of the loss's support.
    """
    return 1 - WEIGHTINGS[name].cumulative.subs(s, 1 - Sf(z))


def with_gradient(value: sp.Expr) -> list[sp.Expr]:
    return [value, value.diff(theta), value.diff(sigma)]


def weighted_loss(steps: Steps, measure: Measure) -> list[sp.Expr]:
    """The mean of the quantiles of W - w0 under `measure`, and its gradient in (theta, sigma)."""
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


# The deductible and the limit less the shift: d - w0 and u - w0.
floor, ceiling = sp.symbols("floor ceiling", nonnegative=True)


def layer(payment: str) -> list[sp.Expr]:
    """The mean of W - w0 clipped to [floor, ceiling], less the floor, and its gradient."""
    lower, upper = ((sp.log(end) - theta) / sigma for end in (floor, ceiling))
    inside = Tilted(0, lower, upper, theta, sigma) - floor * Between(lower, upper)
    value = (inside + (ceiling - floor) * Sf(upper)) / observed(payment).subs(gamma, lower)
    logs = {sp.log(floor): theta + sigma * gamma, sp.log(ceiling): theta + sigma * xi}
    return [sp.expand(part.xreplace(logs), power_exp=False) for part in with_gradient(value)]


def layer_integrand(rise: sp.Symbol) -> list[sp.Expr]:
    """P(W > w) dw / dz and its gradient at fixed w, where z lies `rise` above gamma.

    Per loss, their integrals over gamma < z < xi are what `layer` gives.
    """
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
    """The p-quantile of the payment: what the policy pays on the p-quantile of the loss."""
    delta = steps.let("delta", Delta(p, gamma if payment == "per-payment" else -sp.oo))
    loss = steps.let("loss", w0 + sp.exp(theta + sigma * delta))
    return c * (sp.Min(sp.Max(loss, d), u) - d)
