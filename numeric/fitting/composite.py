"""Maximum likelihood for the composite lognormal-Pareto models."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.inference.uncertainty import collected
from symloss.numeric.fitting.models.loading import refuse_out_of_bounds, shared_out
from symloss.numeric.fitting.models.model import InapplicableError
from symloss.numeric.fitting.results.composite_result import CompositeFit, Optimum
from symloss.numeric.fitting.samples.inputs import choice, floats
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample, prepare
from symloss.numeric.fitting.solvers.composite_likelihood import (
    ALPHA,
    SIGMA,
    SPLICE,
    TAIL_SCALE,
    CompositeLikelihood,
)
from symloss.numeric.fitting.solvers.splice_search import Peak, Search
from symloss.numeric.modules import COMPOSITES, load_module

__all__ = ["CompositeFit", "Optimum", "fit_composite"]

# Half the 95% point of chi-squared with one degree of freedom.
_RIVAL_NLL = 1.92
# What it means for a coordinate to be at its lower (-1) or upper (1) bound.
_BOUNDARIES = {
    (SPLICE, -1): "x0 is at the bottom of the claims' range, so they are all in the tail",
    (SPLICE, 1): "x0 is at the top of the claims' range, so no uncensored claim is in the tail",
    (SIGMA, -1): "sigma tends to 0, so the body shrinks to a point",
    (SIGMA, 1): "sigma tends to infinity, so the body becomes a power law",
    (ALPHA, -1): "alpha tends to 0, so the tail becomes heavier than any power",
    (ALPHA, 1): "alpha tends to infinity, so the tail becomes lighter than any power",
    (TAIL_SCALE, -1): "lam tends to -x0, so the tail loses its scale",
    (TAIL_SCALE, 1): "lam tends to infinity, so the tail becomes flat",
}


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
    """Fit a lognormal body with a Pareto ("lnpai") or generalized Pareto ("lngpd") tail.

    The claims and their terms are as for `fit`, and `fixed` holds parameters at given values.
    The splice point x0 is searched over the whole range of the claims. With `start`, which maps
    "sigma", "x0", "alpha" and (for LNGPD) "lam" to numbers, the result is instead the local optimum
    reached from there.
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
    held = _held(module, fixed, sample)
    with np.errstate(all="ignore"):
        likelihood = CompositeLikelihood(module, sample, held)
        search = Search(likelihood)
        peaks = search.everywhere() if start is None else [search.near(_point(likelihood, start))]
        optima = tuple(_optimum(search, peak) for peak in peaks)
        covariance = None if optima[0].boundary else _covariance(likelihood, peaks[0].point)
    warnings = [*sample.warnings, *_doubts(optima, covariance, likelihood)]
    with collected(module, warnings, "lev"):
        policy, shares = sample.terms() if sample.policy.per_row else (sample.policy, 1.0)
        lev = np.dot(
            module.lev(*likelihood.parameters(peaks[0].point), **policy.keywords()), shares
        )
    return CompositeFit(
        **asdict(optima[0]),
        model=model,
        covariance=covariance,
        lev=float(lev),
        optima=optima,
        warnings=tuple(warnings),
        _sample=sample,
        _held=tuple(held.items()),
    )


def interior(result: CompositeFit) -> CompositeFit:
    """The result, unless it is on a boundary and so has no place in a ranking."""
    if result.boundary:
        raise NoEstimateError(
            f"no finite estimate exists: the {result.model} likelihood of these claims rises "
            f"toward a boundary, where {'; '.join(result.boundary)}"
        )
    return result


def _held(
    module: ModuleType, fixed: Mapping[str, float] | None, sample: Sample
) -> dict[str, float]:
    [held] = shared_out(fixed, [module])
    if len(held) == len(module.PARAMETERS):
        raise InapplicableError(
            f"every parameter of {module.NAME} is held fixed; leave one to be estimated"
        )
    least = {"alpha": 0, "x0": max(sample.policy.shift, 0), "lam": -held.get("x0", np.inf)}
    refuse_out_of_bounds(held, {name: (value, np.inf) for name, value in least.items()})
    return held


def _point(likelihood: CompositeLikelihood, start: Mapping[str, float]) -> np.ndarray:
    names = likelihood.module.PARAMETERS
    start = {**start, **likelihood.held} if isinstance(start, Mapping) else start
    if not isinstance(start, Mapping) or set(start) != set(names):
        raise ValueError(f"start must map exactly {', '.join(names)} to numbers, not {start!r}")
    given = [floats(f"start[{name!r}]", start[name]) for name in names]
    if any(map(np.ndim, given)) or not np.isfinite(point := likelihood.point(*given)).all():
        raise ValueError(
            f"start needs finite numbers with sigma > 0, alpha > 0, x0 > shift and lam > -x0, "
            f"not {dict(start)!r}"
        )
    return point


def _optimum(search: Search, peak: Peak) -> Optimum:
    module, shift = search.exact.module, search.exact.shift
    if not np.isfinite(peak.nll):
        raise NoEstimateError("no estimate was found: the likelihood is 0 wherever it was tried")
    parameters = search.exact.parameters(peak.point)
    free = {"lam": 0.0} | dict(zip(module.PARAMETERS, parameters.tolist(), strict=True))
    free |= search.exact.held
    sides = list(enumerate(search.sides(peak.point)))
    return Optimum(
        theta=float(module.theta(*parameters, shift=shift)),
        weight=float(module.weight(*parameters, shift=shift)),
        nll=peak.nll,
        boundary=tuple(text for side, text in _BOUNDARIES.items() if side in sides),
        **free,
    )


def _covariance(likelihood: CompositeLikelihood, point: np.ndarray) -> np.ndarray | None:
    free = np.ix_(likelihood.free, likelihood.free)
    information = likelihood.hessian(point)[free]
    if not np.linalg.eigvalsh(information)[0] > 1e-6:
        return None
    jacobian = likelihood.jacobian(point)[free]
    return jacobian @ np.linalg.inv(information) @ jacobian.T


def _doubts(
    optima: tuple[Optimum, ...], covariance: np.ndarray | None, likelihood: CompositeLikelihood
) -> Iterator[str]:
    best, sample, splice = optima[0], likelihood.sample, likelihood.free[:SPLICE].sum()
    if best.boundary:
        yield (
            f"the optimum is on the boundary: {'; '.join(best.boundary)}. The estimates depend on "
            "where the search stops, and have no standard errors; a simpler model may fit as well"
        )
    elif covariance is None:
        yield "the likelihood is flat at the optimum, so the parameters are not identified"
    elif (
        likelihood.free[SPLICE]
        and covariance[splice, splice] > (best.x0 - sample.policy.shift) ** 2
    ):
        yield "x0 is barely identified: its standard error exceeds its distance from the shift"
    if rivals := [each for each in optima[1:] if each.nll < best.nll + _RIVAL_NLL]:
        places = ", ".join(f"{each.x0:.6g}" for each in rivals)
        yield (
            f"other optima, at x0 = {places}, are within {_RIVAL_NLL} of the best NLL: "
            "the data do not decide between them"
        )
    if best.alpha <= 1 and sample.policy.limit.max() == np.inf:
        yield f"the expected payment is infinite: alpha = {best.alpha:.4g} <= 1, with no limit"
