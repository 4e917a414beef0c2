"""Every quantity of a Distribution as a SymPy object, under the names of its generated module."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import Domain
from symloss.derive.mathematics import matching
from symloss.derive.mathematics.distribution_binding import distribution_law
from symloss.derive.mathematics.risk import distorted
from symloss.derive.mathematics.steps import Steps
from symloss.derive.presenting import distribution_formulas as formulas
from symloss.derive.presenting.builder import Builder, Value
from symloss.derive.reading.model import Model, Weighting
from symloss.derive.reading.options import PAYMENTS, require

Arguments = dict[str, Value]


class DistributionDerivation(Builder):
    """What `Derivation` gives for a Distribution.

    The parameters come by position or name, and known constants by name. One that is left out is
    the model's own symbol, which `law_symbols` holds. A weighting's constants are numbers.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.law = law = distribution_law(model.family)
        self.cdf, self.sf, self.pdf = law.cdf, law.sf, law.pdf
        self.quantile, self.delta = law.quantile, law.delta
        self.count = len(model.family.parameters)
        self.law_symbols = dict(zip(map(str, model.family.bounds), law.symbols, strict=True))
        self.symbols = {name: self.symbols[name] for name in ("a", "b", "p", "coinsurance")}
        self.symbols |= {"deductible": law.d, "limit": law.u, "w": law.u, "x": law.x}
        self.symbols |= self.law_symbols

    def moment(
        self,
        k: int,
        *parameters: Value,
        a: Value,
        b: Value,
        deductible: Value = 0,
        payment: str,
        method: str = "mwm",
        **named: Value,
    ) -> sp.Expr:
        """W_k, the population moment of h(W) that the method matches."""
        require("k", k, range(1, self.count + 1))
        matched, options, arguments = self._design(
            parameters, a, b, deductible, payment, method, named
        )

        def formula(steps: Steps) -> sp.Expr:
            of, order = matched(steps)[k - 1]
            return of.moment(order)

        return self._quantity(("moment", f"W_{{{k}}}"), formula, {"k": k, **options}, arguments)

    def moment_covariance(
        self,
        *parameters: Value,
        a: Value,
        b: Value,
        deductible: Value = 0,
        payment: str,
        method: str = "mwm",
        **named: Value,
    ) -> sp.Matrix:
        """The covariance of the sample moments."""
        matched, *design = self._design(parameters, a, b, deductible, payment, method, named)

        def entry(steps: Steps, i: int, j: int) -> sp.Expr:
            own = matched(steps)
            return matching.covariance(steps, *own[i], *own[j])

        return self._entries(("moment_covariance", r"\Sigma"), entry, *design)

    def moment_gradient(
        self,
        *parameters: Value,
        a: Value,
        b: Value,
        deductible: Value = 0,
        payment: str,
        method: str = "mwm",
        **named: Value,
    ) -> sp.Matrix:
        """The derivatives of the moments in the parameters."""
        matched, *design = self._design(parameters, a, b, deductible, payment, method, named)

        def entry(steps: Steps, i: int, j: int) -> sp.Expr:
            of, order = matched(steps)[i]
            return of.response(order, j + 1)

        return self._entries(("moment_gradient", "G"), entry, *design)

    def jacobian(
        self,
        *parameters: Value,
        a: Value,
        b: Value,
        deductible: Value = 0,
        payment: str,
        method: str = "mwm",
        **named: Value,
    ) -> sp.Matrix:
        """The Jacobian of the parameters in the moments."""
        _, options, arguments = self._design(parameters, a, b, deductible, payment, method, named)
        G = self.moment_gradient(a=sym.a, b=sym.b, deductible=self.law.d, **options)
        return self._matrix(("jacobian", "d"), lambda steps: _inverse(steps, G), options, arguments)

    def covariance(
        self,
        *parameters: Value,
        a: Value = 0,
        b: Value = 0,
        deductible: Value = 0,
        limit: Value = sp.oo,
        payment: str,
        method: str = "mwm",
        **named: Value,
    ) -> sp.Matrix:
        """n times the covariance of the estimates, also for method="mle"."""
        _, options, arguments = self._design(parameters, a, b, deductible, payment, method, named)

        def formula(steps: Steps) -> sp.Matrix:
            if method == "mle":
                return _inverse(steps, self._information(payment))
            design = {"a": sym.a, "b": sym.b, "deductible": self.law.d, **options}
            D = self.jacobian(**design)
            return (D * self.moment_covariance(**design) * D.T).applyfunc(sp.expand_mul)

        return self._matrix(("covariance", "S"), formula, options, arguments | {"limit": limit})

    def are(
        self,
        *parameters: Value,
        a: Value = 0,
        b: Value = 0,
        deductible: Value = 0,
        limit: Value = sp.oo,
        payment: str,
        method: str = "mwm",
        **named: Value,
    ) -> sp.Expr:
        """The efficiency against the MLE."""
        _, options, arguments = self._design(parameters, a, b, deductible, payment, method, named)

        def formula(steps: Steps) -> sp.Expr:
            terms = {"a": sym.a, "b": sym.b, "deductible": self.law.d, "limit": self.law.u}
            matrices = self._information(payment), self.covariance(**terms, **options)
            return sp.Mul(*map(_determinant, matrices)) ** sp.Rational(-1, self.count)

        arguments |= {"limit": limit}
        return self._quantity(("are", r"\mathrm{ARE}"), formula, options, arguments)

    def log_likelihood(
        self,
        x: Value,
        *parameters: Value,
        deductible: Value = 0,
        limit: Value = sp.oo,
        payment: str,
        **named: Value,
    ) -> sp.Expr:
        """The log-likelihood of one loss x."""
        return self._quantity(
            ("log_likelihood", r"\ell"),
            lambda steps: formulas.observation(steps, payment, 0),
            {"payment": payment},
            self._arguments(parameters, named, x=x, deductible=deductible, limit=limit),
        )

    def score(
        self,
        x: Value,
        *parameters: Value,
        deductible: Value = 0,
        limit: Value = sp.oo,
        payment: str,
        **named: Value,
    ) -> sp.Matrix:
        """The gradient of the log-likelihood."""
        return self._vector(
            ("score", "U"),
            lambda steps, entry: formulas.observation(steps, payment, entry + 1),
            {"payment": payment},
            self._arguments(parameters, named, x=x, deductible=deductible, limit=limit),
        )

    def fisher(
        self,
        *parameters: Value,
        deductible: Value = 0,
        limit: Value = sp.oo,
        payment: str,
        **named: Value,
    ) -> sp.Matrix:
        """The information in one observation."""
        return self._entries(
            ("fisher", "I"),
            lambda steps, i, j: formulas.information(steps, payment, (i + 1, j + 1)),
            {"payment": payment},
            self._arguments(parameters, named, deductible=deductible, limit=limit),
        )

    def mean(self, *parameters: Value, gradient: bool = False, **named: Value) -> sp.Basic:
        """E[W]."""
        return self._risk("mean", "E[W]", gradient, parameters, named)

    def trimmed_mean(
        self, *parameters: Value, a: Value, b: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The mean of W between its a- and (1 - b)-quantiles."""
        tex = r"\mu_{\mathrm{MTM}}"
        return self._risk("trimmed_mean", tex, gradient, parameters, named, a=a, b=b)

    def winsorized_mean(
        self, *parameters: Value, a: Value, b: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The mean of W clipped to its a- and (1 - b)-quantiles."""
        tex = r"\mu_{\mathrm{MWM}}"
        return self._risk("winsorized_mean", tex, gradient, parameters, named, a=a, b=b)

    def value_at_risk(
        self, *parameters: Value, p: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The p-quantile of W."""
        return self._risk("value_at_risk", r"\mathrm{VaR}_{p}", gradient, parameters, named, p=p)

    def tail_value_at_risk(
        self, *parameters: Value, p: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The mean of W above its p-quantile."""
        tex = r"\mathrm{TVaR}_{p}"
        return self._risk("tail_value_at_risk", tex, gradient, parameters, named, p=p)

    def proportional_hazard(
        self, *parameters: Value, p: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The proportional-hazard measure."""
        tex = r"\mathrm{PHDRM}_{p}"
        return self._risk("proportional_hazard", tex, gradient, parameters, named, p=p)

    def limited_mean(
        self, *parameters: Value, w: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """E[min(W, w)], for w inside the support."""

        def formula(steps: Steps, entry: int) -> sp.Expr:
            steps.fix(sym.gamma, -sp.oo)
            return self._layer(steps, "per-loss", sp.S.Zero, entry)

        names, arguments = (
            ("limited_mean", r"E[W \wedge u]"),
            self._arguments(parameters, named, w=w),
        )
        return self._value_or_gradient(names, formula, gradient, {}, arguments)

    def lev(
        self,
        *parameters: Value,
        deductible: Value = 0,
        limit: Value = sp.oo,
        coinsurance: Value = 1,
        payment: str,
        gradient: bool = False,
        **named: Value,
    ) -> sp.Basic:
        """The expected payment."""
        policy = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance}
        return self._value_or_gradient(
            ("lev", r"\mathrm{LEV}"),
            lambda steps, entry: sym.c * self._layer(steps, payment, self.law.d, entry),
            gradient,
            {"payment": payment},
            self._arguments(parameters, named, **policy),
        )

    def bind(self, expression: sp.Basic) -> sp.Basic:
        return self.law.bind(expression)

    def limits(self, given: Mapping[sp.Symbol, sp.Expr]) -> frozenset[sp.Symbol]:
        lower, upper = (end.xreplace(given) for end in self.law.explicit.support)
        found = {one for one in (sym.a, sym.b, sym.p) if one in given and given[one].is_zero}
        if (d := given.get(self.law.d)) is not None and (
            (d - lower).is_nonpositive or (d.is_zero and self.law.w.is_positive)
        ):
            found.add(sym.gamma)
        if (u := given.get(self.law.u)) is not None and (u == sp.oo or (u - upper).is_nonnegative):
            found.add(sym.xi)
        return frozenset(found)

    def domain(self) -> Domain:
        law = self.law
        amounts = {law.d: law.explicit.support, law.u: (law.d, law.upper), law.x: (law.d, law.u)}
        return law.explicit.domain.having(amounts | {sym.c: (sp.S.Zero, sp.S.One)})

    def floats(self, module: Any, function: str, **arguments: Any) -> Any:
        if function == "moment_gradient":
            return np.linalg.inv(module.jacobian(**arguments))
        return super().floats(module, function, **arguments)

    def _layer(self, steps: Steps, payment: str, floor: sp.Expr, entry: int) -> sp.Expr:
        if not steps.by_survival:
            return formulas.layer(steps, payment, floor, entry)
        certain = self.law.lower - floor if steps.inline(sym.gamma).is_infinite else 0
        return certain + formulas.layer_by_survival(payment)

    def _information(self, payment: str) -> sp.Matrix:
        return self.fisher(deductible=self.law.d, limit=self.law.u, payment=payment)

    def _risk(
        self,
        name: str,
        tex: str,
        gradient: bool,
        parameters: tuple[Value, ...],
        named: Arguments,
        **others: Value,
    ) -> sp.Basic:
        def formula(steps: Steps, entry: int) -> sp.Expr:
            if steps.by_survival:
                return self.law.lower + sp.Integral(distorted(name), (sym.z, -sp.oo, sp.oo))
            return formulas.risk_measure(steps, name, entry)

        arguments = self._arguments(parameters, named, **others)
        return self._value_or_gradient((name, tex), formula, gradient, {}, arguments)

    def _arguments(
        self, parameters: tuple[Value, ...], named: Arguments, **others: Value
    ) -> Arguments:
        placed = dict(zip(list(self.law_symbols)[: self.count], parameters, strict=False))
        if len(placed) < len(parameters) or not named.keys() <= self.law_symbols.keys() - placed:
            raise TypeError(
                f"{self.model.name} takes {', '.join(self.law_symbols)}, each at most once and "
                "a known constant only by name"
            )
        return self.law_symbols | placed | named | others

    def _design(
        self,
        parameters: tuple[Value, ...],
        a: Value,
        b: Value,
        deductible: Value,
        payment: str,
        method: str,
        named: Arguments,
    ) -> tuple[Callable[[Steps], list[Any]], dict[str, Any], Arguments]:
        """How to find the matched moments, and the options and arguments of an estimator."""
        require("payment", payment, PAYMENTS)
        weighting: Weighting = self.model.weightings.get(method, self.model.weightings["mwm"])
        constants = {
            str(one): named.pop(str(one)) for one in weighting.constants if str(one) in named
        }

        def matched(steps: Steps) -> list[Any]:
            if payment == "per-loss":
                steps.fix(sym.gamma, -sp.oo)
            return formulas.moments(steps, weighting.with_constants(**constants), self.count)

        arguments = self._arguments(parameters, named, a=a, b=b, deductible=deductible)
        return matched, {"payment": payment, "method": method, **constants}, arguments


def _determinant(matrix: sp.Matrix) -> sp.Expr:
    """By cofactors. SymPy's own would look inside the entries."""
    if not matrix.rows:
        return sp.S.One
    minors = (matrix.minor_submatrix(0, j) for j in range(matrix.cols))
    return sp.Add(*((-1) ** j * matrix[0, j] * _determinant(one) for j, one in enumerate(minors)))


def _inverse(steps: Steps, matrix: sp.Matrix) -> sp.Matrix:
    determinant = _determinant(matrix)
    if matrix.rows > 1:
        determinant = steps.let("det_g", determinant)

    def entry(i: int, j: int) -> sp.Expr:
        return (-1) ** (i + j) * _determinant(matrix.minor_submatrix(j, i)) / determinant

    return sp.Matrix(*matrix.shape, entry)
