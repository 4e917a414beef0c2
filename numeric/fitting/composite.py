"""`fit_composite`: `fit` with method="mle" for a composite model, with a choice of the start.

A composite model has a lognormal body below a splice point x0, and a Pareto tail above it.
"""

from collections.abc import Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.estimation import mle_fit
from symloss.numeric.fitting.models.composite_model import CompositeModel
from symloss.numeric.fitting.models.loading import fixed_by_module
from symloss.numeric.fitting.results.composite_result import CompositeFit, Optimum
from symloss.numeric.fitting.samples.inputs import choice
from symloss.numeric.fitting.samples.sample import prepare
from symloss.numeric.modules import COMPOSITES, load_module

__all__ = ["CompositeFit", "Optimum", "fit_composite"]


def fit_composite(
    values: ArrayLike,
    *,
    payment: str,
    amounts: str,
    deductible: ArrayLike = 0,
    limit: ArrayLike = np.inf,
    coinsurance: float = 1,
    shift: float = 0,
    model: str = "lnpai",
    at_deductible: str = "exclude",
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    censored: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> CompositeFit:
    """Fit a lognormal body with a Pareto tail, by maximum likelihood.

    With f1 and F1 for a lognormal density and cdf of x - shift, the density of a loss x is

        w f1(x) / F1(x0)                                          up to the splice point x0,
        (1 - w) alpha (lam + x0)^alpha / (lam + x)^(alpha + 1)    above it.

    The density and its slope are continuous at x0, which fixes the weight w and the location of the
    body. The splice point is searched over the whole range of the claims.

    Parameters
    ----------
    values, payment, amounts, deductible, limit, coinsurance, shift, at_deductible
        The claims and their terms, as for `fit`.
    model : {"lnpai", "lngpd"}
        A Pareto tail, with lam = 0, or a generalized Pareto tail.
    start : dict, optional
        Values of "sigma", "x0", "alpha" and, for "lngpd", "lam". The result is then the local
        optimum that is reached from there, and nothing else is searched.
    fixed : dict, optional
        Parameters to hold at given values.
    censored, upper, weights : array_like, optional
        Flags, upper ends and counts of the rows, as for `fit`.

    Returns
    -------
    CompositeFit
        A `Fit` that also lists the local `optima`, and any `boundary` that the best one lies on.

    Examples
    --------
    >>> import numpy as np
    >>> from symloss.numeric import fit_composite, lnpai
    >>> levels = np.arange(0.5, 300) / 300
    >>> losses = lnpai.value_at_risk(sigma=0.8, x0=5000, alpha=1.5, p=levels)
    >>> result = fit_composite(losses, payment="per-loss", amounts="ground-up")
    >>> round(result.sigma, 1), round(result.x0, -3), round(result.alpha, 1)
    (0.8, 5000.0, 1.5)
    >>> round(result.risk("lev", deductible=10_000, limit=50_000).value, -1)
    600.0
    """
    module = load_module(choice("model", model, COMPOSITES))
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
    )
    [held] = fixed_by_module(fixed, [module])
    composite = CompositeModel(module, held, sample.policy.shift)
    result = mle_fit(composite, sample, composite.search(sample, start), list(sample.warnings))
    return cast(CompositeFit, result)
