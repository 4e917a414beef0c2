"""Checking a composite model's module against the mpmath reference.

The model has a lognormal body with spread sigma up to the splice point x0, and a Pareto tail with
index alpha above it. A scenario is one set of parameters with one insurance policy. Some are fixed
at the edges where floats are likely to fail, and others are drawn at random. At each, every public
function is called at a few arguments, and its result is compared with the reference's. The true
gradients are numerical derivatives of the reference.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

from mpmath import mp

from symloss.derive.reading.options import PAYMENTS
from symloss.numeric.compat import composite_has_risk_measures
from symloss.verify.checks.outcomes import judge
from symloss.verify.checks.results import Case, Expectation, Report
from symloss.verify.checks.workers import in_order
from symloss.verify.reference.composite import CompositeLaw
from symloss.verify.reference.precision import Real, Truth, Undetermined, plain_precision, settle

DEFAULT_SAMPLES = 8
TOLERANCE = 1e-10
# For a deductible beyond 8 standard deviations of the body, a vast sigma and a thin layer.
FAR_TOLERANCE = 1e-8


class Precision(NamedTuple):
    """The digits of the reference, and how closely it must agree with itself at fewer."""

    digits: int
    agreement: float


FULL_PRECISION = Precision(50, 1e-20)
# A gradient takes nine values of a risk measure. Fewer digits keep that quick.
RISK_PRECISION = Precision(20, 1e-12)


class Scenario(NamedTuple):
    """A distribution and a policy. LNPaI leaves out `lam`. With `far`, FAR_TOLERANCE applies."""

    sigma: float
    x0: float
    alpha: float
    lam: float
    shift: float
    deductible: float
    limit: float
    coinsurance: float = 1.0
    far: bool = False

    def parameters(self, model: str) -> tuple[float, ...]:
        return self[:4] if model == "lngpd" else self[:3]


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

# The expectations computed so far, by model and scenario. They serve any module of that model.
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
    """Check the module of "lnpai" or "lngpd" at the EDGES and at `samples` random scenarios.

    `track` wraps the scenarios that are still to be computed, as a progress bar does.
    """
    generator = random.Random(seed)
    count = DEFAULT_SAMPLES if samples is None else samples
    scenarios = [*EDGES, *(_random_scenario(generator) for _ in range(count))]
    new = [scenario for scenario in scenarios if (name, scenario) not in _KNOWN]
    with closing(in_order(partial(_expectations, name), new, workers)) as results:
        for _, scenario, computed in zip(track(new), new, results, strict=True):
            _KNOWN[name, scenario] = computed
    expectations = [item for scenario in scenarios for item in _KNOWN[name, scenario]]
    expectations += _outside_the_domain(name)
    if not composite_has_risk_measures(module):
        # Their cases, and those of the gradient of `lev`, are the ones that pass `gradient`.
        expectations = [item for item in expectations if "gradient" not in item.case.keywords]
    return judge(name, module, expectations)


def _random_scenario(generator: random.Random) -> Scenario:
    def log_uniform(lower: float, upper: float) -> float:
        return math.exp(generator.uniform(math.log(lower), math.log(upper)))

    sigma, x0 = log_uniform(0.05, 3), log_uniform(1e-3, 1e9)
    shift = generator.choice([0.0, x0 * generator.uniform(-1, 0.9)])
    deductible = max(0.0, shift + (x0 - shift) * math.exp(sigma * generator.uniform(-3, 1)))
    finite_limits = [deductible + x0 * log_uniform(0.01, 100) for _ in range(2)]
    limit = generator.choice([math.inf, *finite_limits])
    lam = x0 * (log_uniform(0.5, 100) - 1)
    coinsurance = generator.uniform(0.1, 1)
    return Scenario(sigma, x0, log_uniform(0.1, 5), lam, shift, deductible, limit, coinsurance)


@plain_precision()
def _expectations(name: str, scenario: Scenario) -> list[Expectation]:
    cases = _ScenarioCases(scenario.parameters(name), scenario)
    found = [*cases.of_losses()]
    for payment in PAYMENTS:
        found += [*cases.of_likelihood(payment), *cases.of_payments(payment)]
    return [*found, *cases.of_risk_measures()]


class _ScenarioCases:
    """The calls to make at one scenario, each with its true result."""

    def __init__(self, parameters: tuple[float, ...], scenario: Scenario) -> None:
        self.parameters, self.scenario = parameters, scenario
        self._laws: dict[tuple[Any, ...], CompositeLaw] = {}
        self.d, self.u = mp.mpf(scenario.deductible), mp.mpf(scenario.limit)
        self.c = mp.mpf(scenario.coinsurance)
        span = scenario.x0 - scenario.shift
        # One loss in the body and one in the tail; then two losses inside the layer.
        self.losses = [scenario.shift + span * math.exp(k * scenario.sigma) for k in (-1.5, 0.7)]
        width = min(scenario.limit - scenario.deductible, 3 * span)
        self.covered = [scenario.deductible + width * share for share in (1 / 64, 3 / 4)]
        # The natural size of a change in each parameter.
        units = scenario.sigma, span, scenario.alpha, scenario.lam + scenario.x0
        self.units = [mp.mpf(unit) for unit in units[: len(parameters)]]

    def of_losses(self) -> Iterator[Expectation]:
        def cdf(law: CompositeLaw, x: Real) -> Truth:
            return Truth.of(law.expectation(lambda _: 1, -mp.inf, x))

        yield self._expect("theta", [], lambda law: Truth.of(law.theta, 1))
        yield self._expect("weight", [], lambda law: Truth.of(law.weight))
        for x in (self.scenario.shift, self.scenario.x0, *self.losses):
            yield self._expect("pdf", [x], lambda law, x: Truth.of(law.pdf(x)))
        for x in (self.scenario.shift, *self.losses):
            yield self._expect("cdf", [x], cdf)

    def of_likelihood(self, payment: str) -> Iterator[Expectation]:
        def value(law: CompositeLaw, x: Real) -> Truth:
            return Truth.of(law.log_likelihood(x, self.d, self.u, payment), 1)

        def score(_: CompositeLaw, x: Real) -> Truth:
            def log_likelihood(law: CompositeLaw) -> Real:
                return law.log_likelihood(x, self.d, self.u, payment)

            # The second derivative jumps where x is x0, so mpmath's tiny step is needed.
            return self._gradient(log_likelihood, partial(mp.diff, x=0), least_scale=1)

        scenario = self.scenario
        policy: dict[str, Any] = {"deductible": scenario.deductible, "limit": scenario.limit}
        policy["payment"] = payment
        for x in (scenario.deductible, *self.covered, scenario.limit):
            if scenario.shift < x < math.inf:
                yield self._expect("log_likelihood", [x], value, **policy)
                yield self._expect("score", [x], score, **policy)

    def of_payments(self, payment: str) -> Iterator[Expectation]:
        scenario, d, u, c = self.scenario, self.d, self.u, self.c
        cap = scenario.coinsurance * (scenario.limit - scenario.deductible)

        def pdf(law: CompositeLaw, y: Real) -> Truth:
            if y == cap:
                per_loss = law.sf(u)
            elif y == 0 and payment == "per-loss":
                per_loss = law.cdf(d)
            else:
                per_loss = law.pdf(d + y / c) / c if 0 <= y < cap else 0
            return Truth.of(per_loss / law.observed(d, payment))

        def cdf(law: CompositeLaw, y: Real) -> Truth:
            if not 0 <= y < cap:
                return Truth.of(0 if y < 0 else 1, 1)
            return Truth.of(1 - law.sf(d + y / c) / law.observed(d, payment), 1)

        def quantile(law: CompositeLaw, p: Real) -> Truth:
            loss = law.inverse_sf((1 - p) * law.observed(d, payment))
            return Truth.of(c * (max(min(loss, u), d) - d), c * d)

        def lev(law: CompositeLaw) -> Truth:
            return Truth.of(c * law.expected_payment(d, u, payment))

        policy = {name: getattr(scenario, name) for name in ("deductible", "limit", "coinsurance")}
        policy["payment"] = payment
        amounts = [-1.0, 0.0]
        amounts += [scenario.coinsurance * (x - scenario.deductible) for x in self.covered]
        if cap < math.inf:
            amounts += [cap, 2 * cap]
        for y in amounts:
            yield self._expect("payment_pdf", [y], pdf, **policy)
            yield self._expect("payment_cdf", [y], cdf, **policy)
        for p in (0.0, 0.03, 0.6, 1 - 1e-9, 1.0):
            yield self._expect("payment_quantile", [p], quantile, **policy)
        yield self._expect("lev", [], lev, **policy)
        yield self._expect_gradient("lev", lambda law: c * law.layer_mean(d, u, payment), policy)

    def of_risk_measures(self) -> Iterator[Expectation]:
        # These levels put a quantile in the body and one in the tail at most scenarios.
        low, high = 1 / 32, 1 - 1 / 64
        windows = [(0.0, 0.0), (low, 1 - high), (0.0, 1 - low)]
        calls: list[tuple[str, dict[str, float]]] = [("mean", {})]
        for name in "trimmed_mean", "winsorized_mean":
            calls += [(name, {"a": a, "b": b}) for a, b in windows]
        for name in "value_at_risk", "tail_value_at_risk":
            calls += [(name, {"p": p}) for p in (0.0, low, high)]
        # The first power always diverges, and the second is below 1 where that converges.
        powers = 0.01, 0.625 if self.scenario.alpha > 1.7 else 1.0
        calls += [("proportional_hazard", {"p": p}) for p in powers]
        limits = self.scenario.shift - 1, self.scenario.x0, *self.losses, math.inf
        calls += [("limited_mean", {"w": w}) for w in limits]
        for name, options in calls:
            yield from self._expect_risk_measure(name, options)

    def _expect_risk_measure(self, name: str, options: dict[str, float]) -> Iterator[Expectation]:
        """The measure and its gradient."""
        values: dict[CompositeLaw, Real] = {}

        def measure(law: CompositeLaw) -> Real:
            if law not in values:
                values[law] = getattr(law, name)(*map(mp.mpf, options.values()))
            return values[law]

        def value(law: CompositeLaw) -> Truth:
            # A negative shift may cancel the rest.
            return Truth.of(measure(law), law.shift)

        yield self._expect(name, [], value, RISK_PRECISION, **options, gradient=False)
        yield self._expect_gradient(name, measure, options)

    def _expect_gradient(
        self, function: str, measure: Callable[[CompositeLaw], Real], options: dict[str, Any]
    ) -> Expectation:
        def gradient(law: CompositeLaw) -> Truth:
            value = measure(law)
            if mp.isinf(value):
                return Truth.missing(len(self.parameters))
            return self._gradient(measure, _central_difference, least_scale=abs(value))

        return self._expect(function, [], gradient, RISK_PRECISION, **options, gradient=True)

    def _expect(
        self,
        function: str,
        leading: Sequence[float],
        truth: Callable[..., Truth],
        precision: Precision = FULL_PRECISION,
        **keywords: Any,
    ) -> Expectation:
        """The call function(*leading, *parameters, **keywords), and truth(law, *leading)."""
        far, gradient = self.scenario.far, keywords.get("gradient", False)
        case = Case(
            function,
            (*leading, *self.parameters),
            keywords | {"shift": self.scenario.shift},
            FAR_TOLERANCE if far else TOLERANCE,
            # A layer cancels if it is thin or far up the body, and its gradient does so sooner.
            may_warn=function == "lev" and (far or gradient),
            may_diverge=gradient,
        )

        def compute() -> Truth:
            return truth(self._law(self.parameters), *map(mp.mpf, leading))

        try:
            return Expectation(case, settle(compute, *precision))
        except Undetermined as reason:
            return Expectation(case, str(reason))

    def _gradient(
        self,
        quantity: Callable[[CompositeLaw], Real],
        slope_at_zero: Callable[[Callable[[Real], Real]], Real],
        least_scale: Real,
    ) -> Truth:
        """The gradient of `quantity` in the parameters, by the numerical derivative given.

        An entry's error counts against the largest change that any parameter's natural step makes,
        or against `least_scale` if that is larger.
        """

        def moved(index: int, step: Real) -> Real:
            parameters = list(self.parameters)
            parameters[index] += step * self.units[index]
            return quantity(self._law(parameters))

        slopes = [slope_at_zero(partial(moved, index)) for index in range(len(self.units))]
        scale = max(least_scale, *map(abs, slopes))
        return Truth.each(
            (slope / unit for slope, unit in zip(slopes, self.units, strict=True)),
            (scale / unit for unit in self.units),
        )

    def _law(self, parameters: Sequence[Real]) -> CompositeLaw:
        """The reference at these parameters and at the working precision, built once."""
        key = (*parameters, mp.prec)
        if key not in self._laws:
            self._laws[key] = CompositeLaw(*parameters, shift=self.scenario.shift)
        return self._laws[key]


def _central_difference(function: Callable[[Real], Real]) -> Real:
    """The derivative at 0. This step leaves two thirds of the working digits."""
    step = mp.ldexp(1, -mp.prec // 3)
    return (function(step) - function(-step)) / (2 * step)


def _outside_the_domain(name: str) -> Iterator[Expectation]:
    """Calls that must give NaN and a warning."""
    good = EDGES[1]
    changes: list[dict[str, Any]] = [{"sigma": 0.0}, {"alpha": -1.0}, {"shift": good.x0}]
    changes += [{"x0": -4.0, "shift": -5.0}, {"x0": math.nan}, {"limit": good.deductible}]
    for scenario in (good._replace(**change) for change in changes):
        keywords = {key: getattr(scenario, key) for key in ("deductible", "limit", "shift")}
        keywords["payment"] = "per-loss"
        for function, leading in ("lev", ()), ("log_likelihood", (5.0,)):
            case = Case(function, (*leading, *scenario.parameters(name)), keywords, TOLERANCE)
            yield Expectation(case, Truth.missing())
    for function, options in (
        ("mean", {"shift": good.x0}),
        ("trimmed_mean", {"a": 0.5, "b": 0.5}),
        ("winsorized_mean", {"a": -0.1, "b": 0.5}),
        ("value_at_risk", {"p": 1.0}),
        ("tail_value_at_risk", {"p": -0.1}),
        ("proportional_hazard", {"p": 0.0}),
        ("limited_mean", {"w": math.nan}),
    ):
        keywords = options | {"gradient": False}
        yield Expectation(
            Case(function, good.parameters(name), keywords, TOLERANCE), Truth.missing()
        )
