"""`fit`: from claims to a result.

It loads the model, turns the claims into a `Sample`, and has the model solve for the estimate and
its covariance. All else that a `Fit` offers is computed when it is first asked for.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.inference.uncertainty import collected
from symloss.numeric.fitting.models.loading import load_fit_model
from symloss.numeric.fitting.models.model import InapplicableError, Model, Solution
from symloss.numeric.fitting.models.proportions import RobustEstimator
from symloss.numeric.fitting.results.composite_result import CompositeFit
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

    The MLE maximises the likelihood of the truncated and censored claims. A robust method with k
    parameters solves, for j = 1, ..., k,

        sum of w_i h(x_(i))^j = integral of h(Q(s))^j dJ(s),

    where x_(i) are the sorted claims, Q is the quantile function of a recorded claim, and h is
    log(loss - shift) unless the model says otherwise. The weights J, and their sample version w_i,
    trim or winsorize the shares a and b at the two ends.

    Parameters
    ----------
    values : array_like
        The amounts, as a list, an array or a Series.
    payment : {"per-payment", "per-loss"}
        "per-payment" if losses up to the deductible go unrecorded, "per-loss" if they count.
    amounts : {"ground-up", "paid"}
        "ground-up" for losses, "paid" for coinsurance * (min(loss, limit) - deductible).
    deductible, limit : array_like
        The losses at which payments start and stop. For the MLE each may have an entry a row.
    coinsurance : float
        The share of the layer that is paid.
    shift : float
        The known least loss, w0.
    method : str
        "mwm" (winsorized moments), "mtm" (trimmed moments), "mle", or a weighting of the model
        file. A composite model has only "mle".
    a, b : float or str, optional
        The lower and the upper proportion, such as 0.1 or "150/1451". One that is left out is
        chosen as the smallest that covers the observed and the fitted share of censored claims.
    model : str, path or module
        A built-in name, a generated module, or its file.
    at_deductible : {"exclude", "include"}
        "exclude" takes a loss equal to the deductible as not exceeding it. "include" takes it as
        observed, for data that are recorded from a threshold.
    fixed : dict, optional
        The known constants of a `Distribution`, such as {"x0": 50}, those of a weighting, and for
        the MLE any parameters to hold fixed.
    censored : array_like of bool, optional
        For the MLE, true in each row whose loss is at least its value.
    upper : array_like, optional
        For the MLE, each row's upper end. The amount is above the value and at most this. An end
        of inf is open, and one equal to the value is exact.
    weights : array_like, optional
        How many claims each row stands for.

    Returns
    -------
    Fit
        The estimates, with their covariance, prices, intervals, tests and plots.

    Raises
    ------
    ValueError
        For bad input.
    NoEstimateError
        If no finite estimate exists. It is a ValueError too.

    Examples
    --------
    >>> from symloss.numeric import fit
    >>> losses = [620, 850, 1200, 1900, 2600, 4100, 7300, 15_000]
    >>> result = fit(losses, payment="per-loss", amounts="ground-up", limit=10_000, method="mle")
    >>> round(result.theta, 3), round(result.sigma, 3)
    (7.824, 1.05)
    """
    loaded = load_fit_model(model, fixed)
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
    """`fit`, once the model is loaded and the claims are checked."""
    try:
        choice("method", method, model.methods)
    except ValueError as error:
        raise InapplicableError(f"{error}, for {model.name}") from None
    model = model.with_shift(sample.policy.shift)
    model.admit(sample)
    a = None if a is None else proportion("a", a)
    b = None if b is None else proportion("b", b)
    if method != "mle":
        return _robust_fit(model, sample, method, a, b)
    warnings = list(sample.warnings)
    if a or b:
        warnings.append("a and b were ignored: the MLE uses every claim, and is not robust")
    return mle_fit(model, sample, model.search(sample), warnings)


def mle_fit(model: Model, sample: Sample, solution: Solution, warnings: list[str]) -> Fit:
    """The result for a solution of maximum likelihood. It adds to `warnings`."""
    with collected(model.module, warnings, "covariance"):
        covariance = model.mle_covariance(sample, solution) / sample.n
    covariance.flags.writeable = False
    warnings += model.cautions(sample, solution, covariance)
    # Only the search of a composite model lists its maxima, and its result shows them.
    result_class = CompositeFit if solution.maxima else Fit
    return result_class(
        method="mle",
        a=0.0,
        b=0.0,
        _asked=(0.0, 0.0),
        _at=tuple(solution.at),
        _covariance=covariance,
        _maxima=solution.maxima,
        _cautions=tuple(warnings),
        _model=model,
        _sample=sample,
    )


def _robust_fit(model: Model, sample: Sample, method: str, a: float | None, b: float | None) -> Fit:
    _refuse_unusable(model, sample, method)
    if (a or 0) + (b or 0) >= 1:
        raise ValueError(f"a + b must be less than 1, but a = {a:.4g} and b = {b:.4g}")
    sample = sample.expanded()
    try:
        estimator = RobustEstimator(model, method, sample)
        trial = estimator.adapted(a, b)
    except NoEstimateError as error:
        raise _with_mle_as_remedy(error, model, sample, method) from None
    warnings = [*sample.warnings, *estimator.cautions(trial)]
    with collected(model.module, warnings, "covariance"):
        covariance = model.covariance(sample.policy, method, trial.a, trial.b, trial.at) / sample.n
    covariance.flags.writeable = False
    warnings += model.cautions(sample, Solution(trial.at), covariance)
    return Fit(
        method=method,
        a=trial.a,
        b=trial.b,
        _asked=(a, b),
        _at=tuple(trial.at),
        _covariance=covariance,
        _maxima=(),
        _cautions=tuple(warnings),
        _model=model,
        _sample=sample,
    )


def _refuse_unusable(model: Model, sample: Sample, method: str) -> None:
    """Refuse the claims and options that only the MLE can use."""
    by_order = "it matches the order statistics of a single distribution"
    other_remedy = ""
    if sample.policy.per_row:
        reason = f"needs one deductible and one limit for all rows, because {by_order}"
        other_remedy = ", or fit each group of policies on its own"
    elif sample.inexact.grouped:
        reason = "cannot use intervals, because it matches moments of exact claims"
    elif sample.inexact.censored:
        reason = "cannot use claims censored below the limit, because their ranks are unknown"
        rows = sample.rows
        if (least := rows.lower[rows.upper == np.inf].min()) == rows.lower.max():
            limit = sample.policy.shift + np.exp(least)
            other_remedy = f", or as all are censored at one loss, give limit={limit:.12g}"
    elif not sample.countable:
        whole = f"needs weights that are whole and add up to at most {MOST_CLAIMS:,}"
        reason = f"{whole}, because {by_order}"
    elif model.held:
        reason = "cannot hold a parameter fixed, because it matches one moment for each"
    else:
        return
    raise InapplicableError(f"method={method!r} {reason}; use method='mle'{other_remedy}")


def _with_mle_as_remedy(
    error: NoEstimateError, model: Model, sample: Sample, method: str
) -> NoEstimateError:
    """The error of a robust method, which also points to the MLE if that exists."""
    try:
        model.mle(sample)
    except NoEstimateError:
        return error
    return NoEstimateError(
        f"the MLE exists, and method='mle' gives it; but by {method.upper()}, {error}"
    )
