"""Compute the cells of a table that rest on data: counts of losses, and the results of fits.

The data are a file of ground-up losses. A cell's parameters say under which policy, with which
model and by which method they are fitted. Each fit is made once, and serves all the cells that
report it. A composite model is a lognormal body spliced to a Pareto tail at the point x0.
"""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

from symloss import numeric
from symloss.numeric.modules import COMPOSITES
from symloss.verify.tables.findings import Finding, judge_number
from symloss.verify.tables.quantities import COUNTS
from symloss.verify.tables.records import Cell, Table
from symloss.verify.tables.setting import Setting

File = str | os.PathLike[str]
# For each name that a table may give as `data`, a reader that refuses any other losses.
DataSets = Mapping[str, Callable[[File], np.ndarray]]

# A bound on the work that one manuscript can ask for.
MOST_FITS = 200

# How each quantity is read from a fit, given the confidence level.
_OF_A_FIT: dict[str, Callable[[Any, float], float]] = {
    "theta_hat": lambda fit, _: fit.theta,
    "sigma_hat": lambda fit, _: fit.sigma,
    "theta_lower": lambda fit, level: fit.intervals(level)["theta"][0],
    "theta_upper": lambda fit, level: fit.intervals(level)["theta"][1],
    "sigma_lower": lambda fit, level: fit.intervals(level)["sigma"][0],
    "sigma_upper": lambda fit, level: fit.intervals(level)["sigma"][1],
    "splice_hat": lambda fit, _: fit.x0,
    "alpha_hat": lambda fit, _: fit.alpha,
    "lambda_hat": lambda fit, _: fit.lam,
    # A law without a spliced tail is all body.
    "weight_hat": lambda fit, _: getattr(fit, "weight", 1.0),
    "nll": lambda fit, _: fit.nll,
    "aic": lambda fit, _: fit.aic,
    "lev": lambda fit, _: fit.lev,
    "efficiency_at_mle": lambda fit, _: fit.are,
    "empirical_uncensored": lambda fit, _: 1 - fit.counts.at_limit / fit.n,
    "fitted_uncensored": lambda fit, _: 1 - fit.probability_at_limit,
    "fitted_cdf_at_deductible": lambda fit, _: fit.probability_below,
    "fitted_cdf_at_limit": lambda fit, _: 1 - fit.probability_at_limit,
    "ks": lambda fit, _: fit.ks,
    "ks_rejects": lambda fit, _: fit.ks_rejects,
}
_COMPOSITE_PARAMETERS = ("sigma_hat", "splice_hat", "alpha_hat", "lambda_hat")
_OF_COMPOSITES_ONLY = {"splice_hat", "alpha_hat", "lambda_hat"}
_OF_ANY_FIT = {"theta_hat", "sigma_hat", "weight_hat", "nll", "aic", "lev", "ks"}
_NOT_OF_COMPOSITES = _OF_A_FIT.keys() - _OF_ANY_FIT - _OF_COMPOSITES_ONLY


@dataclass(frozen=True)
class LossFile:
    """A file of ground-up losses, with the readers of the data sets that it may be a copy of."""

    path: File
    data_sets: DataSets = field(default_factory=dict)

    def read(self, setting: Setting) -> np.ndarray:
        """The losses, checked to be the data set that the table names, if it names one."""
        if "data" in setting:
            return self.data_sets[setting["data"]](self.path)
        return numeric.read_claims(self.path, setting.get("data_column"))


class Losses:
    """The losses of a file, and the fits that cells have asked for so far."""

    def __init__(self, file: LossFile, module: ModuleType) -> None:
        self.file = file
        self.module = module
        self._columns: dict[tuple[Any, ...], np.ndarray] = {}
        self._fits: dict[tuple[Any, ...], Any] = {}

    def values(self, setting: Setting) -> np.ndarray:
        key = setting.get("data"), setting.get("data_column")
        if key not in self._columns:
            self._columns[key] = self.file.read(setting)
        return self._columns[key]

    def judge(self, table: Table, cell: Cell, setting: Setting) -> Finding:
        """The finding on one cell, with the estimates of its fit as evidence."""
        # A file that cannot be read is bad input, and no fault of the cell.
        values = self.values(setting)
        try:
            if cell.quantity in COUNTS:
                return judge_number(table, cell, _count(values, cell.quantity, setting))
            fit = self._fit(values, setting)
            unavailable = _NOT_OF_COMPOSITES if fit.model in COMPOSITES else _OF_COMPOSITES_ONLY
            if cell.quantity in unavailable:
                raise ValueError(f"a {fit.model} fit has no {cell.quantity}")
            value = _OF_A_FIT[cell.quantity](fit, setting["level"])
        except ValueError as error:
            return Finding(table, cell, "undecided", f"it cannot be computed: {error}")
        if value is None or math.isnan(value):
            reasons = "; ".join(fit.warnings)
            return Finding(table, cell, "undecided", f"the fit does not give it: {reasons}")
        estimates = {"theta": float(fit.theta), "sigma": float(fit.sigma), "n": int(fit.n)}
        if fit.model in COMPOSITES:
            estimates |= {name: float(getattr(fit, name)) for name in ("x0", "alpha", "lam")}
        elif cell.quantity == "efficiency_at_mle":
            mle = self._fit(values, Setting(table.parameters(cell) | {"method": "mle"}))
            estimates |= {"mle_theta": float(mle.theta), "mle_sigma": float(mle.sigma)}
        finding = judge_number(table, cell, float(value) / setting["scale"], fit=estimates)
        if fit.model in COMPOSITES and finding.verdict == "refuted":
            return finding.noting(_about_the_optimum(fit, cell.quantity))
        return finding

    def _fit(self, values: np.ndarray, setting: Setting) -> Any:
        """The fit that the setting describes, made on first use."""
        model = setting.get("model", self.module)
        terms: dict[str, Any] = setting.coverage | {"amounts": "ground-up", "model": model}
        if model not in COMPOSITES:
            terms |= setting.pick("method") | setting.proportions
        key = id(values), *terms.items()
        if key not in self._fits:
            if len(self._fits) >= MOST_FITS:
                raise ValueError(f"the tables ask for more than {MOST_FITS} fits")
            estimate = numeric.fit_composite if model in COMPOSITES else numeric.fit
            self._fits[key] = estimate(values, **terms)
        return self._fits[key]


def _about_the_optimum(fit: Any, quantity: str) -> str:
    """A note on a refuted composite fit, whose likelihood may be flat or have several maxima."""
    note = f"the best optimum found has NLL {fit.nll:,.3f}"
    if fit.boundary:
        return f"{note} and lies on a boundary"
    if quantity in _COMPOSITE_PARAMETERS and fit.standard_errors is not None:
        error = dict(zip(_COMPOSITE_PARAMETERS, fit.standard_errors, strict=False)).get(quantity)
        note += f", and this estimate a standard error of {error:,.5g}" if error else ""
    return note


def _count(values: np.ndarray, quantity: str, setting: Setting) -> int:
    from symloss.numeric.fitting.samples.sample import prepare

    sample = prepare(values, amounts="ground-up", **setting.coverage)
    if quantity == "count":
        return sample.n
    return getattr(sample.counts, quantity.removeprefix("count_"))
