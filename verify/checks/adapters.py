"""Calling the functions that only a Family's module has, and that fits and studies run on.

They validate nothing, expect NumPy floats, and return tuples or callables. Each adapter calls one
as its contract says, and flattens the result to the numbers that the reference gives.
"""

from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from symloss.verify.checks.outcomes import Adapter


def _floats(value: Any) -> Any:
    # In NumPy 2.0 to 2.3, np.float64 turns an array of one element into a scalar, and warns.
    return np.asarray(value, dtype=float)[()]


def _unvalidated(name: str, module: ModuleType, *arguments: Any) -> Any:
    """Call the module's function of this name. The parts of a tuple go on the last axis."""
    floats = [value if isinstance(value, str) else _floats(value) for value in arguments]
    with np.errstate(all="ignore"):
        result = getattr(module, name)(*floats)
    if isinstance(result, tuple):
        return np.stack(np.broadcast_arrays(*result), axis=-1)
    return result


def _exact_terms(module: ModuleType, x: Any, theta: Any, sigma: Any) -> Any:
    """`exact_terms`, which also tests a module's claim that they are quadratic in x.

    A fit relies on that claim. So the value at x is then interpolated from three other points.
    """
    if not module.QUADRATIC_LOG_DENSITY:
        return _unvalidated("exact_terms", module, x, theta, sigma)
    terms = [_unvalidated("exact_terms", module, x + k * sigma, theta, sigma) for k in (-1, 1, 2)]
    return terms[0] / 3 + terms[1] - terms[2] / 3


def _weighting(module: ModuleType, a: Any, b: Any, method: str, s: Any) -> Any:
    """The support, the weight from its start to s, and the moments 0 to 2 of the masses' levels."""
    if np.ndim(a):
        # The module's function takes single numbers only.
        return [_weighting(module, a[i], b[i], method, s[i]) for i in range(len(a))]
    with np.errstate(all="ignore"):
        lower, upper, masses, cumulative, is_flat = module.weighting(*np.array([a, b]), method)
        if is_flat and upper > lower:
            # This tests the claim that the weight is flat.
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
