"""What `fit` returns."""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from symloss.numeric.fitting import goodness, plots, summary
from symloss.numeric.fitting.family_model import FamilyModel
from symloss.numeric.fitting.inputs import choice
from symloss.numeric.fitting.model import Model, Point
from symloss.numeric.fitting.sample import Counts, NoEstimateError, Sample
from symloss.numeric.fitting.uncertainty import Estimate, collected, distinct_pairs, estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TAIL_MEASURES = ("value_at_risk", "tail_value_at_risk", "proportional_hazard")
_ROBUST_MEANS = ("trimmed_mean", "winsorized_mean")
_MEASURES = ("lev", "mean", "limited_mean", *_ROBUST_MEANS, *_TAIL_MEASURES)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model of the loss.

    `covariance` is that of the `parameters`. `a` and `b` are the proportions used, and `adaptive`
    tells whether either was chosen. The properties are computed when first read.
    """

    method: str
    covariance: np.ndarray
    a: float
    b: float
    adaptive: bool
    warnings: tuple[str, ...]
    _at: Point
    _model: Model
    _sample: Sample

    @property
    def model(self) -> str:
        return self._model.name

    @property
    def parameters(self) -> dict[str, float]:
        """Each estimate by its name, in the order of `covariance`."""
        return dict(zip(self._model.names, self._at, strict=True))

    @property
    def fixed(self) -> dict[str, float]:
        """The constants that were given."""
        return dict(self._model.fixed)

    @property
    def theta(self) -> float:
        return self._parameter("theta")

    @property
    def sigma(self) -> float:
        return self._parameter("sigma")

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
    def standard_errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @cached_property
    def nll(self) -> float:
        """The negative log-likelihood, on the scale of the losses."""
        return self._model.nll(self._sample, self._at)

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * len(self.covariance)

    @cached_property
    def lev(self) -> float:
        """The expected payment under the fitted terms; if they differ by row, its average."""
        return float(self._measure("lev", {}, gradient=False))

    @cached_property
    def are(self) -> float:
        """The efficiency against the MLE, evaluated at the MLE. NaN if that does not exist."""
        if self.method == "mle":
            return 1.0
        try:
            at = self._model.mle(self._sample)
        except NoEstimateError:
            return math.nan
        # The module's `are` is NaN when the proportions just miss a condition at the MLE.
        best, own = (
            self._model.covariance(self._sample.policy, method, self.a, self.b, at)
            for method in ("mle", self.method)
        )
        with np.errstate(all="ignore"):
            return float((np.linalg.det(best) / np.linalg.det(own)) ** (1 / len(at)))

    @cached_property
    def ks(self) -> float:
        """The Kolmogorov-Smirnov statistic. NaN if the terms differ by row."""
        return goodness.ks_statistic(self._sample, self._log_survival)

    @property
    def ks_critical(self) -> float:
        return goodness.KS_FACTOR / math.sqrt(self.n)

    @property
    def ks_rejects(self) -> bool | None:
        """Whether the test rejects the model at the 5% level. None if there is no statistic."""
        return None if math.isnan(self.ks) else self.ks > self.ks_critical

    @property
    def probability_below(self) -> float:
        """The fitted probability of a zero payment: F(t) per loss, and 0 per payment."""
        return goodness.censoring_probabilities(self._sample, self._log_survival)[0]

    @property
    def probability_at_limit(self) -> float:
        """The fitted probability of the largest payment: 1 - s* per payment, 1 - F(T) per loss."""
        return goodness.censoring_probabilities(self._sample, self._log_survival)[1]

    @property
    def distribution(self) -> Any:
        """The law of the ground-up loss, as a frozen SciPy distribution."""
        return self._model.frozen(self._at, float(self._sample.policy.shift))

    def intervals(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Confidence intervals by name. That of a positive parameter is on the log scale."""
        rows = zip(self._model.bounds.items(), self._at, self.standard_errors, strict=True)
        return {
            name: estimate(value, error, level, *ends)[2:] for (name, ends), value, error in rows
        }

    def risk(self, measure: str, *, level: float = 0.95, **keywords: Any) -> Estimate:
        """A risk measure of the generated module, with a delta-method interval on the log scale.

        `keywords` are the measure's own, such as p. Those of "lev" default to the fitted terms,
        and those of the robust means to the fitted proportions.
        """
        choice("measure", measure, _MEASURES)
        if any(np.ndim(value) for value in keywords.values()):
            raise ValueError("risk takes one value of each keyword; call it once for each")
        value, error = self._measure(measure, keywords, gradient=False), math.nan
        if np.isfinite(value):
            gradient = self._measure(measure, keywords, gradient=True)
            size = np.abs(gradient).max() or 1.0  # keeps the square of a vast gradient finite
            error = size * np.sqrt(abs((gradient / size) @ self.covariance @ (gradient / size)))
        floor = 0 if measure == "lev" else self._sample.policy.shift
        return estimate(value, error, level, floor)

    def to_dict(self, level: float = 0.95, p: float = 0.99) -> dict[str, Any]:
        """Every field in plain Python types, with intervals at `level` and tail measures at p."""
        if not 0 < p < 1:
            raise ValueError(f"p must lie between 0 and 1, as 0.99 does, not {p!r}")
        measures: dict[str, dict[str, float]] = {"lev": {}, "mean": {}}
        measures |= {name: {} for name in _ROBUST_MEANS if self.a or self.b}
        measures |= {name: {"p": p} for name in _TAIL_MEASURES}
        warnings, risks = list(self.warnings), {}
        for name, keywords in measures.items():
            with collected(self._model.module, warnings, name):
                risks[name] = self.risk(name, level=level, **keywords)._asdict()
        with collected(self._model.module, warnings, "are"):
            are = self.are
        terms = self._sample.policy.keywords()
        return {
            **self._fields("model", "method"),
            **{name: None if np.ndim(term) else _plain(term) for name, term in terms.items()},
            **(self.parameters if isinstance(self._model, FamilyModel) else {}),
            **self._fields("parameters", "fixed", "covariance", "standard_errors"),
            "level": level,
            "intervals": {name: list(ends) for name, ends in self.intervals(level).items()},
            **self._fields("n", "a", "b", "adaptive"),
            "counts": self.counts._asdict(),
            **self._fields("probability_below", "probability_at_limit", "nll", "aic"),
            "are": are,
            **self._fields("ks", "ks_critical", "ks_rejects"),
            "lev": risks["lev"]["value"],
            "p": p,
            "risk_measures": risks,
            "warnings": warnings,
        }

    def summary(self, level: float = 0.95, p: float = 0.99) -> str:
        return summary.as_text(*summary.layout(self.to_dict(level, p)))

    def plot(self) -> "Figure":
        """The histogram, the QQ plot and the cdf, side by side."""
        return plots.overview(self._sample, self.distribution, self._label)

    def plot_histogram(self, ax: "Axes | None" = None) -> "Axes":
        return plots.histogram(self._sample, self.distribution, self._label, ax)

    def plot_qq(self, ax: "Axes | None" = None) -> "Axes":
        return plots.qq(self._sample, self.distribution, self._label, ax)

    def plot_cdf(self, ax: "Axes | None" = None) -> "Axes":
        return plots.cdf(self._sample, self.distribution, self._label, ax)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        shown = self._fields("model", "method").items(), self.parameters.items(), self.fixed.items()
        pairs = chain(*shown, self._fields("n", "a", "b", "warnings").items())
        return f"Fit({', '.join(f'{name}={value!r}' for name, value in pairs)})"

    def _repr_html_(self) -> str:
        return summary.as_html(*summary.layout(self.to_dict()))

    def __copy__(self) -> "Fit":
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Fit":
        copied = {name: deepcopy(getattr(self, name), memo) for name in ("covariance", "_sample")}
        return replace(self, **copied)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_module" in state:  # pickled by version 0.1
            state["_at"] = state.pop("theta"), state.pop("sigma")
            state["_model"] = FamilyModel(state.pop("_module").load(), {})
        vars(self).update(state)

    @property
    def _label(self) -> str:
        return f"{self.model}, {self.method.upper()}"

    @property
    def _log_survival(self) -> goodness.LogSurvival:
        return self._model.log_survival(self._at)

    def _parameter(self, name: str) -> float:
        if name not in self._model.bounds:
            raise AttributeError(f"{self.model} has no parameter {name}; read `parameters`")
        return self.parameters[name]

    def _fields(self, *names: str) -> dict[str, Any]:
        return {name: _plain(getattr(self, name)) for name in names}

    def _measure(self, name: str, given: dict[str, Any], *, gradient: bool) -> Any:
        policy = self._sample.policy
        keywords: dict[str, Any] = policy.keywords() if name == "lev" else {"shift": policy.shift}
        if name in _ROBUST_MEANS:
            keywords |= {"a": self.a, "b": self.b}
        shares = None
        if name == "lev" and policy.per_row and not {"deductible", "limit"} <= given.keys():
            pairs = distinct_pairs(policy.deductible, policy.limit)
            keywords["deductible"], keywords["limit"], shares = pairs
        value = self._model.measure(name, self._at, gradient=gradient, **keywords | given)
        return value if shares is None else shares @ value


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
