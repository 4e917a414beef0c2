"""The plan of a Family's check: the calls at each point, which cover every function and option.

A *case* is one call of the generated module, with its tolerance. t and T are the deductible and the
limit on the scale of X = theta + sigma Z, the log of a loss, and gamma is the deductible on the
scale of Z. The tolerance of a case depends on its gamma.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from mpmath import mp

from symloss.derive.reading.options import PAYMENTS
from symloss.verify.checks import calls
from symloss.verify.checks.family_points import NO_TRUNCATION, Design, FamilySampler, RiskPoint
from symloss.verify.checks.results import Case
from symloss.verify.checks.tolerances import FamilyTolerances, may_caution
from symloss.verify.reference import Reference
from symloss.verify.reference.location_scale import FUNCTIONS
from symloss.verify.reference.precision import Real, complement

# Each random design is worked out for every method, so this number is shared among the methods.
DEFAULT_EVALUATIONS = 48
LEAST_DEFAULT_SAMPLES = 4
# Keeps an amount of money, and its square, inside the range of a double.
LARGEST_LOG_AMOUNT = 300
# The functions that validate nothing are not called at a larger |z|.
LARGEST_Z = 1e100


class FamilyPlan:
    """A task of this plan is a list of cases that share most of their work."""

    functions = tuple(FUNCTIONS)

    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        methods = len(reference.model.weightings)
        self.default_samples = max(DEFAULT_EVALUATIONS // methods, LEAST_DEFAULT_SAMPLES)

    def tasks(self, samples: int, seed: int) -> list[list[Case]]:
        cases = FamilyCases(self.reference, seed)
        tasks = [list(cases.estimation(design)) for design in cases.sampler.designs(samples)]
        tasks += [list(cases.risk(point)) for point in cases.sampler.risk_points(samples)]
        return [*tasks, list(cases.outside_domain())]

    def cases(self, task: list[Case]) -> Iterable[Case]:
        return task


class FamilyCases:
    def __init__(self, reference: Reference, seed: int) -> None:
        self.family, self.methods = reference.context, list(reference.model.weightings)
        self.tolerances = FamilyTolerances(self.family)
        self.sampler = FamilySampler(self.family, self.tolerances, seed)

    def estimation(self, design: Design) -> Iterator[Case]:
        """The estimators, the likelihood, and the functions that fits run on."""
        t = design.theta + design.sigma * design.gamma
        censored_t, T = self._harmless_censoring(design)
        # Per loss nothing is truncated, so the estimators are those of the design without it.
        untruncated = design.gamma == NO_TRUNCATION
        deductibles = {"per-payment": t, "per-loss": censored_t if untruncated else t}
        for method in self.methods:
            yield from self._constants(design, t, method)
            for payment in PAYMENTS if untruncated else ("per-payment",):
                terms = {"a": design.a, "b": design.b, "t": deductibles[payment], "method": method}
                terms |= {"T": T, "payment": payment}
                for function in ("covariance", "are"):
                    yield self._case(design.gamma, function, design.theta, design.sigma, **terms)
        for payment, deductible in deductibles.items():
            yield from self._likelihood(design, deductible, T, payment)
        if design.gamma <= self.tolerances.last_gamma:
            yield from self._unvalidated(design)

    def risk(self, point: RiskPoint) -> Iterator[Case]:
        """The risk measures, and the law of a payment."""
        coverage, excess = point.coverage, partial(self._excess, point)
        shift = 0.0
        if point.shifted:
            shift = float(f"{excess(max(coverage.above_deductible, 0.5) * 0.9) / 3:.3g}")
        deductible = shift + excess(coverage.above_deductible)
        limit = max(shift + excess(coverage.above_limit), deductible * 1.001)
        covered = min(excess((coverage.above_deductible + coverage.above_limit) / 2) + shift, limit)
        gamma = self.sampler.upper_quantile(coverage.above_deductible)
        parameters = point.theta, point.sigma
        for call in calls.risk_calls(coverage, deductible, limit, shift=shift):
            truncation = gamma if call.function == "lev" else NO_TRUNCATION
            case = self._case(truncation, call.function, *parameters, **call.keywords)
            yield replace(case, may_diverge=True)
        for call in calls.payment_calls(coverage, deductible, limit, covered, shift=shift):
            yield self._case(gamma, call.function, *call.leading, *parameters, **call.keywords)

    def outside_domain(self) -> Iterator[Case]:
        """Each must give NaN and a DomainWarning."""
        case = partial(self._case, NO_TRUNCATION)
        for method in self.methods:
            yield from self._invalid_estimation(method)
        for payment in PAYMENTS:
            yield case("fisher", 0.0, 1.0, t=2.0, T=1.0, payment=payment, parameters="theta")
            yield case("fisher", 0.0, 1.0, t=-math.inf, T=1.0, payment=payment, parameters="gamma")
            for function in ("log_likelihood", "score"):
                yield case(function, 0.5, 0.0, -1.0, t=0.0, T=1.0, payment=payment)
            for function in ("payment_cdf", "payment_pdf", "payment_quantile"):
                yield case(function, 0.5, 0.0, -1.0, payment=payment)
            yield case("lev", 0.0, 1.0, deductible=2.0, limit=1.0, payment=payment)
        yield case("mean", 0.0, -1.0)
        yield case("limited_mean", 0.0, -1.0, w=1.0)
        for call in calls.invalid_risk_calls():
            yield case(call.function, 0.0, 1.0, **call.keywords)

    def _case(self, gamma: float, function: str, /, *arguments: Any, **keywords: Any) -> Case:
        """A call, with the tolerance that holds at `gamma`."""
        promise = self.tolerances.promise(function, gamma, keywords.get("method", "mle"))
        caution = may_caution(function, keywords.get("a", 0), keywords.get("b", 0))
        return Case(function, arguments, keywords, *promise, may_caution=caution)

    def _constants(self, design: Design, t: float, method: str) -> Iterator[Case]:
        """c, its derivatives, c*, and the two matrices that are made of them."""
        a, b, gamma, theta, sigma, *_ = design
        case, terms = partial(self._case, gamma), {"a": a, "b": b, "t": t, "method": method}
        is_limit = {"a": a == 0 and gamma == NO_TRUNCATION, "b": b == 0}
        variables = [v for v in ("a", "b") if design.one_sided or not is_limit[v]]
        for k in (1, 2, 3, 4):
            yield case("c", k, a, b, gamma, method=method)
        for k, wrt in product((1, 2, 3, 4), [*variables, "theta", "sigma"]):
            yield case("c_derivative", k, theta, sigma, wrt=wrt, **terms)
        for k in (1, 2, 3):
            yield case("c_star", k, a, b, gamma, method=method)
        yield case("moment_covariance", theta, sigma, **terms)
        yield case("jacobian", theta, sigma, **terms)

    def _likelihood(self, design: Design, t: float, T: float, payment: str) -> Iterator[Case]:
        """An exact observation and each censored one, the information, and the MLE."""
        theta, sigma = design.theta, design.sigma
        case = partial(self._case, design.gamma, t=t, T=T, payment=payment)
        above_t, above_T = (self.sampler.survival((end - theta) / sigma) for end in (t, T))
        with mp.workdps(20):
            exact = theta + sigma * self.sampler.upper_quantile(0.37 * above_t + 0.63 * above_T)
        candidates = [exact, T, t] if payment == "per-loss" else [exact, T]
        observations = [x for x in candidates if math.isfinite(x)]
        for x in observations:
            yield case("log_likelihood", x, theta, sigma)
        for parameters in ("theta", "gamma") if math.isfinite(t) else ("theta",):
            for x in observations:
                yield case("score", x, theta, sigma, parameters=parameters)
            yield case("fisher", theta, sigma, parameters=parameters)
        yield case("covariance", theta, sigma, method="mle")

    def _unvalidated(self, design: Design) -> Iterator[Case]:
        """What fits and studies run on. It validates nothing, so it is called inside its domain."""
        a, b, gamma, theta, sigma, *_ = design
        tail = self.sampler.random_tail_probability()
        for z in (self.sampler.quantile(tail), self.sampler.upper_quantile(tail)):
            if abs(z) > LARGEST_Z:
                continue
            for part in ("pdf", "cdf", "sf"):
                yield self._case(NO_TRUNCATION, f"standard_log_{part}", z)
            # The terms cannot warn, so they keep the last tolerance however far out they are.
            depth = min(abs(z), self.tolerances.last_gamma)
            for part in ("exact", "above", "below"):
                yield self._case(depth, f"{part}_terms", theta + sigma * z, theta, sigma)
        for s in (a, 1 - b):
            yield self._case(gamma, "truncated_quantile", s, gamma)
        for method in self.methods:
            yield self._case(gamma, "moment_terms", a, b, gamma, method)
            with mp.workdps(20):
                lower, *_, upper = self.family.weights(method)[0].breakpoints(mp.mpf(a), mp.mpf(b))
            s = float(0.3 * lower + 0.7 * upper)
            yield self._case(NO_TRUNCATION, "weighting", a, b, method, s)

    def _invalid_estimation(self, method: str) -> Iterator[Case]:
        """Invalid proportions, an invalid sigma, and censoring of what the estimator reads."""
        case, quantile = partial(self._case, NO_TRUNCATION), self.sampler.quantile
        for (a, b), function in product(calls.INVALID_PROPORTIONS, ("c", "c_star")):
            yield case(function, 1, a, b, NO_TRUNCATION, method=method)
        terms = {"a": calls.CENSORED_A, "b": calls.CENSORED_B, "t": -math.inf, "method": method}
        yield case("c_derivative", 1, 0.0, -1.0, wrt="a", **terms)
        yield case("moment_covariance", 0.0, 0.0, **terms)
        yield case("jacobian", 0.0, 0.0, **terms)
        lowest, highest = map(float, self._extent(calls.CENSORED_A, calls.CENSORED_B, method))
        for function, at_t, at_T, payment in calls.censoring_calls(lowest, highest):
            t = -math.inf if at_t is None else quantile(at_t)
            T = math.inf if at_T is None else quantile(at_T)
            yield case(function, 0.0, 1.0, **terms | {"t": t, "T": T, "payment": payment})

    def _extent(self, a: float, b: float, method: str) -> tuple[Real, Real]:
        with mp.workdps(40):
            return self.family.weights(method)[0].extent(mp.mpf(a), mp.mpf(b))

    def _harmless_censoring(self, design: Design) -> tuple[float, float]:
        """A t for per-loss data, and a T, that censor nothing which any estimator reads."""
        extents = [self._extent(design.a, design.b, method) for method in self.methods]
        with mp.workdps(40):
            below = min(lowest for lowest, _ in extents)
            above = complement(max(highest for _, highest in extents))
            above *= self.sampler.survival(design.gamma)
            lower = self.sampler.quantile(below * design.censored)
            upper = self.sampler.upper_quantile(above * design.censored)
        return design.theta + design.sigma * lower, design.theta + design.sigma * upper

    def _excess(self, point: RiskPoint, above: float) -> float:
        """The loss less its shift that has this probability above it, to six digits."""
        log_amount = point.theta + point.sigma * self.sampler.upper_quantile(above)
        if not math.isfinite(log_amount):
            return math.exp(log_amount)
        bounded = max(-LARGEST_LOG_AMOUNT, min(log_amount, LARGEST_LOG_AMOUNT))
        return float(f"{math.exp(bounded):.6g}")
