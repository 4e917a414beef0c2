"""The distribution of a composite model, as named steps that keep their digits in floats.

A loss x has a lognormal *body* of probability w, from the shift w0 to the splice point x0, and a
Pareto *tail* above, whose density is proportional to (offset + x)^-(alpha + 1).

The formulas of `splice.py` overflow as they stand: the odds w / (1 - w) of the body grow as
exp(z0^2 / 2). Here they are rewritten in logs, and in one variable for each part of the model:

    body, x < x0:    x = w0 + exp(theta + sigma z),  where z is z0 at the splice point x0
    tail, x >= x0:   x = x0 + scale (exp(v) - 1),    where scale = offset + x0

`span` is x0 - w0, the length of the body. A `StableFormulas` collects the steps of one generated
function. What several functions need is a function of its own, which they call by name.
"""

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symloss.derive.composite.differentiation import DifferentiableSteps
from symloss.derive.composite.splice import NAMES_IN_CODE, Composite, LogDistribution, x0
from symloss.derive.symbols import sigma, w0, x
from symloss.derive.tools.normal import NormalCdf, NormalLogCdf, NormalLogQuantile, NormalPdf
from symloss.derive.tools.special import Log1mExp, LogAddExp, Softplus

# Positive stand-ins for x0 - w0, offset + x0 and x - w0, under which logs expand.
_SPAN, _SCALE, _EXCESS = sp.symbols("span scale excess", positive=True, cls=sp.Dummy)
_Z, _V = sp.symbols("z v", real=True, cls=sp.Dummy)

# The end of a generated function's name, by the order of the derivatives that it returns.
SUFFIXES = ("", "_with_gradient", "_with_hessian")
# What `splice_constants` gives. The body's density is the lognormal's times exp(log_factor).
SPLICE_CONSTANTS = ("z0", "log_weight", "log_tail_weight", "log_factor")


def expanded_log(product: sp.Expr) -> sp.Expr:
    """The log of a product as a sum, in which no normal density or cdf can underflow."""
    root_two_pi = sp.Dummy(positive=True)
    explicit = product.replace(NormalPdf, lambda v: sp.exp(-(v**2) / 2) / root_two_pi)
    logs = sp.expand_log(sp.log(explicit), force=True)
    logs = logs.subs(sp.log(root_two_pi), sp.log(2 * sp.pi) / 2)
    return logs.xreplace({sp.log(cdf): NormalLogCdf(*cdf.args) for cdf in logs.atoms(NormalCdf)})


class _Lengths:
    """The steps `span` and `scale`, and the rewriting of the model's formulas in them."""

    def __init__(self, model: Composite, order: int = 0) -> None:
        self.model = model
        names = {symbol: NAMES_IN_CODE.get(symbol, symbol.name) for symbol in model.parameters}
        self.steps = DifferentiableSteps(names, order)
        self.span = self.steps.let("body_span", x0 - w0)
        self.scale = self.steps.let("tail_scale", model.offset + x0)

    def in_lengths(self, formula: sp.Expr) -> sp.Expr:
        """`formula` with x0 and w0 written in the stand-ins for the span and the scale."""
        splice = _SCALE - self.model.offset
        return sp.expand_mul(formula.xreplace({x0: splice, w0: splice - _SPAN}))


def splice_constants(model: Composite, order: int) -> tuple[DifferentiableSteps, list[sp.Expr]]:
    """The SPLICE_CONSTANTS, which make the density smooth at x0, and the steps that give them."""
    lengths = _Lengths(model, order)
    let = lengths.steps.let
    # The constraints depend on the two lengths only through their ratio.
    ratio = let("span_ratio", lengths.span / lengths.scale)

    def in_ratio(formula: sp.Expr) -> sp.Expr:
        return lengths.in_lengths(formula).subs(_SPAN, ratio * _SCALE)

    z0 = let("z0", sigma * sp.collect(in_ratio(model.z0 / sigma), ratio))
    odds = sp.factor(in_ratio(model.odds_at(_Z)))
    log_odds = let("log_odds", expanded_log(odds).xreplace({_Z: z0}))
    log_weight = let("log_weight", -Softplus(-log_odds))
    log_tail_weight = let("log_tail_weight", -Softplus(log_odds))
    log_factor = let("log_factor", log_weight - NormalLogCdf(z0))
    return lengths.steps, [z0, log_weight, log_tail_weight, log_factor]


class StableFormulas(_Lengths):
    """The steps of one generated function. Each method adds those it needs, and returns a value.

    `order` is that of the derivatives in the parameters which the function is to return.
    """

    def __init__(self, model: Composite, order: int = 0) -> None:
        super().__init__(model, order)
        constants = self.steps.receive(SPLICE_CONSTANTS, self._call_with_derivatives("_splice"))
        self.z0, self.log_weight, self.log_tail_weight, self.log_factor = constants
        self.theta = self.steps.let("theta", model.theta_at(self.z0).subs(x0 - w0, self.span))
        self._received: dict[sp.Expr, sp.Symbol] = {}

    def log_pdf(self) -> sp.Expr:
        """log f(x)."""
        density = self.model.body_pdf.subs(self.model.standardized, _Z).subs(x - w0, _EXCESS)
        body = expanded_log(density).xreplace({_Z: self._z(), _EXCESS: x - w0})
        tail = self.log_in_tail(self.model.tail_pdf, self._v())
        return self._spliced(-sp.oo, self.log_factor + body, self.log_tail_weight + tail)

    def log_cdf(self) -> sp.Expr:
        """log P(W <= x)."""
        let = self.steps.let
        log_tail_sf = let("log_tail_sf", self.log_in_tail(self.model.tail_sf, self._v()))
        above_x0 = let("above_x0", -sp.exp(self.log_tail_weight) * expm1(log_tail_sf))
        cdf = let("cdf", sp.exp(self.log_weight) + above_x0)
        return self._spliced(-sp.oo, self._body_log_cdf(), sp.log(cdf))

    def log_sf(self) -> sp.Expr:
        """log P(W > x)."""
        let = self.steps.let
        z, log_cdf = self._z(), let("log_cdf", self._body_log_cdf())
        # Far up the body 1 - cdf cancels. There take the lognormal's probability above x, remove
        # its part above x0, and add the tail's weight.
        log_lognormal = let("log_lognormal", self.log_factor + NormalLogCdf(-z))
        log_removed = let("log_removed", NormalLogCdf(-self.z0) - NormalLogCdf(-z))
        log_added = let("log_added", self.log_tail_weight - log_lognormal)
        ratio = let("ratio", sp.exp(log_added) - expm1(log_removed))
        body = sp.Piecewise(
            (let("low", Log1mExp(log_cdf)), (z < 0) | (log_cdf < -1)),
            (let("high", log_lognormal + sp.log(ratio)), True),
        )
        tail = self.log_in_tail(self.model.tail_sf, self._v())
        return self._spliced(sp.S.Zero, body, self.log_tail_weight + tail)

    def inverse_log_sf(self, level: sp.Expr) -> sp.Expr:
        """The loss x with log P(W > x) = level."""
        let = self.steps.let
        (v,) = sp.solve(self.log_tail_weight + self.log_in_tail(self.model.tail_sf, _V) - level, _V)
        # The logs of the standard normal probabilities below and above z. The smaller is inverted.
        below = let("log_below", Log1mExp(level) - self.log_factor)
        up_to_z0 = level + Log1mExp(self.log_tail_weight - level) - self.log_factor
        above = let("log_above", LogAddExp(up_to_z0, NormalLogCdf(-self.z0)))
        z = sp.Piecewise((NormalLogQuantile(below), below < -1), (-NormalLogQuantile(above), True))
        body = w0 + self.span * sp.exp(sigma * (let("z", z) - self.z0))
        tail = x0 + self.scale * expm1(let("v", v))
        return sp.Piecewise((body, level > self.log_tail_weight), (tail, True))

    def standardized(self, point: sp.Expr) -> sp.Expr:
        """The z of a loss, measured from z0, so that the size of the losses costs no digits."""
        return self.z0 + sp.log((point - w0) / self.span) / sigma

    def log_in_tail(self, formula: sp.Expr, v: sp.Expr) -> sp.Expr:
        """The log of one of the tail's formulas in x, written in v."""
        in_v = self.in_lengths(formula.subs(x, _SCALE * sp.exp(_V) - self.model.offset))
        collected = sp.collect(sp.expand(expanded_log(in_v)), _V, sp.factor)
        return collected.xreplace({_SCALE: self.scale, _V: v})

    def call(self, function: str, *arguments: sp.Expr) -> sp.Expr:
        """A call of a generated function. Each takes the parameters and the shift last."""
        return sp.Function(function, real=True)(*arguments, *self.model.parameters, w0)

    def result_of(self, name: str, function: str, *arguments: sp.Expr) -> sp.Expr:
        """The value of a generated function, differentiated as if the `arguments` were constant."""
        call = self._call_with_derivatives(function, *arguments)
        if call not in self._received:
            (self._received[call],) = self.steps.receive([name], call)
        return self._received[call]

    def by_calls(self) -> LogDistribution:
        """The distribution as calls of the generated functions for its logs."""

        def at(quantity: str, point: sp.Expr) -> sp.Expr:
            label = NAMES_IN_CODE.get(point, point) if point.is_Symbol else "x"
            return self.result_of(f"{quantity}_{label}", f"loss_{quantity}", point)

        return LogDistribution(
            pdf=lambda point: at("log_pdf", point),
            cdf=lambda point: at("log_cdf", point),
            sf=lambda point: at("log_sf", point),
        )

    def _call_with_derivatives(self, function: str, *arguments: sp.Expr) -> sp.Expr:
        return self.call(function + SUFFIXES[self.steps.order], *arguments)

    def _spliced(self, below_shift: sp.Expr, body: sp.Expr, tail: sp.Expr) -> sp.Expr:
        body, tail = self.steps.let("body", body), self.steps.let("tail", tail)
        return sp.Piecewise((below_shift, x <= w0), (body, x < x0), (tail, True))

    def _body_log_cdf(self) -> sp.Expr:
        lognormal = self.model.body_cdf.subs(self.model.standardized, self._z())
        return self.log_factor + expanded_log(lognormal)

    def _z(self) -> sp.Expr:
        return self.steps.let("z", self.standardized(x))

    def _v(self) -> sp.Expr:
        return self.steps.let("v", log1p((x - x0) / self.scale))
