"""What `fit` returns."""

import math
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from symloss.numeric.fitting.inference import bootstrap
from symloss.numeric.fitting.inference.batch import Method
from symloss.numeric.fitting.inference.profile import Function, Profile, differences
from symloss.numeric.fitting.inference.uncertainty import Estimate, collected, estimate
from symloss.numeric.fitting.models.family_model import FamilyModel
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.results import diagnostics, plots, summary
from symloss.numeric.fitting.results.customary import customary
from symloss.numeric.fitting.samples import goodness
from symloss.numeric.fitting.samples.goodness import LogSurvival
from symloss.numeric.fitting.samples.inputs import Real, choice
from symloss.numeric.fitting.samples.moments import rank_span
from symloss.numeric.fitting.samples.sample import Counts, NoEstimateError, Sample
from symloss.numeric.quiet import captured

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TAIL_MEASURES = ("value_at_risk", "tail_value_at_risk", "proportional_hazard")
_ROBUST_MEANS = ("trimmed_mean", "winsorized_mean")
_RECORDED = "recorded_value_at_risk"
_MEASURES = ("lev", "mean", "limited_mean", *_ROBUST_MEANS, *_TAIL_MEASURES, _RECORDED)
_KINDS = ("wald", "profile", "bootstrap")
_SAMPLES = 999


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model of the loss.

    `covariance` is that of the `parameters`. `a` and `b` are the proportions used.
    The properties are computed when first read.
    """

    method: str
    covariance: np.ndarray
    a: float
    b: float
    _asked: tuple[float | None, float | None]  # a and b, or None for each that was chosen
    _cautions: tuple[str, ...]
    _at: Point
    _model: Model
    _sample: Sample

    @property
    def model(self) -> str:
        return self._model.name

    @property
    def adaptive(self) -> bool:
        """Whether a or b was chosen."""
        return None in self._asked

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the claims and about this fit of them."""
        with captured(self._model.module):
            return (*self._cautions, *diagnostics.diagnose(self))

    @property
    def parameters(self) -> dict[str, float]:
        """Each estimate by its name, in the order of `covariance`."""
        return dict(zip(self._model.names, self._at, strict=True))

    @property
    def fixed(self) -> dict[str, float]:
        """The constants that were given, and the parameters that were held."""
        return dict(self._model.fixed)

    @property
    def customary(self) -> dict[str, float]:
        """A built-in model's parameters as R names them, such as a Weibull's shape and scale."""
        return {name: each.value for name, each in self._customary(self.intervals()).items()}

    @property
    def resists(self) -> dict[str, int]:
        """How many claims, beside the censored ones, can be "small" or "large" without bound."""
        (first, last), counts = self._kept_span, self.counts
        small, large = first - counts.below, self.n - 1 - last - counts.at_limit
        return {"small": max(int(small), 0), "large": max(int(large), 0)}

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
        return float(self._measure("lev", {}, self._at))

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
        """The Kolmogorov-Smirnov statistic. NaN unless one policy tells how all were recorded."""
        return goodness.ks_statistic(self._sample, self._log_survival)

    @property
    def ks_critical(self) -> float:
        return goodness.KS_FACTOR / math.sqrt(self.n)

    @property
    def ks_rejects(self) -> bool | None:
        """The paper's rule, which passes many wrong models: `goodness` is the test. None if there
        is no statistic."""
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
    def probability_unrecorded(self) -> float:
        """The share of the ground-up law below the least deductible, where no claim is seen."""
        entry = np.min(self._sample.t) if self._sample.policy.truncated else -np.inf
        with np.errstate(all="ignore"):
            return float(0 - np.expm1(self._log_survival(entry)))

    @property
    def distribution(self) -> Any:
        """The law of the ground-up loss, as a frozen SciPy distribution."""
        return self._model.frozen(self._at, float(self._sample.policy.shift))

    def goodness(self, samples: int = _SAMPLES, seed: int = 0) -> dict[str, dict[str, float]]:
        """The Kolmogorov-Smirnov ("ks") and Anderson-Darling ("ad") tests, by parametric bootstrap.

        Each has its "statistic" and "p_value", the number of "samples" that this rests on, and the
        number that "failed" to have an estimate.
        """
        return bootstrap.tests(self._sample, self._log_survival, self._replicates(samples, seed))

    def intervals(
        self, level: float = 0.95, *, kind: str = "wald", samples: int = _SAMPLES, seed: int = 0
    ) -> dict[str, tuple[float, float]]:
        """Confidence intervals by name: "wald", "profile" (recommended) or "bootstrap".

        The Wald interval of a positive parameter is on the log scale.
        """
        rows = zip(self._model.bounds.items(), self._at, self.standard_errors, strict=True)
        return {
            name: self._estimate(i, value, error, ends, level, kind, samples, seed)[2:]
            for i, ((name, ends), value, error) in enumerate(rows)
        }

    def risk(
        self,
        measure: str,
        *,
        level: float = 0.95,
        kind: str = "wald",
        samples: int = _SAMPLES,
        seed: int = 0,
        **keywords: Any,
    ) -> Estimate:
        """A risk measure of the ground-up loss, "lev" or "recorded_value_at_risk", with its
        delta-method standard error and an interval as in `intervals`.

        `keywords` are the measure's own, such as p. Those of "lev" default to the fitted terms,
        and those of the robust means to the fitted proportions.
        """
        choice("measure", measure, _MEASURES)
        if any(np.ndim(value) for value in keywords.values()):
            raise ValueError("risk takes one value of each keyword; call it once for each")
        function = partial(self._measure, measure, keywords)
        value, error = function(self._at), math.nan
        if np.isfinite(value):
            if measure == _RECORDED:
                scales = self._model.scales(self._at)
                gradient = differences(function, np.array([self._at]), scales[None])[1][0]
            else:
                gradient = function(self._at, gradient=True)
            size = np.abs(gradient).max() or 1.0  # keeps the square of a vast gradient finite
            error = size * np.sqrt(abs((gradient / size) @ self.covariance @ (gradient / size)))
        ends = 0 if measure == "lev" else self._sample.policy.shift, np.inf
        return self._estimate(function, value, error, ends, level, kind, samples, seed)

    def to_dict(
        self,
        level: float = 0.95,
        p: float = 0.99,
        *,
        bootstrap: int = 0,
        interval: str = "wald",
        seed: int = 0,
    ) -> dict[str, Any]:
        """Every field in plain Python types, with intervals at `level` and tail measures at p.

        `interval` is their kind. `bootstrap` samples add `goodness`, and serve that kind too.
        """
        if not 0 < p < 1:
            raise ValueError(f"p must lie between 0 and 1, as 0.99 does, not {p!r}")
        kind, samples = choice("interval", interval, _KINDS), bootstrap or _SAMPLES
        options: dict[str, Any] = {"level": level, "kind": kind, "samples": samples, "seed": seed}
        measures: dict[str, dict[str, Any]] = {"lev": {}, "mean": {}}
        measures |= {name: {} for name in _ROBUST_MEANS if self.a or self.b}
        measures |= {name: {"p": p} for name in _TAIL_MEASURES}
        if self._sample.policy.truncated and np.max(self._sample.t) > -np.inf:
            measures[_RECORDED] = {"p": p}
        warnings = [text for text in self.warnings if kind == "wald" or text != diagnostics.WALD]
        if kind == "profile":
            with captured(self._model.module):
                warnings += diagnostics.of_profile(self)
        risks = {}
        for name, keywords in measures.items():
            with collected(self._model.module, warnings, name):
                risks[name] = self.risk(name, **options, **keywords)._asdict()
        with collected(self._model.module, warnings, "are"):
            are = self.are
        if bootstrap or kind == "bootstrap":
            warnings += self._replicates(samples, seed).cautions(kind == "bootstrap")
        terms, intervals = self._sample.policy.keywords(), self.intervals(**options)
        return {
            **self._fields("model", "method"),
            **{name: None if np.ndim(term) else _plain(term) for name, term in terms.items()},
            **(self._fields("theta", "sigma") if isinstance(self._model, FamilyModel) else {}),
            **self._fields("parameters", "fixed", "covariance", "standard_errors"),
            "level": level,
            "interval": kind,
            "intervals": {name: list(ends) for name, ends in intervals.items()},
            **self._fields("customary"),
            "customary_estimates": {
                name: one._asdict() for name, one in self._customary(intervals).items()
            },
            **self._fields("n", "a", "b", "adaptive", "resists"),
            "counts": self.counts._asdict(),
            "inexact": self._sample.inexact._asdict(),
            **self._fields("probability_below", "probability_at_limit", "probability_unrecorded"),
            **self._fields("nll", "aic"),
            "are": are,
            **self._fields("ks", "ks_critical", "ks_rejects"),
            **({"goodness": self.goodness(bootstrap, seed)} if bootstrap else {}),
            "lev": risks["lev"]["value"],
            "p": p,
            "risk_measures": risks,
            "warnings": warnings,
        }

    def summary(
        self,
        level: float = 0.95,
        p: float = 0.99,
        *,
        bootstrap: int = 0,
        interval: str = "wald",
        seed: int = 0,
    ) -> str:
        """`to_dict` as text."""
        shown = self.to_dict(level, p, bootstrap=bootstrap, interval=interval, seed=seed)
        return summary.as_text(*summary.layout(shown))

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

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __copy__(self) -> "Fit":
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Fit":
        copied = {name: deepcopy(getattr(self, name), memo) for name in ("covariance", "_sample")}
        return replace(self, **copied)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_module" in state:  # pickled by version 0.1
            state["_at"] = state.pop("theta"), state.pop("sigma")
            state["_model"] = FamilyModel(state.pop("_module").load(), {})
        if "_cautions" not in state:
            state["_cautions"] = state.pop("warnings")
            state["_asked"] = (None, None) if state.pop("adaptive") else (state["a"], state["b"])
        vars(self).update(state)

    @property
    def _label(self) -> str:
        return f"{self.model}, {self.method.upper()}"

    @property
    def _log_survival(self) -> LogSurvival:
        return self._model.log_survival(self._at)

    def _parameter(self, name: str) -> float:
        if name not in (values := self.parameters | self._model.held):
            raise AttributeError(f"{self.model} has no parameter {name}; read `parameters`")
        return values[name]

    def _fields(self, *names: str) -> dict[str, Any]:
        return {name: _plain(getattr(self, name)) for name in names}

    @property
    def _kept_span(self) -> tuple[int, int]:
        """The least and the greatest rank that has weight, from 0."""
        if self.method == "mle":
            return 0, self.n - 1
        weights = self._model.order_weights(self.method, self.a, self.b, self.n)
        return rank_span(weights)

    @cached_property
    def _kept(self) -> Sample:
        """The sample with the claims that have no weight censored, so that its likelihood resists
        the outliers that the estimate does."""
        sample, span = self._sample, self._kept_span
        if span == (0, self.n - 1):
            return sample
        return Sample.of_rows(sample.rows.within(*sample.x[list(span)]), sample.policy)

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self._model, self._kept, self._at, self.covariance)

    def _replicates(self, samples: int, seed: int) -> bootstrap.Replicates:
        """The last ones are kept, since a summary needs them for every interval."""
        key, last = bootstrap.checked(samples, seed), vars(self).get("_last_replicates")
        if last is None or last[0] != key:
            method = Method(self.method, *self._asked)
            last = key, bootstrap.replicate(self._model, self._sample, method, self._at, *key)
            vars(self)["_last_replicates"] = last
        return last[1]

    def _estimate(
        self,
        subject: int | Function,
        value: float,
        error: float,
        ends: tuple[float, float],
        level: float,
        kind: str,
        samples: int,
        seed: int,
    ) -> Estimate:
        """Of the parameter with this index, or of a function."""
        wald = estimate(value, error, level, *ends)
        if choice("kind", kind, _KINDS) == "wald" or not np.isfinite(value) or error == 0:
            return wald
        with captured(self._model.module):  # its warnings would be of other parameters
            if kind == "profile":
                lower, upper = self._profile.interval(subject, level, *ends)
            else:
                at = self._replicates(samples, seed).at
                values, fitted = np.full(at.shape[1], np.nan), np.isfinite(at).all(axis=0)
                at = at[:, fitted]
                values[fitted] = at[subject] if isinstance(subject, int) else subject(list(at))
                lower, upper = bootstrap.interval(values, value, level, *ends)
        return wald._replace(lower=lower, upper=upper)

    def _customary(self, intervals: dict[str, tuple[float, float]]) -> dict[str, Estimate]:
        rows = zip(self.parameters.items(), self.standard_errors, strict=True)
        estimates = {name: Estimate(at, error, *intervals[name]) for (name, at), error in rows}
        held = {name: Estimate(at, *[math.nan] * 3) for name, at in self._model.held.items()}
        return customary(self._model.module, estimates | held)

    def _measure(self, name: str, given: dict[str, Any], at: Point, gradient: bool = False) -> Real:
        """For parameters that may be arrays."""
        policy, shares = self._sample.policy, None
        if name == _RECORDED:
            return self._model.recorded_quantile(self._sample, at, **given)
        if name == "lev" and policy.per_row and not {"deductible", "limit"} <= given.keys():
            policy, shares = self._sample.terms()
            at = [np.expand_dims(value, -1) for value in at] if np.ndim(at[0]) else at
        keywords: dict[str, Any] = policy.keywords() if name == "lev" else {"shift": policy.shift}
        if name in _ROBUST_MEANS:
            keywords |= {"a": self.a, "b": self.b}
        value = self._model.measure(name, at, gradient=gradient, **keywords | given)
        return value if shares is None else shares @ value if gradient else value @ shares


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
