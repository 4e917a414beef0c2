"""`fit`: from claims to a result."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.inference.uncertainty import collected
from symloss.numeric.fitting.models.loading import load_model
from symloss.numeric.fitting.models.model import InapplicableError, Model
from symloss.numeric.fitting.models.proportions import RobustEstimator, Trial
from symloss.numeric.fitting.results.result import Fit
from symloss.numeric.fitting.samples.inputs import Proportion, choice, proportion
from symloss.numeric.fitting.samples.sample import MOST_CLAIMS, NoEstimateError, Sample, prepare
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
    censored: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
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
    fixed: the known constants of a `Distribution`, such as {"x0": 50}, those of a weighting, and
        for the MLE any parameters to hold fixed.
    censored: for the MLE, true in each row whose loss is at least its value.
    upper: for the MLE, each row's upper end. The amount is above the value and at most this;
        inf is open, and an end equal to the value is exact.
    weights: how many claims each row stands for.

    Raises ValueError for bad input, and its subclass NoEstimateError if no finite estimate exists.
    """
    loaded = load_model(model, fixed, holding=True)
    sample = prepare(
        values,
        payment=payment,
        amounts=amounts,
        deductible=deductible,
        limit=limit,
        coinsurance=coinsurance,
        shift=shift,
        at_deductible=at_deductible,
        censored=censored,
        upper=upper,
        weights=weights,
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
    asked = (0.0, 0.0) if method == "mle" else (a, b)
    if method == "mle":
        if a or b:
            warnings.append("a and b were ignored: the MLE uses every claim, and is not robust")
        at = model.mle(sample)
        a = b = 0.0
    else:
        _refuse_unusable(model, sample, method)
        if (a or 0) + (b or 0) >= 1:
            raise ValueError(f"a + b must be less than 1, but a = {a:.4g} and b = {b:.4g}")
        sample = sample.expanded()
        trial, cautions = _robust(model, sample, method, a, b)
        a, b, at = trial.a, trial.b, trial.at
        warnings += cautions
    with collected(model.module, warnings, "covariance"):
        if sample.uniform:
            covariance = model.covariance(sample.policy, method, a, b, at) / sample.n
        else:
            covariance = model.observed_covariance(sample, at) / sample.n
    covariance.flags.writeable = False
    warnings += model.cautions(sample, at, covariance)
    return Fit(method, covariance, a, b, asked, tuple(warnings), tuple(at), model, sample)


def _refuse_unusable(model: Model, sample: Sample, method: str) -> None:
    """Refuse what a robust method cannot use."""
    order = "it matches the order statistics of a single distribution"
    if sample.policy.per_row:
        reason = f"needs one deductible and one limit for all rows, because {order}"
        other = ", or fit each group of policies on its own"
    elif sample.inexact.grouped:
        reason, other = "cannot use intervals, because it matches moments of exact claims", ""
    elif sample.inexact.censored:
        reason = "cannot use claims censored below the limit, because their ranks are unknown"
        other, rows = "", sample.rows
        if (least := rows.lower[rows.upper == np.inf].min()) == rows.lower.max():
            limit = sample.policy.shift + np.exp(least)
            other = f", or as all are censored at one loss, give limit={limit:.12g}"
    elif not sample.countable:
        reason = f"needs weights that are whole and add up to at most {MOST_CLAIMS:,}"
        reason, other = f"{reason}, because {order}", ""
    elif model.held:
        reason = "cannot hold a parameter fixed, because it matches one moment for each"
        other = ""
    else:
        return
    raise InapplicableError(f"method={method!r} {reason}; use method='mle'{other}")


def _robust(
    model: Model, sample: Sample, method: str, a: float | None, b: float | None
) -> tuple[Trial, list[str]]:
    try:
        estimator = RobustEstimator(model, method, sample)
        trial = estimator.adapted(a, b)
    except NoEstimateError as error:
        try:
            model.mle(sample)
        except NoEstimateError:
            raise error from None
        raise NoEstimateError(
            f"the MLE exists, and method='mle' gives it; but by {method.upper()}, {error}"
        ) from None
    return trial, estimator.cautions(trial)
