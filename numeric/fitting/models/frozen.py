"""A fitted law as a frozen SciPy distribution."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real

Formula: TypeAlias = Callable[[Real], Real]

# SciPy's name for each built-in family, and the power of sigma that is its shape.
_SCIPY_FAMILIES = {
    "symloss.numeric.lognormal": ("lognorm", 1),
    "symloss.numeric.loglogistic": ("fisk", -1),
    "symloss.numeric.weibull": ("weibull_min", -1),
    "symloss.numeric.frechet": ("invweibull", -1),
}
_LARGEST_LOG = 700.0
_DEEPEST = 600.0  # minus the log-probability to which a moment is integrated


def of_family(module: ModuleType, theta: float, sigma: float, shift: float) -> Any:
    """The law of the ground-up loss shift + exp(theta + sigma Z)."""
    from scipy import stats

    if module.__name__ in _SCIPY_FAMILIES and abs(theta) < _LARGEST_LOG:
        name, power = _SCIPY_FAMILIES[module.__name__]
        return getattr(stats, name)(sigma**power, loc=shift, scale=np.exp(theta))

    def standard(function: Any, w: Real) -> Real:
        return function((np.log(w) - theta) / sigma)

    def log_pdf(w: Real) -> Real:
        density = standard(module.standard_log_pdf, w) - np.log(sigma * w)
        return np.where((w > 0) & (w < np.inf), density, -np.inf)

    return _generated(
        log_pdf,
        partial(standard, module.standard_log_cdf),
        partial(standard, module.standard_log_sf),
        lambda p: module.value_at_risk(theta, sigma, p=p),
        lambda order: module.mean(order * theta, order * sigma),
    )(a=0.0, name=module.NAME)(loc=shift)


def of_distribution(
    module: ModuleType, at: list[Real], known: dict[str, float], shift: float
) -> Any:
    """The law of shift + W."""

    def law() -> Any:
        return module.law_at(*at, **known)

    def log_pdf(w: Real) -> Real:
        own = law()
        z = own.axis(w)
        density = np.array(own.exact_terms(z, 0)[0] - own.log_stretch(z))
        if (ends := np.isinf(z)).any():
            density[ends] = np.log(module.pdf(np.asarray(w)[ends], *at, **known))
        return density

    with np.errstate(all="ignore"):
        ends = {"a": float(law().lower), "b": float(law().upper)}
    return _generated(
        log_pdf,
        lambda w: log_tail(law(), "below", w),
        lambda w: log_tail(law(), "above", w),
        lambda p: module.value_at_risk(*at, p=p, **known),
        lambda order: module.mean(*at, **known) if order == 1 else _moment(law(), order),
    )(name=module.NAME, **ends)(loc=shift)


def log_tail(law: Any, side: str, w: Real) -> Real:
    """The log-probability that W is "above" or "below" w, which may lie outside the support."""
    z = law.axis(w)
    outside = np.where((z < 0) == (side == "above"), 0.0, -np.inf)
    if np.isinf(z).all():
        return outside[()]
    inside = getattr(law, f"{side}_terms")(np.where(np.isinf(z), 0.0, z)[()], 0)[0]
    return np.where(np.isinf(z), outside, inside)[()]


def _moment(law: Any, order: int) -> float:
    """E[W^order], over s = -log P(W > w). SciPy's own integral is finite where this is not."""
    from scipy.integrate import quad

    def log_integrand(s: float) -> Real:
        return order * np.log(law.loss(law.inverse_log_sf(np.float64(-s)))) - s

    last = log_integrand(_DEEPEST)
    decay = log_integrand(_DEEPEST - 1) - last
    if not decay > 1e-9:
        return np.inf if decay <= 1e-9 or last == np.inf else np.nan
    rule = {"points": (1, 4, 16, 64, 256), "epsabs": 0, "epsrel": 1e-10, "limit": 200}
    body = quad(lambda s: np.exp(log_integrand(s)), 0, _DEEPEST, full_output=True, **rule)[0]
    return body + np.exp(last) / decay


def _generated(
    log_pdf: Formula, log_cdf: Formula, log_sf: Formula, ppf: Formula, moment: Formula
) -> Any:
    from scipy import stats

    def quietly(function: Formula, value: Real) -> Real:
        # As a decorator, errstate would keep the law from reaching a worker.
        with np.errstate(all="ignore"):
            return function(value)

    class Generated(stats.rv_continuous):
        def _logpdf(self, w: Real) -> Real:
            return quietly(log_pdf, w)

        def _logcdf(self, w: Real) -> Real:
            return quietly(log_cdf, w)

        def _logsf(self, w: Real) -> Real:
            return quietly(log_sf, w)

        def _pdf(self, w: Real) -> Real:
            return np.exp(self._logpdf(w))

        def _cdf(self, w: Real) -> Real:
            return np.exp(self._logcdf(w))

        def _sf(self, w: Real) -> Real:
            return np.exp(self._logsf(w))

        def _ppf(self, p: Real) -> Real:
            return ppf(p)

        def _munp(self, order: int) -> Real:
            return quietly(moment, order)

    return Generated
