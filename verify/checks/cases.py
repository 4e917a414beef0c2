"""The calls that are made at each sampled point, covering every function and option."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

from mpmath import mp

from symloss.derive.reading.options import PAYMENTS
from symloss.verify.checks.results import Case
from symloss.verify.checks.sampling import NONE, Design, Policy, Sampler
from symloss.verify.checks.tolerances import Tolerances, may_caution
from symloss.verify.reference.context import Context
from symloss.verify.reference.precision import complement

# Keeps an amount of money, and its square, inside the range of a double.
LARGEST_LOG_AMOUNT = 300


class Cases:
    def __init__(self, context: Context, methods: Sequence[str], seed: int) -> None:
        self.context, self.methods = context, methods
        self.tolerances = Tolerances(context.law)
        self.sampler = Sampler(context.law, self.tolerances, seed)

    def groups(self, samples: int) -> list[list[Case]]:
        """All cases. Those of one group share most of their work."""
        groups = [list(self.estimation(design)) for design in self.sampler.designs(samples)]
        groups += [list(self.risk(policy)) for policy in self.sampler.policies(samples)]
        return [*groups, list(self.outside_domain())]

    def estimation(self, design: Design) -> Iterator[Case]:
        a, b, gamma, theta, sigma, *_ = design
        case = partial(self._case, gamma)
        t, (floor, T) = theta + sigma * gamma, self._censoring(design)
        # Per loss nothing is truncated, so the estimators are those of the design without it.
        policies = {"per-payment": t, "per-loss": floor if gamma == NONE else t}
        slow = {"a": a == 0 and gamma == NONE, "b": b == 0}
        variables = [v for v in ("a", "b", "theta", "sigma") if design.one_sided or not slow.get(v)]
        for method in self.methods:
            common = {"a": a, "b": b, "t": t, "method": method}
            yield from (case("c", k, a, b, gamma, method=method) for k in (1, 2, 3, 4))
            for k, wrt in product((1, 2, 3, 4), variables):
                yield case("c_derivative", k, theta, sigma, wrt=wrt, **common)
            yield from (case("c_star", k, a, b, gamma, method=method) for k in (1, 2, 3))
            yield case("moment_covariance", theta, sigma, **common)
            yield case("jacobian", theta, sigma, **common)
            for payment in PAYMENTS if gamma == NONE else PAYMENTS[:1]:
                terms = common | {"t": policies[payment], "T": T, "payment": payment}
                yield case("covariance", theta, sigma, **terms)
                yield case("are", theta, sigma, **terms)
        for payment, start in policies.items():
            yield from self._likelihood(design, start, T, payment)
        if gamma <= self.tolerances.last_gamma:
            yield from self._internals(design)

    def risk(self, policy: Policy) -> Iterator[Case]:
        theta, sigma, a, b, p, above_deductible, above_limit, coinsurance, shifted = policy
        sampler = self.sampler

        def excess(above: float) -> float:
            log = theta + sigma * sampler.upper_quantile(above)
            capped = max(-LARGEST_LOG_AMOUNT, min(log, LARGEST_LOG_AMOUNT))
            return float(f"{math.exp(capped):.6g}") if math.isfinite(log) else math.exp(log)

        shift = float(f"{excess(max(above_deductible, 0.5) * 0.9) / 3:.3g}") if shifted else 0.0
        deductible = shift + excess(above_deductible)
        limit = max(shift + excess(above_limit), deductible * 1.001)
        inside = min(excess((above_deductible + above_limit) / 2) + shift, limit) - deductible
        gamma = sampler.upper_quantile(above_deductible)
        terms = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance}
        measures: list[tuple[str, dict[str, Any]]] = [
            ("mean", {}),
            ("trimmed_mean", {"a": a, "b": b}),
            ("winsorized_mean", {"a": a, "b": b}),
            *((name, {"p": p % 1}) for name in ("value_at_risk", "tail_value_at_risk")),
            ("proportional_hazard", {"p": p}),
            *(("limited_mean", {"w": w}) for w in (deductible, limit)),
            *(("lev", terms | {"payment": payment}) for payment in PAYMENTS),
        ]
        for (name, own), gradient in product(measures, (False, True)):
            keywords = own | {"shift": shift, "gradient": gradient}
            promise = self.tolerances.promise(name, gamma if name == "lev" else NONE)
            yield Case(name, (theta, sigma), keywords, *promise, may_diverge=True)
        cap = coinsurance * (limit - deductible)
        amounts = [-1.0, coinsurance * inside, *([cap, 2 * cap] if math.isfinite(cap) else [])]
        for payment in PAYMENTS:
            case = partial(self._case, gamma, **terms, shift=shift, payment=payment)
            for y in [0.0, *amounts] if payment == "per-loss" else amounts:
                yield case("payment_cdf", y, theta, sigma)
                yield case("payment_pdf", y, theta, sigma)
            levels = (0.0, 0.013, 1 - above_deductible / 3, 1 - 1e-7, 1.0)
            yield from (case("payment_quantile", level, theta, sigma) for level in levels)

    def outside_domain(self) -> Iterator[Case]:
        """Each must give NaN and a DomainWarning."""
        case, quantile = partial(self._case, NONE), self.sampler.quantile
        for method in self.methods:
            for a, b in ((0.6, 0.5), (-0.1, 0.1), (0.1, -0.1), (math.nan, 0.1)):
                yield from (case(name, 1, a, b, NONE, method=method) for name in ("c", "c_star"))
            common = {"a": 0.25, "b": 0.01, "t": NONE, "method": method}
            yield case("c_derivative", 1, 0.0, -1.0, wrt="a", **common)
            yield from (
                case(name, 0.0, 0.0, **common) for name in ("moment_covariance", "jacobian")
            )
            with mp.workdps(20):
                extent = self.context.weights(method).extent(mp.mpf(0.25), mp.mpf(0.01))
            lowest, highest = map(float, extent)
            censored = [
                (NONE, quantile(highest * 0.99), "per-payment"),
                (NONE, quantile(highest * 0.99), "per-loss"),
                (quantile(lowest + (1 - lowest) / 100), math.inf, "per-loss"),
            ]
            for name, (t, T, payment) in product(("covariance", "are"), censored):
                yield case(name, 0.0, 1.0, **common | {"t": t, "T": T, "payment": payment})
        for payment in PAYMENTS:
            yield case("fisher", 0.0, 1.0, t=2.0, T=1.0, payment=payment, parameters="theta")
            yield case("fisher", 0.0, 1.0, t=NONE, T=1.0, payment=payment, parameters="gamma")
            for name in ("log_likelihood", "score"):
                yield case(name, 0.5, 0.0, -1.0, t=0.0, T=1.0, payment=payment)
            for name in ("payment_cdf", "payment_pdf", "payment_quantile"):
                yield case(name, 0.5, 0.0, -1.0, payment=payment)
            yield case("lev", 0.0, 1.0, deductible=2.0, limit=1.0, payment=payment)
        yield case("mean", 0.0, -1.0)
        yield case("limited_mean", 0.0, -1.0, w=1.0)
        yield from (case(m, 0.0, 1.0, a=0.6, b=0.5) for m in ("trimmed_mean", "winsorized_mean"))
        for name in ("value_at_risk", "tail_value_at_risk", "proportional_hazard"):
            yield from (case(name, 0.0, 1.0, p=p) for p in (-0.1, 1.5))

    def _case(self, gamma: float, function: str, /, *arguments: Any, **keywords: Any) -> Case:
        promise = self.tolerances.promise(function, gamma, keywords.get("method", "mle"))
        caution = may_caution(function, keywords.get("a", 0), keywords.get("b", 0))
        return Case(function, arguments, keywords, *promise, may_caution=caution)

    def _censoring(self, design: Design) -> tuple[float, float]:
        """A t for per-loss data, and a T, that censor nothing which any estimator reads."""
        with mp.workdps(40):
            a, b = mp.mpf(design.a), mp.mpf(design.b)
            extents = [self.context.weights(method).extent(a, b) for method in self.methods]
            below = min(lowest for lowest, _ in extents)
            above = complement(max(highest for _, highest in extents))
            above *= self.context.law.sf(mp.mpf(design.gamma))
            lower = self.sampler.quantile(below * design.censored)
            upper = self.sampler.upper_quantile(above * design.censored)
        return design.theta + design.sigma * lower, design.theta + design.sigma * upper

    def _likelihood(self, design: Design, t: float, T: float, payment: str) -> Iterator[Case]:
        theta, sigma = design.theta, design.sigma
        case = partial(self._case, design.gamma, t=t, T=T, payment=payment)
        with mp.workdps(20):
            ends = [self.context.law.sf(mp.mpf((end - theta) / sigma)) for end in (t, T)]
            inside = self.sampler.upper_quantile(0.37 * ends[0] + 0.63 * ends[1])
        places = [theta + sigma * inside, T, *([t] if payment == "per-loss" else [])]
        observations = [x for x in places if math.isfinite(x)]
        yield from (case("log_likelihood", x, theta, sigma) for x in observations)
        for parameters in ("theta", "gamma") if math.isfinite(t) else ("theta",):
            yield from (case("score", x, theta, sigma, parameters=parameters) for x in observations)
            yield case("fisher", theta, sigma, parameters=parameters)
        yield case("covariance", theta, sigma, method="mle")

    def _internals(self, design: Design) -> Iterator[Case]:
        """What fits and studies run on. It validates nothing, so it is called inside its domain."""
        a, b, gamma, theta, sigma, *_ = design
        case, sampler = partial(self._case, gamma), self.sampler
        tail = 10 ** -sampler.random.choice([sampler.random.uniform(0.4, 2), 12, 40, 300])
        for z in (sampler.quantile(tail), sampler.upper_quantile(tail)):
            if abs(z) > 1e100:
                continue
            for part in ("pdf", "cdf", "sf"):
                yield self._case(NONE, f"standard_log_{part}", z)
            # The terms cannot warn, so they keep the last tolerance however far out they are.
            reach = min(abs(z), self.tolerances.last_gamma)
            for part in ("exact", "above", "below"):
                yield self._case(reach, f"{part}_terms", theta + sigma * z, theta, sigma)
        yield from (case("truncated_quantile", s, gamma) for s in (a, 1 - b))
        for method in self.methods:
            yield case("moment_terms", a, b, gamma, method)
            with mp.workdps(20):
                lower, *_, upper = self.context.weights(method).pieces(mp.mpf(a), mp.mpf(b))
            yield self._case(NONE, "weighting", a, b, method, float(0.3 * lower + 0.7 * upper))
