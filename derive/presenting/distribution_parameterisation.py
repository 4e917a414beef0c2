"""The symbols and formulas of a Distribution's quantities, on the scale of the losses.

The estimator matches k moments of h(W). G holds their derivatives in the k parameters, and Sigma is
the covariance of their sample versions. By the delta method the estimates have the covariance
S = D Sigma D', where D is the inverse of G. This file puts those matrices together.
distribution_formulas.py derives their entries, and the other quantities.
distribution_conditions.py says where they hold.

Over the abstract law, the deductible is gamma and the limit is xi.
"""

from collections.abc import Collection, Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import UNIT_INTERVAL, Domain
from symloss.derive.mathematics import matching
from symloss.derive.mathematics.distribution_binding import DistributionLaw, distribution_law
from symloss.derive.mathematics.functional import Functional
from symloss.derive.mathematics.risk import distorted
from symloss.derive.mathematics.steps import Steps
from symloss.derive.presenting import distribution_conditions as conditions
from symloss.derive.presenting import distribution_formulas as formulas
from symloss.derive.presenting.conditions import Condition, Region
from symloss.derive.presenting.parameterisation import Parameterisation
from symloss.derive.presenting.quantity_table import Request
from symloss.derive.presenting.unevaluated import Limits

if TYPE_CHECKING:
    from symloss.derive.presenting.distribution_derivation import DistributionDerivation


class DistributionParameterisation(Parameterisation):
    """A formula may hold other quantities of the model, which `derivation` supplies."""

    law: DistributionLaw
    tex_names: ClassVar[dict[str, str]] = {"mean": "E[W]", "limited_mean": r"E[W \wedge u]"}
    # A distribution has no log scale, so there t and T stand for the amounts.
    limit_aliases: ClassVar[dict[str, str]] = {"t=-inf": "d=0", "T=inf": "u=inf"}

    def __init__(self, derivation: "DistributionDerivation") -> None:
        family = derivation.model.family
        self.derivation = derivation
        self.law = law = distribution_law(family)
        self.parameters = law.symbols[: len(family.parameters)]
        self.law_symbols = dict(zip(map(str, family.bounds), law.symbols, strict=True))
        self.symbols = {
            "a": sym.a,
            "b": sym.b,
            "p": sym.p,
            "coinsurance": sym.c,
            "deductible": law.d,
            "limit": law.u,
            "w": law.u,
            "x": law.x,
            **self.law_symbols,
        }

    def formula(self, steps: Steps, request: Request) -> sp.Expr:
        options, entry = request.options, request.entry
        match request.function:
            case "moment":
                functional, order = self._moments(steps, options)[options["k"] - 1]
                return functional.moment(order)
            case "moment_covariance":
                moments = self._moments(steps, options)
                return matching.covariance(steps, *moments[entry[0]], *moments[entry[1]])
            case "moment_gradient":
                functional, order = self._moments(steps, options)[entry[0]]
                return functional.response(order, entry[1] + 1)
            case "jacobian":
                return _inverse(steps, self._other(steps, "moment_gradient", options))[entry]
            case "covariance":
                return self._covariance(steps, options)[entry]
            case "are":
                return self._efficiency(steps, options)
            case "log_likelihood" | "score":
                return formulas.observation(steps, options["payment"], request.parameter)
            case "fisher":
                return formulas.information(steps, options["payment"], (entry[0] + 1, entry[1] + 1))
            case "limited_mean":
                steps.fix(sym.gamma, -sp.oo)
                return self._layer(steps, "per-loss", sp.S.Zero, request.parameter)
            case "lev":
                return sym.c * self._layer(steps, options["payment"], self.law.d, request.parameter)
            case "value_at_risk" if steps.inline(sym.p) == 0:
                # Over the abstract law, this quantile is at minus infinity, and would drop out.
                return self.law.lower.diff(self.parameters[entry[0]]) if entry else self.law.lower
            case risk_measure if steps.by_survival:
                return self.law.lower + sp.Integral(distorted(risk_measure), (sym.z, -sp.oo, sp.oo))
            case risk_measure:
                return formulas.risk_measure(steps, risk_measure, request.parameter)

    def _moments(self, steps: Steps, options: dict[str, Any]) -> list[tuple[Functional, int]]:
        """Return each matched moment, as a functional and an order."""
        if options["payment"] == "per-loss":
            steps.fix(sym.gamma, -sp.oo)
        # The options hold the values of the weighting's constants, among others.
        weighting = self.derivation.model.weightings[options["method"]].with_constants(**options)
        return formulas.moments(steps, weighting, len(self.parameters))

    def _policy(self, steps: Steps) -> dict[str, sp.Expr]:
        """Return the deductible and the limit. One that cuts nothing off is an end of the support.

        Another quantity that is given these is derived at the same boundary values as this one.
        """
        law = self.law
        return {
            "deductible": law.lower if steps.inline(sym.gamma).is_infinite else law.d,
            "limit": law.upper if steps.inline(sym.xi).is_infinite else law.u,
        }

    def _other(self, steps: Steps, function: str, options: dict[str, Any]) -> sp.Matrix:
        """Return another matrix of the same estimator, at the usual symbols."""
        policy = self._policy(steps)
        if function != "covariance":
            del policy["limit"]
        return getattr(self.derivation, function)(a=sym.a, b=sym.b, **policy, **options)

    def _information(self, steps: Steps, payment: str) -> sp.Matrix:
        return self.derivation.fisher(**self._policy(steps), payment=payment)

    def _covariance(self, steps: Steps, options: dict[str, Any]) -> sp.Matrix:
        if options["method"] == "mle":
            return _inverse(steps, self._information(steps, options["payment"]))
        D = self._other(steps, "jacobian", options)
        Sigma = self._other(steps, "moment_covariance", options)
        return (D * Sigma * D.T).applyfunc(sp.expand_mul)

    def _efficiency(self, steps: Steps, options: dict[str, Any]) -> sp.Expr:
        """Return (det S_MLE / det S)^(1 / k), where S_MLE is the inverse of the information."""
        information = self._information(steps, options["payment"])
        S = self._other(steps, "covariance", options)
        exponent = sp.Rational(-1, len(self.parameters))
        return (_determinant(information) * _determinant(S)) ** exponent

    def _layer(self, steps: Steps, payment: str, floor: sp.Expr, parameter: int) -> sp.Expr:
        """Return the mean of min(W, u) - floor above the deductible, or a derivative of it."""
        if not steps.by_survival:
            return formulas.layer(steps, payment, floor, parameter)
        # With nothing truncated, the part of the layer below the support is always paid.
        always_paid = self.law.lower - floor if steps.inline(sym.gamma).is_infinite else 0
        return always_paid + formulas.layer_by_survival(payment)

    def orders(self, function: str) -> Sequence[int]:
        return range(1, len(self.parameters) + 1)

    def limits(self, given: Mapping[sp.Symbol, sp.Expr]) -> Limits:
        law = self.law
        lower, upper = law.lower.xreplace(given), law.upper.xreplace(given)
        found = {
            level for level in (sym.a, sym.b, sym.p) if level in given and given[level].is_zero
        }
        deductible, limit = given.get(law.d), given.get(law.u)
        if deductible is not None and (
            (deductible - lower).is_nonpositive or (deductible.is_zero and law.w.is_positive)
        ):
            found.add(sym.gamma)
        if limit is not None and (limit == sp.oo or (limit - upper).is_nonnegative):
            found.add(sym.xi)
        return frozenset(found)

    def requirements(self, request: Request, symbols: Collection[sp.Symbol]) -> list[Condition]:
        return conditions.requirements(self.derivation.model, self.law, request, symbols)

    def regions(
        self, request: Request, symbols: Collection[sp.Symbol], limits: Limits
    ) -> list[Region]:
        return conditions.regions(self.derivation.model, self.law, request, symbols, limits)

    def domain(self) -> Domain:
        law = self.law
        ranges = {
            law.d: (law.lower, law.upper),
            law.u: (law.d, law.upper),
            law.x: (law.d, law.u),
            sym.c: UNIT_INTERVAL,
        }
        domain, width = law.explicit.domain.having(ranges), law.upper - law.lower
        # If both ends are symbols, a formula needs no case for a support of width 0.
        return domain if law.explicit.domain.proves(width) else domain.within([width])

    def meanings(self) -> dict[str, str]:
        meanings = dict.fromkeys(map(str, self.law.symbols), "a known constant")
        for position, parameter in enumerate(self.parameters, 1):
            meanings[str(parameter)] = f"parameter {position}"
        return meanings | {"x": "an observed loss"}

    def in_floats(self, module: ModuleType, function: str, arguments: dict[str, Any]) -> Any:
        if function == "moment_gradient":  # which a generated module has only as its inverse
            return np.linalg.inv(module.jacobian(**arguments))
        return super().in_floats(module, function, arguments)


def _determinant(matrix: sp.Matrix) -> sp.Expr:
    """Expand a determinant by cofactors. SymPy's own method would look inside the entries."""
    if not matrix.rows:
        return sp.S.One
    minors = [_determinant(matrix.minor_submatrix(0, j)) for j in range(matrix.cols)]
    return sp.Add(*((-1) ** j * matrix[0, j] * minor for j, minor in enumerate(minors)))


def _inverse(steps: Steps, matrix: sp.Matrix) -> sp.Matrix:
    """Return the adjugate over the determinant, which becomes a named step."""
    determinant = _determinant(matrix)
    if matrix.rows > 1:
        determinant = steps.let("det_g", determinant)

    def entry(i: int, j: int) -> sp.Expr:
        return (-1) ** (i + j) * _determinant(matrix.minor_submatrix(j, i)) / determinant

    return sp.Matrix(*matrix.shape, entry)
