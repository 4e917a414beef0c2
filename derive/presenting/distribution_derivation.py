"""The quantities of a Distribution as SymPy objects, with the signatures of its generated module.

`Derivation(model)` returns a `DistributionDerivation` if the model is a Distribution. The methods
mean what those of `Derivation` do, and its docstrings give the equations. The differences are that
the parameters are the model's own, and that `deductible` and `limit` are amounts and replace t and
T. The first line of each docstring is what `symloss show` lists.
"""

from typing import Any

import sympy as sp

from symloss.derive.presenting.builder import BaseDerivation, Value
from symloss.derive.presenting.distribution_parameterisation import DistributionParameterisation
from symloss.derive.reading.model import Model

Arguments = dict[str, Value]


class DistributionDerivation(BaseDerivation):
    """The formulas of a Distribution.

    The parameters are given by position or by name, and known constants by name. One that is left
    out is the model's own symbol, which `law_symbols` holds. A weighting's constants are given by
    name, as numbers.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        super().__init__(DistributionParameterisation(self))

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
        design = {"a": a, "b": b, "deductible": deductible}
        return self._of_estimator("moment", parameters, named, design, payment, method, k=k)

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
        design = {"a": a, "b": b, "deductible": deductible}
        return self._of_estimator("moment_covariance", parameters, named, design, payment, method)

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
        design = {"a": a, "b": b, "deductible": deductible}
        return self._of_estimator("moment_gradient", parameters, named, design, payment, method)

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
        design = {"a": a, "b": b, "deductible": deductible}
        return self._of_estimator("jacobian", parameters, named, design, payment, method)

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
        design = {"a": a, "b": b, "deductible": deductible, "limit": limit}
        return self._of_estimator("covariance", parameters, named, design, payment, method)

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
        design = {"a": a, "b": b, "deductible": deductible, "limit": limit}
        return self._of_estimator("are", parameters, named, design, payment, method)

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
        arguments = self._arguments(parameters, named, x=x, deductible=deductible, limit=limit)
        return self._build("log_likelihood", arguments, payment=payment)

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
        arguments = self._arguments(parameters, named, x=x, deductible=deductible, limit=limit)
        return self._build("score", arguments, payment=payment)

    def fisher(
        self,
        *parameters: Value,
        deductible: Value = 0,
        limit: Value = sp.oo,
        payment: str,
        **named: Value,
    ) -> sp.Matrix:
        """The information in one observation."""
        arguments = self._arguments(parameters, named, deductible=deductible, limit=limit)
        return self._build("fisher", arguments, payment=payment)

    def mean(self, *parameters: Value, gradient: bool = False, **named: Value) -> sp.Basic:
        """E[W]."""
        return self._build("mean", self._arguments(parameters, named), gradient=gradient)

    def trimmed_mean(
        self, *parameters: Value, a: Value, b: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The mean of W between its a- and (1 - b)-quantiles."""
        arguments = self._arguments(parameters, named, a=a, b=b)
        return self._build("trimmed_mean", arguments, gradient=gradient)

    def winsorized_mean(
        self, *parameters: Value, a: Value, b: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The mean of W clipped to its a- and (1 - b)-quantiles."""
        arguments = self._arguments(parameters, named, a=a, b=b)
        return self._build("winsorized_mean", arguments, gradient=gradient)

    def value_at_risk(
        self, *parameters: Value, p: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The p-quantile of W."""
        arguments = self._arguments(parameters, named, p=p)
        return self._build("value_at_risk", arguments, gradient=gradient)

    def tail_value_at_risk(
        self, *parameters: Value, p: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The mean of W above its p-quantile."""
        arguments = self._arguments(parameters, named, p=p)
        return self._build("tail_value_at_risk", arguments, gradient=gradient)

    def proportional_hazard(
        self, *parameters: Value, p: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """The proportional-hazard measure."""
        arguments = self._arguments(parameters, named, p=p)
        return self._build("proportional_hazard", arguments, gradient=gradient)

    def limited_mean(
        self, *parameters: Value, w: Value, gradient: bool = False, **named: Value
    ) -> sp.Basic:
        """E[min(W, w)], for w inside the support."""
        arguments = self._arguments(parameters, named, w=w)
        return self._build("limited_mean", arguments, gradient=gradient)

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
        arguments = self._arguments(parameters, named, **policy)
        return self._build("lev", arguments, payment=payment, gradient=gradient)

    def _arguments(
        self, parameters: tuple[Value, ...], named: Arguments, **others: Value
    ) -> Arguments:
        """Return a value for each parameter and known constant, followed by the `others`."""
        by_position = dict(zip(list(self.law_symbols)[: self.count], parameters, strict=False))
        may_be_named = self.law_symbols.keys() - by_position.keys()
        if len(parameters) > self.count or not named.keys() <= may_be_named:
            raise TypeError(
                f"{self.model.name} takes {', '.join(self.law_symbols)}, each at most once and "
                "a known constant only by name"
            )
        return self.law_symbols | by_position | named | others

    def _of_estimator(
        self,
        function: str,
        parameters: tuple[Value, ...],
        named: Arguments,
        design: Arguments,
        payment: str,
        method: str,
        **order: int,
    ) -> Any:
        """Build a quantity that depends on a method. Its weighting's constants become options."""
        weighting = self.model.weightings.get(method)
        constant_names = map(str, weighting.constants) if weighting else ()
        constants = {name: named[name] for name in constant_names if name in named}
        of_the_law = {name: value for name, value in named.items() if name not in constants}
        arguments = self._arguments(parameters, of_the_law, **design)
        return self._build(
            function, arguments, **order, payment=payment, method=method, **constants
        )
