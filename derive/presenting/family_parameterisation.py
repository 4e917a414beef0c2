"""The symbols and formulas of a Family's quantities, which are those of the paper.

For a loss W, X = log(W - w0) = theta + sigma Z. The deductible d and the limit u are t and T on the
scale of X, and gamma and xi on the scale of Z. formulas.py derives each quantity in these symbols.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import REAL_LINE, UNIT_INTERVAL, Domain
from symloss.derive.mathematics import estimator
from symloss.derive.mathematics.family_binding import FamilyLaw, family_law
from symloss.derive.mathematics.functional import ORDERS
from symloss.derive.mathematics.steps import Steps
from symloss.derive.presenting import formulas, glossary
from symloss.derive.presenting.conditions import (
    Condition,
    Region,
    between,
    censoring_is_covered,
    share_requirements,
)
from symloss.derive.presenting.parameterisation import Parameterisation
from symloss.derive.presenting.quantity_table import Request
from symloss.derive.presenting.unevaluated import LIMITS, Limits

if TYPE_CHECKING:
    from symloss.derive.presenting.derivation import Derivation

# The symbol behind each argument of the generated functions.
SYMBOLS = {
    "a": sym.a,
    "b": sym.b,
    "gamma": sym.gamma,
    "theta": sym.theta,
    "sigma": sym.sigma,
    "t": sym.t,
    "T": sym.T,
    "x": sym.x,
    "p": sym.p,
    "w": sym.w,
    "deductible": sym.d,
    "limit": sym.u,
    "coinsurance": sym.c,
    "shift": sym.w0,
}


class FamilyParameterisation(Parameterisation):
    """A formula may hold other quantities of the model, which `derivation` supplies."""

    law: FamilyLaw

    def __init__(self, derivation: "Derivation") -> None:
        self.derivation = derivation
        self.law = family_law(derivation.model.family)
        self.parameters = (sym.theta, sym.sigma)
        self.symbols = SYMBOLS
        self.law_symbols = {}

    def formula(self, steps: Steps, request: Request) -> sp.Expr:
        derivation, options, entry = self.derivation, request.options, request.entry
        match request.function:
            case "c":
                return formulas.weighted(derivation, steps, options["method"]).moment(options["k"])
            case "c_star":
                return formulas.c_star(derivation, steps, **options)
            case "c_derivative":
                return formulas.c_derivative(derivation, steps, **options)
            case "moment_covariance":
                formulas.standardise(steps)
                matrix = estimator.moment_covariance().expand()
                return formulas.in_constants(derivation, steps, matrix, **options)[entry]
            case "jacobian":
                formulas.standardise(steps)
                return formulas.jacobian(derivation, steps, **options)[entry]
            case "covariance":
                return formulas.covariance(derivation, **options)[entry]
            case "are":
                return formulas.efficiency(derivation, **options)
            case "log_likelihood":
                return formulas.log_likelihood(steps, **options)
            case "score":
                return formulas.score(steps, **options)[entry[0]]
            case "fisher":
                return formulas.fisher(derivation, steps, **options)[entry]
            case "limited_mean":
                return formulas.limited_mean(steps, request.parameter)
            case "lev":
                return formulas.lev(steps, options["payment"], request.parameter)
            case risk_measure:
                return formulas.risk_measure(steps, risk_measure, request.parameter)

    def orders(self, function: str) -> Sequence[int]:
        # c* has one order for each distinct entry of the covariance of two moments.
        return (1, 2, 3) if function == "c_star" else ORDERS

    def limits(self, given: Mapping[sp.Symbol, sp.Expr]) -> Limits:
        found = set()
        for symbol, value in given.items():
            limit = LIMITS.get(symbol)
            if value == limit or (limit == 0 and value.is_zero):
                found.add(symbol)
        if sym.d in given and (given[sym.d] - given[sym.w0]).is_nonpositive:
            found.add(sym.d)
        return frozenset(found)

    def requirements(self, request: Request, symbols: Collection[sp.Symbol]) -> list[Condition]:
        options = request.options
        found = []
        if options.get("method") != "mle":  # which ignores a and b
            found += share_requirements(self.derivation.model, request, symbols)
        for symbol, lowest in (sym.theta, -sp.oo), (sym.sigma, sp.S.Zero), (sym.w0, -sp.oo):
            if symbol in symbols:
                found += between(lowest, symbol, sp.oo)
        found += [Condition(cut, "<", sp.oo) for cut in (sym.t, sym.gamma) if cut in symbols]
        if sym.T in symbols:
            found.append(Condition(sym.t, "<", sym.T))
        if options.get("parameters") == "gamma":
            found.append(Condition(sym.t, ">", -sp.oo))
        if sym.x in symbols and options["payment"] == "per-payment":
            found.append(Condition(sym.x, ">=", sym.t))
        if sym.d in symbols:
            found += [Condition(sym.d, ">=", sp.S.Zero), Condition(sym.d, "<", sym.u)]
        return found

    def regions(
        self, request: Request, symbols: Collection[sp.Symbol], limits: Limits
    ) -> list[Region]:
        if request.function == "limited_mean":
            capped = sp.S.Zero if request.entry else sym.w
            return [
                Region((Condition(sym.w, ">", sym.w0),), limits),
                Region((Condition(sym.w, "<=", sym.w0),), value=capped),
            ]
        if request.function == "lev":
            limit_above_shift = Condition(sym.u, ">", sym.w0)
            if sym.d in limits:
                return [Region((limit_above_shift,), limits)]
            return [
                Region((Condition(sym.d, ">", sym.w0),), limits),
                Region((Condition(sym.d, "<=", sym.w0), limit_above_shift), limits | {sym.d}),
            ]
        gamma = -sp.oo if sym.t in limits else (sym.t - sym.theta) / sym.sigma
        xi = sp.oo if sym.T in limits else (sym.T - sym.theta) / sym.sigma
        covered = censoring_is_covered(self.derivation.model, request, (gamma, xi), self.law.bind)
        return [Region((), limits, coverage=covered)]

    def domain(self) -> Domain:
        ranges = {
            sym.gamma: REAL_LINE,
            sym.xi: (sym.gamma, sp.oo),
            sym.c: UNIT_INTERVAL,
            sym.w0: REAL_LINE,
            sym.d: (sym.w0, sp.oo),
            sym.u: (sym.d, sp.oo),
            sym.w: (sym.w0, sp.oo),
        }
        return self.law.explicit.domain.having(ranges)

    def meanings(self) -> dict[str, str]:
        return glossary.OF_A_FAMILY
