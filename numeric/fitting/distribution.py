"""A fitted law as a frozen SciPy distribution."""

from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric.fitting.inputs import Real

# SciPy's name for each built-in family, and the power of sigma that is its shape.
_SCIPY_FAMILIES = {
    "symloss.numeric.lognormal": ("lognorm", 1),
    "symloss.numeric.loglogistic": ("fisk", -1),
    "symloss.numeric.weibull": ("weibull_min", -1),
    "symloss.numeric.frechet": ("invweibull", -1),
}
_LARGEST_LOG = 700.0


def frozen(module: ModuleType, theta: float, sigma: float, shift: float) -> Any:
    """The law of the ground-up loss shift + exp(theta + sigma Z)."""
    from scipy import stats

    if module.__name__ in _SCIPY_FAMILIES and abs(theta) < _LARGEST_LOG:
        name, power = _SCIPY_FAMILIES[module.__name__]
        return getattr(stats, name)(sigma**power, loc=shift, scale=np.exp(theta))

    def standard(function: Any, w: Real) -> Real:
        # As a decorator, errstate would keep the law from reaching a worker.
        with np.errstate(all="ignore"):
            return function((np.log(w) - theta) / sigma)

    class Generated(stats.rv_continuous):
        def _logpdf(self, w: Real) -> Real:
            with np.errstate(all="ignore"):
                density = standard(module.standard_log_pdf, w) - np.log(sigma * w)
            return np.where((w > 0) & (w < np.inf), density, -np.inf)

        def _logcdf(self, w: Real) -> Real:
            return standard(module.standard_log_cdf, w)

        def _logsf(self, w: Real) -> Real:
            return standard(module.standard_log_sf, w)

        def _pdf(self, w: Real) -> Real:
            return np.exp(self._logpdf(w))

        def _cdf(self, w: Real) -> Real:
            return np.exp(self._logcdf(w))

        def _sf(self, w: Real) -> Real:
            return np.exp(self._logsf(w))

        def _ppf(self, p: Real) -> Real:
            return module.value_at_risk(theta, sigma, p=p)

        def _munp(self, order: int) -> Real:
            return module.mean(order * theta, order * sigma)

    return Generated(a=0.0, name=module.NAME)(loc=shift)
