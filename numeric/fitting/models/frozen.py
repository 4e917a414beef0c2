"""A fitted law of the ground-up loss as a frozen SciPy distribution.

The *ground-up* loss is the whole loss, before any deductible, limit or coinsurance. A built-in
family becomes SciPy's own distribution. Any other model becomes a subclass of `rv_continuous` that
calls the generated module. Either way the SciPy law is that of w = loss - shift, and the shift is
its `loc`.
"""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.protocol import DistributionLaw

Formula: TypeAlias = Callable[[Real], Real]

# SciPy's name for each built-in family, and the power of sigma that is its shape.
_SCIPY_FAMILIES = {
    "symloss.numeric.lognormal": ("lognorm", 1),
    "symloss.numeric.loglogistic": ("fisk", -1),
    "symloss.numeric.weibull": ("weibull_min", -1),
    "symloss.numeric.frechet": ("invweibull", -1),
}
_LARGEST_LOG = 700.0  # SciPy needs the scale exp(theta), which overflows soon after this
_DEEPEST = 600.0  # minus the log of the tail probability to which a moment is integrated


def of_family(module: ModuleType, theta: float, sigma: float, shift: float) -> Any:
    """The law of shift + exp(theta + sigma Z)."""
    from scipy import stats

    if module.__name__ in _SCIPY_FAMILIES and abs(theta) < _LARGEST_LOG:
        name, power = _SCIPY_FAMILIES[module.__name__]
        return getattr(stats, name)(sigma**power, loc=shift, scale=np.exp(theta))

    def of_standard(function: Formula, w: Real) -> Real:
        return function((np.log(w) - theta) / sigma)

    def log_pdf(w: Real) -> Real:
        density = of_standard(module.standard_log_pdf, w) - np.log(sigma * w)
        return np.where((w > 0) & (w < np.inf), density, -np.inf)

    law = _scipy_class(
        log_pdf=log_pdf,
        log_cdf=partial(of_standard, module.standard_log_cdf),
        log_sf=partial(of_standard, module.standard_log_sf),
        quantile=lambda p: module.value_at_risk(theta, sigma, p=p),
        moment=lambda order: module.mean(order * theta, order * sigma),
    )
    return law(a=0.0, name=module.NAME)(loc=shift)


def of_distribution(
    module: ModuleType, parameters: list[Real], known: dict[str, float], shift: float
) -> Any:
    """The law of shift + W, where W has the module's distribution."""

    # The law is made anew in each call, since it may not pickle, and the module does.
    def make_law() -> DistributionLaw:
        return module.law_at(*parameters, **known)

    def log_pdf(w: Real) -> Real:
        law = make_law()
        z = law.axis(w)
        density = np.array(law.exact_terms(z, 0)[0] - law.log_stretch(z))
        if (at_ends := np.isinf(z)).any():
            density[at_ends] = np.log(module.pdf(np.asarray(w)[at_ends], *parameters, **known))
        return density

    def moment(order: int) -> Real:
        if order == 1:
            return module.mean(*parameters, **known)
        law = make_law()
        return _moment(lambda log_sf: law.loss(law.inverse_log_sf(log_sf)), order)

    with np.errstate(all="ignore"):
        lower, upper = float(make_law().lower), float(make_law().upper)
    law = _scipy_class(
        log_pdf=log_pdf,
        log_cdf=lambda w: log_tail(make_law(), "below", w),
        log_sf=lambda w: log_tail(make_law(), "above", w),
        quantile=lambda p: module.value_at_risk(*parameters, p=p, **known),
        moment=moment,
    )
    return law(a=lower, b=upper, name=module.NAME)(loc=shift)


def of_composite(module: ModuleType, parameters: list[Real], shift: float) -> Any:
    """The law of a composite model, whose module takes the shift itself."""
    arguments = *parameters, np.float64(shift)

    def inverse_log_sf(log_sf: Real) -> Real:
        return module.inverse_log_sf(log_sf, *arguments) - shift

    def moment(order: int) -> Real:
        if order == 1:
            return module.mean(*parameters, shift=shift) - shift
        return _moment(inverse_log_sf, order)

    law = _scipy_class(
        log_pdf=lambda w: module.loss_log_pdf(shift + w, *arguments),
        log_cdf=lambda w: module.loss_log_cdf(shift + w, *arguments),
        log_sf=lambda w: module.loss_log_sf(shift + w, *arguments),
        quantile=lambda p: module.value_at_risk(*parameters, p=p, shift=shift) - shift,
        moment=moment,
    )
    return law(a=0.0, name=module.NAME)(loc=shift)


def log_tail(law: DistributionLaw, side: str, w: Real) -> Real:
    """The log-probability that W is "above" or "below" w, which may lie outside the support."""
    z = law.axis(w)
    outside = np.where((z < 0) == (side == "above"), 0.0, -np.inf)
    if np.isinf(z).all():
        return outside[()]
    inside = getattr(law, f"{side}_terms")(np.where(np.isinf(z), 0.0, z)[()], 0)[0]
    return np.where(np.isinf(z), outside, inside)[()]


def _moment(inverse_log_sf: Formula, order: int) -> float:
    """E[W^order], as an integral over s = -log P(W > w).

    Past `_DEEPEST` the integrand is continued as an exponential, and the moment is infinite if that
    does not decay. SciPy's own integral would give a finite number for it.
    """
    from scipy.integrate import quad

    def log_integrand(s: float) -> Real:
        return order * np.log(inverse_log_sf(np.float64(-s))) - s

    last = log_integrand(_DEEPEST)
    decay = log_integrand(_DEEPEST - 1) - last
    if not decay > 1e-9:
        return np.inf if decay <= 1e-9 or last == np.inf else np.nan
    rule = {"points": (1, 4, 16, 64, 256), "epsabs": 0, "epsrel": 1e-10, "limit": 200}
    body = quad(lambda s: np.exp(log_integrand(s)), 0, _DEEPEST, full_output=True, **rule)[0]
    return body + np.exp(last) / decay


def _scipy_class(
    log_pdf: Formula, log_cdf: Formula, log_sf: Formula, quantile: Formula, moment: Formula
) -> Any:
    """A subclass of `rv_continuous` with these functions."""
    from scipy import stats

    def quietly(function: Formula, value: Real) -> Real:
        # As a decorator, errstate would keep the law from being pickled for a worker.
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
            return quantile(p)

        def _munp(self, order: int) -> Real:
            return quietly(moment, order)

    return Generated
