"""Every quantity of a model as a SymPy object, under the names of the generated module."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import Domain
from symloss.derive.mathematics import estimator
from symloss.derive.mathematics.analysis import analyse
from symloss.derive.mathematics.binding import bind, law_of
from symloss.derive.mathematics.explicit_law import explicit_law_of
from symloss.derive.mathematics.steps import Steps
from symloss.derive.presenting import formulas
from symloss.derive.presenting.builder import Builder, Value
from symloss.derive.presenting.distribution_derivation import DistributionDerivation
from symloss.derive.presenting.unevaluated import LIMITS, Limits
from symloss.derive.reading.loading import ModelLike, load_model
from symloss.derive.reading.model import Distribution
from symloss.derive.reading.options import require
from symloss.derive.tools.lock import exclusive

NO_TRUNCATION, NO_LIMIT = -sp.oo, sp.oo


class Derivation(Builder):
    """The formulas of a model: a built-in name, a model file, a Family or a Distribution.

    Arguments are SymPy expressions or numbers. The formulas hold inside the domain that the
    generated module enforces, and do not test for it.
    """

    @exclusive
    def __new__(cls, model: ModelLike = "lognormal") -> Any:
        loaded = load_model(model)
        if isinstance(loaded.family, Distribution):
            return DistributionDerivation(loaded)
        derivation = super().__new__(cls)
        derivation.model = loaded  # A model file must run only once.
        return derivation

    @exclusive
    def __init__(self, model: ModelLike = "lognormal") -> None:
        super().__init__(self.model)
        self.analysis = analyse(self.model.family)
        self.kinks, self.is_normal = self.analysis.kinks, self.analysis.linear_psi == -sym.z
        law = law_of(self.model.family)
        self.cdf, self.sf, self.pdf = law.cdf, law.sf, law.pdf
        self.quantile, self.delta = law.quantile, law.delta

    def c(
        self, k: int, a: Value, b: Value, gamma: Value = NO_TRUNCATION, *, method: str = "mwm"
    ) -> sp.Expr:
        """c_{y,k}, the weighted moments of the standard law."""
        return self._quantity(
            ("c", f"c_{{y,{k}}}"),
            lambda steps: formulas.weighted(self, steps, method).moment(k),
            {"k": k, "method": method},
            {"a": a, "b": b, "gamma": gamma},
        )

    def c_star(
        self, k: int, a: Value, b: Value, gamma: Value = NO_TRUNCATION, *, method: str = "mwm"
    ) -> sp.Expr:
        """c*_{y,k}, their scaled covariances."""
        require("k", k, (1, 2, 3))
        return self._quantity(
            ("c_star", f"c^{{*}}_{{y,{k}}}"),
            lambda steps: formulas.c_star(self, steps, k, method),
            {"k": k, "method": method},
            {"a": a, "b": b, "gamma": gamma},
        )

    def c_derivative(
        self,
        k: int,
        theta: Value,
        sigma: Value,
        *,
        wrt: str,
        a: Value,
        b: Value,
        t: Value = NO_TRUNCATION,
        method: str = "mwm",
    ) -> sp.Expr:
        """The derivative of c_{y,k} in "a", "b", "theta" or "sigma"."""
        require("wrt", wrt, ("a", "b", "theta", "sigma"))
        return self._quantity(
            ("c_derivative", f"c_{{y,{k}}}"),
            lambda steps: formulas.c_derivative(self, steps, k, wrt, method),
            {"k": k, "wrt": wrt, "method": method},
            {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t},
        )

    @exclusive
    def moment(
        self,
        k: int,
        theta: Value,
        sigma: Value,
        *,
        a: Value,
        b: Value,
        t: Value = NO_TRUNCATION,
        method: str = "mwm",
    ) -> sp.Expr:
        """W_k, the population moment of X that the method matches."""
        require("k", k, (1, 2, 3, 4))
        theta, sigma, t = (sp.sympify(value, strict=True) for value in (theta, sigma, t))
        gamma = t if t.is_infinite else (t - theta) / sigma
        values = {estimator.centre: 0, sym.theta: theta, sym.sigma: sigma}
        for order, moment in enumerate(estimator.MOMENTS, 1):
            values[moment] = self.c(order, a, b, gamma, method=method)
        return estimator.population_moment(k).xreplace(values)

    def moment_covariance(
        self,
        theta: Value,
        sigma: Value,
        *,
        a: Value,
        b: Value,
        t: Value = NO_TRUNCATION,
        method: str = "mwm",
    ) -> sp.Matrix:
        """The covariance of the sample moments."""

        def formula(steps: Steps) -> sp.Matrix:
            formulas.standardise(steps)
            return formulas.in_constants(
                self, steps, estimator.moment_covariance().expand(), method
            )

        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t}
        return self._matrix(
            ("moment_covariance", r"\Sigma"), formula, {"method": method}, arguments
        )

    def jacobian(
        self,
        theta: Value,
        sigma: Value,
        *,
        a: Value,
        b: Value,
        t: Value = NO_TRUNCATION,
        method: str = "mwm",
    ) -> sp.Matrix:
        """The Jacobian of (theta, sigma) in the moments."""

        def formula(steps: Steps) -> sp.Matrix:
            formulas.standardise(steps)
            return formulas.jacobian(self, steps, method)

        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t}
        return self._matrix(("jacobian", "d"), formula, {"method": method}, arguments)

    def covariance(
        self,
        theta: Value,
        sigma: Value,
        *,
        a: Value = 0,
        b: Value = 0,
        t: Value = NO_TRUNCATION,
        T: Value = NO_LIMIT,
        payment: str,
        method: str = "mwm",
    ) -> sp.Matrix:
        """n times the covariance of the estimates, also for method="mle"."""
        return self._matrix(
            ("covariance", "S"),
            lambda steps: formulas.covariance(self, payment, method),
            {"payment": payment, "method": method},
            {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t, "T": T},
        )

    def are(
        self,
        theta: Value,
        sigma: Value,
        *,
        a: Value,
        b: Value,
        t: Value = NO_TRUNCATION,
        T: Value = NO_LIMIT,
        payment: str,
        method: str = "mwm",
    ) -> sp.Expr:
        """The efficiency against the MLE."""
        return self._quantity(
            ("are", r"\mathrm{ARE}"),
            lambda steps: formulas.efficiency(self, payment, method),
            {"payment": payment, "method": method},
            {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t, "T": T},
        )

    def log_likelihood(
        self,
        x: Value,
        theta: Value,
        sigma: Value,
        *,
        t: Value = NO_TRUNCATION,
        T: Value = NO_LIMIT,
        payment: str,
    ) -> sp.Expr:
        """The log-likelihood of one observation x of X."""
        return self._quantity(
            ("log_likelihood", r"\ell"),
            lambda steps: formulas.log_likelihood(steps, payment),
            {"payment": payment},
            {"x": x, "theta": theta, "sigma": sigma, "t": t, "T": T},
        )

    def score(
        self,
        x: Value,
        theta: Value,
        sigma: Value,
        *,
        t: Value = NO_TRUNCATION,
        T: Value = NO_LIMIT,
        payment: str,
        parameters: str = "theta",
    ) -> sp.Matrix:
        """The gradient of the log-likelihood."""
        return self._vector(
            ("score", "U"),
            lambda steps, entry: formulas.score(steps, payment, parameters)[entry],
            {"payment": payment, "parameters": parameters},
            {"x": x, "theta": theta, "sigma": sigma, "t": t, "T": T},
        )

    def fisher(
        self,
        theta: Value,
        sigma: Value,
        *,
        t: Value = NO_TRUNCATION,
        T: Value = NO_LIMIT,
        payment: str,
        parameters: str = "theta",
    ) -> sp.Matrix:
        """The information in one observation."""
        return self._matrix(
            ("fisher", "I"),
            lambda steps: formulas.fisher(self, steps, payment, parameters),
            {"payment": payment, "parameters": parameters},
            {"theta": theta, "sigma": sigma, "t": t, "T": T},
        )

    def mean(
        self, theta: Value, sigma: Value, *, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """E[W]."""
        return self._risk("mean", r"\mu", gradient, theta=theta, sigma=sigma, shift=shift)

    def trimmed_mean(
        self,
        theta: Value,
        sigma: Value,
        *,
        a: Value,
        b: Value,
        shift: Value = 0,
        gradient: bool = False,
    ) -> sp.Basic:
        """The mean of W between its a- and (1 - b)-quantiles."""
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "shift": shift}
        return self._risk("trimmed_mean", r"\mu_{\mathrm{MTM}}", gradient, **arguments)

    def winsorized_mean(
        self,
        theta: Value,
        sigma: Value,
        *,
        a: Value,
        b: Value,
        shift: Value = 0,
        gradient: bool = False,
    ) -> sp.Basic:
        """The mean of W clipped to its a- and (1 - b)-quantiles."""
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "shift": shift}
        return self._risk("winsorized_mean", r"\mu_{\mathrm{MWM}}", gradient, **arguments)

    def value_at_risk(
        self, theta: Value, sigma: Value, *, p: Value, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """The p-quantile of W."""
        arguments = {"theta": theta, "sigma": sigma, "p": p, "shift": shift}
        return self._risk("value_at_risk", r"\mathrm{VaR}_{p}", gradient, **arguments)

    def tail_value_at_risk(
        self, theta: Value, sigma: Value, *, p: Value, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """The mean of W above its p-quantile."""
        arguments = {"theta": theta, "sigma": sigma, "p": p, "shift": shift}
        return self._risk("tail_value_at_risk", r"\mathrm{TVaR}_{p}", gradient, **arguments)

    def proportional_hazard(
        self, theta: Value, sigma: Value, *, p: Value, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """The proportional-hazard measure."""
        arguments = {"theta": theta, "sigma": sigma, "p": p, "shift": shift}
        return self._risk("proportional_hazard", r"\mathrm{PHDRM}_{p}", gradient, **arguments)

    def limited_mean(
        self, theta: Value, sigma: Value, *, w: Value, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """E[min(W, w)], for w above the shift."""
        names = "limited_mean", r"E[W \wedge w]"
        arguments = {"theta": theta, "sigma": sigma, "w": w, "shift": shift}
        return self._value_or_gradient(names, formulas.limited_mean, gradient, {}, arguments)

    def lev(
        self,
        theta: Value,
        sigma: Value,
        *,
        deductible: Value = 0,
        limit: Value = NO_LIMIT,
        coinsurance: Value = 1,
        shift: Value = 0,
        payment: str,
        gradient: bool = False,
    ) -> sp.Basic:
        """The expected payment."""
        policy = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance}
        return self._value_or_gradient(
            ("lev", r"\mathrm{LEV}"),
            lambda steps, entry: formulas.lev(steps, payment, entry),
            gradient,
            {"payment": payment},
            {"theta": theta, "sigma": sigma, **policy, "shift": shift},
        )

    def bind(self, expression: sp.Basic) -> sp.Basic:
        return bind(expression, self.model.family)

    def limits(self, given: Mapping[sp.Symbol, sp.Expr]) -> Limits:
        found = {
            one
            for one, limit in LIMITS.items()
            if one in given and (given[one] == limit or (limit == 0 and given[one].is_zero))
        }
        if sym.d in given and (given[sym.d] - given[sym.w0]).is_nonpositive:
            found.add(sym.d)
        return frozenset(found)

    def domain(self) -> Domain:
        line = -sp.oo, sp.oo
        ranges = {sym.gamma: line, sym.xi: (sym.gamma, sp.oo), sym.c: (sp.S.Zero, sp.S.One)}
        ranges |= {sym.w0: line, sym.d: (sym.w0, sp.oo), sym.u: (sym.d, sp.oo)}
        return explicit_law_of(self.model.family).domain.having(ranges | {sym.w: (sym.w0, sp.oo)})

    def _risk(self, name: str, tex: str, gradient: bool, **arguments: Value) -> sp.Basic:
        def formula(steps: Steps, entry: int) -> sp.Expr:
            return formulas.risk_measure(steps, name, entry)

        return self._value_or_gradient((name, tex), formula, gradient, {}, arguments)
