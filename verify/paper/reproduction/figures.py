"""Draw the paper's figures: efficiency curves, sensitivity curves and plots of its data.

Each public function returns a Matplotlib figure, and is called inside `house_style`. None uses
pyplot, so none needs a display. In the labels, d is the deductible, u the limit, and a and b the
proportions of the smallest and largest claims that are winsorized (MWM) or trimmed (MTM). ARE is
the asymptotic efficiency relative to maximum likelihood (MLE).
"""

import io
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from scipy import stats

from symloss import numeric
from symloss.verify.tables.model_values import model_value
from symloss.verify.tables.quantities import PAYMENTS
from symloss.verify.tables.setting import Setting

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("png", "pdf")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
_MLE, _TARGET, _ACCENT = "#222222", "#888888", "#D55E00"
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "grid.color": "#ececec",
    "legend.frameon": False,
    "lines.linewidth": 1.7,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.08,
    "pdf.fonttype": 42,
}
# Matplotlib has one style and one formula parser for the whole process.
_ONE_AT_A_TIME = threading.Lock()
_THOUSANDS = "{x:,.0f}"

# The title of each panel. `format` fills in the level p.
_MEASURES = {
    "mean": r"Mean $\mu$",
    "value_at_risk": "VaR$_{{{p}}}$",
    "tail_value_at_risk": "TVaR$_{{{p}}}$",
    "proportional_hazard": "PHDRM$_{{{p}}}$",
}
# The name of each row of panels, and the paper's letter for its estimators.
_METHODS = {"mtm": ("Trimmed (MTM)", "T"), "mwm": ("Winsorized (MWM)", "W")}
_OUTLIER_POSITIONS = 600
_SUMMARY_B = 0.15  # the one proportion b that `sensitivity_summary` shows

# The source of the paper holds no images, and its text names only b and the first two values of a.
_CURVES_B = 0.10
_CURVES_A = {"per-payment": (0.0, 0.05, 0.10, 0.15, 0.25), "per-loss": (0.10, 0.15, 0.25, 0.49)}


@contextmanager
def house_style() -> Iterator[None]:
    """The same look whatever the user's matplotlibrc says."""
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _STYLE]):
        yield


def as_bytes(figure: Figure, extension: str, dpi: int = 150) -> bytes:
    """The content of the figure's file, in one of FORMATS."""
    stream = io.BytesIO()
    # Without a date, two runs give the same bytes.
    undated = {"CreationDate": None} if extension == "pdf" else None
    figure.savefig(stream, format=extension, dpi=dpi, metadata=undated)
    # The layout is slow to find, and serves every further format as it is.
    figure.set_layout_engine("none")
    return stream.getvalue()


def efficiency_curves(setting: Setting) -> Figure:
    """ARE of MWM against the deductible, as far as the conditions of each estimator hold."""
    figure = Figure(figsize=(10, 4.2))
    figure.suptitle(
        f"Efficiency of winsorized moments against the MLE: {_law_label(setting)}, "
        f"$u$ = {setting['limit']:,g}, $b$ = {_CURVES_B:.2f}"
    )
    shift = setting["shift"]
    deductibles = shift + np.geomspace(0.05, setting["limit"] - shift, 1500, endpoint=False)
    levels = sorted({a for proportions in _CURVES_A.values() for a in proportions})
    colours = dict(zip(levels, (*_COLOURS, _ACCENT), strict=True))
    for ax, payment in zip(figure.subplots(1, 2), PAYMENTS, strict=True):
        curves = numeric.are_curves(
            deductibles,
            payment=payment,
            estimators=[("mwm", a, _CURVES_B) for a in _CURVES_A[payment]],
            **setting.pick("theta", "sigma", "shift", "limit"),
        ).dropna()
        for a, curve in curves.groupby("a"):
            line = {"color": colours[a], "marker": "o", "markevery": [-1], "markersize": 4}
            ax.plot(curve["deductible"], curve["are"], label=f"$a$ = {a:.2f}", **line)
        ax.set(title=payment.replace("per-", "Per "), xscale="log", ylabel="ARE")
        ax.set_xlabel("deductible $d$ (a dot marks the greatest that $a$ and $b$ allow)")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter(_THOUSANDS)
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.legend(loc="best")
    return figure


def sensitivity_curves(setting: Setting, payment: str) -> Figure:
    """Four risk measures of the ground-up loss as one more claim moves from d to u."""
    curves = _outlier_study(setting, payment)
    figure = Figure(figsize=(13, 6.4))
    figure.suptitle(
        f"Sensitivity to one outlier added to 100 claims, {payment.replace('-', ' ')}: "
        f"{_law_label(setting)}, $d$ = {setting['deductible']:,g}, $u$ = {setting['limit']:,g}"
    )
    axes = figure.subplots(len(_METHODS), len(_MEASURES), sharex=True, sharey="col")
    for row, (method, (name, letter)) in zip(axes, _METHODS.items(), strict=True):
        for ax, measure in zip(row, _MEASURES, strict=True):
            _draw_sensitivity(ax, curves, setting, measure, method)
        row[0].set_ylabel(name, fontsize=11)
        lines = row[0].get_lines()
        # The first line is the MLE, and the last is the true value.
        for number, line in enumerate(lines[1:-1], start=1):
            line.set_label(f"${letter}_{number}$: {line.get_label()}")
        row[-1].legend(handles=lines, loc="center left", bbox_to_anchor=(1, 0.5))
    for ax, title in zip(axes[0], _MEASURES.values(), strict=True):
        ax.set_title(title.format(p=setting["p"]))
    for ax in axes[-1]:
        ax.set_xlabel("position of the outlier")
    note = textwrap.fill(numeric.load_example(payment).note, 150)
    figure.supxlabel(note, size=8, color="#555555")
    return figure


def sensitivity_summary(setting: Setting) -> Figure:
    """One panel of the per-loss curves, for readers who have not seen the paper."""
    curves = _outlier_study(setting, "per-loss")
    curves = curves[(curves["method"] == "mle") | (curves["b"] == _SUMMARY_B)]
    figure = Figure(figsize=(7.2, 3.5))
    ax = figure.subplots()
    target = model_value(numeric.lognormal, "value_at_risk", setting)
    ax.axhline(target, color=_TARGET, linestyle="--", linewidth=1.1)
    ax.annotate("true value", (110, target), (0, -15), textcoords="offset points", color=_TARGET)
    lines = {
        "mle": ("maximum likelihood", _ACCENT),
        "mtm": ("trimmed moments", _COLOURS[1]),
        "mwm": ("winsorized moments", _COLOURS[0]),
    }
    for method, (name, colour) in lines.items():
        curve = curves[curves["method"] == method]
        x, y = curve["outlier"].to_numpy(), curve["value_at_risk"].to_numpy()
        ax.plot(x, y, color=colour, linewidth=2.2)
        # At the limit itself the outlier is censored and the MLE jumps, so label the level before.
        end = (x[-1], y[-2])
        ax.annotate(name, end, (8, 0), textcoords="offset points", color=colour, va="center")
    ax.set_title("Past a point, a larger claim no longer moves a robust fit", loc="left", size=12)
    ax.set_xlabel("size of one claim added to a sample of 100, up to the policy limit")
    ax.set(ylabel=f"estimated {setting['p']:.0%} value at risk", xmargin=0.01)
    _separate_thousands(ax)
    return figure


def _outlier_study(setting: Setting, payment: str) -> "pd.DataFrame":
    """The sensitivity curves of the paper's example sample for this payment."""
    example = numeric.load_example(payment)
    return numeric.sensitivity(
        example.values, **example.design, outliers=_OUTLIER_POSITIONS, p=setting["p"]
    )


def _draw_sensitivity(
    ax: Axes, curves: "pd.DataFrame", setting: Setting, measure: str, method: str
) -> None:
    """Draw the MLE, each estimator of `method`, and the true value, in this order."""

    def draw(curve: "pd.DataFrame", **line: Any) -> None:
        ax.plot(curve["outlier"], curve[measure], **line)

    draw(curves[curves["method"] == "mle"], color=_MLE, label="MLE", zorder=3)
    estimators = curves[curves["method"] == method].groupby(["a", "b"])
    for colour, ((a, b), curve) in zip(_COLOURS, estimators, strict=False):
        draw(curve, color=colour, label=f"$a$ = {a:g}, $b$ = {b:.2f}")
    target = model_value(numeric.lognormal, measure, setting)
    ax.axhline(target, color=_TARGET, linestyle="--", linewidth=1.2, label="true value")
    _separate_thousands(ax)


def _separate_thousands(ax: Axes) -> None:
    ax.xaxis.set_major_formatter(_THOUSANDS)
    ax.yaxis.set_major_formatter(_THOUSANDS)


def diagnostics(losses: np.ndarray) -> Figure:
    """Histograms of the losses and of their logarithms, and the normal QQ plot of those."""
    figure = Figure(figsize=(12, 3.9))
    figure.suptitle(f"The {losses.size:,} US indemnity losses (Frees and Valdez, 1998)")
    raw, logged, qq = figure.subplots(1, 3)
    bars: dict[str, Any] = {"color": _COLOURS[0], "edgecolor": "white", "linewidth": 0.4}
    raw.hist(losses / 1000, bins=40, log=True, **bars)
    raw.set(title="Losses", xlabel="loss, thousands of dollars", ylabel="claims (log scale)")
    _separate_thousands(raw)

    logs = np.log(losses)
    normal = stats.norm(logs.mean(), logs.std())
    x = np.linspace(logs.min(), logs.max(), 300)
    logged.hist(logs, bins=18, density=True, **bars)
    logged.plot(x, normal.pdf(x), color=_ACCENT, label="normal fit")
    logged.set(title="Logarithms of the losses", xlabel="log loss", ylabel="density")
    logged.legend(loc="upper left")

    quantiles, ordered = stats.probplot(logs, fit=False)
    qq.plot(quantiles, ordered, ".", color=_COLOURS[0], markersize=4)
    qq.plot(quantiles, normal.mean() + normal.std() * quantiles, color=_ACCENT, linewidth=1.2)
    qq.set(title="Lognormal QQ plot", xlabel="standard normal quantile", ylabel="log loss")
    return figure


def _law_label(setting: Setting) -> str:
    return f"LN({setting['shift']:g}, {setting['theta']:g}, {setting['sigma']:g})"
