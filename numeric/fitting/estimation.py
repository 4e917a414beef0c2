"""`fit`: from claims to a result."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.inputs import Proportion, choice, proportion
from symloss.numeric.fitting.model import InapplicableError, Model
from symloss.numeric.fitting.models import load_model
from symloss.numeric.fitting.proportions import RobustEstimator
from symloss.numeric.fitting.result import Fit
from symloss.numeric.fitting.sample import Sample, prepare
from symloss.numeric.fitting.uncertainty import collected
from symloss.numeric.modules import ModuleLike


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
    fixed: Mapping[str, float] | None = None,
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
    fixed: the known constants of a `Distribution`, such as {"x0": 50}, and those of a weighting.

    Raises ValueError for bad input, and its subclass NoEstimateError if no finite estimate exists.
    """
    loaded = load_model(model, fixed)
    sample = prepare(
        values,
        payment=payment,
        amounts=amounts,
        deductible=deductible,
        limit=limit,
        coinsurance=coinsurance,
        shift=shift,
        at_deductible=at_deductible,
        varied=False,
    )
    return fit_sample(loaded, sample, method, a, b)


def fit_sample(
    model: Model, sample: Sample, method: str, a: Proportion | None, b: Proportion | None
) -> Fit:
    try:
        choice("method", method, ("mle", *model.module.METHODS))
    except ValueError as error:
        raise InapplicableError(f"{error}, for {model.name}") from None
    model.admit(sample)
    a = None if a is None else proportion("a", a)
    b = None if b is None else proportion("b", b)
    warnings = list(sample.warnings)
    adaptive = method != "mle" and None in (a, b)
    if method == "mle":
        if a or b:
            warnings.append("a and b were ignored: the MLE uses every claim, and is not robust")
        at = model.mle(sample)
        a = b = 0.0
    else:
        if sample.policy.per_row:
            raise InapplicableError(
                f"method={method!r} needs one deductible and one limit for all rows, because it "
                "matches the order statistics of a single distribution; use method='mle', or fit "
                "each group of policies on its own"
            )
        if (a or 0) + (b or 0) >= 1:
            raise ValueError(f"a + b must be less than 1, but a = {a:.4g} and b = {b:.4g}")
        estimator = RobustEstimator(model, method, sample)
        trial = estimator.adapted(a, b)
        a, b, at = trial.a, trial.b, trial.at
        warnings += estimator.cautions(trial)
    with collected(model.module, warnings, "covariance"):
        covariance = model.covariance(sample.policy, method, a, b, at) / sample.n
    covariance.flags.writeable = False
    warnings += model.cautions(sample, at, covariance)
    return Fit(method, covariance, a, b, adaptive, tuple(warnings), tuple(at), model, sample)
