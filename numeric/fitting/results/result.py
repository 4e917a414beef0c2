"""`Fit`: what `fit` returns, for every model and method.

A fit stores little more than its estimate, its covariance, its model and its sample. Prices,
intervals, tests, warnings and plots are computed from those when they are first asked for, by the
files in `inference/` and beside this one.
"""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from symloss.numeric.fitting.inference import bootstrap
from symloss.numeric.fitting.inference.batch import Method
from symloss.numeric.fitting.inference.differences import Function, central_differences
from symloss.numeric.fitting.inference.profile import Profile
from symloss.numeric.fitting.inference.uncertainty import Estimate, collected, wald_estimate
from symloss.numeric.fitting.models.model import Maximum, Model, Point
from symloss.numeric.fitting.results import diagnostics, plots, storage, summary
from symloss.numeric.fitting.results.customary import customary
from symloss.numeric.fitting.results.summary import Layout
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


class _IntervalOptions(NamedTuple):
    """The arguments of `Fit.intervals`."""

    level: float
    kind: str
    samples: int
    seed: int


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model of the loss. `fit` makes it, and `print` shows its summary.

    Attributes
    ----------
    model, method : str
        The names of the model and of the estimator.
    a, b : float
        The lower and the upper proportion that were used. Both are 0 for the MLE.
    parameters : dict
        Each estimate by its name.
    covariance, standard_errors : numpy.ndarray
        Those of the estimates, in the order of `parameters`.
    nll, aic, lev, are, ks : float
        The negative log-likelihood, the AIC, the expected payment, the efficiency against the MLE
        and the Kolmogorov-Smirnov statistic.
    distribution : scipy.stats frozen distribution
        The law of the ground-up loss.
    warnings : tuple of str
        Reasons to doubt the claims, or this fit of them.

    Examples
    --------
    >>> from symloss.numeric import fit, load_example
    >>> example = load_example("per-payment")
    >>> result = fit(example.values, **example.design, b=0.1)
    >>> {name: round(value, 2) for name, value in result.parameters.items()}
    {'theta': 4.06, 'sigma': 1.94}
    """

    method: str
    a: float
    b: float
    _asked: tuple[float | None, float | None]  # a and b, or None for each that was chosen
    _at: Point  # the estimates
    _covariance: np.ndarray  # NaN where there is none
    _maxima: tuple[Maximum, ...]  # of the likelihood, best first, if the search lists them
    _cautions: tuple[str, ...]  # the warnings that arose while fitting
    _model: Model
    _sample: Sample

    # The estimate

    @property
    def model(self) -> str:
        return self._model.name

    @property
    def parameters(self) -> dict[str, float]:
        """Each estimate by its name, in the order of `covariance`."""
        return self._estimates

    @property
    def theta(self) -> float:
        return self._parameter("theta")

    @property
    def sigma(self) -> float:
        return self._parameter("sigma")

    @property
    def fixed(self) -> dict[str, float]:
        """The constants that were given, and the parameters that were held."""
        return dict(self._model.fixed)

    @property
    def customary(self) -> dict[str, float]:
        """A built-in model's parameters as R names them, such as a Weibull's shape and scale."""
        estimates = self._customary(self.intervals())
        return {name: estimate.value for name, estimate in estimates.items()}

    @property
    def covariance(self) -> np.ndarray:
        return self._covariance

    @property
    def standard_errors(self) -> np.ndarray:
        return self._errors

    @property
    def distribution(self) -> Any:
        """The law of the ground-up loss, as a frozen SciPy distribution."""
        return self._model.frozen(self._at, float(self._sample.policy.shift))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the claims, or this fit of them."""
        with captured(self._model.module):
            return (*self._cautions, *diagnostics.diagnose(self))

    # The claims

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
    def adaptive(self) -> bool:
        """Whether a or b was chosen."""
        return None in self._asked

    @property
    def resists(self) -> dict[str, int]:
        """How many claims, beside the censored ones, can be "small" or "large" without bound."""
        (first, last), counts = self._kept_ranks, self.counts
        small, large = first - counts.below, self.n - 1 - last - counts.at_limit
        return {"small": max(int(small), 0), "large": max(int(large), 0)}

    @property
    def probability_below(self) -> float:
        """The fitted probability of a zero payment: F(t) per loss, and 0 per payment."""
        return goodness.censoring_probabilities(self._sample, self._log_survival)[0]

    @property
    def probability_at_limit(self) -> float:
        """The fitted probability that a recorded claim is the largest payment."""
        return goodness.censoring_probabilities(self._sample, self._log_survival)[1]

    @property
    def probability_unrecorded(self) -> float:
        """The share of the ground-up law below the least deductible, where no claim is seen."""
        entry = np.min(self._sample.t) if self._sample.policy.truncated else -np.inf
        with np.errstate(all="ignore"):
            return float(0 - np.expm1(self._log_survival(entry)))

    # The quality of the fit

    @cached_property
    def nll(self) -> float:
        """The negative log-likelihood, on the scale of the losses."""
        with np.errstate(all="ignore"):
            return self._model.likelihood(self._sample).nll(self._at)

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * len(self._at)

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
        of_mle, of_method = (
            self._model.covariance(self._sample.policy, method, self.a, self.b, at)
            for method in ("mle", self.method)
        )
        with np.errstate(all="ignore"):
            return float((np.linalg.det(of_mle) / np.linalg.det(of_method)) ** (1 / len(at)))

    @cached_property
    def ks(self) -> float:
        """The Kolmogorov-Smirnov statistic. NaN unless one policy tells how all were recorded."""
        return goodness.ks_statistic(self._sample, self._log_survival)

    @property
    def ks_critical(self) -> float:
        """The 5% point of `ks` for a law that was not estimated."""
        return goodness.KS_FACTOR / math.sqrt(self.n)

    @property
    def ks_rejects(self) -> bool | None:
        """Whether `ks` exceeds `ks_critical`, or None if there is no statistic.

        This is the paper's rule, which passes many wrong models. The test is `goodness`.
        """
        return None if math.isnan(self.ks) else self.ks > self.ks_critical

    def goodness(self, samples: int = _SAMPLES, seed: int = 0) -> dict[str, dict[str, float]]:
        """Test the model by the Kolmogorov-Smirnov and Anderson-Darling statistics.

        Samples are drawn from the fitted law, and recorded and fitted as the claims were. If m of
        the B that have an estimate lie at least as far from their fits, the p-value is
        (1 + m) / (1 + B).

        Parameters
        ----------
        samples : int
            The number of bootstrap samples.
        seed : int
            Seeds them.

        Returns
        -------
        dict
            For "ks" and for "ad": the "statistic", the "p_value", the number of "samples" that this
            rests on, and the number that "failed" to have an estimate.

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> tests = fit(example.values, **example.design, method="mle").goodness(samples=99)
        >>> round(tests["ks"]["statistic"], 3), tests["ks"]["p_value"] > 0.05
        (0.049, True)
        """
        return bootstrap.tests(self._sample, self._log_survival, self._replicates(samples, seed))

    # Intervals and prices

    @cached_property
    def lev(self) -> float:
        """The expected payment under the fitted terms; if they differ by row, its average."""
        return float(self._measure("lev", {}, self._at))

    def intervals(
        self, level: float = 0.95, *, kind: str = "wald", samples: int = _SAMPLES, seed: int = 0
    ) -> dict[str, tuple[float, float]]:
        """Confidence intervals of the parameters.

        Parameters
        ----------
        level : float
            The confidence level, whose two-sided normal quantile is z.
        kind : {"wald", "profile", "bootstrap"}
            "wald" is the estimate -+ z standard errors, on the log scale for a positive parameter.
            "profile", which is recommended, holds the values at which the profile log-likelihood
            has fallen by less than z^2 / 2. "bootstrap" is the bias-corrected percentile interval.
        samples, seed : int
            The number of bootstrap samples, and their seed.

        Returns
        -------
        dict
            (lower, upper) for each estimated parameter.

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> result = fit(example.values, **example.design, method="mle")
        >>> [round(end, 2) for end in result.intervals(kind="profile")["sigma"]]
        [1.27, 5.05]
        """
        options, intervals = _IntervalOptions(level, kind, samples, seed), {}
        for index, (name, bounds) in enumerate(self._model.bounds.items()):
            estimate = self._with_interval(
                index, self._at[index], self._errors[index], bounds, options
            )
            intervals[name] = estimate.lower, estimate.upper
        return intervals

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
        """A risk measure or a price, with its standard error and confidence interval.

        The standard error is that of the delta method, sqrt(g' C g), where g is the gradient of
        the measure in the parameters and C is `covariance`.

        Parameters
        ----------
        measure : str
            "lev", the expected payment; "recorded_value_at_risk", a quantile of the claims that are
            recorded; or one of the ground-up loss: "mean", "limited_mean", "trimmed_mean",
            "winsorized_mean", "value_at_risk", "tail_value_at_risk" or "proportional_hazard".
        level, kind, samples, seed
            The interval, as for `intervals`.
        **keywords
            The measure's own, such as p. Those of "lev" default to the fitted terms, and those of
            the trimmed and winsorized means to the fitted proportions.

        Returns
        -------
        Estimate
            A named tuple of value, standard_error, lower and upper.

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> result = fit(example.values, **example.design, method="mle")
        >>> [round(figure) for figure in result.risk("lev", deductible=500, limit=2000)]
        [713, 73, 584, 871]
        """
        choice("measure", measure, _MEASURES)
        if any(np.ndim(value) for value in keywords.values()):
            raise ValueError("risk takes one value of each keyword; call it once for each")
        function = partial(self._measure, measure, keywords)
        value, error = function(self._at), math.nan
        if np.isfinite(value):
            if measure == _RECORDED:
                at, scales = np.array([self._at]), self._model.scales(self._at)[None]
                gradient = central_differences(function, at, scales)[1][0]
            else:
                gradient = function(self._at, gradient=True)
            size = np.abs(gradient).max() or 1.0  # keeps the square of a vast gradient finite
            error = size * np.sqrt(abs((gradient / size) @ self._covariance @ (gradient / size)))
        bounds = 0 if measure == "lev" else self._sample.policy.shift, np.inf
        options = _IntervalOptions(level, kind, samples, seed)
        return self._with_interval(function, value, error, bounds, options)

    # Reports

    def to_dict(
        self,
        level: float = 0.95,
        p: float = 0.99,
        *,
        bootstrap: int = 0,
        interval: str = "wald",
        seed: int = 0,
    ) -> dict[str, Any]:
        """Every figure of the fit in plain Python types, as `symloss fit --json` prints them.

        Parameters
        ----------
        level : float
            The confidence level of the intervals.
        p : float
            The level of the VaR, the TVaR and the proportional hazard.
        bootstrap : int
            If not 0, the number of samples for `goodness`, and for bootstrap intervals.
        interval : {"wald", "profile", "bootstrap"}
            The kind of the intervals.
        seed : int
            Seeds the bootstrap.

        Returns
        -------
        dict
            A key for each attribute, with the terms, the "intervals" and the "risk_measures".

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> fields = fit(example.values, **example.design).to_dict(p=0.9)
        >>> fields["n"], round(fields["risk_measures"]["value_at_risk"]["value"], -1)
        (100, 750.0)
        """
        if not 0 < p < 1:
            raise ValueError(f"p must lie between 0 and 1, as 0.99 does, not {p!r}")
        kind, samples = choice("interval", interval, _KINDS), bootstrap or _SAMPLES
        options = _IntervalOptions(level, kind, samples, seed)._asdict()
        warnings = self._warnings_for(kind)
        risks = {}
        for name, keywords in self._reported_measures(p).items():
            with collected(self._model.module, warnings, name):
                risks[name] = self.risk(name, **options, **keywords)._asdict()
        with collected(self._model.module, warnings, "are"):
            are = self.are
        if bootstrap or (kind == "bootstrap" and not self._boundary):
            warnings += self._replicates(samples, seed).cautions(kind == "bootstrap")
        terms, intervals = self._sample.policy.keywords(), self.intervals(**options)
        return {
            **self._fields("model", "method"),
            **{name: None if np.ndim(term) else _plain(term) for name, term in terms.items()},
            **self._model.headline_parameters(self._at),
            "parameters": self._estimates,
            **self._fields("fixed", "covariance", "standard_errors"),
            "level": level,
            "interval": kind,
            "intervals": {name: list(ends) for name, ends in intervals.items()},
            **self._fields("customary"),
            "customary_estimates": {
                name: estimate._asdict() for name, estimate in self._customary(intervals).items()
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
            **self._search_fields(),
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
        """The figures of `to_dict` as text for a terminal. `print(fit)` shows it at the defaults.

        Parameters
        ----------
        level, p, bootstrap, interval, seed
            As for `to_dict`.

        Returns
        -------
        str
            Tables of the terms, the estimates and prices, the claims and the quality of the fit,
            and then any warnings.

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> print(fit(example.values, **example.design, method="mle").summary(level=0.9))
        lognormal by MLE: 100 claims, per-payment
        ...
        """
        fields = self.to_dict(level, p, bootstrap=bootstrap, interval=interval, seed=seed)
        return summary.as_text(*self._layout(fields))

    def plot(self) -> "Figure":
        """Draw the histogram, the QQ plot and the cdf, side by side.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> figure = fit(example.values, **example.design).plot()
        >>> [ax.get_title() for ax in figure.axes]
        ['Histogram', 'QQ plot', 'Distribution function']
        """
        return plots.overview(self._sample, self.distribution, self._label)

    def plot_histogram(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a histogram of the claims under the fitted density, on the log scale.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> fit(example.values, **example.design).plot_histogram().get_title()
        'Histogram'
        """
        return plots.histogram(self._sample, self.distribution, self._label, ax)

    def plot_qq(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each uncensored claim against the fitted quantile of its rank.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> fit(example.values, **example.design).plot_qq().get_title()
        'QQ plot'
        """
        return plots.qq(self._sample, self.distribution, self._label, ax)

    def plot_cdf(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the empirical and the fitted cdf of a recorded claim.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from symloss.numeric import fit, load_example
        >>> example = load_example("per-payment")
        >>> fit(example.values, **example.design).plot_cdf().get_title()
        'Distribution function'
        """
        return plots.cdf(self._sample, self.distribution, self._label, ax)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        pairs = [
            *self._fields("model", "method").items(),
            *self.parameters.items(),
            *self.fixed.items(),
            *self._fields("n", "a", "b", "warnings").items(),
        ]
        return f"Fit({', '.join(f'{name}={value!r}' for name, value in pairs)})"

    def _repr_html_(self) -> str:
        return summary.as_html(*self._layout(self.to_dict()))

    # Copies. One that stays in the process shares the model, which need not be able to pickle.

    def __getstate__(self) -> dict[str, Any]:
        return storage.to_record(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(storage.fields_from(state))

    def __copy__(self) -> Self:
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        covariance, sample = deepcopy((self._covariance, self._sample), memo)
        return replace(self, _covariance=covariance, _sample=sample)

    # The parts of the above, which `diagnostics.py` uses too

    @property
    def _estimates(self) -> dict[str, float]:
        return dict(zip(self._model.names, self._at, strict=True))

    @property
    def _errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self._covariance))

    @property
    def _boundary(self) -> tuple[str, ...]:
        """The bounds of the search that the estimate lies on, in words."""
        return self._maxima[0].boundary if self._maxima else ()

    @property
    def _label(self) -> str:
        return f"{self.model}, {self.method.upper()}"

    @property
    def _log_survival(self) -> LogSurvival:
        return self._model.log_survival(self._at)

    @property
    def _kept_ranks(self) -> tuple[int, int]:
        """The least and the greatest rank, from 0, of a claim that has weight."""
        if self.method == "mle":
            return 0, self.n - 1
        return rank_span(self._model.order_weights(self.method, self.a, self.b, self.n))

    @cached_property
    def _kept(self) -> Sample:
        """The sample with the claims that have no weight censored.

        Its likelihood resists the same outliers as the estimate does.
        """
        sample, (first, last) = self._sample, self._kept_ranks
        if (first, last) == (0, self.n - 1):
            return sample
        return Sample.of_rows(sample.rows.within(sample.x[first], sample.x[last]), sample.policy)

    @cached_property
    def _profile(self) -> Profile:
        others = [maximum.at for maximum in self._maxima[1:]]
        return Profile(self._model, self._kept, self._at, self._covariance, others)

    def _parameter(self, name: str) -> float:
        values = self._estimates | self._model.held
        if name not in values:
            raise AttributeError(f"{self.model} has no parameter {name}; read `parameters`")
        return values[name]

    def _measure(self, name: str, given: dict[str, Any], at: Point, gradient: bool = False) -> Real:
        """A measure with the `given` keywords, at parameters that may be arrays."""
        if name == _RECORDED:
            return self._model.recorded_quantile(self._sample, at, **given)
        measure, policy = partial(self._model.measure, name, gradient=gradient), self._sample.policy
        if name != "lev":
            proportions = {"a": self.a, "b": self.b} if name in _ROBUST_MEANS else {}
            return measure(at, **{"shift": policy.shift, **proportions, **given})
        if not policy.per_row or {"deductible", "limit"} <= given.keys():
            return measure(at, **policy.keywords() | given)
        # The average over the distinct terms of the rows, which take a last axis.
        policy, shares = self._sample.terms()
        if np.ndim(at[0]):
            at = [np.expand_dims(value, -1) for value in at]
        values = measure(at, **policy.keywords() | given)
        return shares @ values if gradient else values @ shares

    def _with_interval(
        self,
        subject: int | Function,
        value: float,
        error: float,
        bounds: tuple[float, float],
        options: _IntervalOptions,
    ) -> Estimate:
        """The estimate of the parameter with this index, or of a function of the parameters."""
        wald = wald_estimate(value, error, options.level, *bounds)
        kind = choice("kind", options.kind, _KINDS)
        # On a boundary no kind of interval is valid, and the Wald one is NaN.
        if kind == "wald" or not np.isfinite(value) or error == 0 or self._boundary:
            return wald
        with captured(self._model.module):  # its warnings would be about other parameters
            if kind == "profile":
                lower, upper = self._profile.interval(subject, options.level, *bounds)
            else:
                values = self._replicates(options.samples, options.seed).values_of(subject)
                lower, upper = bootstrap.interval(values, value, options.level, *bounds)
        return wald._replace(lower=lower, upper=upper)

    def _replicates(self, samples: int, seed: int) -> bootstrap.Replicates:
        """The bootstrap's fits. The last are kept, since a summary needs them for each interval."""
        key, last = bootstrap.checked(samples, seed), vars(self).get("_last_replicates")
        if last is None or last[0] != key:
            method = Method(self.method, *self._asked)
            last = key, bootstrap.replicate(self._model, self._sample, method, self._at, *key)
            vars(self)["_last_replicates"] = last
        return last[1]

    def _customary(self, intervals: dict[str, tuple[float, float]]) -> dict[str, Estimate]:
        estimates = {
            name: Estimate(value, error, *intervals[name])
            for (name, value), error in zip(self._estimates.items(), self._errors, strict=True)
        }
        for name, value in self._model.held.items():
            estimates[name] = Estimate(value, math.nan, math.nan, math.nan)
        return customary(self._model.module, estimates)

    def _reported_measures(self, p: float) -> dict[str, dict[str, Any]]:
        """The measures of `to_dict`, each with its keywords."""
        measures: dict[str, dict[str, Any]] = {"lev": {}, "mean": {}}
        if self.a or self.b:
            measures |= {name: {} for name in _ROBUST_MEANS}
        measures |= {name: {"p": p} for name in _TAIL_MEASURES}
        if self._sample.policy.truncated and np.max(self._sample.t) > -np.inf:
            measures[_RECORDED] = {"p": p}
        return measures

    def _warnings_for(self, kind: str) -> list[str]:
        """The warnings of a report whose intervals are of this kind."""
        if kind == "wald":
            return list(self.warnings)
        with captured(self._model.module):
            return [*self._cautions, *diagnostics.diagnose(self, kind)]

    def _fields(self, *names: str) -> dict[str, Any]:
        return {name: _plain(getattr(self, name)) for name in names}

    def _search_fields(self) -> dict[str, Any]:
        """The fields of `to_dict` that tell what else the search found."""
        return {}

    def _layout(self, fields: dict[str, Any]) -> Layout:
        return summary.layout(fields)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
