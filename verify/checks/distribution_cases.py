"""The calls that are made at one setting of a Distribution, covering every function and option."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from mpmath import mp

from symloss.derive.reading.options import PAYMENTS
from symloss.verify.checks.results import Case
from symloss.verify.checks.settings import Cover, Setting, Values, Window
from symloss.verify.checks.tolerances import distribution_promise, may_caution
from symloss.verify.reference.distribution import Context
from symloss.verify.reference.distribution.functions import POINTWISE
from symloss.verify.reference.precision import Real, complement

# The reference's lower precision, so that its tables serve here too.
DIGITS = 40
# In every other window, a weighting's constants are this multiple of their defaults.
OTHER_CONSTANTS = 1.125


class DistributionCases:
    def __init__(self, context: Context, values: Values) -> None:
        self.context, self.values, self.count = context, values, context.typed.count

    def inside_domain(self, setting: Setting) -> Iterator[Case]:
        for index, window in enumerate(setting.windows):
            yield from self.estimation(window, defaults=index % 2 == 0)
        yield from self.risk(setting.cover)
        yield from self.losses()

    def estimation(self, window: Window, *, defaults: bool) -> Iterator[Case]:
        a, b, kept, censored = window
        case, deductible = partial(self.case, kept), self.exceeded(kept)
        methods = {
            name: {}
            if defaults
            else {c.name: float(x) * OTHER_CONSTANTS for c, x in weighting.constants.items()}
            for name, weighting in self.context.weightings.items()
        }
        levels = [x for method in methods.items() for x in self._extent(a, b, *method)]
        limit = self.exceeded(complement(max(levels)) * kept * censored, ends=math.inf)
        # Per loss nothing is truncated, so the estimators are those of the window without it.
        floor = self.exceeded(complement(min(levels) * censored)) if kept == 1 else deductible
        policies = {"per-payment": deductible, "per-loss": floor}
        for (method, constants), payment in product(methods.items(), PAYMENTS):
            if payment == "per-payment" or kept == 1:
                terms = {"a": a, "b": b, "deductible": policies[payment], "payment": payment}
                terms |= {"method": method, **constants}
                yield from (case("moment", k + 1, **terms) for k in range(self.count))
                yield from (case(name, **terms) for name in ("moment_covariance", "jacobian"))
                yield from (case(name, **terms, limit=limit) for name in ("covariance", "are"))
        above = kept * (0.37 + 0.63 * censored * b)
        for payment, start in policies.items():
            terms = {"deductible": start, "limit": limit, "payment": payment}
            places = [self.exceeded(above), limit, 2 * limit]
            places += [start] if payment == "per-loss" and start > self.quantile(0) else []
            for name, x in product(("log_likelihood", "score"), filter(math.isfinite, places)):
                yield case(name, x, **terms)
            yield case("fisher", **terms)
            yield case("covariance", **terms, method="mle")

    def risk(self, cover: Cover) -> Iterator[Case]:
        a, b, p, above_deductible, above_limit, coinsurance = cover
        deductible, limit = self.exceeded(above_deductible), self.exceeded(above_limit, math.inf)
        terms = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance}
        measures: list[tuple[str, dict[str, Any]]] = [
            ("mean", {}),
            *((name, {"a": a, "b": b}) for name in ("trimmed_mean", "winsorized_mean")),
            *((name, {"p": p % 1}) for name in ("value_at_risk", "tail_value_at_risk")),
            ("proportional_hazard", {"p": p}),
            *(("limited_mean", {"w": w}) for w in (deductible, limit)),
            *(("lev", terms | {"payment": payment}) for payment in PAYMENTS),
        ]
        for (name, own), gradient in product(measures, (False, True)):
            yield self.case(1, name, **own, gradient=gradient)
        inside = self.exceeded((above_deductible + above_limit) / 2) - deductible
        cap = coinsurance * (limit - deductible)
        amounts = [-1.0, coinsurance * inside, *([cap, 2 * cap] if math.isfinite(cap) else [])]
        for payment in PAYMENTS:
            case = partial(self.case, 1, **terms, payment=payment)
            for y in [0.0, *amounts] if payment == "per-loss" else amounts:
                yield from (case(name, y) for name in ("payment_cdf", "payment_pdf"))
            levels = (0.0, 0.013, 1 - above_deductible / 3, 1 - 1e-7, 1.0)
            yield from (case("payment_quantile", level) for level in levels)

    def losses(self) -> Iterator[Case]:
        lower, upper = self.quantile(0), self.quantile(1)
        inside = map(self.quantile, (1e-12, 0.02, 0.6, complement(1e-3), complement(1e-15)))
        places = [lower - 1, *(x for x in inside if lower < x < upper), 2 * upper + 1]
        for name, x in product(("pdf", "cdf", "survival"), places):
            yield self.case(1, name, x)

    def outside_domain(self) -> Iterator[Case]:
        """Each must give NaN and a DomainWarning."""
        case, middle = partial(self.case, 1), self.quantile(0.5)
        for method in self.context.weightings:
            for a, b in ((0.6, 0.5), (-0.1, 0.1), (0.1, -0.1), (math.nan, 0.1)):
                yield case("moment", 1, a=a, b=b, payment="per-loss", method=method)
            levels = self._extent(0.25, 0.01, method, {})
            limit = self.quantile(max(levels) * 0.99)
            deductible = self.quantile(min(levels) + (1 - min(levels)) / 100)
            for name in ("covariance", "are"):
                censored = partial(case, name, a=0.25, b=0.01, method=method)
                yield from (censored(limit=limit, payment=payment) for payment in PAYMENTS)
                yield censored(deductible=deductible, payment="per-loss")
        for payment in PAYMENTS:
            for name in ("fisher", "lev"):
                yield case(name, deductible=middle, limit=middle / 2, payment=payment)
        for name in ("log_likelihood", "score"):
            yield case(name, self.quantile(0.25), deductible=middle, payment="per-payment")
        yield from (case(name, a=0.6, b=0.5) for name in ("trimmed_mean", "winsorized_mean"))
        for name in ("value_at_risk", "tail_value_at_risk", "proportional_hazard"):
            yield from (case(name, p=p) for p in (-0.1, 1.5))
        for index, ends in enumerate(self.context.bounds()):
            for bad in (math.nan, *(float(end) for end in ends if mp.isfinite(end))):
                values = (*self.values[:index], bad, *self.values[index + 1 :])
                yield from DistributionCases(self.context, values)._every_function(middle)

    def case(self, kept: float, function: str, /, *first: Any, **keywords: Any) -> Case:
        known = dict(zip(self.context.typed.names, self.values, strict=True))
        parameters = [known.pop(name) for name in list(known)[: self.count]]
        return Case(
            function,
            (*first, *parameters),
            known | keywords,
            *distribution_promise(function, kept),
            may_diverge="gradient" in keywords,
            may_caution=may_caution(function, keywords.get("a", 0), keywords.get("b", 0)),
        )

    def quantile(self, probability: Real) -> float:
        with mp.workdps(DIGITS):
            law = self.context.law(tuple(map(mp.mpf, self.values)))
            return float(law.quantile(mp.convert(probability)))

    def exceeded(self, probability: Real, ends: float = 0.0) -> float:
        """The amount with this probability above it. `ends` stands for an end of the support."""
        amount = self.quantile(complement(probability))
        return amount if self.quantile(0) < amount < self.quantile(1) else ends

    def _extent(self, a: float, b: float, method: str, constants: dict[str, float]) -> list[Real]:
        with mp.workdps(DIGITS):
            weights = self.context.weights(method, constants)
            return [level for own in weights for level in own.extent(mp.mpf(a), mp.mpf(b))]

    def _every_function(self, x: float) -> Iterator[Case]:
        payment, shares = {"payment": "per-loss"}, {"a": 0.1, "b": 0.1}
        needs: dict[str, dict[str, Any]] = {
            "moment moment_covariance jacobian covariance are": shares | payment,
            "log_likelihood score fisher lev payment_cdf payment_pdf payment_quantile": payment,
            "pdf cdf survival mean": {},
            "trimmed_mean winsorized_mean": shares,
            "value_at_risk tail_value_at_risk proportional_hazard": {"p": 0.5},
            "limited_mean": {"w": x},
        }
        for names, keywords in needs.items():
            for name in names.split():
                first = {"moment": 1, "payment_quantile": 0.5}.get(name, x)
                yield self.case(1, name, *[first] * (name in POINTWISE), **keywords)
