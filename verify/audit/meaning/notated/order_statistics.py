"""Build artificial samples, so that statements about data can be checked at a point.

An estimating equation such as "the sample mean equals the population mean" holds only at the
estimate. So the sample is made to fit the point. It starts as evenly spaced quantiles between the
truncation point t and the censoring point T. Their logits are then shifted and scaled, by Newton's
method, until the estimate is exactly the point's (theta, sigma). The sample moments then match, or
the score sums to 0, and the equation is an identity like any other.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive import Derivation
from symloss.derive.tools.special import Special
from symloss.verify.audit.meaning.notated.evaluator import ModelEvaluator
from symloss.verify.audit.meaning.values import Undecidable

ARGUMENTS = ("n", "theta", "sigma", "t", "T", "a", "b")
# The sizes of a sample, and the fewest of its values that are not censored.
SMALLEST, LARGEST, FEWEST_UNCENSORED = 8, 200, 4
NEWTON_STEPS = 14
# A search whose shift and log scale get longer than this has diverged.
LARGEST_ADJUSTMENT = 3.5
# "none" leaves the sample as it is.
SAMPLE_METHODS = ("mle", "mwm", "mtm", "none")

Residuals = Callable[[list[Any]], Sequence[Any]]


@cache
def order_statistic(derivation: Derivation, payment: str, method: str) -> type[Special]:
    """The function of i, a rotation and `ARGUMENTS` that gives a value of X before censoring.

    Without rotation it is the i-th smallest. Rotations from 0 to 1 start the sample anywhere from
    its smallest to its largest value, so that a sum which skips an index is found out.
    """
    if method not in SAMPLE_METHODS:
        raise Undecidable(f"no sample is made for the method {method}")

    @lru_cache(256)
    def sample(_precision: int, *arguments: Any) -> list[Any]:
        return _sample(derivation, payment, method, *arguments)

    def value(index: Any, rotation: Any, *arguments: Any) -> Any:
        points = sample(mp.mp.prec, *arguments)
        if not points:
            return mp.nan  # This point has no sample, and is passed over.
        if not (mp.isint(index) and 1 <= index <= len(points)):
            return mp.mpc(0, 1)  # An index out of range is a fault of the formula: it is not real.
        return points[int(index - 1 + mp.nint(rotation * (len(points) - 1))) % len(points)]

    attributes = {"tex": "x", "text": "x", "value": staticmethod(value)}
    return type(f"sample_{payment}_{method}", (Special,), attributes)


def _sample(derivation: Derivation, payment: str, method: str, *arguments: Any) -> list[Any]:
    """The sorted values of X = log(W - w0) before censoring, or none if no sample is found."""
    n, theta, sigma, t, T, _, _ = arguments
    if not (mp.isint(n) and SMALLEST <= n <= LARGEST and mp.isfinite(T - t)):
        return []
    below, beyond = (
        derivation.cdf.value((t - theta) / sigma),
        derivation.sf.value((T - theta) / sigma),
    )
    seen = 1 if payment == "per-loss" else 1 - below
    # At least one censored value at each end, lest a term of a formula go untested.
    low = max(1, int(n * below)) if payment == "per-loss" else 0
    high = max(1, int(n * beyond / seen))
    inside = int(n) - low - high
    if inside < FEWEST_UNCENSORED:
        return []
    levels = [(index + mp.mpf(0.4)) / inside for index in range(inside)]
    if method != "none":
        quantiles = [derivation.quantile.value(below + (1 - beyond - below) * s) for s in levels]
        levels = [(theta + sigma * z - t) / (T - t) for z in quantiles]
    logits = [mp.log(level / (1 - level)) for level in levels]

    def adjusted(shift: Any, log_scale: Any) -> list[Any]:
        middle = [t + (T - t) * mp.sigmoid(shift + mp.exp(log_scale) * logit) for logit in logits]
        return [t - low + i for i in range(low)] + middle + [T + i + 1 for i in range(high)]

    if method == "none":
        return adjusted(0, 0)
    residuals = (_score if method == "mle" else _moments)(
        derivation, payment, method, *arguments[1:]
    )
    root = _root(lambda adjustment: mp.matrix(residuals(adjusted(*adjustment))))
    return [] if root is None else adjusted(*root)


def _root(function: Callable[[Any], Any]) -> Any:
    """A root in two unknowns, by Newton's method from (0, 0) with a finite-difference Jacobian.

    Unlike `findroot`, it soon gives up where there is no root, and returns None.
    """
    adjustment, delta = mp.zeros(2, 1), mp.sqrt(mp.eps)
    for _ in range(NEWTON_STEPS):
        value = function(adjustment)
        columns = [(function(adjustment + delta * mp.eye(2)[:, i]) - value) / delta for i in (0, 1)]
        try:
            step = mp.lu_solve(mp.matrix([list(column) for column in columns]).T, value)
        except ZeroDivisionError:
            return None
        adjustment -= step / max(1, mp.norm(step))
        if mp.norm(step) < delta / 100:
            return adjustment
        if mp.norm(adjustment) > LARGEST_ADJUSTMENT:
            break
    return None


def _score(derivation: Derivation, payment: str, _: str, *arguments: Any) -> Residuals:
    """The function that gives a sample's score, which is 0 at its maximum likelihood estimate."""
    x, theta, sigma, t, T = sp.symbols("x theta sigma t T", cls=sp.Dummy, real=True)
    score = derivation.score(x, theta, sigma, t=t, T=T, payment=payment).doit()
    point = ModelEvaluator(
        dict(zip((theta, sigma, t, T), arguments, strict=False)).__getitem__, derivation
    )

    def residuals(sample: list[Any]) -> list[Any]:
        at_observations = [point.given(x, evaluator) for evaluator in sample]
        return [mp.fsum(evaluator.value(entry) for evaluator in at_observations) for entry in score]

    return residuals


def _moments(derivation: Derivation, payment: str, method: str, *arguments: Any) -> Residuals:
    """The function that gives a sample's winsorized or trimmed moments, less the population's."""
    symbols = theta, sigma, t, _, a, b = sp.symbols("theta sigma t T a b", cls=sp.Dummy, real=True)
    point = ModelEvaluator(dict(zip(symbols, arguments, strict=True)).__getitem__, derivation)
    terms = {"a": a, "b": b, "t": t if payment == "per-payment" else -sp.oo}
    targets = [
        point.value(derivation.moment(k, theta, sigma, **terms, method=method)) for k in (1, 2)
    ]
    *_, floor, ceiling, lower, upper = arguments

    def residuals(sample: list[Any]) -> list[Any]:
        left, right = (int(len(sample) * proportion) for proportion in (lower, upper))
        kept = [min(max(x, floor), ceiling) for x in sample[left : len(sample) - right]]
        if method == "mwm":
            kept = kept[:1] * left + kept + kept[-1:] * right
        return [mp.fsum(x**k for x in kept) / len(kept) - targets[k - 1] for k in (1, 2)]

    return residuals
