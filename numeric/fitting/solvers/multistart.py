"""Maximum likelihood for any model, by Newton's method from several starting points.

The best start is run first. The others are run only if its result is in doubt, and then on a
condensed sample (a few weighted points with nearly the same likelihood), so that only a serious
rival costs passes over all the claims. A run that stalls at a kink is finished by the Nelder-Mead
method. If no run converges, the best one shows the boundary toward which the likelihood rises.

Every function takes a batch of samples. Call them under `np.errstate(all="ignore")`.
"""

import numpy as np

from symloss.numeric.fitting.solvers import nelder_mead, newton
from symloss.numeric.fitting.solvers.likelihood import Likelihood
from symloss.numeric.fitting.solvers.newton import NewtonResult
from symloss.numeric.fitting.solvers.parameter_space import ParameterSpace

STARTS = 8
_COARSE_POINTS, _COARSE_STEPS = 64, 80  # for screening the starts
_FINE_POINTS = 2048  # for all but the last steps on a long sample
_WELL_DETERMINED = 4  # the information at which a coordinate has a standard error of 1/2
# Differences of the mean log-likelihood: one that is a tie, one that shows on a coarse sample, and
# one that a coarse sample could hide.
TIE, _CLEAR_GAIN, _BLUR = 1e-8, 1e-4, 0.01
# The log of the ratio of the density at one claim to the typical density, above which the law is
# taken to be collapsing onto that claim.
_SPIKE = 10.0


def maximise(
    likelihood: Likelihood, space: ParameterSpace, starts: np.ndarray, kinked: bool
) -> NewtonResult:
    """The best run for each sample. `starts` has the shape (samples, starts, parameters).

    `kinked` says whether the density has a kink.
    """
    samples = np.arange(len(starts))
    best = _run(likelihood, space, starts[:, 0], samples)
    # One start will do only where the claims pin down at most two parameters.
    in_doubt = ~best.converged | (likelihood.n * best.curvature < _WELL_DETERMINED)
    retried = samples if starts.shape[2] > 2 else samples[in_doubt]
    if len(retried):
        others = _try_all_starts(likelihood, space, starts[retried], retried, best.take(retried))
        best.put(retried, others)
    stayed = abs(best.displacement).max(axis=1) < nelder_mead.FARTHEST_MOVE
    # Steps that zigzag across a kink gain nothing, and so look like those on a plateau.
    may_be_kink = ~best.converged & (kinked | ~best.on_plateau)
    for sample in samples[stayed & may_be_kink]:
        at = maximum_at_kink(likelihood, space, best.at[sample], sample)
        if at is not None:
            best.at[sample], best.converged[sample] = at, True
    return best


def maximum_at_kink(
    likelihood: Likelihood, space: ParameterSpace, start: np.ndarray, sample: int = 0
) -> np.ndarray | None:
    """The maximum near the point where Newton's method stalled, if there is one."""
    index = np.array([sample])
    return nelder_mead.local_maximum(lambda at: likelihood.values(at[None], index)[0], space, start)


def _run(
    likelihood: Likelihood, space: ParameterSpace, starts: np.ndarray, samples: np.ndarray
) -> NewtonResult:
    """One run for each sample. On a long sample, most steps are taken on a condensed one."""
    if likelihood.size > 2 * _FINE_POINTS:
        condensed = likelihood.condensed(_FINE_POINTS)
        first = newton.maximise(condensed.with_derivatives, space, starts, samples)
        starts = np.where(first.converged[:, None], first.at, starts)
    return newton.maximise(likelihood.with_derivatives, space, starts, samples)


def _try_all_starts(
    likelihood: Likelihood,
    space: ParameterSpace,
    starts: np.ndarray,
    samples: np.ndarray,
    best: NewtonResult,
) -> NewtonResult:
    """For each sample, `best` or the run from another start that beats it."""
    coarse, count = likelihood.condensed(_COARSE_POINTS), starts.shape[1]
    starts, sample_of_run = starts.reshape(-1, starts.shape[2]), np.repeat(samples, count)
    known = np.repeat(np.where(best.converged[:, None], best.at, np.nan), count, axis=0)
    runs = newton.maximise(
        coarse.with_derivatives,
        space,
        starts,
        sample_of_run,
        steps=_COARSE_STEPS,
        known_maxima=known,
    )
    if runs.duplicate.all():
        return best
    merits = _merits(coarse, runs, sample_of_run).reshape(-1, count)
    to_beat = _merits(coarse, best._replace(objective=coarse.values(best.at, samples)), samples)
    # The best run that converged, and the best that did not, may each be run on all the claims.
    for eligible in runs.converged, ~runs.converged:
        rivals = np.where((eligible & ~runs.duplicate).reshape(-1, count), merits, -np.inf)
        leaders = np.arange(len(samples)) * count + rivals.argmax(axis=1)
        gain = rivals.max(axis=1) - to_beat
        # Between a maximum and a boundary, the coarse sample must not decide a close contest.
        close_contest = (runs.converged[leaders] != best.converged) & (gain > -_BLUR)
        contested = np.flatnonzero(close_contest | (gain > _CLEAR_GAIN))
        if len(contested):
            leaders, indexes = leaders[contested], samples[contested]
            restarts = np.where(runs.converged[leaders, None], runs.at[leaders], starts[leaders])
            rival = _run(likelihood, space, restarts, indexes)
            wins = _merits(coarse, rival, indexes) > _merits(coarse, best.take(contested), indexes)
            best.put(contested[wins], rival.take(wins))
    return best


def _merits(likelihood: Likelihood, runs: NewtonResult, samples: np.ndarray) -> np.ndarray:
    """The values by which runs are ranked: their objectives, with ties going to a maximum.

    A mixture has an infinite likelihood wherever one component collapses onto a claim. Such a run
    ranks below every maximum.
    """
    merits, exact = runs.objective + TIE * runs.converged, likelihood.observed[0]
    if exact.kind == "exact" and exact.many and not runs.converged.all():
        x = exact.x[samples] if exact.x.ndim > 1 else exact.x
        log_density = likelihood.terms_at(list(runs.at.T[:, :, None]), 0)("exact", x)[0]
        spiked = log_density.max(axis=1) - np.median(log_density, axis=1) > _SPIKE
        merits = np.where(spiked & ~runs.converged, merits - 1e6, merits)
    return np.where(np.isnan(merits), -np.inf, merits)
