"""Checking the module of a model, whose `family` is a Family or a Distribution."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, lru_cache, partial
from types import ModuleType
from typing import Any

from symloss.derive.reading.loading import ModelLike, load_model
from symloss.derive.reading.model import Distribution, Model
from symloss.numeric.modules import ModuleLike, load_module
from symloss.verify.checks.adapters import ADAPTERS
from symloss.verify.checks.cases import Cases
from symloss.verify.checks.distribution_cases import DistributionCases
from symloss.verify.checks.outcomes import judge
from symloss.verify.checks.results import Case, Expectation, Report
from symloss.verify.checks.settings import Setting, settings
from symloss.verify.checks.tolerances import DOUBTFUL_INFLATION, INVERSES, MOST_INFLATION
from symloss.verify.checks.workers import in_order
from symloss.verify.reference import Reference, Undetermined, distribution
from symloss.verify.reference.interface import FUNCTIONS
from symloss.verify.reference.precision import plain_precision

# Each sampled point is worked out for every method, so this is shared among them.
DEFAULT_EVALUATIONS = 48
# A Distribution's law is tabulated anew at each of these.
DEFAULT_SETTINGS = 2

Track = Callable[[Sequence[Any]], Iterable[Any]]


def default_samples(model: Model) -> int:
    if isinstance(model.family, Distribution):
        return DEFAULT_SETTINGS
    return max(DEFAULT_EVALUATIONS // len(model.weightings), 4)


def check_family(
    model: ModelLike,
    module: ModuleLike,
    *,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    track: Track = iter,
) -> Report:
    """Hold `module` against the reference at the edges and at `samples` points drawn by `seed`.

    `workers` processes compute the reference, by default one for each core.
    """
    loaded, generated = load_model(model), load_module(module)
    expected = expectations(loaded, samples=samples, seed=seed, workers=workers, track=track)
    with closing(expected):
        return hold(loaded, generated, expected)


def hold(model: Model, module: ModuleType, expected: Iterable[Expectation]) -> Report:
    order = list(distribution.FUNCTIONS if isinstance(model.family, Distribution) else FUNCTIONS)
    outcomes = judge(model.name, module, filter(_is_promised, expected), ADAPTERS).outcomes
    return Report(model.name, sorted(outcomes, key=lambda item: order.index(item.case.function)))


def expectations(
    model: Model,
    *,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    track: Track = iter,
) -> Generator[Expectation, None, None]:
    """The cases with their truths. They depend on the model alone, and so serve any module."""
    count = default_samples(model) if samples is None else samples
    tasks: Sequence[Any]
    try:
        with plain_precision():
            context = _reference(model).context
            if isinstance(model.family, Distribution):
                tasks = settings(context, count, seed)
                tasks = [*tasks, [*DistributionCases(context, tasks[0].values).outside_domain()]]
            else:
                tasks = Cases(context, list(model.weightings), seed).groups(count)
    except Undetermined as error:
        raise ValueError(f"{model.name} cannot be checked: {error}") from error
    with closing(in_order(partial(expect_all, model), tasks, workers)) as results:
        for _, found in zip(track(tasks), results, strict=False):
            yield from found


@lru_cache(maxsize=1)
def _reference(model: Model) -> Reference:
    return Reference(model)


@plain_precision()
def expect_all(model: Model, task: list[Case] | Setting) -> list[Expectation]:
    """The truths of these cases, or of those at a setting, whose amounts depend on its law."""
    reference = _reference(model)
    if isinstance(task, Setting):
        cases = DistributionCases(reference.context, task.values)
        try:
            task = [*cases.inside_domain(task)]
        except Undetermined as error:
            return [Expectation(cases.case(1, "cdf", 1.0), f"nothing is checked here: {error}")]
        return [*_unless_unidentified(reference, task)]
    return [expect(reference, case) for case in task]


def _unless_unidentified(reference: Reference, cases: list[Case]) -> Iterator[Expectation]:
    """Where the data hardly tell the parameters apart, a warning excuses an inverse."""

    @cache
    def diagonal(function: str, arguments: tuple[Any, ...], **keywords: Any) -> Sequence[Any]:
        truth = expect(reference, Case(function, arguments, keywords, 0)).truth
        return () if isinstance(truth, str) else truth.values[:: len(arguments) + 1]

    for case in cases:
        if case.function in INVERSES:
            terms = dict(case.keywords)
            known = {str(one): terms[str(one)] for one in reference.model.family.known}
            if terms["method"] != "mle":
                terms.pop("limit", None)
            variances = diagonal("covariance", case.arguments, **terms)
            best = diagonal("fisher", case.arguments, **known, payment="per-loss")
            inflations = [x * y for x, y in zip(variances, best, strict=False)]
            if any(one > MOST_INFLATION for one in inflations):
                case = replace(case, may_warn=True)
            elif any(one > DOUBTFUL_INFLATION for one in inflations):
                case = replace(case, may_caution=True)
        yield expect(reference, case)


def expect(reference: Reference, case: Case) -> Expectation:
    try:
        return Expectation(case, reference.truth(case.function, *case.arguments, **case.keywords))
    except Undetermined as error:
        return Expectation(case, str(error))


def _is_promised(expectation: Expectation) -> bool:
    case, truth = expectation.case, expectation.truth
    if isinstance(truth, str):
        return True
    if case.function in ADAPTERS:
        # These skip validation, and so promise nothing where a moment does not exist.
        return not any(map(math.isnan, truth.values))
    # The gradient of a measure that overflows a double may be inf or NaN.
    return not (case.keywords.get("gradient") and any(map(math.isinf, truth.values)))
