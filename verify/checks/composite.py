"""Holding a composite model's module against the reference."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cache, partial
from types import ModuleType
from typing import Any, NamedTuple

from mpmath import mp

from symloss.derive.reading.options import PAYMENTS
from symloss.verify.checks.outcomes import judge
from symloss.verify.checks.results import Case, Expectation, Report
from symloss.verify.checks.workers import in_order
from symloss.verify.reference.composite import CompositeLaw
from symloss.verify.reference.precision import Real, Truth, Undetermined, plain_precision, settle

DIGITS = 50
DEFAULT_SAMPLES = 8
TOLERANCE = 1e-10
# For a deductible beyond 8 standard deviations of the body, a vast sigma and a thin layer.
FAR_TOLERANCE = 1e-8


class Scenario(NamedTuple):
    """A law and a policy. LNPaI leaves out `lam`."""

    sigma: float
    x0: float
    alpha: float
    lam: float
    shift: float
    deductible: float
    limit: float
    coinsurance: float = 1.0
    far: bool = False


EDGES = (
    Scenario(1.47, 14244.0, 1.02, 11700.0, 0.0, 500.0, 1e5),
    # alpha at and next to 1, where the integral of the tail changes its form.
    Scenario(1.0, 10.0, 1.0, 3.0, 1.0, 3.0, 200.0, 0.8),
    Scenario(1.0, 10.0, 1 - 1e-9, -4.0, 0.0, 3.0, 200.0),
    Scenario(0.5, 10.0, 1 + 1e-6, 3.0, 0.0, 0.0, math.inf),
    Scenario(0.5, 10.0, 1.0, 3.0, 0.0, 1.0, math.inf),
    # The splice point below, at and above the layer; a deductible below the shift.
    Scenario(0.8, 10.0, 2.5, 40.0, -2.0, 30.0, math.inf, 0.5),
    Scenario(0.8, 10.0, 0.3, 1.0, 2.0, 10.0, 50.0),
    Scenario(2.0, 1e9, 0.7, -5e8, 1e6, 1e5, 1e8),
    # exp(z0^2 / 2) overflows, and then the survival probability at the deductible underflows.
    Scenario(1.0, 1e20, 45.0, 1e17, 0.0, 2.0, 30.0),
    Scenario(1.0, 1e20, 45.0, 1e17, 0.0, 1e18, 1e21, far=True),
    Scenario(0.01, 3e-5, 20.0, 1e-5, 0.0, 2.95e-5, 4e-5),
    Scenario(10.0, 50.0, 0.2, 5e3, 0.0, 1.0, 1e4),
    Scenario(29.0, 50.0, 0.2, 5e3, 0.0, 1.0, 1e4, far=True),
    Scenario(1.0, 10.0, 2.0, 3.0, 0.0, 3.0, 3.0 + 1e-9, far=True),
)

# The truths of the checks so far, which serve any module.
_KNOWN: dict[tuple[str, Scenario], list[Expectation]] = {}


def check_composite(
    name: str,
    module: ModuleType,
    *,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    track: Callable[[Sequence[Any]], Iterable[Any]] = iter,
) -> Report:
    """Check the module of "lnpai" or "lngpd" at fixed edges and at `samples` seeded points."""
    generator = random.Random(seed)
    drawn = [_draw(generator) for _ in range(DEFAULT_SAMPLES if samples is None else samples)]
    scenarios = [*EDGES, *drawn]
    new = [scenario for scenario in scenarios if (name, scenario) not in _KNOWN]
    with closing(in_order(partial(_expectations, name), new, workers)) as results:
        for _, scenario, truths in zip(track(new), new, results, strict=True):
            _KNOWN[name, scenario] = truths
    found = [item for scenario in scenarios for item in _KNOWN[name, scenario]]
    return judge(name, module, [*found, *_outside(name)])


def _draw(generator: random.Random) -> Scenario:
    def between(lower: float, upper: float) -> float:
        return math.exp(generator.uniform(math.log(lower), math.log(upper)))

    sigma, x0 = between(0.05, 3), between(1e-3, 1e9)
    shift = generator.choice([0.0, x0 * generator.uniform(-1, 0.9)])
    deductible = max(0.0, shift + (x0 - shift) * math.exp(sigma * generator.uniform(-3, 1)))
    limit = generator.choice([math.inf, *(deductible + x0 * between(0.01, 100) for _ in range(2))])
    lam = x0 * (between(0.5, 100) - 1)
    coinsurance = generator.uniform(0.1, 1)
    return Scenario(sigma, x0, between(0.1, 5), lam, shift, deductible, limit, coinsurance)


def _parameters(name: str, scenario: Scenario) -> tuple[float, ...]:
    return scenario[:4] if name == "lngpd" else scenario[:3]


@plain_precision()
def _expectations(name: str, scenario: Scenario) -> list[Expectation]:
    questions = _Questions(_parameters(name, scenario), scenario)
    found = [*questions.about_losses()]
    for payment in PAYMENTS:
        found += [*questions.about_likelihood(payment), *questions.about_payments(payment)]
    return found


class _Questions:
    """The cases at one scenario, each with its truth."""

    def __init__(self, parameters: tuple[float, ...], scenario: Scenario) -> None:
        self.parameters, self.scenario = parameters, scenario
        self._law = cache(lambda values, bits: CompositeLaw(*values, shift=scenario.shift))
        self.d, self.u, self.c = map(
            mp.mpf, (scenario.deductible, scenario.limit, scenario.coinsurance)
        )
        span = scenario.x0 - scenario.shift
        self.losses = [scenario.shift + span * math.exp(k * scenario.sigma) for k in (-1.5, 0.7)]
        reach = min(scenario.limit - scenario.deductible, 3 * span)
        self.covered = [scenario.deductible + reach * share for share in (1 / 64, 3 / 4)]

    def law(self, parameters: Iterable[Real] | None = None) -> CompositeLaw:
        return self._law(tuple(parameters or self.parameters), mp.prec)

    def ask(
        self, function: str, first: Sequence[float], truth: Callable[..., Truth], **keywords: Any
    ) -> Expectation:
        far = self.scenario.far
        case = Case(
            function,
            (*first, *self.parameters),
            keywords | {"shift": self.scenario.shift},
            FAR_TOLERANCE if far else TOLERANCE,
            may_warn=far and function == "lev",
        )
        try:
            return Expectation(case, settle(lambda: truth(self.law(), *map(mp.mpf, first)), DIGITS))
        except Undetermined as reason:
            return Expectation(case, str(reason))

    def about_losses(self) -> Iterator[Expectation]:
        yield self.ask("theta", [], lambda law: Truth.of(law.theta, 1))
        yield self.ask("weight", [], lambda law: Truth.of(law.weight))
        for x in (self.scenario.shift, self.scenario.x0, *self.losses):
            yield self.ask("pdf", [x], lambda law, x: Truth.of(law.pdf(x)))
        for x in (self.scenario.shift, *self.losses):
            yield self.ask(
                "cdf", [x], lambda law, x: Truth.of(law.expectation(lambda _: 1, -mp.inf, x))
            )

    def about_likelihood(self, payment: str) -> Iterator[Expectation]:
        scenario = self.scenario

        def value(law: CompositeLaw, x: Real) -> Truth:
            return Truth.of(law.log_likelihood(x, self.d, self.u, payment), 1)

        def score(law: CompositeLaw, x: Real) -> Truth:
            count = len(self.parameters)
            units = [law.sigma, law.x0 - law.shift, law.alpha, law.lam + law.x0][:count]

            def moved(*steps: Real) -> Real:
                values = [p + s * k for p, s, k in zip(self.parameters, steps, units, strict=True)]
                return self.law(values).log_likelihood(x, self.d, self.u, payment)

            orders = [[int(i == j) for i in range(count)] for j in range(count)]
            slopes = [mp.diff(moved, [0] * count, order) for order in orders]
            # Each parameter's natural step changes the log-likelihood by about this much.
            size = max(1, *map(abs, slopes))
            return Truth.each(
                (slope / unit for slope, unit in zip(slopes, units, strict=True)),
                (size / unit for unit in units),
            )

        policy = {"deductible": scenario.deductible, "limit": scenario.limit, "payment": payment}
        for x in (scenario.deductible, *self.covered, scenario.limit):
            if scenario.shift < x < math.inf:
                yield self.ask("log_likelihood", [x], value, **policy)
                yield self.ask("score", [x], score, **policy)

    def about_payments(self, payment: str) -> Iterator[Expectation]:
        scenario, d, u, c = self.scenario, self.d, self.u, self.c
        cap = scenario.coinsurance * (scenario.limit - scenario.deductible)

        def pdf(law: CompositeLaw, y: Real) -> Truth:
            if y == cap or (y == 0 and payment == "per-loss"):
                return Truth.of((law.sf(u) if y else law.cdf(d)) / law.seen(d, payment))
            return Truth.of(law.pdf(d + y / c) / c / law.seen(d, payment) if 0 <= y < cap else 0)

        def cdf(law: CompositeLaw, y: Real) -> Truth:
            above = 1 if y < 0 else 0 if y >= cap else law.sf(d + y / c) / law.seen(d, payment)
            return Truth.of(1 - above, 1)

        def quantile(law: CompositeLaw, p: Real) -> Truth:
            loss = law.exceeded((1 - p) * law.seen(d, payment))
            return Truth.of(c * (max(min(loss, u), d) - d), c * d)

        def lev(law: CompositeLaw) -> Truth:
            return Truth.of(c * law.expected_payment(d, u, payment))

        policy = {name: getattr(scenario, name) for name in ("deductible", "limit", "coinsurance")}
        policy["payment"] = payment
        paid = [scenario.coinsurance * (x - scenario.deductible) for x in self.covered]
        for y in (-1.0, 0.0, *paid, *([cap, 2 * cap] if cap < math.inf else [])):
            yield self.ask("payment_pdf", [y], pdf, **policy)
            yield self.ask("payment_cdf", [y], cdf, **policy)
        for p in (0.0, 0.03, 0.6, 1 - 1e-9, 1.0):
            yield self.ask("payment_quantile", [p], quantile, **policy)
        yield self.ask("lev", [], lev, **policy)


def _outside(name: str) -> Iterator[Expectation]:
    """Calls that must give NaN and a warning."""
    good = EDGES[1]
    changes: list[dict[str, Any]] = [{"sigma": 0.0}, {"alpha": -1.0}, {"shift": good.x0}]
    changes += [{"x0": -4.0, "shift": -5.0}, {"x0": math.nan}, {"limit": good.deductible}]
    for scenario in (good._replace(**change) for change in changes):
        keywords = {key: getattr(scenario, key) for key in ("deductible", "limit", "shift")}
        keywords["payment"] = "per-loss"
        for function, first in ("lev", ()), ("log_likelihood", (5.0,)):
            case = Case(function, (*first, *_parameters(name, scenario)), keywords, TOLERANCE)
            yield Expectation(case, Truth.missing())
