"""The functions that fits run on, called as their contract says and flattened to numbers."""

from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from symloss.verify.checks.outcomes import Adapter


def _floats(value: Any) -> Any:
    # In NumPy 2.0 to 2.3, np.float64 turns an array of one element into a scalar, and warns.
    return np.asarray(value, dtype=float)[()]


def _unvalidated(name: str, module: ModuleType, *arguments: Any) -> Any:
    floats = [value if isinstance(value, str) else _floats(value) for value in arguments]
    with np.errstate(all="ignore"):
        result = getattr(module, name)(*floats)
    if isinstance(result, tuple):
        return np.stack(np.broadcast_arrays(*result), axis=-1)
    return result


def _exact_terms(module: ModuleType, x: Any, theta: Any, sigma: Any) -> Any:
    """If the module says that the terms are quadratic in x, as a fit then takes them."""
    if not module.QUADRATIC_LOG_DENSITY:
        return _unvalidated("exact_terms", module, x, theta, sigma)
    terms = [_unvalidated("exact_terms", module, x + k * sigma, theta, sigma) for k in (-1, 1, 2)]
    return terms[0] / 3 + terms[1] - terms[2] / 3


def _weighting(module: ModuleType, a: Any, b: Any, method: str, s: Any) -> Any:
    if np.ndim(a):
        return [_weighting(module, *at[:2], method, at[2]) for at in zip(a, b, s, strict=True)]
    with np.errstate(all="ignore"):
        lower, upper, masses, cumulative, flat = module.weighting(*np.array([a, b]), method)
        if flat and upper > lower:
            share = cumulative(np.float64(upper)) * (s - lower) / (upper - lower)
        else:
            share = cumulative(np.float64(s))
    moments = [sum(mass * level**power for level, mass in masses) for power in range(3)]
    return [lower, upper, share, *moments]


ADAPTERS: dict[str, Adapter] = {
    name: partial(_unvalidated, name)
    for name in (
        "standard_log_pdf",
        "standard_log_cdf",
        "standard_log_sf",
        "truncated_quantile",
        "above_terms",
        "below_terms",
        "moment_terms",
    )
} | {"exact_terms": _exact_terms, "weighting": _weighting}
