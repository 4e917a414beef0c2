"""The error of the built-in modules against gamma. Writes docs/images/accuracy.png.

gamma is the deductible on the scale of the standard variable. At each gamma, a point shows the
worst relative error of one function against the reference, over both estimators and two pairs of
proportions. A hollow point came with a warning.
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.lines import Line2D

from symloss.numeric import load_module
from symloss.verify.checks.outcomes import error_of
from symloss.verify.checks.tolerances import FamilyTolerances
from symloss.verify.reference import Reference

IMAGE = Path(__file__).resolve().parent.parent / "docs" / "images" / "accuracy.png"
GAMMAS = {
    "lognormal": [*np.arange(-4, 9), 10, 12, 14, 16, 18, 20],
    "loglogistic": [*np.arange(-6, 5), 6, 8, 10, 12, 14, 16, 18, 20],
    "weibull": np.arange(-4, 5.5, 0.5),
    "frechet": [*np.arange(-3, 5), 6, 8, 10, 12, 14, 16, 18, 20],
}
PROPORTIONS = ((0.1, 0.22), (0.0, 0.05))
COLOURS = {"c": "C0", "c_star": "C1", "covariance": "C2", "are": "C3"}
# An error of 0 is drawn here, since the axis is logarithmic.
FLOOR = 5e-17


def calls(function: str, gamma: float) -> list[tuple[tuple, dict]]:
    """The arguments and keywords with which a function is tried at this gamma."""
    settings = [(a, b, method) for a, b in PROPORTIONS for method in ("mwm", "mtm")]
    if function in ("c", "c_star"):
        orders = range(1, 5 if function == "c" else 4)
        return [((k, a, b, gamma), {"method": method}) for a, b, method in settings for k in orders]
    terms = {"t": 4 + 2 * gamma, "payment": "per-payment"}
    return [((4, 2), terms | {"a": a, "b": b, "method": method}) for a, b, method in settings]


def worst(name: str, reference: Reference, function: str, gamma: float) -> tuple[float, bool]:
    """The largest error at this gamma, and whether that value came with a warning."""
    found = []
    for arguments, keywords in calls(function, gamma):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            got = np.ravel(getattr(load_module(name), function)(*arguments, **keywords))
        found.append(
            (error_of(got, reference.truth(function, *arguments, **keywords)), bool(caught))
        )
    return max(found)


def draw(axes: plt.Axes, name: str) -> None:
    """Plot the errors of one model, with its tolerances, and print where it begins to warn."""
    reference = Reference(name)
    tolerances = FamilyTolerances(reference.context)
    gammas = np.array(GAMMAS[name], dtype=float)
    table = np.array([[worst(name, reference, f, gamma) for f in COLOURS] for gamma in gammas])
    for index, (function, colour) in enumerate(COLOURS.items()):
        errors, warned = np.maximum(table[:, index, 0], FLOOR), table[:, index, 1] > 0
        axes.plot(gammas, errors, color=colour, linewidth=1)
        axes.scatter(
            gammas, errors, 16, np.where(warned, "white", colour), edgecolors=colour, zorder=3
        )
        first = f"{gammas[warned][0]:g}" if warned.any() else "never"
        print(f"{name:12}{function:12}unwarned {errors[~warned].max():.1e}, warned from {first}")
    grid = np.linspace(gammas[0], gammas[-1], 1000)
    for function, style in (("c", ":"), ("are", "--")):
        promised = [tolerances.promise(function, gamma).tolerance for gamma in grid]
        axes.plot(grid, promised, style, color="black", linewidth=1)
    axes.axvspan(tolerances.last_gamma, gammas[-1], color="0.93", zorder=0)
    axes.set(title=name, yscale="log", ylim=(2e-17, 1e-3), xlim=(gammas[0], gammas[-1]))


def main() -> None:
    figure, grid = plt.subplots(2, 2, figsize=(9, 6.4), sharey=True, layout="constrained")
    for axes, name in zip(grid.flat, GAMMAS, strict=True):
        draw(axes, name)
    for axes in grid[1]:
        axes.set_xlabel(r"$\gamma$ (shaded: accurate or warned)")
    figure.supylabel("worst relative error", fontsize="medium")
    keys = [Line2D([], [], color=c, marker="o", markersize=4, label=f) for f, c in COLOURS.items()]
    keys += [
        Line2D([], [], color="black", marker="o", mfc="white", ms=4, ls="", label="warned"),
        Line2D([], [], color="black", ls=":", lw=1, label="tolerance: constants"),
        Line2D([], [], color="black", ls="--", lw=1, label="tolerance: matrices, ARE"),
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=7, frameon=False, fontsize=8)
    figure.savefig(IMAGE, dpi=110)


if __name__ == "__main__":
    main()
