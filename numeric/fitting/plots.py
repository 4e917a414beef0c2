"""A sample against a fitted law. `law` has SciPy's `logsf` and `logpdf`, for the ground-up loss."""

from typing import TYPE_CHECKING, Any

import numpy as np

from symloss.numeric.fitting.goodness import recorded_log_survival
from symloss.numeric.fitting.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DATA, _FIT = "#4878a8", "#c8451f"
_MOST_POINTS = 4000


def overview(sample: Sample, law: Any, label: str) -> "Figure":
    _refuse_per_row(sample)
    from matplotlib import pyplot

    figure, axes = pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")
    for draw, ax in zip((histogram, qq, cdf), axes, strict=True):
        draw(sample, law, label, ax)
    return figure


def histogram(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """Bars for the uncensored claims, whose area is their share of the sample."""
    ax = _axes(sample, ax, "Histogram", "density of the logarithm")
    exact = sample.exact
    counts, edges = np.histogram(exact, bins=int(np.clip(2 * len(exact) ** (1 / 3), 5, 100)))
    heights = counts / (sample.n * np.diff(edges))
    ax.stairs(heights, np.exp(edges), fill=True, color=_DATA, alpha=0.5, label=_claims(sample))
    x = np.linspace(exact[0], exact[-1], 400)
    # Truncation scales the density as it scales the survival function.
    scaling = _log_survival(sample, law, x) - law.logsf(_loss(sample, x))
    density = np.exp(law.logpdf(_loss(sample, x)) + x + scaling)
    ax.plot(np.exp(x), density, color=_FIT, label=label)
    ax.set_ylim(0, 1.3 * max(heights.max(), np.nanmax(density)))
    ax.legend(loc="upper right", frameon=False)
    return ax


def qq(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """Each uncensored claim against the fitted quantile of its rank in the whole sample."""
    ax = _axes(sample, ax, "QQ plot", f"observed {_quantity(sample)}")
    ranks = _ranks(sample)
    observed = sample.x[ranks]
    wanted = np.log1p(-(ranks + 0.5) / sample.n)
    # Bisection on the log-survival still works where the survival at the deductible underflows.
    low, high = np.full_like(wanted, -700.0), np.full_like(wanted, 700.0)
    for _ in range(40):
        middle = (low + high) / 2
        short = _log_survival(sample, law, middle) > wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    ends = np.exp([observed[0], observed[-1]])
    ax.plot(np.exp(low), np.exp(observed), ".", color=_DATA, markersize=4, label=_claims(sample))
    ax.plot(ends, ends, color=_FIT, linewidth=1, label=label)
    ax.set(yscale="log", xlabel=f"fitted {_quantity(sample)}")
    ax.legend(loc="upper left", frameon=False)
    return ax


def cdf(sample: Sample, law: Any, label: str, ax: "Axes | None" = None) -> "Axes":
    """The two cdfs between the deductible and the limit, whose largest gap is the KS statistic."""
    ax = _axes(sample, ax, "Distribution function", "probability")
    ranks = _ranks(sample)
    first = sample.t if sample.counts.below else sample.x[0]
    steps = np.concatenate([[first], sample.x[ranks], sample.x[-1:]])
    heights = np.concatenate([[sample.counts.below], ranks + 1, [sample.n]]) / sample.n
    ax.step(np.exp(steps), heights, where="post", color=_DATA, label=f"{sample.n:,} claims")
    x = np.linspace(steps[0], steps[-1], 400)
    ax.plot(np.exp(x), -np.expm1(_log_survival(sample, law, x)), color=_FIT, label=label)
    ax.set_ylim(0, 1.02)
    ax.legend(loc="lower right", frameon=False)
    return ax


def _refuse_per_row(sample: Sample) -> None:
    if sample.policy.per_row:
        raise ValueError(
            "plots need one deductible and one limit for all rows: "
            "claims under different terms share no one distribution"
        )


def _axes(sample: Sample, ax: "Axes | None", title: str, ylabel: str) -> "Axes":
    _refuse_per_row(sample)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(title=title, xscale="log", xlabel=_quantity(sample), ylabel=ylabel)
    return ax


def _quantity(sample: Sample) -> str:
    shift = sample.policy.shift
    return f"loss {'-' if shift > 0 else '+'} {abs(shift):g}" if shift else "loss"


def _claims(sample: Sample) -> str:
    inside = sample.counts.inside
    return f"{inside:,} claims" if inside == sample.n else f"{inside:,} uncensored of {sample.n:,}"


def _ranks(sample: Sample) -> np.ndarray:
    """Indexes of the uncensored claims to draw: of a long sample, both ends and an even choice."""
    count = sample.counts.inside
    end = np.arange(min(count, _MOST_POINTS // 8))
    even = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    return sample.counts.below + np.unique(np.concatenate([end, even, count - 1 - end]))


def _loss(sample: Sample, x: np.ndarray) -> np.ndarray:
    return sample.policy.shift + np.exp(x)


def _log_survival(sample: Sample, law: Any, x: np.ndarray) -> np.ndarray:
    return recorded_log_survival(sample, lambda point: law.logsf(_loss(sample, point)), x)
