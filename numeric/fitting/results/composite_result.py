"""What `fit_composite` returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from symloss.numeric.fitting.inference import bootstrap
from symloss.numeric.fitting.results import plots, summary
from symloss.numeric.fitting.results.summary import Section
from symloss.numeric.fitting.samples import goodness
from symloss.numeric.fitting.samples.goodness import LogSurvival
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.sample import Counts, Sample
from symloss.numeric.fitting.solvers.composite_likelihood import CompositeLikelihood
from symloss.numeric.fitting.solvers.splice_search import Search
from symloss.numeric.modules import load_module
from symloss.numeric.quiet import captured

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
    _held: tuple[tuple[str, float], ...] = ()

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates, then any held parameters and the shift, as keywords for the model's
        generated functions."""
        free = {name: getattr(self, name) for name in self._free}
        return free | self.fixed | {"shift": float(self._sample.policy.shift)}

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that were held."""
        return dict(self._held)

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
        return goodness.ks_statistic(self._sample, self._law.log_survival)

    @property
    def ks_critical(self) -> float:
        return goodness.KS_FACTOR / math.sqrt(self.n)

    @property
    def ks_rejects(self) -> bool | None:
        """The paper's rule, as for `Fit`."""
        return None if math.isnan(self.ks) else self.ks > self.ks_critical

    def goodness(self, samples: int = 999, seed: int = 0) -> dict[str, dict[str, float]]:
        """As for `Fit`. Each sample is climbed from this optimum, and not searched all over."""
        samples, seed = bootstrap.checked(samples, seed)
        law = self._law

        def refit(drawn: Sample) -> tuple[Real, LogSurvival]:
            likelihood = CompositeLikelihood(load_module(self.model), drawn, self.fixed)
            peak = Search(likelihood).near(likelihood.point(*law.parameters[:-1]))
            at = likelihood.parameters(peak.point) if np.isfinite(peak.nll) else np.nan * peak.point
            return at, _Law(self.model, np.append(at, likelihood.shift)).log_survival

        with np.errstate(all="ignore"), captured(load_module(self.model)):
            random = np.random.default_rng(seed)
            drawn = bootstrap.resamples(self._sample, law.quantiles, samples, random)
            replicates = bootstrap.one_by_one(drawn, refit, len(law.parameters) - 1)
        return bootstrap.tests(self._sample, law.log_survival, replicates)

    def to_dict(self, *, bootstrap: int = 0, seed: int = 0) -> dict[str, Any]:
        """Every field in plain Python types. `bootstrap` samples add `goodness`."""
        terms = self._sample.policy.keywords()
        arrays = {"covariance": self.covariance, "standard_errors": self.standard_errors}
        quality = ("n", "nll", "aic", "lev", "ks", "ks_critical", "ks_rejects")
        return {
            "model": self.model,
            "method": "mle",
            **{
                name: None if np.ndim(term) else np.asarray(term).item()
                for name, term in terms.items()
            },
            **{name: getattr(self, name) for name in (*_ESTIMATES, *quality)},
            "parameters": {name: getattr(self, name) for name in self._free},
            **{name: None if array is None else array.tolist() for name, array in arrays.items()},
            "fixed": self.fixed,
            "counts": self.counts._asdict(),
            "inexact": self._sample.inexact._asdict(),
            **({"goodness": self.goodness(bootstrap, seed)} if bootstrap else {}),
            "boundary": list(self.boundary),
            "optima": [asdict(each) | {"boundary": list(each.boundary)} for each in self.optima],
            "warnings": list(self.warnings),
        }

    def summary(self, *, bootstrap: int = 0, seed: int = 0) -> str:
        return summary.as_text(*self._layout(self.to_dict(bootstrap=bootstrap, seed=seed)))

    def plot(self) -> "Figure":
        """The histogram, the QQ plot and the cdf, side by side."""
        return plots.overview(self._sample, self._law, f"{self.model}, MLE")

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        shown = ("model", *self._free, "n", "nll", "warnings")
        return f"CompositeFit({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    def _repr_html_(self) -> str:
        return summary.as_html(*self._layout(self.to_dict()))

    @property
    def _free(self) -> tuple[str, ...]:
        return tuple(name for name in load_module(self.model).PARAMETERS if name not in self.fixed)

    @property
    def _law(self) -> "_Law":
        names = (*load_module(self.model).PARAMETERS, "shift")
        return _Law(self.model, np.array([self.parameters[name] for name in names]))

    def _layout(
        self, fields: dict[str, Any]
    ) -> tuple[str, list[Section], Sequence[str], list[str]]:
        number = summary.number
        known = self.standard_errors
        errors = {} if known is None else dict(zip(self._free, known, strict=True))
        estimates = [["", "estimate", "std. error"]]
        for name in (*self._free, "theta", "weight"):
            error = errors.get(name, math.nan)
            estimates.append([name, number(getattr(self, name)), number(error, 3)])
        estimates.append(["expected payment (LEV)", number(self.lev), "-"])
        optima = [["optimum", "NLL", *self._free, "weight", "where"]]
        for rank, each in enumerate(self.optima, start=1):
            values = (number(getattr(each, name), 4) for name in (*self._free, "weight"))
            where = "boundary" if each.boundary else "inside"
            optima.append([str(rank), f"{each.nll:.2f}", *values, where])
        sections = [summary.terms(fields), estimates, summary.claims(fields)]
        sections += summary.quality(fields) + [optima] * (len(self.optima) > 1)
        return summary.heading(fields), sections, self.warnings, summary.test_notes(fields)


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

    def log_survival(self, x: Real) -> Real:
        """On the scale of X."""
        return np.where(x > -np.inf, self.logsf(self.parameters[-1] + np.exp(x)), 0.0)[()]

    def quantiles(self, policy: Policy) -> Callable[[Real], Real]:
        """The quantile function of X for a claim that is recorded, before it is censored."""
        *own, shift = self.parameters
        # A payment has no negative deductible, and so no quantile under 0.
        start = np.maximum(policy.uncensored().deductible, 0)
        terms = {"deductible": start, "shift": shift, "payment": policy.payment}
        quantile = load_module(self.model).payment_quantile
        return lambda levels: policy.log_scale(start + quantile(levels, *own, **terms))
