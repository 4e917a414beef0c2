"""A sample against a fitted law. `law` has SciPy's `logsf` and `logpdf`, for the ground-up loss."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from symloss.numeric.fitting.samples.goodness import steps_of
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DATA, _FIT = "#4878a8", "#c8451f"
_MOST_POINTS = 4000


class _Knots(NamedTuple):
    """Points of X, with the share of the claims before and after each."""

    x: np.ndarray
    before: np.ndarray
    after: np.ndarray
    label: str


def overview(sample: Sample, law: Any, label: str) -> "Figure":
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")
    for draw, ax in zip((histogram, qq, cdf), axes, strict=True):
        draw(sample, law, label, ax)
    return figure


def histogram(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """Bars whose area is their share of the sample."""
    ax, knots = _axes(sample, ax, "Histogram", "density of the logarithm"), _knots(sample, law)
    bins = int(np.clip(2 * sample.counts.inside ** (1 / 3), 5, 100))
    edges = np.histogram_bin_edges(knots.x, bins)
    if sample.inexact.grouped and 1 < len(knots.x) <= 3 * bins:
        edges = knots.x
    shares = np.interp(edges, *_path(knots))
    shares[0] = knots.before[0]
    heights = np.diff(shares) / np.diff(edges)
    ax.stairs(heights, np.exp(edges), fill=True, color=_DATA, alpha=0.5, label=knots.label)
    x = np.linspace(edges[0], edges[-1], 400)
    # Truncation scales the density as it scales the survival function.
    scaling = _log_survival(sample, law, x) - law.logsf(_loss(sample, x))
    density = np.exp(law.logpdf(_loss(sample, x)) + x + scaling)
    ax.plot(np.exp(x), density, color=_FIT, label=label)
    ax.set_ylim(0, 1.3 * max(heights.max(), np.nanmax(density)))
    ax.legend(loc="upper right", frameon=False)
    return ax


def qq(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """Each claim against the fitted quantile of its rank in the whole sample."""
    ax, knots = _axes(sample, ax, "QQ plot", f"observed {_quantity(sample)}"), _knots(sample, law)
    levels = (knots.before + knots.after) / 2
    shown = (levels > 1e-9) & (levels < 1 - 1e-9)  # not the outer ends of groups
    fitted = _inverse(sample, law, np.log1p(-levels[shown]))
    observed, ends = np.exp(knots.x[shown]), np.exp(knots.x[[0, -1]])
    ax.plot(np.exp(fitted), observed, ".", color=_DATA, markersize=4, label=knots.label)
    ax.plot(ends, ends, color=_FIT, linewidth=1, label=label)
    ax.set(yscale="log", xlabel=f"fitted {_quantity(sample)}")
    ax.legend(loc="upper left", frameon=False)
    return ax


def cdf(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """The two cdfs, whose largest gap is the KS statistic."""
    ax, knots = _axes(sample, ax, "Distribution function", "probability"), _knots(sample, law)
    steps, heights = _path(knots)
    if sample.uniform and sample.counts.below:
        steps, heights = np.append(sample.t, steps), np.append(heights[0], heights)
    if sample.uniform and sample.counts.at_limit:
        steps, heights = np.r_[steps, sample.T, sample.T], np.r_[heights, heights[-1], 1]
    ax.plot(np.exp(steps), heights, color=_DATA, label=f"{sample.n:,.12g} claims")
    x = np.linspace(steps[0], steps[-1], 400)
    ax.plot(np.exp(x), -np.expm1(_log_survival(sample, law, x)), color=_FIT, label=label)
    ax.set_ylim(0, 1.02)
    ax.legend(loc="lower right", frameon=False)
    return ax


def _knots(sample: Sample, law: Any) -> _Knots:
    """The uncensored claims of a plain sample. Those of any other go to their fitted levels, and
    from there to the losses that have those levels under the least deductible."""
    n, (below, inside, *_) = sample.n, sample.counts
    if sample.plain and inside:
        ranks = below + _thinned(inside)
        label = f"{n:,} claims" if inside == n else f"{inside:,} uncensored of {n:,}"
        return _Knots(sample.x[ranks], ranks / n, (ranks + 1) / n, label)
    steps = steps_of(sample, lambda x: law.logsf(_loss(sample, x)))
    log_sf, before, after = (column[_thinned(len(steps.log_sf))] for column in steps[:3])
    spread = (
        "" if inside == n and not sample.inexact.grouped else ", inexact ones spread by the fit"
    )
    return _Knots(_inverse(sample, law, log_sf), before, after, f"{n:,.12g} claims{spread}")


def _path(knots: _Knots) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(knots.x, 2), np.column_stack([knots.before, knots.after]).ravel()


def _axes(sample: Sample, ax: "Axes | None", title: str, ylabel: str) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(title=title, xscale="log", xlabel=_quantity(sample), ylabel=ylabel)
    return ax


def _quantity(sample: Sample) -> str:
    shift = sample.policy.shift
    loss = f"loss {'-' if shift > 0 else '+'} {abs(shift):g}" if shift else "loss"
    moved = sample.policy.truncated and np.ptp(sample.policy.deductible) > 0
    return loss + ", as under the least deductible" * bool(moved)


def _thinned(count: int) -> np.ndarray:
    """Indexes of the points to draw: of very many, both ends and an even choice."""
    end = np.arange(min(count, _MOST_POINTS // 8))
    even = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    return np.unique(np.concatenate([end, even, count - 1 - end]))


def _loss(sample: Sample, x: Real) -> Real:
    return sample.policy.shift + np.exp(x)


@np.errstate(all="ignore")
def _log_survival(sample: Sample, law: Any, x: np.ndarray) -> np.ndarray:
    """log P(X > x) for a claim that is recorded under the least deductible."""
    entry = np.min(sample.t) if sample.policy.truncated else -np.inf
    return law.logsf(_loss(sample, x)) - (law.logsf(_loss(sample, entry)) if entry > -np.inf else 0)


def _inverse(sample: Sample, law: Any, log_sf: np.ndarray) -> np.ndarray:
    """Bisection on the log-survival still works where the survival at the deductible underflows."""
    low, high = np.full_like(log_sf, -700.0), np.full_like(log_sf, 700.0)
    for _ in range(40):
        middle = (low + high) / 2
        short = _log_survival(sample, law, middle) > log_sf
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return low
