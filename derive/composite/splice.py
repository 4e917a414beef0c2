"""The composite models: a lognormal body spliced smoothly to a Pareto tail at the loss x0.

A loss x has the density

    w f1(x) / F1(x0)   for w0 < x <= x0, where log(x - w0) is normal(theta, sigma) under f1
    (1 - w) f2(x)      for x > x0

    f2(x) = alpha (offset + x0)^alpha / (offset + x)^(alpha + 1)

F1 is the cdf of f1, and w0 a known shift. The offset is 0 for "lnpai" and the parameter lambda for
"lngpd". The body is shifted by w0 and the tail is not, as in the paper. SymPy solves two
conditions, that the density and its slope are continuous at x0, for the body's weight w and its
location theta.

A policy has the deductible d, the limit u and the coinsurance c, and y is an amount paid.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import sympy as sp
from sympy.codegen.cfunctions import expm1

from symloss.derive.reading.options import PAYMENTS, require
from symloss.derive.symbols import c, d, sigma, theta, u, w, w0, x, y
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.normal import NormalCdf

x0 = sp.Symbol("x_0", real=True)
alpha = sp.Symbol("alpha", positive=True)
lam = sp.Symbol("lambda", real=True)
NAMES_IN_CODE = {x0: "x0", lam: "lam", w0: "shift", d: "deductible", u: "limit", c: "coinsurance"}

TAIL_OFFSETS = {"lnpai": sp.S.Zero, "lngpd": lam}
# The loss for which y is paid.
LOSS_PAID = d + y / c
LARGEST_PAYMENT = c * (u - d)
# Stands for z0 while the conditions are solved.
_Z0 = sp.Dummy("z0", real=True)


class LogDistribution(NamedTuple):
    """The logs of a loss's density, cdf and survival function, and what a policy makes of them."""

    pdf: Callable[[sp.Expr], sp.Expr]
    cdf: Callable[[sp.Expr], sp.Expr]
    sf: Callable[[sp.Expr], sp.Expr]

    def log_observed(self, payment: str) -> sp.Expr:
        """The log of the probability that a loss enters the data."""
        require("payment", payment, PAYMENTS)
        return self.sf(d) if payment == "per-payment" else sp.S.Zero

    def likelihood(self, payment: str) -> sp.Expr:
        """The log-likelihood of one loss x: censored from u up and, per loss, from d down."""
        cases = [(self.sf(u), x >= u)]
        if payment == "per-loss":
            cases.append((self.cdf(d), x <= d))
        return sp.Piecewise(*cases, (self.pdf(x), True)) - self.log_observed(payment)

    def payment_pdf(self, payment: str) -> sp.Expr:
        """The density of the amount paid y, and its probability where it has a mass."""
        log_observed = self.log_observed(payment)
        cases = [
            (0, (y < 0) | (y > LARGEST_PAYMENT)),
            (sp.exp(self.sf(u) - log_observed), sp.Eq(y, LARGEST_PAYMENT)),
        ]
        if payment == "per-loss":
            cases.append((sp.exp(self.cdf(d)), sp.Eq(y, 0)))
        density = sp.exp(self.pdf(LOSS_PAID) - log_observed) * LOSS_PAID.diff(y)
        return sp.Piecewise(*cases, (density, True))

    def payment_cdf(self, payment: str) -> sp.Expr:
        """The probability that at most y is paid."""
        # The absolute value negates expm1, and keeps a rounding error from making it negative.
        inside = sp.Abs(expm1(self.sf(LOSS_PAID) - self.log_observed(payment)), evaluate=False)
        return sp.Piecewise((0, y < 0), (1, y >= LARGEST_PAYMENT), (inside, True))


def _solved_once(solve: Callable[[Any], sp.Expr]) -> Any:
    """A cached property. That of functools has its own lock, which could deadlock with ours."""
    return property(exclusive(cache(solve)), doc=solve.__doc__)


class Composite:
    """The formulas of one composite model. `composite(name)` makes it.

    `theta` and `weight` are solved for, in the free `parameters` and w0. The other formulas keep
    the symbols theta and w; `solved` removes them.
    """

    @exclusive
    def __init__(self, name: str) -> None:
        if name not in TAIL_OFFSETS:
            raise ValueError(f"unknown composite model {name!r}: give {' or '.join(TAIL_OFFSETS)}")
        self.name = name
        self.offset = offset = TAIL_OFFSETS[name]
        self.parameters = (sigma, x0, alpha, *offset.free_symbols)
        self.standardized = (sp.log(x - w0) - theta) / sigma
        self.body_cdf = NormalCdf(self.standardized)
        self.body_pdf = self.body_cdf.diff(x)
        self.tail_pdf = alpha * (offset + x0) ** alpha / (offset + x) ** (alpha + 1)
        # The composite density on either side of x0.
        self._left = w * self.body_pdf / self.body_cdf.subs(x, x0)
        self._right = (1 - w) * self.tail_pdf

    def __reduce__(self) -> tuple[Any, ...]:
        return composite, (self.name,)

    @_solved_once
    def tail_sf(self) -> sp.Expr:
        """The integral of f2 above x."""
        # SymPy integrates this at once in positive variables, which are all measured from -offset.
        variable, start, scale = sp.symbols("variable start scale", positive=True, cls=sp.Dummy)
        density = self.tail_pdf.subs({x: variable - self.offset, x0: scale - self.offset})
        tail = sp.integrate(density, (variable, start, sp.oo))
        return sp.powsimp(tail).subs({start: self.offset + x, scale: self.offset + x0})

    @property
    @exclusive
    def pdf(self) -> sp.Expr:
        """The density at x."""
        return sp.Piecewise((0, x <= w0), (self._left, x <= x0), (self._right, True))

    @property
    @exclusive
    def cdf(self) -> sp.Expr:
        """The probability of a loss up to x."""
        body = w * self.body_cdf / self.body_cdf.subs(x, x0)
        return sp.Piecewise((0, x <= w0), (body, x <= x0), (1 - (1 - w) * self.tail_sf, True))

    @property
    @exclusive
    def continuity(self) -> sp.Eq:
        """f(x0-) = f(x0+)."""
        return sp.Eq(*(sp.powsimp(side.subs(x, x0)) for side in (self._left, self._right)))

    @property
    @exclusive
    def differentiability(self) -> sp.Eq:
        """f'(x0-) = f'(x0+), divided by the continuity condition, which removes the weight."""
        slopes = (sp.log(side).diff(x) for side in (self._left, self._right))
        return sp.Eq(*(sp.factor(sp.powsimp(slope)).subs(x, x0) for slope in slopes))

    @_solved_once
    def z0(self) -> sp.Expr:
        """The splice point in standard deviations of the body: (log(x0 - w0) - theta) / sigma."""
        (root,) = sp.solve(self.differentiability.subs(theta, self._theta_in_z0), _Z0)
        return sigma * (_factored(root / sigma + 1) - 1)

    @exclusive
    def theta_at(self, z0: sp.Expr) -> sp.Expr:
        """The theta that puts the splice point at `z0`."""
        return self._theta_in_z0.subs(_Z0, z0)

    @exclusive
    def odds_at(self, z0: sp.Expr) -> sp.Expr:
        """The w / (1 - w) that makes the density continuous, with the splice point at `z0`."""
        return self._odds_in_z0.subs(_Z0, z0)

    @_solved_once
    def theta(self) -> sp.Expr:
        """The body's location, in the free parameters."""
        return self.theta_at(self.z0)

    @_solved_once
    def weight(self) -> sp.Expr:
        """The body's weight w, in the free parameters."""
        return 1 / (1 + 1 / self.odds_at(self.z0))

    @exclusive
    def log_likelihood(self, payment: str) -> sp.Expr:
        """The log-likelihood of one loss x, with deductible d and limit u."""
        logs = LogDistribution(*(_log_at(part) for part in (self.pdf, self.cdf, 1 - self.cdf)))
        return logs.likelihood(payment)

    @exclusive
    def solved(self, formula: sp.Expr) -> sp.Expr:
        """`formula` with theta and w replaced by their solutions."""
        return formula.xreplace({theta: self.theta, w: self.weight})

    @_solved_once
    def _theta_in_z0(self) -> sp.Expr:
        (root,) = sp.solve(self.standardized.subs(x, x0) - _Z0, theta)
        return root

    @_solved_once
    def _odds_in_z0(self) -> sp.Expr:
        (root,) = sp.solve(self.continuity.subs(theta, self._theta_in_z0), w, simplify=False)
        return _factored(root / (1 - root))


def _factored(formula: sp.Expr) -> sp.Expr:
    """`formula` as a product in which x0 - w0 keeps its sign."""
    span = sp.Dummy(positive=True)
    return sp.factor(formula.subs(w0, x0 - span)).subs(span, x0 - w0)


def _log_at(formula: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    """The function that gives the log of `formula` with a point in the place of x."""
    return lambda point: sp.log(formula.xreplace({x: point}))


@exclusive
@cache
def composite(name: str) -> Composite:
    """The formulas of a lognormal body spliced to a Pareto tail, as SymPy expressions.

    With f1 and F1 the lognormal's density and cdf, and f2 the tail's density::

        f(x) = w f1(x) / F1(x0)   for x <= x0,        f(x) = (1 - w) f2(x)   for x > x0

    Parameters
    ----------
    name : {"lnpai", "lngpd"}
        The tail: a single-parameter Pareto or a generalized Pareto.

    Returns
    -------
    Composite
        It has the `pdf`, the `cdf` and the `log_likelihood(payment)`. Its `theta` and `weight` are
        the values of theta and w that make f and f' continuous at x0, in the free `parameters`.

    Examples
    --------
    >>> from symloss.derive.composite import composite
    >>> from symloss.derive.symbols import w0
    >>> model = composite("lnpai")
    >>> model.parameters
    (sigma, x_0, alpha)
    >>> model.theta.subs(w0, 0).expand()
    -alpha*sigma**2 + log(x_0)
    """
    return Composite(name)
