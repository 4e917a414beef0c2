"""The composite formulas as named steps that keep their digits in floats.

Everything is in logs: the odds of the body grow as exp(z0^2 / 2), which soon overflows.
"""

from collections.abc import Callable

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symloss.derive.composite.splice import Composite, lam, x0
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import d, sigma, theta, u, w0, x
from symloss.derive.tools.normal import NormalCdf, NormalLogCdf, NormalLogQuantile, NormalPdf
from symloss.derive.tools.special import Log1mExp, LogAddExp, Softplus

# Positive stand-ins for x0 - w0, offset + x0 and x - w0, under which logs expand.
_SPAN, _SCALE, _EXCESS = sp.symbols("span scale excess", positive=True, cls=sp.Dummy)
# A loss in the body is w0 + exp(theta + sigma z), and in the tail x0 + scale (exp(v) - 1).
_Z, _V = sp.symbols("z v", real=True, cls=sp.Dummy)


def _in_logs(product: sp.Expr) -> sp.Expr:
    root = sp.Dummy(positive=True)
    written = product.replace(NormalPdf, lambda v: sp.exp(-(v**2) / 2) / root)
    logs = sp.expand_log(sp.log(written), force=True).subs(sp.log(root), sp.log(2 * sp.pi) / 2)
    return logs.xreplace({sp.log(cdf): NormalLogCdf(*cdf.args) for cdf in logs.atoms(NormalCdf)})


class StableFormulas:
    """The steps of one generated function. Each method adds what it needs and returns a result."""

    def __init__(self, model: Composite) -> None:
        self.model = model
        self.steps = Steps()
        let = self.steps.let
        self.span = let("body_span", x0 - w0)
        self.scale = let("tail_scale", model.offset + x0)
        # The constraints depend on the two lengths only through their ratio.
        ratio = let("span_ratio", self.span / self.scale)
        z0 = self._local(model.z0 / sigma).subs(_SPAN, ratio * _SCALE)
        self.z0 = let("z0", sigma * sp.collect(z0, ratio))
        self.theta = let("theta", model.theta_at(self.z0).subs(x0 - w0, self.span))
        odds = sp.factor(self._local(model.odds_at(_Z)).subs(_SPAN, ratio * _SCALE))
        log_odds = let("log_odds", _in_logs(odds).xreplace({_Z: self.z0}))
        self.log_weight = let("log_weight", -Softplus(-log_odds))
        self.log_tail_weight = let("log_tail_weight", -Softplus(log_odds))
        # The body's density is the lognormal's times this factor.
        self.log_factor = let("log_factor", self.log_weight - NormalLogCdf(self.z0))

    def log_pdf(self) -> sp.Expr:
        standard = self.model.body_pdf.subs(self.model.standardized, _Z).subs(x - w0, _EXCESS)
        body = _in_logs(standard).xreplace({_Z: self._z(), _EXCESS: x - w0})
        tail = self._in_tail(self.model.tail_pdf).xreplace({_V: self._v()})
        return self._spliced("log_pdf", -sp.oo, self.log_factor + body, self.log_tail_weight + tail)

    def log_cdf(self) -> sp.Expr:
        passed = -expm1(self._in_tail(self.model.tail_sf).xreplace({_V: self._v()}))
        tail = sp.log(sp.exp(self.log_weight) + sp.exp(self.log_tail_weight) * passed)
        return self._spliced("log_cdf", -sp.oo, self._body_log_cdf(), tail)

    def log_sf(self) -> sp.Expr:
        z, below = self._z(), self.steps.let("body_log_cdf", self._body_log_cdf())
        # Far up the body, take the lognormal's tail, less its part above x0, plus the Pareto's.
        lognormal = self.steps.let("log_lognormal_sf", self.log_factor + NormalLogCdf(-z))
        removed = expm1(NormalLogCdf(-self.z0) - NormalLogCdf(-z))
        share = self.steps.let("share", sp.exp(self.log_tail_weight - lognormal) - removed)
        body = sp.Piecewise(
            (Log1mExp(below), (z < 0) | (below < -1)), (lognormal + sp.log(share), True)
        )
        tail = self._in_tail(self.model.tail_sf).xreplace({_V: self._v()})
        return self._spliced("log_sf", sp.S.Zero, body, self.log_tail_weight + tail)

    def loss_exceeded(self, log_sf: sp.Expr) -> sp.Expr:
        """The inverse of `log_sf`."""
        let = self.steps.let
        (v,) = sp.solve(self.log_tail_weight + self._in_tail(self.model.tail_sf) - log_sf, _V)
        below = let("log_below", Log1mExp(log_sf) - self.log_factor)
        between = log_sf + Log1mExp(self.log_tail_weight - log_sf) - self.log_factor
        above = let("log_above", LogAddExp(between, NormalLogCdf(-self.z0)))
        z = sp.Piecewise((NormalLogQuantile(below), below < -1), (-NormalLogQuantile(above), True))
        body = w0 + self.span * sp.exp(sigma * (let("z", z) - self.z0))
        tail = x0 + self.scale * expm1(let("v", v))
        return sp.Piecewise((body, log_sf > self.log_tail_weight), (tail, True))

    def layer(self, log_sf: Callable[[sp.Expr], sp.Expr], log_seen: sp.Expr) -> sp.Expr:
        """The integral of the survival function from d to u, over exp(log_seen)."""

        def log_kept(point: sp.Expr) -> sp.Expr:
            return log_sf(point) - log_seen

        certain = self.steps.let("below_shift", sp.Min(u, w0) - sp.Min(d, w0))
        return certain + self._body_layer(log_kept, log_seen) + self._tail_layer(log_kept)

    def gradient(self, result: sp.Symbol) -> list[sp.Expr]:
        """The derivatives of a step in the free parameters, by the chain rule over the steps."""
        definitions = self.steps.needed_for(result)
        entries = []
        for parameter in self.model.parameters:
            slopes = {parameter: sp.S.One}
            for step, definition in definitions:
                slope = self._chain(step, definition, slopes)
                slopes[step] = self.steps.let(f"d{step}_d{_label(parameter)}", slope)
            entries.append(slopes[result])
        return entries

    def _body_layer(self, log_kept: Callable[[sp.Expr], sp.Expr], log_seen: sp.Expr) -> sp.Expr:
        """By parts: [(x - w0) S(x)] plus the integral of (x - w0) f(x)."""
        let = self.steps.let
        start = let("body_start", sp.Min(sp.Max(d, w0), x0))
        stop = let("body_stop", sp.Min(sp.Max(u, w0), x0))
        # (x - w0) phi(z) is a normal density again, with its centre moved.
        exponent = theta + sigma * _Z + _in_logs(NormalPdf(_Z))
        (centre,) = sp.solve(exponent.diff(_Z), _Z)
        height = sp.expand(exponent - _in_logs(NormalPdf(_Z - centre))).subs(theta, self.theta)
        lower = let("z_start", self._standardized(start) - centre)
        upper = let("z_stop", self._standardized(stop) - centre)
        # Mirrored, so that the subtraction is in the smaller tail.
        outer = let("log_outer", NormalLogCdf(sp.Min(upper, -lower)))
        inner = let("log_inner", NormalLogCdf(sp.Min(lower, -upper)))
        log_mass = let("log_mass", outer + Log1mExp(sp.Min(inner - outer, 0)))
        moment = let("moment", sp.exp(self.log_factor + height + log_mass - log_seen))
        first = let("at_start", (start - w0) * sp.exp(log_kept(start)))
        last = let("at_stop", (stop - w0) * sp.exp(log_kept(stop)))
        return let("in_body", sp.Piecewise((last - first + moment, start < stop), (0, True)))

    def _tail_layer(self, log_kept: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """In v, the integrand S dx / dv is an exponential, which is flat at alpha = 1."""
        let = self.steps.let
        start = let("tail_start", sp.Max(d, x0))
        jacobian = let("tail_jacobian", self.model.offset + start)
        length = let("length", log1p((sp.Max(u, x0) - start) / jacobian))
        rate = let("rate", (self._in_tail(self.model.tail_sf) + _V).diff(_V))
        area = sp.Piecewise((length, sp.Eq(rate, 0)), (expm1(rate * length) / rate, True))
        log_area = let("log_area", sp.log(jacobian * let("area", area)))
        return let("in_tail", sp.exp(log_kept(start) + log_area))

    def _spliced(self, name: str, before: sp.Expr, body: sp.Expr, tail: sp.Expr) -> sp.Expr:
        body, tail = self.steps.let(f"body_{name}", body), self.steps.let(f"tail_{name}", tail)
        return sp.Piecewise((before, x <= w0), (body, x < x0), (tail, True))

    def _body_log_cdf(self) -> sp.Expr:
        return self.log_factor + _in_logs(
            self.model.body_cdf.subs(self.model.standardized, self._z())
        )

    def _standardized(self, point: sp.Expr) -> sp.Expr:
        """z, measured from the splice point, so that the size of the losses costs no digits."""
        return self.z0 + sp.log((point - w0) / self.span) / sigma

    def _z(self) -> sp.Expr:
        return self.steps.let("z", self._standardized(x))

    def _v(self) -> sp.Expr:
        return self.steps.let("v", log1p((x - x0) / self.scale))

    def _in_tail(self, formula: sp.Expr) -> sp.Expr:
        """The log of a formula of the tail, in v."""
        logs = _in_logs(self._local(formula.subs(x, _SCALE * sp.exp(_V) - self.model.offset)))
        return sp.collect(sp.expand(logs), _V, sp.factor).xreplace({_SCALE: self.scale})

    def _local(self, formula: sp.Expr) -> sp.Expr:
        splice = _SCALE - self.model.offset
        return sp.expand_mul(formula.xreplace({x0: splice, w0: splice - _SPAN}))

    def _chain(self, step: sp.Symbol, value: sp.Expr, slopes: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
        """The total derivative of `value`. A branch not taken may be NaN, and stays out of it."""
        if isinstance(value, sp.Piecewise):
            branches = ((self._chain(step, part, slopes), where) for part, where in value.args)
            return sp.Piecewise(*branches)
        terms = []
        for symbol, slope in slopes.items():
            if slope != 0 and value.has(symbol):
                partial = value.diff(symbol)
                if sp.count_ops(partial) > 2:
                    partial = self.steps.let(f"{step}_by_{_label(symbol)}", partial)
                terms.append(partial * slope)
        return sp.Add(*terms)


def _label(symbol: sp.Symbol) -> str:
    return {x0: "x0", lam: "lam"}.get(symbol, symbol.name)
