"""The histogram, the QQ plot and the cdf of a sample, each with its fitted law.

`law` is the frozen SciPy distribution of the ground-up loss, which is the loss before any
deductible or limit. The work is done on the scale of X = log(loss - shift), and the axes show
loss - shift on a log scale. Per-payment data omit the losses below the deductible, so for them the
fitted law is shown as truncated there. Claims with different deductibles are first moved to where
they would lie under the least one.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from symloss.numeric.fitting.samples.goodness import steps_of
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DATA_COLOUR, _FIT_COLOUR = "#4878a8", "#c8451f"
_MOST_POINTS = 4000  # about this many claims are drawn, since more would not show
_CURVE_POINTS = 400


class _EmpiricalCdf(NamedTuple):
    """The steps of the empirical cdf: values of X, and its height before and after each."""

    x: np.ndarray
    before: np.ndarray
    after: np.ndarray
    label: str


def overview(sample: Sample, law: Any, label: str) -> "Figure":
    """All three plots, side by side. `label` names the fit in their legends."""
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")
    for draw, ax in zip((histogram, qq, cdf), axes, strict=True):
        draw(sample, law, label, ax)
    return figure


def histogram(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """Bars whose area is their share of the sample."""
    ax, empirical = (
        _labelled_axes(sample, ax, "Histogram", "density of the logarithm"),
        _empirical_cdf(sample, law),
    )
    bins = int(np.clip(2 * sample.counts.inside ** (1 / 3), 5, 100))
    edges = np.histogram_bin_edges(empirical.x, bins)
    if sample.inexact.grouped and 1 < len(empirical.x) <= 3 * bins:
        edges = empirical.x
    shares = np.interp(edges, *_corners(empirical))
    shares[0] = empirical.before[0]
    heights = np.diff(shares) / np.diff(edges)
    ax.stairs(
        heights, np.exp(edges), fill=True, color=_DATA_COLOUR, alpha=0.5, label=empirical.label
    )
    x = np.linspace(edges[0], edges[-1], _CURVE_POINTS)
    # Truncation scales the density as it scales the survival function.
    scaling = _log_survival(sample, law, x) - law.logsf(_loss(sample, x))
    density = np.exp(law.logpdf(_loss(sample, x)) + x + scaling)
    ax.plot(np.exp(x), density, color=_FIT_COLOUR, label=label)
    ax.set_ylim(0, 1.3 * max(heights.max(), np.nanmax(density)))
    ax.legend(loc="upper right", frameon=False)
    return ax


def qq(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """Each claim against the fitted quantile of its rank in the whole sample."""
    ax, empirical = (
        _labelled_axes(sample, ax, "QQ plot", f"observed {_axis_name(sample)}"),
        _empirical_cdf(sample, law),
    )
    levels = (empirical.before + empirical.after) / 2
    shown = (levels > 1e-9) & (levels < 1 - 1e-9)  # not the outer ends of groups
    fitted = _inverse_log_survival(sample, law, np.log1p(-levels[shown]))
    observed, ends = np.exp(empirical.x[shown]), np.exp(empirical.x[[0, -1]])
    ax.plot(np.exp(fitted), observed, ".", color=_DATA_COLOUR, markersize=4, label=empirical.label)
    ax.plot(ends, ends, color=_FIT_COLOUR, linewidth=1, label=label)
    ax.set(yscale="log", xlabel=f"fitted {_axis_name(sample)}")
    ax.legend(loc="upper left", frameon=False)
    return ax


def cdf(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """The two cdfs, whose largest gap is the KS statistic."""
    ax, empirical = (
        _labelled_axes(sample, ax, "Distribution function", "probability"),
        _empirical_cdf(sample, law),
    )
    steps, heights = _corners(empirical)
    if sample.uniform and sample.counts.below:
        steps, heights = np.append(sample.t, steps), np.append(heights[0], heights)
    if sample.uniform and sample.counts.at_limit:
        steps, heights = np.r_[steps, sample.T, sample.T], np.r_[heights, heights[-1], 1]
    ax.plot(np.exp(steps), heights, color=_DATA_COLOUR, label=f"{sample.n:,.12g} claims")
    x = np.linspace(steps[0], steps[-1], _CURVE_POINTS)
    ax.plot(np.exp(x), -np.expm1(_log_survival(sample, law, x)), color=_FIT_COLOUR, label=label)
    ax.set_ylim(0, 1.02)
    ax.legend(loc="lower right", frameon=False)
    return ax


def _empirical_cdf(sample: Sample, law: Any) -> _EmpiricalCdf:
    """A step at each uncensored claim.

    If the claims were not all recorded alike, each is mapped to its probability under the fit, and
    from there to the loss that has that probability under the least deductible.
    """
    n, (below, inside, *_) = sample.n, sample.counts
    if sample.plain and inside:
        ranks = below + _drawn_indexes(inside)
        label = f"{n:,} claims" if inside == n else f"{inside:,} uncensored of {n:,}"
        return _EmpiricalCdf(sample.x[ranks], ranks / n, (ranks + 1) / n, label)
    steps = steps_of(sample, lambda x: law.logsf(_loss(sample, x)))
    log_sf, before, after = (column[_drawn_indexes(len(steps.log_sf))] for column in steps[:3])
    label = f"{n:,.12g} claims"
    if inside < n or sample.inexact.grouped:
        label += ", inexact ones spread by the fit"
    return _EmpiricalCdf(_inverse_log_survival(sample, law, log_sf), before, after, label)


def _corners(empirical: _EmpiricalCdf) -> tuple[np.ndarray, np.ndarray]:
    """The x and the height of each corner of the staircase."""
    return np.repeat(empirical.x, 2), np.column_stack([empirical.before, empirical.after]).ravel()


def _labelled_axes(sample: Sample, ax: "Axes | None", title: str, ylabel: str) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(title=title, xscale="log", xlabel=_axis_name(sample), ylabel=ylabel)
    return ax


def _axis_name(sample: Sample) -> str:
    shift = sample.policy.shift
    name = f"loss {'-' if shift > 0 else '+'} {abs(shift):g}" if shift else "loss"
    if sample.policy.truncated and np.ptp(sample.policy.deductible) > 0:
        name += ", as under the least deductible"
    return name


def _drawn_indexes(count: int) -> np.ndarray:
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


def _inverse_log_survival(sample: Sample, law: Any, log_sf: np.ndarray) -> np.ndarray:
    """The x at which `_log_survival` has these values.

    Unlike the law's own quantiles, bisection works where the survival at the deductible underflows.
    """
    low, high = np.full_like(log_sf, -700.0), np.full_like(log_sf, 700.0)
    for _ in range(40):
        middle = (low + high) / 2
        too_low = _log_survival(sample, law, middle) > log_sf
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return low
