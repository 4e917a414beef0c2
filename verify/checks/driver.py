"""Running a check: choose the cases, find their true values, and judge the module's answers.

A *case* is one call of a function of the generated NumPy module, with its tolerance. A *plan*
chooses a model's cases and divides them into tasks. Worker processes compute the true values of
each task from the *reference*, an independent implementation in mpmath. The module is called in
this process, as those values arrive.
"""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from functools import lru_cache, partial
from types import ModuleType
from typing import Any, Protocol

from symloss.derive.reading.loading import ModelLike, load_model
from symloss.derive.reading.model import Distribution, Model
from symloss.numeric.modules import ModuleLike, load_module
from symloss.verify.checks.adapters import ADAPTERS
from symloss.verify.checks.distribution_cases import DistributionPlan
from symloss.verify.checks.family_cases import FamilyPlan
from symloss.verify.checks.outcomes import judge
from symloss.verify.checks.results import Case, Expectation, Report
from symloss.verify.checks.workers import in_order
from symloss.verify.reference import Reference, Undetermined
from symloss.verify.reference.precision import plain_precision

# Wraps the list of tasks, as a progress bar does.
Track = Callable[[Sequence[Any]], Iterable[Any]]


class Plan(Protocol):
    """What is asked of one model's module."""

    reference: Reference
    default_samples: int

    def tasks(self, samples: int, seed: int) -> Sequence[Any]:
        """The work, in parts that can be sent to other processes."""

    def cases(self, task: Any) -> Iterable[Case | Expectation]:
        """The cases of a task. One that is known to be undetermined comes as an Expectation."""


def check_family(
    model: ModelLike,
    module: ModuleLike,
    *,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    track: Track = iter,
) -> Report:
    """Check every function of a generated module against the reference, as `symloss check` does.

    The functions are called at fixed edges and tails, at random points, and outside their domain.
    Each call is made with single numbers, and again as part of an array.

    Parameters
    ----------
    model : str, path, Family, Distribution or Model
        A built-in's name, a model file, or the model itself. The reference reads only this.
    module : str, path or module
        The generated module to check: a built-in's name, a file, or the module itself.
    samples : int, optional
        The number of random points. By default it is 48 divided by the number of methods for a
        Family, and 2 for a Distribution.
    seed : int, default 0
        Seeds the random points.
    workers : int, optional
        The number of processes that compute the reference. By default there is one for each core,
        up to 8. The result does not depend on it.
    track : callable, optional
        Wraps the list of tasks in an iterable, as a progress bar does.

    Returns
    -------
    Report
        The outcome of every call.

    Raises
    ------
    ValueError
        If the model is no law that the reference can follow.

    Examples
    --------
    >>> from symloss.verify.checks import check_family
    >>> report = check_family("exponential", "exponential", samples=0, workers=1)
    >>> report.passed, report.failures
    (True, [])
    """
    loaded, generated = load_model(model), load_module(module)
    expected = expectations(loaded, samples=samples, seed=seed, workers=workers, track=track)
    with closing(expected):
        return report_on(loaded, generated, expected)


def report_on(model: Model, module: ModuleType, expected: Iterable[Expectation]) -> Report:
    """Judge the module by these truths, and list the outcomes in the order of its functions."""
    order = _plan_class(model).functions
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
    try:
        with plain_precision():
            plan = plan_of(model)
            tasks = plan.tasks(plan.default_samples if samples is None else samples, seed)
    except Undetermined as error:
        raise ValueError(f"{model.name} cannot be checked: {error}") from error
    with closing(in_order(partial(expectations_of_task, model), tasks, workers)) as results:
        for _, found in zip(track(tasks), results, strict=False):
            yield from found


@plain_precision()
def expectations_of_task(model: Model, task: Any) -> list[Expectation]:
    plan = plan_of(model)
    return [
        item if isinstance(item, Expectation) else _expectation(plan.reference, item)
        for item in plan.cases(task)
    ]


@lru_cache(maxsize=1)
def plan_of(model: Model) -> Plan:
    """One for all the tasks of a process, so that they share the reference's tables."""
    return _plan_class(model)(Reference(model))


def _plan_class(model: Model) -> type[DistributionPlan] | type[FamilyPlan]:
    return DistributionPlan if isinstance(model.family, Distribution) else FamilyPlan


def _expectation(reference: Reference, case: Case) -> Expectation:
    try:
        return Expectation(case, reference.truth(case.function, *case.arguments, **case.keywords))
    except Undetermined as error:
        return Expectation(case, str(error))


def _is_promised(expectation: Expectation) -> bool:
    """Whether the module promises any particular answer in this case."""
    case, truth = expectation.case, expectation.truth
    if isinstance(truth, str):
        return True
    if case.function in ADAPTERS:
        # These skip validation, and so promise nothing where a moment does not exist.
        return not any(map(math.isnan, truth.values))
    # The gradient of a measure that overflows a double may be inf or NaN.
    return not (case.keywords.get("gradient") and any(map(math.isinf, truth.values)))
