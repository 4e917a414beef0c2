"""`Derivation`, which gives every quantity of a model as a SymPy object.

The methods here are those of a Family, and have the names and signatures of its generated module.
Each only sorts its arguments for builder.py, which does the work for every kind of model. For a
Distribution, `Derivation(model)` returns the class of distribution_derivation.py instead. The first
line of each method's docstring is what `symloss show` lists.
"""

from typing import Any

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics import estimator
from symloss.derive.mathematics.functional import ORDERS
from symloss.derive.presenting.builder import BaseDerivation, Value
from symloss.derive.presenting.distribution_derivation import DistributionDerivation
from symloss.derive.presenting.family_parameterisation import FamilyParameterisation
from symloss.derive.reading.loading import ModelLike, load_model
from symloss.derive.reading.model import Distribution
from symloss.derive.reading.options import require
from symloss.derive.tools.lock import exclusive

NO_TRUNCATION = -sp.oo
NO_LIMIT = sp.oo


class Derivation(BaseDerivation):
    """The formulas of a model, as SymPy objects.

    Each method returns a quantity that prints as a name. It can be differentiated, evaluated to any
    precision by `evalf`, and written out in closed form by `doit`. Like the generated module, it is
    NaN outside its domain. `doit` has a case for each side of an end of the support that an amount
    may lie on.

    For a Family, the loss is W = w0 + exp(X), where X = theta + sigma Z and Z has the family's
    cdf. For a Distribution, the methods take the model's own parameters in place of theta and
    sigma, and the amounts `deductible` and `limit` in place of t and T. They have no `shift`, and
    `moment_gradient` replaces `c`, `c_star` and `c_derivative`.

    Parameters
    ----------
    model : str, path, Family, Distribution or Model, optional
        A built-in name, a model file, or a model itself.

    Attributes
    ----------
    model : Model
    cdf, sf, pdf, quantile : SymPy function
        The functions of Z, or for a Distribution those of W, followed by its parameters.
    delta : SymPy function
        ``delta(s, cut)`` is the s-quantile of the law truncated below at `cut`.
    law_symbols : dict
        The symbols of a Distribution's parameters and known constants, by name.

    Raises
    ------
    ModelError
        If the model is not a law that symloss can use.

    Examples
    --------
    >>> from symloss.derive import Derivation
    >>> from symloss.derive.symbols import sigma, theta
    >>> Derivation("lognormal").mean(theta, sigma).doit()
    exp(sigma**2/2 + theta)
    >>> Derivation("pareto").mean().doit()
    Piecewise((theta/(alpha - 1), alpha > 1), (oo, True))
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
        super().__init__(FamilyParameterisation(self))
        self.analysis = self.law.analysis

    def c(
        self, k: int, a: Value, b: Value, gamma: Value = NO_TRUNCATION, *, method: str = "mwm"
    ) -> sp.Expr:
        """c_{y,k}, the weighted moments of the standard law.

        With Delta_s the s-quantile of Z given Z > gamma, and M the method's weighting,

            c_k = integral of Delta_s^k dM(s).

        For MWM that is a Delta_a^k + b Delta_{1-b}^k plus the integral over a < s < 1 - b.

        Parameters
        ----------
        k : {1, 2, 3, 4}
            The order of the moment.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        gamma : expression or number, optional
            The truncation point on the scale of Z. By default nothing is truncated.
        method : str, optional
            "mwm", "mtm" or the name of one of the model's weightings.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").c(2, 0.1, 0.1)), 4)
        0.6787
        """
        arguments = {"a": a, "b": b, "gamma": gamma}
        return self._build("c", arguments, k=k, method=method)

    def c_star(
        self, k: int, a: Value, b: Value, gamma: Value = NO_TRUNCATION, *, method: str = "mwm"
    ) -> sp.Expr:
        """c*_{y,k}, their scaled covariances.

        c*_k is n times the asymptotic covariance of the sample versions of c_i / i and c_j / j.

        Parameters
        ----------
        k : {1, 2, 3}
            Chooses the pair (i, j): (1, 1), (1, 2) or (2, 2).
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        gamma : expression or number, optional
            The truncation point on the scale of Z. By default nothing is truncated.
        method : str, optional
            "mwm", "mtm" or the name of one of the model's weightings.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").c_star(3, 0, 0)), 4)
        0.5
        """
        arguments = {"a": a, "b": b, "gamma": gamma}
        return self._build("c_star", arguments, k=k, method=method)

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
        """The derivative of c_{y,k} in "a", "b", "theta" or "sigma".

        c_k depends on theta and sigma only through gamma = (t - theta) / sigma.

        Parameters
        ----------
        k : {1, 2, 3, 4}
            The order of the moment.
        theta, sigma : expression or number
            The location and the scale of X.
        wrt : {"a", "b", "theta", "sigma"}
            The variable of differentiation.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        t : expression or number, optional
            The deductible on the scale of X. By default nothing is truncated.
        method : str, optional
            "mwm", "mtm" or the name of one of the model's weightings.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> slope = Derivation("lognormal").c_derivative(1, 0, 1, wrt="theta", a=0, b=0, t=0)
        >>> round(float(slope), 4)
        -0.6366
        """
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t}
        return self._build("c_derivative", arguments, k=k, wrt=wrt, method=method)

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
        """W_k, the population moment of X that the method matches.

            W_k = integral of (theta + sigma Delta_s)^k dM(s),

        which is returned as a polynomial in the constants c_j.

        Parameters
        ----------
        k : {1, 2, 3, 4}
            The order of the moment.
        theta, sigma : expression or number
            The location and the scale of X.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        t : expression or number, optional
            The deductible on the scale of X. By default nothing is truncated.
        method : str, optional
            "mwm", "mtm" or the name of one of the model's weightings.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> from symloss.derive.symbols import a, b, sigma, theta
        >>> Derivation("lognormal").moment(1, theta, sigma, a=a, b=b)
        sigma*c_y1(gamma=-oo) + theta
        """
        require("k", k, ORDERS)
        theta, sigma, t = (sp.sympify(value, strict=True) for value in (theta, sigma, t))
        gamma = t if t.is_infinite else (t - theta) / sigma
        values = {estimator.centre: 0, sym.theta: theta, sym.sigma: sigma}
        for order, moment in zip(ORDERS, estimator.MOMENTS, strict=True):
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
        """The covariance of the sample moments.

        Sigma is n times the asymptotic covariance of the sample versions of W_1 and W_2. It is the
        covariance of their influence functions.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        t : expression or number, optional
            The deductible on the scale of X. By default nothing is truncated.
        method : str, optional
            "mwm", "mtm" or the name of one of the model's weightings.

        Returns
        -------
        sympy.Matrix
            Of 2 by 2 entries.

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> Sigma = Derivation("lognormal").moment_covariance(0, 1, a=0, b=0)
        >>> round(float(Sigma[1, 1]), 4)
        2.0
        """
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t}
        return self._build("moment_covariance", arguments, method=method)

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
        """The Jacobian of (theta, sigma) in the moments.

        By the implicit function theorem, D is the inverse of d(W_1, W_2) / d(theta, sigma).

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        t : expression or number, optional
            The deductible on the scale of X. By default nothing is truncated.
        method : str, optional
            "mwm", "mtm" or the name of one of the model's weightings.

        Returns
        -------
        sympy.Matrix
            Of 2 by 2 entries.

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> D = Derivation("lognormal").jacobian(0, 1, a=0, b=0)
        >>> round(float(D[1, 1]), 4)
        0.5
        """
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t}
        return self._build("jacobian", arguments, method=method)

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
        """n times the covariance of the estimates, also for method="mle".

        By the delta method S = D Sigma D'. For the MLE, S is the inverse of the information.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        t, T : expression or number, optional
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses below the deductible go unreported, or are counted.
        method : str, optional
            "mwm", "mtm", "mle" or the name of one of the model's weightings.

        Returns
        -------
        sympy.Matrix
            Of 2 by 2 entries.

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> S = Derivation("lognormal").covariance(0, 2, payment="per-loss", method="mle")
        >>> round(float(S[0, 0]), 4)
        4.0
        """
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t, "T": T}
        return self._build("covariance", arguments, payment=payment, method=method)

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
        """The efficiency against the MLE.

            ARE = (det S_MLE / det S)^(1/2)

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        t, T : expression or number, optional
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses below the deductible go unreported, or are counted.
        method : str, optional
            "mwm", "mtm" or the name of one of the model's weightings.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> are = Derivation("lognormal").are(0, 1, a=0.05, b=0.05, payment="per-loss")
        >>> round(float(are), 3)
        0.914
        """
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "t": t, "T": T}
        return self._build("are", arguments, payment=payment, method=method)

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
        """The log-likelihood of one observation x of X.

        It is the log of the density of X at x, or of P(X > T) if x >= T. Per loss, it is
        log P(X <= t) if x <= t. Per payment, log P(X > t) is subtracted.

        Parameters
        ----------
        x : expression or number
            An observation of X.
        theta, sigma : expression or number
            The location and the scale of X.
        t, T : expression or number, optional
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses below the deductible go unreported, or are counted.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").log_likelihood(0, 0, 1, payment="per-loss")), 4)
        -0.9189
        """
        arguments = {"x": x, "theta": theta, "sigma": sigma, "t": t, "T": T}
        return self._build("log_likelihood", arguments, payment=payment)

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
        """The gradient of the log-likelihood.

            U = d log_likelihood / d(theta, sigma)

        Parameters
        ----------
        x : expression or number
            An observation of X.
        theta, sigma : expression or number
            The location and the scale of X.
        t, T : expression or number, optional
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses below the deductible go unreported, or are counted.
        parameters : {"theta", "gamma"}, optional
            Whether the derivatives are in (theta, sigma) or in (gamma, sigma).

        Returns
        -------
        sympy.Matrix
            A column of two entries.

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> U = Derivation("lognormal").score(2, 0, 1, payment="per-loss")
        >>> [round(float(entry), 4) for entry in U]
        [2.0, 3.0]
        """
        arguments = {"x": x, "theta": theta, "sigma": sigma, "t": t, "T": T}
        return self._build("score", arguments, payment=payment, parameters=parameters)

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
        """The information in one observation.

            I = E[U U'], where U is the score.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        t, T : expression or number, optional
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses below the deductible go unreported, or are counted.
        parameters : {"theta", "gamma"}, optional
            Whether the derivatives are in (theta, sigma) or in (gamma, sigma).

        Returns
        -------
        sympy.Matrix
            Of 2 by 2 entries.

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> from symloss.derive.symbols import sigma, theta
        >>> Derivation("lognormal").fisher(theta, sigma, payment="per-loss")[1, 1].doit()
        2/sigma**2
        """
        arguments = {"theta": theta, "sigma": sigma, "t": t, "T": T}
        return self._build("fisher", arguments, payment=payment, parameters=parameters)

    def mean(
        self, theta: Value, sigma: Value, *, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """E[W].

        It is the integral of the quantile function Q(s) of W over 0 < s < 1.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        shift : expression or number, optional
            The shift w0.
        gradient : bool, optional
            If true, return the derivatives in (theta, sigma) instead.

        Returns
        -------
        sympy.Expr, or a column of two with `gradient`

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> from symloss.derive.symbols import sigma, theta
        >>> Derivation("lognormal").mean(theta, sigma).doit()
        exp(sigma**2/2 + theta)
        """
        arguments = {"theta": theta, "sigma": sigma, "shift": shift}
        return self._build("mean", arguments, gradient=gradient)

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
        """The mean of W between its a- and (1 - b)-quantiles.

        It is the integral of the quantile function Q(s) of W over a < s < 1 - b, over 1 - a - b.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        shift : expression or number, optional
            The shift w0.
        gradient : bool, optional
            If true, return the derivatives in (theta, sigma) instead.

        Returns
        -------
        sympy.Expr, or a column of two with `gradient`

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").trimmed_mean(0, 1, a=0.1, b=0.1)), 4)
        1.2357
        """
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "shift": shift}
        return self._build("trimmed_mean", arguments, gradient=gradient)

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
        """The mean of W clipped to its a- and (1 - b)-quantiles.

        With Q the quantile function of W, it is

            a Q(a) + b Q(1 - b) + the integral of Q(s) over a < s < 1 - b.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        a, b : expression or number
            The proportions of the lower and of the upper tail.
        shift : expression or number, optional
            The shift w0.
        gradient : bool, optional
            If true, return the derivatives in (theta, sigma) instead.

        Returns
        -------
        sympy.Expr, or a column of two with `gradient`

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").winsorized_mean(0, 1, a=0.1, b=0.1)), 4)
        1.3766
        """
        arguments = {"theta": theta, "sigma": sigma, "a": a, "b": b, "shift": shift}
        return self._build("winsorized_mean", arguments, gradient=gradient)

    def value_at_risk(
        self, theta: Value, sigma: Value, *, p: Value, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """The p-quantile of W.

            VaR = w0 + exp(theta + sigma F^-1(p)), where F is the cdf of Z.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        p : expression or number
            The probability level.
        shift : expression or number, optional
            The shift w0.
        gradient : bool, optional
            If true, return the derivatives in (theta, sigma) instead.

        Returns
        -------
        sympy.Expr, or a column of two with `gradient`

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").value_at_risk(0, 1, p=0.95)), 4)
        5.1803
        """
        arguments = {"theta": theta, "sigma": sigma, "p": p, "shift": shift}
        return self._build("value_at_risk", arguments, gradient=gradient)

    def tail_value_at_risk(
        self, theta: Value, sigma: Value, *, p: Value, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """The mean of W above its p-quantile.

        It is the integral of the quantile function Q(s) of W over p < s < 1, over 1 - p.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        p : expression or number
            The probability level.
        shift : expression or number, optional
            The shift w0.
        gradient : bool, optional
            If true, return the derivatives in (theta, sigma) instead.

        Returns
        -------
        sympy.Expr, or a column of two with `gradient`

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").tail_value_at_risk(0, 1, p=0.95)), 4)
        8.5572
        """
        arguments = {"theta": theta, "sigma": sigma, "p": p, "shift": shift}
        return self._build("tail_value_at_risk", arguments, gradient=gradient)

    def proportional_hazard(
        self, theta: Value, sigma: Value, *, p: Value, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """The proportional-hazard measure.

        It is the mean of the law whose survival function is P(W > w)^p, which is the integral of
        p (1 - s)^(p - 1) Q(s) over 0 < s < 1, for the quantile function Q of W.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        p : expression or number
            The exponent of the survival function. At 1 the measure is the mean.
        shift : expression or number, optional
            The shift w0.
        gradient : bool, optional
            If true, return the derivatives in (theta, sigma) instead.

        Returns
        -------
        sympy.Expr, or a column of two with `gradient`

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").proportional_hazard(0, 1, p=1)), 4)
        1.6487
        """
        arguments = {"theta": theta, "sigma": sigma, "p": p, "shift": shift}
        return self._build("proportional_hazard", arguments, gradient=gradient)

    def limited_mean(
        self, theta: Value, sigma: Value, *, w: Value, shift: Value = 0, gradient: bool = False
    ) -> sp.Basic:
        """E[min(W, w)], for w above the shift.

        It is w0 plus the integral of P(W > v) over w0 < v < w.

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        w : expression or number
            The amount at which the loss is capped.
        shift : expression or number, optional
            The shift w0.
        gradient : bool, optional
            If true, return the derivatives in (theta, sigma) instead.

        Returns
        -------
        sympy.Expr, or a column of two with `gradient`

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> round(float(Derivation("lognormal").limited_mean(0, 1, w=1)), 4)
        0.7616
        """
        arguments = {"theta": theta, "sigma": sigma, "w": w, "shift": shift}
        return self._build("limited_mean", arguments, gradient=gradient)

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
        """The expected payment.

        Per loss it is c (E[min(W, u)] - E[min(W, d)]). Per payment, that is divided by P(W > d).

        Parameters
        ----------
        theta, sigma : expression or number
            The location and the scale of X.
        deductible, limit, coinsurance : expression or number, optional
            d and u, as amounts, and the share c that is paid.
        shift : expression or number, optional
            The shift w0.
        payment : {"per-payment", "per-loss"}
            Whether losses below the deductible go unreported, or are counted.
        gradient : bool, optional
            If true, return the derivatives in (theta, sigma) instead.

        Returns
        -------
        sympy.Expr, or a column of two with `gradient`

        Examples
        --------
        >>> from symloss.derive import Derivation
        >>> paid = Derivation("lognormal").lev(0, 1, deductible=1, payment="per-payment")
        >>> round(float(paid), 4)
        1.7743
        """
        policy = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance}
        arguments = {"theta": theta, "sigma": sigma, **policy, "shift": shift}
        return self._build("lev", arguments, payment=payment, gradient=gradient)
