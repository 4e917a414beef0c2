"""The plan of a Distribution's check: the calls at each setting, for every function and option.

A *case* is one call of the generated module, with its tolerance. A *setting* is one value of each
parameter, with the policies and estimators that are tried there. A *window* is an estimator's tail
proportions a and b, with a deductible. The tolerance of a case depends on `kept`, the share of the
law that lies above its deductible.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from typing import Any

from mpmath import mp

from symloss.derive.reading.options import PAYMENTS
from symloss.verify.checks import calls
from symloss.verify.checks.distribution_points import Setting, Values, Window, settings
from symloss.verify.checks.results import Case, Expectation
from symloss.verify.checks.tolerances import (
    CAUTION_INFLATION,
    FIRST_PASS_DIGITS,
    INVERSES,
    MOST_INFLATION,
    distribution_promise,
    may_caution,
)
from symloss.verify.reference import Reference, Undetermined
from symloss.verify.reference.distribution import FUNCTIONS, DistributionReference
from symloss.verify.reference.distribution.functions import POINTWISE
from symloss.verify.reference.precision import GUARD_DIGITS, Real, complement

# In every other window, a weighting's constants are this multiple of their defaults.
OTHER_CONSTANTS = 1.125


class DistributionPlan:
    """A task of this plan is a setting, or a list of cases.

    The amounts in a setting's cases are quantiles of its law. They are left to the process that
    takes the task, which has to tabulate that law anyway.
    """

    functions = tuple(FUNCTIONS)
    # Few, because the law is tabulated anew at each setting.
    default_samples = 2

    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        self._diagonal = lru_cache(maxsize=16)(self._find_diagonal)

    def tasks(self, samples: int, seed: int) -> list[Setting | list[Case]]:
        found = settings(self.reference.context, samples, seed)
        invalid = DistributionCases(self.reference.context, found[0].values).outside_domain()
        return [*found, list(invalid)]

    def cases(self, task: Setting | list[Case]) -> Iterable[Case | Expectation]:
        if not isinstance(task, Setting):
            return task
        at_setting = DistributionCases(self.reference.context, task.values)
        try:
            cases = list(at_setting.inside_domain(task))
        except Undetermined as error:
            return [
                Expectation(at_setting.case(1, "cdf", 1.0), f"nothing is checked here: {error}")
            ]
        return map(self._allowing_for_inflation, cases)

    def _allowing_for_inflation(self, case: Case) -> Case:
        """Where the data hardly tell the parameters apart, let an inverse give a warning."""
        if case.function not in INVERSES:
            return case
        terms, distribution = dict(case.keywords), self.reference.context
        known = {name: terms[name] for name in distribution.names[distribution.parameter_count :]}
        if terms["method"] != "mle":
            terms.pop("limit", None)
        variances = self._diagonal("covariance", case.arguments, **terms)
        information = self._diagonal("fisher", case.arguments, **known, payment="per-loss")
        inflations = [x * y for x, y in zip(variances, information, strict=False)]
        if any(inflation > MOST_INFLATION for inflation in inflations):
            return replace(case, may_warn=True)
        if any(inflation > CAUTION_INFLATION for inflation in inflations):
            return replace(case, may_caution=True)
        return case

    def _find_diagonal(self, function: str, parameters: Values, **keywords: Any) -> Sequence[Real]:
        """The diagonal of a true matrix. It is empty if the matrix cannot be determined."""
        try:
            truth = self.reference.truth(function, *parameters, **keywords)
        except Undetermined:
            return ()
        return truth.values[:: len(parameters) + 1]


class DistributionCases:
    """The cases at one law, which `values` gives by its parameters and known constants."""

    def __init__(self, distribution: DistributionReference, values: Values) -> None:
        self.distribution, self.values = distribution, values

    def inside_domain(self, setting: Setting) -> Iterator[Case]:
        for index, window in enumerate(setting.windows):
            yield from self.estimation(window, default_constants=index % 2 == 0)
        yield from self.risk(setting.coverage)
        yield from self.losses()

    def estimation(self, window: Window, *, default_constants: bool) -> Iterator[Case]:
        """The estimators and the likelihood."""
        a, b, kept, censored = window
        case, methods = partial(self.case, kept), self._methods(default_constants)
        # The policy censors nothing that any estimator reads.
        levels = [s for method in methods.items() for s in self._extent(a, b, *method)]
        limit = self.exceeded(complement(max(levels)) * kept * censored, at_an_end=math.inf)
        deductibles = dict.fromkeys(PAYMENTS, self.exceeded(kept))
        if kept == 1:
            deductibles["per-loss"] = self.exceeded(complement(min(levels) * censored))
        # Per loss nothing is truncated, so the estimators are those of the window without it.
        payments = PAYMENTS if kept == 1 else ("per-payment",)
        for (method, constants), payment in product(methods.items(), payments):
            terms = {"a": a, "b": b, "deductible": deductibles[payment], "payment": payment}
            terms |= {"method": method, **constants}
            for k in range(1, self.distribution.parameter_count + 1):
                yield case("moment", k, **terms)
            yield case("moment_covariance", **terms)
            yield case("jacobian", **terms)
            yield case("covariance", **terms, limit=limit)
            yield case("are", **terms, limit=limit)
        for payment, deductible in deductibles.items():
            yield from self._likelihood(window, deductible, limit, payment)

    def risk(self, coverage: calls.Coverage) -> Iterator[Case]:
        """The risk measures, and the law of a payment."""
        deductible = self.exceeded(coverage.above_deductible)
        limit = self.exceeded(coverage.above_limit, at_an_end=math.inf)
        covered = self.exceeded((coverage.above_deductible + coverage.above_limit) / 2)
        yield from map(self._case_of, calls.risk_calls(coverage, deductible, limit))
        yield from map(self._case_of, calls.payment_calls(coverage, deductible, limit, covered))

    def losses(self) -> Iterator[Case]:
        """The law of a loss: below its support, from tail to tail, and above it."""
        lower, upper = self.quantile(0), self.quantile(1)
        inside = map(self.quantile, (1e-12, 0.02, 0.6, complement(1e-3), complement(1e-15)))
        losses = [lower - 1, *(x for x in inside if lower < x < upper), 2 * upper + 1]
        for function, x in product(("pdf", "cdf", "survival"), losses):
            yield self.case(1, function, x)

    def outside_domain(self) -> Iterator[Case]:
        """Each must give NaN and a DomainWarning."""
        case, median = partial(self.case, 1), self.quantile(0.5)
        for method in self.distribution.weightings:
            yield from self._invalid_estimation(method)
        for payment, function in product(PAYMENTS, ("fisher", "lev")):
            yield case(function, deductible=median, limit=median / 2, payment=payment)
        for function in ("log_likelihood", "score"):
            yield case(function, self.quantile(0.25), deductible=median, payment="per-payment")
        yield from map(self._case_of, calls.invalid_risk_calls())
        for index, ends in enumerate(self.distribution.bounds()):
            for invalid in (math.nan, *(float(end) for end in ends if mp.isfinite(end))):
                values = (*self.values[:index], invalid, *self.values[index + 1 :])
                yield from DistributionCases(self.distribution, values).every_function(median)

    def every_function(self, x: float) -> Iterator[Case]:
        """One call of each function, in which all but this law's `values` is valid."""
        payment, proportions = {"payment": "per-loss"}, {"a": 0.1, "b": 0.1}
        needs: dict[str, dict[str, Any]] = {
            "moment moment_covariance jacobian covariance are": proportions | payment,
            "log_likelihood score fisher lev payment_cdf payment_pdf payment_quantile": payment,
            "pdf cdf survival mean": {},
            "trimmed_mean winsorized_mean": proportions,
            "value_at_risk tail_value_at_risk proportional_hazard": {"p": 0.5},
            "limited_mean": {"w": x},
        }
        for functions, keywords in needs.items():
            for function in functions.split():
                if function in POINTWISE:
                    leading = {"moment": 1, "payment_quantile": 0.5}.get(function, x)
                    yield self.case(1, function, leading, **keywords)
                else:
                    yield self.case(1, function, **keywords)

    def case(self, kept: float, function: str, /, *leading: Any, **keywords: Any) -> Case:
        """A call at this law, with the tolerance for a deductible that keeps the share `kept`."""
        count = self.distribution.parameter_count
        known = dict(zip(self.distribution.names[count:], self.values[count:], strict=True))
        return Case(
            function,
            (*leading, *self.values[:count]),
            known | keywords,
            *distribution_promise(function, kept),
            may_diverge="gradient" in keywords,
            may_caution=may_caution(function, keywords.get("a", 0), keywords.get("b", 0)),
        )

    def quantile(self, probability: Real) -> float:
        with mp.workdps(FIRST_PASS_DIGITS + GUARD_DIGITS):
            law = self.distribution.law(tuple(map(mp.mpf, self.values)))
            return float(law.quantile(mp.convert(probability)))

    def exceeded(self, probability: Real, at_an_end: float = 0.0) -> float:
        """The amount with this probability above it, or `at_an_end` for an end of the support."""
        amount = self.quantile(complement(probability))
        return amount if self.quantile(0) < amount < self.quantile(1) else at_an_end

    def _case_of(self, call: calls.Call) -> Case:
        return self.case(1, call.function, *call.leading, **call.keywords)

    def _methods(self, default_constants: bool) -> dict[str, dict[str, float]]:
        """Each method, with the keywords that give its constants."""
        methods: dict[str, dict[str, float]] = {}
        for method, weighting in self.distribution.weightings.items():
            constants = {} if default_constants else weighting.constants
            methods[method] = {c.name: float(x) * OTHER_CONSTANTS for c, x in constants.items()}
        return methods

    def _likelihood(
        self, window: Window, deductible: float, limit: float, payment: str
    ) -> Iterator[Case]:
        """An exact observation and each censored one, the information, and the MLE."""
        case = partial(self.case, window.kept, deductible=deductible, limit=limit, payment=payment)
        exact = self.exceeded(window.kept * (0.37 + 0.63 * window.censored * window.b))
        losses = [exact, limit, 2 * limit]
        if payment == "per-loss" and deductible > self.quantile(0):
            losses.append(deductible)
        for function, x in product(("log_likelihood", "score"), filter(math.isfinite, losses)):
            yield case(function, x)
        yield case("fisher")
        yield case("covariance", method="mle")

    def _invalid_estimation(self, method: str) -> Iterator[Case]:
        """Invalid proportions, and censoring of what the estimator reads."""
        for a, b in calls.INVALID_PROPORTIONS:
            yield self.case(1, "moment", 1, a=a, b=b, payment="per-loss", method=method)
        a, b = calls.CENSORED_A, calls.CENSORED_B
        levels = self._extent(a, b, method, {})
        for function, below, up_to, payment in calls.censoring_calls(min(levels), max(levels)):
            if below is None:
                policy = {"limit": self.quantile(up_to)}
            else:
                policy = {"deductible": self.quantile(below)}
            yield self.case(1, function, a=a, b=b, method=method, **policy, payment=payment)

    def _extent(self, a: float, b: float, method: str, constants: dict[str, float]) -> list[Real]:
        """The lowest and the highest level that each moment reads."""
        with mp.workdps(FIRST_PASS_DIGITS + GUARD_DIGITS):
            weights = self.distribution.weights(method, constants)
            return [s for weighting in weights for s in weighting.extent(mp.mpf(a), mp.mpf(b))]
