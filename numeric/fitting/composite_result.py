"""What `fit_composite` returns."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from symloss.numeric.fitting import goodness, plots, summary
from symloss.numeric.fitting.inputs import Real
from symloss.numeric.fitting.sample import Counts, Sample
from symloss.numeric.fitting.summary import Section
from symloss.numeric.modules import load_module

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ESTIMATES = ("theta", "sigma", "x0", "alpha", "lam", "weight")


@dataclass(frozen=True, eq=False)
class Optimum:
    """A local maximum of the likelihood. `lam` is 0 for LNPaI.

    `boundary` names each bound of the search that it lies on, and is empty inside.
    """

    theta: float
    sigma: float
    x0: float
    alpha: float
    lam: float
    weight: float
    nll: float
    boundary: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class CompositeFit(Optimum):
    """The best optimum of a composite model. `optima` holds all that were found, best first.

    `covariance` is the inverse of the observed information in (sigma, x0, alpha) and, for LNGPD,
    lam. It is None on a boundary, and where the likelihood is flat.
    """

    model: str
    covariance: np.ndarray | None
    lev: float
    optima: tuple[Optimum, ...]
    warnings: tuple[str, ...]
    _sample: Sample

    @property
    def parameters(self) -> dict[str, float]:
        """The free parameters and the shift, as keywords for the model's generated functions."""
        free = {name: getattr(self, name) for name in self._free}
        return free | {"shift": float(self._sample.policy.shift)}

    @property
    def payment(self) -> str:
        return self._sample.policy.payment

    @property
    def n(self) -> int:
        """The number of claims fitted, censored ones included."""
        return self._sample.n

    @property
    def counts(self) -> Counts:
        """The rows below the deductible, inside, at the limit, and dropped."""
        return self._sample.counts

    @property
    def standard_errors(self) -> np.ndarray | None:
        return None if self.covariance is None else np.sqrt(np.diag(self.covariance))

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * len(self._free)

    @cached_property
    def ks(self) -> float:
        """The Kolmogorov-Smirnov statistic."""
        law, shift = self._law, self._sample.policy.shift
        return goodness.ks_statistic(self._sample, lambda x: law.logsf(shift + np.exp(x)))

    @property
    def ks_critical(self) -> float:
        return goodness.KS_FACTOR / math.sqrt(self.n)

    @property
    def ks_rejects(self) -> bool:
        """Whether the test rejects the model at the 5% level."""
        return self.ks > self.ks_critical

    def to_dict(self) -> dict[str, Any]:
        """Every field in plain Python types."""
        terms = self._sample.policy.keywords()
        arrays = {"covariance": self.covariance, "standard_errors": self.standard_errors}
        quality = ("n", "nll", "aic", "lev", "ks", "ks_critical", "ks_rejects")
        return {
            "model": self.model,
            "method": "mle",
            **{name: np.asarray(term).item() for name, term in terms.items()},
            **{name: getattr(self, name) for name in (*_ESTIMATES, *quality)},
            "parameters": {name: getattr(self, name) for name in self._free},
            **{name: None if array is None else array.tolist() for name, array in arrays.items()},
            "counts": self.counts._asdict(),
            "boundary": list(self.boundary),
            "optima": [asdict(each) | {"boundary": list(each.boundary)} for each in self.optima],
            "warnings": list(self.warnings),
        }

    def summary(self) -> str:
        return summary.as_text(*self._layout())

    def plot(self) -> "Figure":
        """The histogram, the QQ plot and the cdf, side by side."""
        return plots.overview(self._sample, self._law, f"{self.model}, MLE")

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        shown = ("model", *self._free, "n", "nll", "warnings")
        return f"CompositeFit({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _repr_html_(self) -> str:
        return summary.as_html(*self._layout())

    @property
    def _free(self) -> tuple[str, ...]:
        return load_module(self.model).PARAMETERS

    @property
    def _law(self) -> "_Law":
        return _Law(self.model, np.array(list(self.parameters.values())))

    def _layout(self) -> tuple[str, list[Section], tuple[str, ...]]:
        number, policy = summary.number, self._sample.policy
        names = ["deductible", "limit", "coinsurance", "shift"]
        terms = [names, [f"{getattr(policy, name):,.12g}" for name in names]]
        known = self.standard_errors
        errors = {} if known is None else dict(zip(self._free, known, strict=True))
        estimates = [["", "estimate", "std. error"]]
        for name in (*self._free, "theta", "weight"):
            error = errors.get(name, math.nan)
            estimates.append([name, number(getattr(self, name)), number(error, 3)])
        estimates.append(["expected payment (LEV)", number(self.lev), "-"])
        counts = [
            ["claims", "below deductible", "inside", "at limit", "dropped"],
            ["observed", *(f"{count:,}" for count in self.counts)],
        ]
        quality = [
            ["NLL", "AIC", "KS", "critical KS", "model at 5%"],
            [f"{self.nll:.2f}", f"{self.aic:.2f}", number(self.ks, 3), number(self.ks_critical, 3)],
        ]
        quality[1].append("rejected" if self.ks_rejects else "not rejected")
        optima = [["optimum", "NLL", *self._free, "weight", "where"]]
        for rank, each in enumerate(self.optima, start=1):
            values = (number(getattr(each, name), 4) for name in (*self._free, "weight"))
            where = "boundary" if each.boundary else "inside"
            optima.append([str(rank), f"{each.nll:.2f}", *values, where])
        sections: list[Section] = [terms, estimates, counts, quality]
        title = f"{self.model} by MLE: {self.n:,} claims, {self.payment}"
        return title, sections + [optima] * (len(self.optima) > 1), self.warnings


class _Law(NamedTuple):
    """The law of a loss, under SciPy's names."""

    model: str
    parameters: np.ndarray

    @np.errstate(all="ignore")
    def logpdf(self, loss: Real) -> Real:
        return load_module(self.model).loss_log_pdf(loss, *self.parameters)

    @np.errstate(all="ignore")
    def logsf(self, loss: Real) -> Real:
        return load_module(self.model).loss_log_sf(loss, *self.parameters)
