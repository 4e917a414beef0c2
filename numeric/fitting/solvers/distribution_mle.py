"""The greatest likelihood of a `Distribution`, or the boundary toward which it rises."""

from functools import partial

import numpy as np

from symloss.numeric.fitting.solvers import kinks
from symloss.numeric.fitting.solvers.distribution_likelihood import DistributionLikelihood
from symloss.numeric.fitting.solvers.newton import Ends, climb
from symloss.numeric.fitting.solvers.ranges import Ranges

STARTS = 8
_ROUGH, _FINE = 64, 2048  # points of a condensed sample
_ROUGH_STEPS = 80
_TIE = 1e-8  # of mean log-likelihood
# The log of how many times the density at one claim exceeds the typical one, in a law that
# collapses onto that claim.
_SPIKE = 10.0


def maximise(
    likelihood: DistributionLikelihood, ranges: Ranges, starts: np.ndarray, n: int
) -> Ends:
    """The best end for each sample of size n. `starts` has `STARTS` rows for each."""
    samples = np.arange(len(starts))
    best = _refined(likelihood, ranges, starts[:, 0], samples)
    # One start will do only where the claims pin down a small number of parameters.
    doubtful = samples[~best.found | (n * best.curvature < 4) | (starts.shape[2] > 2)]
    if len(doubtful):
        best.put(
            doubtful, _widely(likelihood, ranges, starts[doubtful], doubtful, best.take(doubtful))
        )
    for sample in samples[~(best.found | best.level) & (abs(best.travel).max(axis=1) < 5)]:
        heights = partial(likelihood.heights, samples=samples[sample : sample + 1])
        at = kinks.peak(heights, ranges, best.at[sample])
        if at is not None:
            best.at[sample], best.found[sample] = at, True
    return best


def _refined(
    likelihood: DistributionLikelihood, ranges: Ranges, starts: np.ndarray, samples: np.ndarray
) -> Ends:
    """Each step over a long sample is costly, so most are taken on a condensed one."""
    if likelihood.width <= 2 * _FINE:
        return climb(likelihood.surface, ranges, starts, samples)
    rough = climb(likelihood.condensed(_FINE).surface, ranges, starts, samples)
    return climb(
        likelihood.surface, ranges, np.where(rough.found[:, None], rough.at, starts), samples
    )


def _widely(
    likelihood: DistributionLikelihood,
    ranges: Ranges,
    starts: np.ndarray,
    samples: np.ndarray,
    best: Ends,
) -> Ends:
    """`best`, or the end of a climb from another start if that is better."""
    rough, count = likelihood.condensed(_ROUGH), starts.shape[1]
    starts, owners = starts.reshape(-1, starts.shape[2]), np.repeat(samples, count)
    peaks = np.repeat(np.where(best.found[:, None], best.at, np.nan), count, axis=0)
    ends = climb(rough.surface, ranges, starts, owners, steps=_ROUGH_STEPS, peaks=peaks)
    heights = _merits(rough, ends, owners).reshape(-1, count)
    known = _merits(rough, best._replace(height=rough.heights(best.at, samples)), samples)
    # The highest peak and the highest of the other ends are each tried on the whole sample.
    for kind in (ends.found, ~ends.found):
        rivals = np.where((kind & ~ends.known).reshape(-1, count), heights, -np.inf)
        rows = np.arange(len(samples)) * count + rivals.argmax(axis=1)
        gap = rivals.max(axis=1) - known
        # Condensing blurs the heights, so an end of the other kind need only come near.
        near = (ends.found[rows] != best.found) & (gap > -0.01)
        tried = np.flatnonzero(near | (gap > 1e-4))
        if len(tried):
            rows, own = rows[tried], samples[tried]
            again = np.where(ends.found[rows, None], ends.at[rows], starts[rows])
            other = _refined(likelihood, ranges, again, own)
            wins = _merits(rough, other, own) > _merits(rough, best.take(tried), own)
            best.put(tried[wins], other.take(wins))
    return best


def _merits(likelihood: DistributionLikelihood, ends: Ends, samples: np.ndarray) -> np.ndarray:
    """The heights, with ties going to a peak. A mixture has an infinite likelihood wherever one
    part collapses onto a claim, which counts for less than any peak."""
    merits, exact = ends.height + _TIE * ends.found, likelihood.groups[0]
    if exact.kind == "exact" and not ends.found.all():
        densities = likelihood.law_at(*ends.at.T[:, :, None]).exact_terms(exact.x[samples], 0)[0]
        spiked = densities.max(axis=1) - np.median(densities, axis=1) > _SPIKE
        merits = np.where(spiked & ~ends.found, merits - 1e6, merits)
    return np.where(np.isnan(merits), -np.inf, merits)
