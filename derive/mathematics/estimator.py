"""From the moments of a weighting to the estimator of (theta, sigma) that matches them."""

from dataclasses import dataclass

import sympy as sp

from symloss.derive.mathematics.functional import PAIRS, recentred
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import gamma, sigma, t, theta

centre, e_1, e_2, e_3, e_4 = sp.symbols("centre e_1:5", real=True)
drift_1, drift_2, drift_3, drift_4 = sp.symbols("drift_1:5", real=True)
v_11, v_12, v_22 = sp.symbols("v_11 v_12 v_22", real=True)

# The moments of the weighting about the centre, their derivatives in gamma, and their covariance.
MOMENTS = (e_1, e_2, e_3, e_4)
DRIFTS = (drift_1, drift_2, drift_3, drift_4)
COVARIANCES = (v_11, v_12, v_22)
V = sp.Matrix([[v_11, v_12], [v_12, v_22]])


def c(k: int) -> sp.Expr:
    """c_{y,k}, the k-th moment about 0."""
    return recentred(k, centre, (1, *MOMENTS))


def population_moment(k: int) -> sp.Expr:
    """W_k, the k-th moment of X = theta + sigma Z."""
    scaled = [sigma**j * moment for j, moment in enumerate((1, *MOMENTS))]
    return recentred(k, theta + sigma * centre, scaled)


def total_derivative(expression: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
    """The derivative in theta or sigma, which also move the moments through gamma."""
    return expression.diff(parameter) + gamma_motion(parameter) * gamma_derivative(expression)


def gamma_motion(parameter: sp.Symbol) -> sp.Expr:
    """The derivative of gamma in theta or sigma."""
    return ((t - theta) / sigma).diff(parameter).subs(t, theta + sigma * gamma)


def gamma_derivative(expression: sp.Expr) -> sp.Expr:
    return sp.Add(*(expression.diff(e) * drift for e, drift in zip(MOMENTS, DRIFTS, strict=True)))


def _matched() -> sp.Matrix:
    return sp.Matrix([population_moment(1), population_moment(2)])


def _response() -> sp.Matrix:
    """d(W_1, W_2) / d(e_1, e_2)."""
    return _matched().jacobian([e_1, e_2])


def moment_covariance() -> sp.Matrix:
    """Sigma, by the delta method."""
    return _response() * V * _response().T


def c_star(k: int) -> sp.Expr:
    """c*_{y,k}: the covariance of the sample versions of c_i / i and c_j / j."""
    i, j = PAIRS[k - 1]
    return sp.expand(moment_covariance()[i - 1, j - 1].subs({theta: 0, sigma: 1}) / (i * j))


def sensitivity() -> sp.Matrix:
    """G: sigma times d(W_1, W_2) / d(theta, sigma), in the units of (e_1, e_2).

    It is free of theta and sigma, and its determinant has none of the cancellation of W_2 - W_1^2.
    """
    slopes = sp.Matrix(2, 2, lambda i, j: total_derivative(_matched()[i], (theta, sigma)[j]))
    return (sigma * _response().inv() * slopes).applyfunc(lambda entry: sp.expand(sp.cancel(entry)))


def determinant_errors(G: sp.Matrix, named: sp.Matrix) -> list[sp.Expr]:
    """The error of det G for a relative error of 1 in the hazard, and in each term of the inputs.

    The derivatives of det G come from Jacobi's formula. The hazard scales both drifts at once.
    """

    def slope(one: sp.Symbol) -> sp.Expr:
        return (named.adjugate() * G.diff(one)).trace()

    def size(value: sp.Expr) -> sp.Expr:
        return sp.Abs(value, evaluate=False)

    spread = sp.sqrt(e_2)
    terms = {centre: centre, e_1: spread, e_2: e_2, drift_1: drift_1, drift_2: 2 * drift_1 * spread}
    shared = size(drift_1 * slope(drift_1) + drift_2 * slope(drift_2))
    return [shared, sp.Add(*(size(term * slope(one)) for one, term in terms.items()))]


@dataclass(frozen=True)
class Inverse:
    """The inverse of G, whose entries have names."""

    G: sp.Matrix
    determinant: sp.Expr

    @classmethod
    def of(cls, steps: Steps, G: sp.Matrix) -> "Inverse":
        named = sp.Matrix(2, 2, lambda i, j: steps.let(f"g_{i + 1}{j + 1}", G[i, j]))
        return cls(named, steps.let("det_g", determinant(named)))

    def jacobian(self) -> sp.Matrix:
        """D, by the implicit function theorem."""
        undo = (sigma * _response().inv()).applyfunc(sp.factor)
        return self.G.adjugate() * undo / self.determinant

    def covariance(self) -> sp.Matrix:
        """S = D Sigma D', in which the response of W to e cancels."""
        adjugate = self.G.adjugate()
        return sigma**2 * (adjugate * V * adjugate.T) / self.determinant**2


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """Of a 2 by 2 matrix, without the expansion that SymPy would attempt."""
    return matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]


def efficiency(det_information: sp.Expr, det_covariance: sp.Expr) -> sp.Expr:
    """The ARE: the root of det S_MLE / det S, where S_MLE is the inverse of the information."""
    return 1 / sp.sqrt(det_information * det_covariance)
