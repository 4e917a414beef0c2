"""The outcome of each case: a module's answer, and its warnings, held against the truth."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from symloss.verify.checks.answers import Answer, answer_of
from symloss.verify.checks.results import Case, Expectation, Outcome, Report
from symloss.verify.reference import Truth
from symloss.verify.reference.precision import plain_precision

# Below this share of its natural scale a value is near zero, and its error is absolute.
NEAR_ZERO = 0.1
# Below this a double has begun to lose digits to underflow, or is about to.
SMALLEST = 1e-290
OWN_WARNINGS = ("DomainWarning", "AccuracyWarning")

Adapter = Callable[..., Any]
Caller = Callable[[Sequence[Any], Mapping[str, Any]], Answer]


def judge(
    model: str,
    module: ModuleType,
    expectations: Iterable[Expectation],
    adapters: Mapping[str, Adapter] | None = None,
) -> Report:
    """Call each case alone, and again in one array with those that share its options.

    An adapter stands in for the function of its name, and takes the module first.
    """
    groups: dict[Any, list[tuple[Expectation, Outcome]]] = defaultdict(list)
    caller = partial(_caller, module, adapters=adapters or {})
    # Workers may still be computing the later expectations, so the lock is taken for each in turn.
    for expectation in expectations:
        alone = _judge_alone(caller(expectation.case.function), expectation)
        groups[_options(expectation.case)].append((expectation, alone))
    outcomes: list[Outcome] = []
    for (function, *_), pairs in groups.items():
        outcomes += _judge_together(caller(function), *zip(*pairs, strict=True))
    return Report(model, outcomes)


def error_of(got: Sequence[float], truth: Truth) -> float:
    """The worst relative error of the entries; infinite if one is of the wrong kind."""
    errors = []
    for value, true, scale in zip(got, truth.values, truth.scales, strict=True):
        if math.isfinite(value) and math.isfinite(true):
            errors.append(float(abs(value - true) / max(abs(true), NEAR_ZERO * scale, SMALLEST)))
        else:
            same = value == float(true) or (math.isnan(value) and math.isnan(true))
            errors.append(0.0 if same else math.inf)
    return max(errors)


def _caller(module: ModuleType, name: str, adapters: Mapping[str, Adapter]) -> Caller:
    def function(*arguments: Any, **keywords: Any) -> Any:
        own = partial(adapters[name], module) if name in adapters else getattr(module, name)
        return own(*arguments, **keywords)

    return partial(answer_of, module, function)


def _options(case: Case) -> tuple[Any, ...]:
    values = [*enumerate(case.arguments), *case.keywords.items()]
    return case.function, *((key, None if isinstance(v, float) else v) for key, v in values)


@plain_precision()
def _judge_alone(call: Caller, expectation: Expectation) -> Outcome:
    case, truth = expectation.case, expectation.truth
    answer = call(case.arguments, case.keywords)
    got = () if answer.crash else tuple(answer.values.ravel().tolist())
    if isinstance(truth, str):
        return Outcome(case, got, failure=answer.crash or _stray(answer), undetermined=truth)
    outcome = Outcome(case, got, tuple(map(float, truth.values)))
    if fault := answer.crash or _stray(answer):
        return replace(outcome, failure=fault)
    if len(got) != len(truth.values):
        return replace(outcome, failure=f"gives {len(got)} values for {len(truth.values)}")
    exists = not any(map(math.isnan, outcome.expected))
    if exists and case.may_warn and answer.warnings:
        return replace(outcome, warned=True)
    outcome = _compare(outcome, got, truth)
    if outcome.failure:
        return outcome
    if case.may_diverge and not all(map(math.isfinite, outcome.expected)):
        return outcome
    if exists and case.may_caution and set(dict(answer.warnings)) == {"AccuracyWarning"}:
        return replace(outcome, warned=True)
    if exists and answer.warnings:
        return replace(outcome, failure="warns where a value is due: " + answer.warnings[0][1])
    if not exists and "DomainWarning" not in dict(answer.warnings):
        return replace(outcome, failure="gives NaN without a DomainWarning")
    return outcome


@plain_precision()
def _judge_together(
    call: Caller, group: Sequence[Expectation], alone: Sequence[Outcome]
) -> Sequence[Outcome]:
    if any(outcome.failure for outcome in alone):
        return alone
    cases = [expectation.case for expectation in group]

    def stacked(values: Sequence[Any]) -> Any:
        return np.array(values) if isinstance(values[0], float) else values[0]

    arguments = [stacked(column) for column in zip(*(c.arguments for c in cases), strict=True)]
    keywords = {name: stacked([c.keywords[name] for c in cases]) for name in cases[0].keywords}
    answer = call(arguments, keywords)
    fault = answer.crash or _stray(answer)
    if not fault and (
        answer.values.shape[:1] != (len(cases),)
        or answer.values.size != len(cases) * len(alone[0].got)
    ):
        fault = f"gives the shape {answer.values.shape} for {len(cases)} points"
    fault = fault or _unlike_scalars(answer, alone)
    if fault:
        return [replace(alone[0], failure=f"on arrays, {fault}"), *alone[1:]]
    outcomes = []
    for expectation, outcome, row in zip(group, alone, answer.values, strict=True):
        excused = outcome.warned and outcome.case.may_warn and answer.warnings
        if isinstance(expectation.truth, Truth) and not excused:
            again = _compare(outcome, tuple(np.ravel(row).tolist()), expectation.truth)
            if again.failure:
                outcome = replace(again, failure=f"on arrays, {again.failure}")
            elif (again.error or 0) > (outcome.error or 0):
                outcome = again
        outcomes.append(outcome)
    return outcomes


def _unlike_scalars(answer: Answer, alone: Sequence[Outcome]) -> str | None:
    """How the warnings of an array call differ from what its elements call for."""
    special = [item.case for item in alone if not all(map(math.isfinite, item.got))]
    outside = [item.case for item in alone if any(map(math.isnan, item.expected))]
    if any(not case.may_diverge for case in outside):
        return None if "DomainWarning" in dict(answer.warnings) else "gives no DomainWarning"
    excused = special or any(
        item.case.may_warn or item.case.may_caution or item.undetermined for item in alone
    )
    if answer.warnings and not excused:
        return "warns where a value is due: " + answer.warnings[0][1]
    return None


def _compare(outcome: Outcome, got: tuple[float, ...], truth: Truth) -> Outcome:
    error, failure = error_of(got, truth), None
    missing = any(map(math.isnan, outcome.expected))
    if error == math.inf and missing:
        failure = "gives a number where none exists"
    elif error == math.inf:
        failure = "gives NaN where a value is due" if any(map(math.isnan, got)) else "is wrong"
    elif error > outcome.case.tolerance:
        failure = f"is off by {error:.1e}, over the tolerance of {outcome.case.tolerance:.0e}"
    return replace(outcome, got=got, error=None if missing else error, failure=failure)


def _stray(answer: Answer) -> str | None:
    """What is wrong with the warnings, whatever the values."""
    kinds = [kind for kind, _ in answer.warnings]
    for kind, message in answer.warnings:
        if kind not in OWN_WARNINGS:
            return f"leaks a {kind}: {message}"
        if kinds.count(kind) > 1:
            return f"gives {kinds.count(kind)} {kind}s in one call"
    return None
