"""`CompositeFit`: the `Fit` of a composite model, which also shows what its search found.

A composite model has a lognormal body spliced to a Pareto tail. Its likelihood often has several
local maxima, and the result lists those that were found.
"""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from symloss.numeric.fitting.results import summary
from symloss.numeric.fitting.results.result import Fit
from symloss.numeric.fitting.results.summary import Layout, Table


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local maximum of a composite likelihood.

    `theta` and `sigma` are the location and the spread of the lognormal body, and `weight` is its
    probability. `x0` is the splice point, `alpha` the index of the tail, and `lam` its offset,
    which is 0 for lnpai. `boundary` names each bound of the search that the maximum lies on.
    """

    theta: float
    sigma: float
    x0: float
    alpha: float
    lam: float
    weight: float
    nll: float
    boundary: tuple[str, ...]


class CompositeFit(Fit):
    """The `Fit` at the best of the `optima`. It has the attributes of that `Optimum` too.

    On a `boundary`, the usual theory of the MLE fails: every interval and every standard error of
    a price is NaN. There, and where the likelihood is flat, `covariance` is None.
    """

    @cached_property
    def optima(self) -> tuple[Optimum, ...]:
        """Every local maximum that was found, best first."""
        return tuple(
            Optimum(**self._model.headline_parameters(at), nll=nll, boundary=boundary)
            for at, nll, boundary in self._maxima
        )

    @property
    def boundary(self) -> tuple[str, ...]:
        return self._boundary

    @property
    def theta(self) -> float:
        return self.optima[0].theta

    @property
    def x0(self) -> float:
        return self.optima[0].x0

    @property
    def alpha(self) -> float:
        return self.optima[0].alpha

    @property
    def lam(self) -> float:
        return self.optima[0].lam

    @property
    def weight(self) -> float:
        return self.optima[0].weight

    @cached_property
    def nll(self) -> float:
        return self._maxima[0].nll

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, any held parameters and the shift: keywords for the model's functions."""
        return self._estimates | self.fixed | {"shift": float(self._sample.policy.shift)}

    @property
    def covariance(self) -> Any:
        """The inverse of the observed information, or None."""
        return None if np.isnan(self._covariance).any() else self._covariance

    @property
    def standard_errors(self) -> Any:
        return None if self.covariance is None else self._errors

    def __repr__(self) -> str:
        shown = ("model", *self._estimates, "n", "nll", "warnings")
        return f"CompositeFit({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _search_fields(self) -> dict[str, Any]:
        optima = [asdict(optimum) | {"boundary": list(optimum.boundary)} for optimum in self.optima]
        return {"boundary": list(self.boundary), "optima": optima}

    def _layout(self, fields: dict[str, Any]) -> Layout:
        errors = fields["standard_errors"] or [math.nan for _ in self._estimates]
        derived = {"theta": self.theta, "weight": self.weight}
        layout = summary.layout(fields | {"standard_errors": errors}, derived, has_robust=False)
        if len(self.optima) > 1:
            layout.tables.append(self._table_of_optima())
        return layout

    def _table_of_optima(self) -> Table:
        names = (*self._estimates, "weight")
        rows = [["optimum", "NLL", *names, "where"]]
        for rank, optimum in enumerate(self.optima, start=1):
            values = [summary.number(getattr(optimum, name), 4) for name in names]
            where = "boundary" if optimum.boundary else "inside"
            rows.append([str(rank), f"{optimum.nll:.2f}", *values, where])
        return rows
