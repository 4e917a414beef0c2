"""Derives the asymptotic covariance of a Family's estimator from the moments of its weighting.

The estimator solves W_k(theta, sigma) = sample moment, for k = 1, 2. W_k is the k-th moment of
X = log(loss - shift) = theta + sigma Z above the deductible t on that scale, with its quantiles
weighted, as by trimming or winsorizing. Z has a law with no parameters. The inputs here are
symbols, for which functional.py supplies formulas:

- e_k, the weighted moments of Z about a centre;
- drift_k, their derivatives in the truncation point gamma = (t - theta) / sigma;
- V, the covariance of the sample versions of e_1 and e_2.

From these the delta method gives Sigma, the covariance of the sample moments. The implicit function
theorem gives D, the Jacobian of the estimates in those moments. The result is S = D Sigma D'.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from symloss.derive.mathematics.functional import PAIRS, recentred
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import gamma, sigma, t, theta

centre, e_1, e_2, e_3, e_4 = sp.symbols("centre e_1:5", real=True)
drift_1, drift_2, drift_3, drift_4 = sp.symbols("drift_1:5", real=True)
v_11, v_12, v_22 = sp.symbols("v_11 v_12 v_22", real=True)

MOMENTS = (e_1, e_2, e_3, e_4)
DRIFTS = (drift_1, drift_2, drift_3, drift_4)
COVARIANCES = (v_11, v_12, v_22)
V = sp.Matrix([[v_11, v_12], [v_12, v_22]])


def c(k: int) -> sp.Expr:
    """Return c_{y,k}, the k-th weighted moment of Z about 0."""
    return recentred(k, centre, (1, *MOMENTS))


def population_moment(k: int) -> sp.Expr:
    """Return W_k, the k-th weighted moment of X."""
    scaled = [sigma**j * moment for j, moment in enumerate((1, *MOMENTS))]
    return recentred(k, theta + sigma * centre, scaled)


def total_derivative(expression: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
    """Differentiate in theta or sigma, which also change the moments e_k through gamma."""
    return expression.diff(parameter) + gamma_motion(parameter) * gamma_derivative(expression)


def gamma_motion(parameter: sp.Symbol) -> sp.Expr:
    """Return the derivative of gamma in theta or sigma."""
    return ((t - theta) / sigma).diff(parameter).subs(t, theta + sigma * gamma)


def gamma_derivative(expression: sp.Expr) -> sp.Expr:
    """Differentiate a formula in the moments e_k with respect to gamma, by the chain rule."""
    return sp.Add(*(expression.diff(e) * drift for e, drift in zip(MOMENTS, DRIFTS, strict=True)))


def _matched_moments() -> sp.Matrix:
    return sp.Matrix([population_moment(1), population_moment(2)])


@cache
def _moment_jacobian() -> sp.Matrix:
    """Return d(W_1, W_2) / d(e_1, e_2). It is cached, so it must not be changed in place."""
    return _matched_moments().jacobian([e_1, e_2])


def moment_covariance() -> sp.Matrix:
    """Return Sigma, by the delta method."""
    return _moment_jacobian() * V * _moment_jacobian().T


@cache
def c_star(k: int) -> sp.Expr:
    """Return c*_{y,k}, the covariance of the sample c_i / i and c_j / j, for the k-th pair."""
    i, j = PAIRS[k - 1]
    return sp.expand(moment_covariance()[i - 1, j - 1].subs({theta: 0, sigma: 1}) / (i * j))


def sensitivity() -> sp.Matrix:
    """Return G, which is sigma times d(W_1, W_2) / d(theta, sigma) in the units of (e_1, e_2).

    It is free of theta and sigma, and its determinant has none of the cancellation of W_2 - W_1^2.
    """
    return _sensitivity().copy()


@cache
def _sensitivity() -> sp.Matrix:
    moments, parameters = _matched_moments(), (theta, sigma)
    slopes = sp.Matrix(2, 2, lambda i, j: total_derivative(moments[i], parameters[j]))
    G = sigma * _moment_jacobian().inv() * slopes
    return G.applyfunc(lambda entry: sp.expand(sp.cancel(entry)))


def determinant_errors(G: sp.Matrix, named: sp.Matrix) -> list[sp.Expr]:
    """Return how far rounding can move det G, to first order. `named` is G with named entries.

    The first result is for a relative error of 1 in the hazard at gamma, which scales both drifts
    at once. The second is for a relative error of 1 in each term of each input. The derivatives of
    det G come from Jacobi's formula.
    """

    def slope(symbol: sp.Symbol) -> sp.Expr:
        return (named.adjugate() * G.diff(symbol)).trace()

    def size(value: sp.Expr) -> sp.Expr:
        return sp.Abs(value, evaluate=False)

    spread = sp.sqrt(e_2)
    # The size of the terms that each input is a sum of.
    terms = {centre: centre, e_1: spread, e_2: e_2, drift_1: drift_1, drift_2: 2 * drift_1 * spread}
    from_hazard = size(drift_1 * slope(drift_1) + drift_2 * slope(drift_2))
    from_terms = sp.Add(*(size(term * slope(symbol)) for symbol, term in terms.items()))
    return [from_hazard, from_terms]


@dataclass(frozen=True)
class Inverse:
    """The inverse of G, kept as the named entries of G and its named determinant."""

    G: sp.Matrix
    determinant: sp.Expr

    @classmethod
    def of(cls, steps: Steps, G: sp.Matrix) -> "Inverse":
        named = sp.Matrix(2, 2, lambda i, j: steps.let(f"g_{i + 1}{j + 1}", G[i, j]))
        return cls(named, steps.let("det_g", determinant(named)))

    def jacobian(self) -> sp.Matrix:
        """Return D, by the implicit function theorem."""
        to_units_of_e = (sigma * _moment_jacobian().inv()).applyfunc(sp.factor)
        return self.G.adjugate() * to_units_of_e / self.determinant

    def covariance(self) -> sp.Matrix:
        """Return S = D Sigma D', in which d(W_1, W_2) / d(e_1, e_2) cancels."""
        adjugate = self.G.adjugate()
        return sigma**2 * (adjugate * V * adjugate.T) / self.determinant**2


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """Return the determinant of a 2 by 2 matrix, without the expansion that SymPy would try."""
    return matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]


def efficiency(det_information: sp.Expr, det_covariance: sp.Expr) -> sp.Expr:
    """Return the ARE, sqrt(det S_MLE / det S), where S_MLE is the inverse of the information."""
    return 1 / sp.sqrt(det_information * det_covariance)
