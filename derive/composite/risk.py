"""The risk measures and the expected payment of a composite model, as named steps.

Each is built on integrals of the survival function S(x) = P(W > x). The integral of S over a range
of losses is the mean of that insurance layer, and has a closed form. A risk measure is a weighting
of the quantile function Q, the same as for any model, and integration by parts turns it into

    quantiles and a layer between them     if its weight is constant, or
    w0 + the integral of g(S(x)) dx        for a distortion g, as in the proportional hazard.

The loss W has a lognormal *body* from the shift w0 to the splice point x0, and a Pareto *tail*
above. As in `stable.py`, a loss is w0 + exp(theta + sigma z) in the body, where z is z0 at x0, and
x0 + scale (exp(v) - 1) in the tail. `span` is x0 - w0. A policy has the deductible d, the limit u
and the coinsurance c.
"""

import sympy as sp
from sympy.codegen.cfunctions import log1p

from symloss.derive.composite.splice import x0
from symloss.derive.composite.stable import StableFormulas, expanded_log
from symloss.derive.mathematics.measure import Measure
from symloss.derive.symbols import c, d, p, s, sigma, theta, u, w0
from symloss.derive.tools.normal import NormalPdf
from symloss.derive.tools.special import LogAddExp, Special

_Z, _V, _LOG_SF = sp.symbols("z v log_sf", real=True, cls=sp.Dummy)


class NormalLogProbability(Special):
    """log P(lower < Z < upper) for a standard normal Z."""

    code, text = "_normal_log_probability", "log_probability"
    nargs = 2

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        sign = -1 if argindex == 1 else 1
        return sign * sp.exp(expanded_log(NormalPdf(self.args[argindex - 1])) - self)


class ExpMoment(Special):
    """The integral of v exp(rate v) over 0 < v < length."""

    code, text = "_exp_moment", "exp_moment"
    nargs = 2


class ExpIntegral(Special):
    """The integral of exp(rate v) over 0 < v < length. Its closed form is 0 / 0 at rate = 0."""

    code, text = "_exp_integral", "exp_integral"
    nargs = 2

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        rate, length = self.args
        return ExpMoment(rate, length) if argindex == 1 else sp.exp(rate * length)


def layer(formulas: StableFormulas, lower: sp.Expr, upper: sp.Expr, log_unit: sp.Expr) -> sp.Expr:
    """The integral of S from `lower` to `upper`, in units of exp(log_unit).

    The unit keeps a layer far in the tail from underflowing, and is 1 if `lower` is below w0.
    The range is split at x0. S is continuous there, so what the body gains when x0 moves the tail
    loses, and the ends of both parts can count as constants in the derivatives.
    """
    constant = formulas.steps.constant
    below_shift = formulas.steps.let("below_shift", sp.Min(upper, w0) - sp.Min(lower, w0))
    body_start = constant("body_start", sp.Min(sp.Max(lower, w0), x0))
    body_stop = constant("body_stop", sp.Min(sp.Max(upper, w0), x0))
    tail_start = constant("tail_start", sp.Max(lower, x0))
    tail_stop = constant("tail_stop", sp.Max(upper, x0))
    in_body = _body_layer(formulas, body_start, body_stop, log_unit)
    return below_shift + in_body + _tail_layer(formulas, tail_start, tail_stop, log_unit)


def expected_payment(formulas: StableFormulas, payment: str) -> sp.Expr:
    """c times the layer from d to u, over the probability that a loss is observed."""
    log_observed = formulas.by_calls().log_observed(payment)
    log_unit = formulas.steps.constant("log_unit", log_observed)
    in_units = formulas.result_of("layer", "_layer", d, u, log_unit)
    return c * in_units * sp.exp(log_unit - log_observed)


def payment_quantile(formulas: StableFormulas, payment: str) -> sp.Expr:
    """The p-quantile of the amount paid: the payment for that quantile of the observed losses."""
    loss = formulas.call("inverse_log_sf", formulas.by_calls().log_observed(payment) + log1p(-p))
    return c * (sp.Max(sp.Min(loss, u), d) - d)


def limited_mean(formulas: StableFormulas, limit: sp.Expr) -> sp.Expr:
    """E[min(W, limit)]."""
    above_shift = formulas.result_of("layer", "_layer", w0, sp.Max(limit, w0), sp.S.Zero)
    return sp.Min(limit, w0) + above_shift


def quantile(formulas: StableFormulas, log_sf: sp.Expr) -> sp.Expr:
    """The loss that is exceeded with probability exp(log_sf), as a step with its gradient.

    The gradient comes from the implicit function theorem, on log S(loss) = log_sf.
    """
    steps, distribution = formulas.steps, formulas.by_calls()
    loss = steps.let("q", formulas.call("inverse_log_sf", log_sf))
    log_sf_there = distribution.sf(loss)
    log_pdf_there = formulas.call("loss_log_pdf", loss)
    hazard = steps.let("hazard", sp.exp(log_pdf_there - log_sf_there))  # -d log S / d loss
    gradient = [
        # The least loss is w0 whatever the parameters are.
        sp.Piecewise((0, loss <= w0), (steps.derivative(log_sf_there, parameter) / hazard, True))
        for parameter in steps.parameters
    ]
    steps.set_gradient(loss, gradient)
    return loss


def weighted_quantiles(formulas: StableFormulas, measure: Measure) -> sp.Expr:
    """The integral of Q against `measure`, whose point masses must lie at the ends of its range."""
    if measure.weight.has(s):
        return _distorted_mean(formulas, measure)
    steps = formulas.steps
    ends = {measure.lower: _quantile_at(formulas, "lower", measure.lower)}
    if measure.upper != measure.lower:
        ends[measure.upper] = _quantile_at(formulas, "upper", measure.upper)
    terms = [
        steps.let(f"mass_{index}", steps.unless_zero(mass, mass * ends[level]))
        for index, (level, mass) in enumerate(measure.masses, 1)
    ]
    if measure.weight != 0:
        # By parts, the integral of Q is [-(1 - s) Q(s)] plus the layer between the quantiles. The
        # sum is stationary in both quantiles, so they count as constants in the derivatives.
        start = steps.constant("start", ends[measure.lower])
        stop = steps.constant("stop", ends[measure.upper])
        at_stop = steps.unless_zero(1 - measure.upper, (1 - measure.upper) * stop)
        by_parts = steps.let("by_parts", (1 - measure.lower) * start - at_stop)
        between = formulas.result_of("layer", "_layer", start, stop, sp.S.Zero)
        integral = by_parts + between
        if measure.lower != 0:  # In a very heavy tail even the first quantile may overflow.
            integral = steps.unless_infinite(start, integral, sp.oo)
        terms.append(measure.weight * steps.let("integral", integral))
    return sp.Add(*terms)


def _quantile_at(formulas: StableFormulas, name: str, level: sp.Expr) -> sp.Expr:
    """Q(level), as a call of the function that `quantile` gives."""
    if level in (0, 1):
        return w0 if level == 0 else sp.oo
    log_sf = log1p(-level) if level.is_Symbol else sp.log(1 - level)
    return formulas.result_of(name, "_quantile", log_sf)


def _body_layer(
    formulas: StableFormulas, start: sp.Expr, stop: sp.Expr, log_unit: sp.Expr
) -> sp.Expr:
    """By parts, a layer in the body is [(x - w0) S(x)] plus the integral of (x - w0) f(x)."""
    steps, log_sf = formulas.steps, formulas.by_calls().sf
    # Completing the square, (x - w0) phi(z) is a multiple of a normal density with another mean.
    exponent = theta + sigma * _Z + expanded_log(NormalPdf(_Z))
    (mean,) = sp.solve(exponent.diff(_Z), _Z)
    log_multiple = sp.expand(exponent - expanded_log(NormalPdf(_Z - mean)))
    log_multiple = log_multiple.subs(theta, formulas.theta)
    # The case x = w0 is set apart so that its derivative is 0 and not NaN.
    z_start = sp.Piecewise((-sp.oo, start <= w0), (formulas.standardized(start) - mean, True))
    z_stop = formulas.standardized(stop) - mean
    log_mass = NormalLogProbability(steps.let("z_start", z_start), steps.let("z_stop", z_stop))
    log_mass = steps.let("log_mass", log_mass)
    log_moment = steps.let("log_moment", formulas.log_factor + log_multiple + log_mass - log_unit)
    moment = steps.let("moment", steps.unless_infinite(log_mass, sp.exp(log_moment)))
    at_start = steps.let("at_start", (start - w0) * sp.exp(log_sf(start) - log_unit))
    at_stop = steps.let("at_stop", (stop - w0) * sp.exp(log_sf(stop) - log_unit))
    total = steps.let("body_total", at_stop - at_start + moment)
    return steps.let("in_body", sp.Piecewise((total, start < stop), (0, True)))


def _tail_layer(
    formulas: StableFormulas, start: sp.Expr, stop: sp.Expr, log_unit: sp.Expr
) -> sp.Expr:
    steps = formulas.steps
    scale = steps.let("start_scale", formulas.model.offset + start)
    length = steps.let("length", steps.unless_infinite(stop, log1p((stop - start) / scale), sp.oo))
    log_sf = formulas.by_calls().sf(start)
    total = _tail_integral(formulas, _LOG_SF - log_unit, log_sf, scale, length)
    return steps.let("in_tail", steps.unless_zero(length, total))


def _tail_integral(
    formulas: StableFormulas,
    log_integrand: sp.Expr,
    log_sf: sp.Expr,
    scale: sp.Expr,
    length: sp.Expr,
) -> sp.Expr:
    """The integral of a power of S over `length` units of v, from a loss in the tail.

    `log_integrand` is written in _LOG_SF. At the first loss, log S is `log_sf` and dx / dv is
    `scale`. Both S and dx / dv are exponentials in v, and so is their product.
    """
    let = formulas.steps.let
    log_tail_sf = formulas.log_in_tail(formulas.model.tail_sf, _V)
    rate = let("rate", (log_integrand.subs(_LOG_SF, log_tail_sf) + _V).diff(_V))
    log_area = let("log_area", sp.log(scale * let("area", ExpIntegral(rate, length))))
    return let("tail_total", sp.exp(log_integrand.subs(_LOG_SF, log_sf) + log_area))


def _distorted_mean(formulas: StableFormulas, measure: Measure) -> sp.Expr:
    """w0 plus the integral of g(S(x)), where g(S) is the weight above the level 1 - S.

    g must be a power. The tail then has a closed form, and the body is an integral over z.
    """
    steps, z0 = formulas.steps, formulas.z0
    log_distortion = expanded_log(1 - measure.cumulative.subs(s, 1 - sp.exp(_LOG_SF)))
    in_tail = _tail_integral(
        formulas, log_distortion, formulas.log_tail_weight, formulas.scale, sp.oo
    )

    excess = sp.exp(formulas.theta + sigma * _Z)  # x - w0
    log_stretch = expanded_log(excess.diff(_Z))
    log_up_to_z0 = formulas.log_factor + NormalLogProbability(_Z, z0)
    log_sf = LogAddExp(formulas.log_tail_weight, log_up_to_z0)
    integrand = sp.exp(log_distortion.subs(_LOG_SF, log_sf) + log_stretch)

    # The quadrature looks for the mass around offset = 0. That is put where the integrand peaks if
    # S falls like the normal density, but short of z0, where the derivatives are 0 / 0.
    rough_shape = log_distortion.subs(_LOG_SF, expanded_log(NormalPdf(_Z))) + log_stretch
    (peak,) = sp.solve(rough_shape.diff(_Z), _Z)
    centre = steps.constant("centre", sp.Min(peak, z0 - 1))
    offset, end = sp.Symbol("offset", real=True), steps.let("end", z0 - centre)
    in_body = sp.Integral(integrand.subs(_Z, centre + offset), (offset, -sp.oo, end))
    return w0 + steps.let("in_body", in_body) + in_tail
