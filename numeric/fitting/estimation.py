"""`fit`: from claims to a result."""

from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.inputs import Proportion, choice, proportion
from symloss.numeric.fitting.mle import maximum_likelihood
from symloss.numeric.fitting.proportions import RobustEstimator
from symloss.numeric.fitting.result import Fit
from symloss.numeric.fitting.sample import Sample, prepare
from symloss.numeric.fitting.uncertainty import (
    asymptotic_covariance,
    collected,
    identification_caution,
)
from symloss.numeric.modules import ModuleLike, load_module
from symloss.numeric.portable import pinned


def fit(
    values: ArrayLike,
    *,
    payment: str,
    amounts: str,
    deductible: ArrayLike = 0,
    limit: ArrayLike = np.inf,
    coinsurance: float = 1,
    shift: float = 0,
    method: str = "mwm",
    a: Proportion | None = None,
    b: Proportion | None = None,
    model: ModuleLike = "lognormal",
    at_deductible: str = "exclude",
) -> Fit:
    """Fit a loss model to claims. Read the result's `warnings` before using it.

    values: a list, array or Series of amounts.
    payment: "per-payment" if losses up to the deductible go unrecorded, "per-loss" if they count.
    amounts: "ground-up" for losses, "paid" for coinsurance * (min(loss, limit) - deductible).
    deductible, limit: on the scale of the losses. For the MLE each may have one entry a row.
    shift: w0, the known least loss.
    method: "mwm", "mtm", "mle", or a weighting of the model file.
    a, b: the lower and upper proportions, such as 0.1 or "150/1451". One left out is chosen as
        the smallest that meets the paper's empirical and parametric conditions.
    model: a built-in name, a generated module, or its file.
    at_deductible: "exclude" takes a loss equal to the deductible as not exceeding it; "include"
        takes it as observed, for data recorded from a threshold.

    Raises ValueError for bad input, and its subclass NoEstimateError if no finite estimate exists.
    """
    module = family_module(model)
    sample = prepare(
        values,
        payment=payment,
        amounts=amounts,
        deductible=deductible,
        limit=limit,
        coinsurance=coinsurance,
        shift=shift,
        at_deductible=at_deductible,
    )
    return fit_sample(module, sample, method, a, b)


def family_module(model: ModuleLike) -> ModuleType:
    module = load_module(model)
    if not hasattr(module, "moment_terms"):
        raise ValueError(
            f"{getattr(module, 'NAME', module.__name__)} is a composite model: "
            "fit it with symloss.numeric.fit_composite"
        )
    return pinned(module)


def fit_sample(
    module: ModuleType, sample: Sample, method: str, a: Proportion | None, b: Proportion | None
) -> Fit:
    choice("method", method, ("mle", *module.METHODS))
    a = None if a is None else proportion("a", a)
    b = None if b is None else proportion("b", b)
    warnings = list(sample.warnings)
    adaptive = method != "mle" and None in (a, b)
    if method == "mle":
        if a or b:
            warnings.append("a and b were ignored: the MLE uses every claim, and is not robust")
        theta, sigma = maximum_likelihood(module, sample)
        a = b = 0.0
    else:
        if sample.policy.per_row:
            raise ValueError(
                f"method={method!r} needs one deductible and one limit for all rows, because it "
                "matches the order statistics of a single distribution; use method='mle', or fit "
                "each group of policies on its own"
            )
        if (a or 0) + (b or 0) >= 1:
            raise ValueError(f"a + b must be less than 1, but a = {a:.4g} and b = {b:.4g}")
        estimator = RobustEstimator(module, method, sample)
        trial = estimator.adapted(a, b)
        a, b, theta, sigma = trial.a, trial.b, trial.theta, trial.sigma
        warnings += estimator.cautions(trial)
    with collected(module, warnings, "covariance"):
        covariance = asymptotic_covariance(module, sample, method, a, b, theta, sigma) / sample.n
    covariance.flags.writeable = False
    warnings += identification_caution(sample, sigma, covariance)
    return Fit(method, theta, sigma, covariance, a, b, adaptive, tuple(warnings), module, sample)
