"""Checking the module of a log-location-scale model."""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from functools import lru_cache, partial
from itertools import chain
from types import ModuleType

from symloss.derive.reading.loading import ModelLike, load_model
from symloss.derive.reading.model import Model
from symloss.numeric.modules import ModuleLike, load_module
from symloss.verify.checks.adapters import ADAPTERS
from symloss.verify.checks.cases import Cases
from symloss.verify.checks.outcomes import judge
from symloss.verify.checks.results import Case, Expectation, Report
from symloss.verify.checks.workers import in_order
from symloss.verify.reference import Reference, Undetermined
from symloss.verify.reference.interface import FUNCTIONS
from symloss.verify.reference.precision import plain_precision

# Each sampled point is worked out for every method, so this is shared among them.
DEFAULT_EVALUATIONS = 48

Track = Callable[[Sequence[Case]], Iterable[Case]]


def default_samples(model: Model) -> int:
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
    order = list(FUNCTIONS)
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
    try:
        with plain_precision():
            groups = Cases(_reference(model).context, list(model.weightings), seed).groups(count)
    except Undetermined as error:
        raise ValueError(f"{model.name} cannot be checked: {error}") from error
    with closing(in_order(partial(_expect_all, model), groups, workers)) as results:
        steps = track([*chain.from_iterable(groups)])
        for _, found in zip(steps, chain.from_iterable(results), strict=False):
            yield found


@lru_cache(maxsize=1)
def _reference(model: Model) -> Reference:
    return Reference(model)


@plain_precision()
def _expect_all(model: Model, cases: list[Case]) -> list[Expectation]:
    reference = _reference(model)
    return [expect(reference, case) for case in cases]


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
