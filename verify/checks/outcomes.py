"""Judging a module: its answer to each case, and its warnings, compared with the truth.

A *case* is one call of the generated module, and its *truth* is the value that the mpmath reference
gives. A value must be within its tolerance and come with no warning, unless the case allows one. A
value that does not exist must be NaN and come with a DomainWarning. Each case is called with single
numbers, and then in one array with all the cases that have the same function and options.
"""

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
MODULE_WARNINGS = ("DomainWarning", "AccuracyWarning")

# Stands in for a function of the module, and takes the module as its first argument.
Adapter = Callable[..., Any]
# Calls one function with these arguments and keywords.
Caller = Callable[[Sequence[Any], Mapping[str, Any]], Answer]


def judge(
    model: str,
    module: ModuleType,
    expectations: Iterable[Expectation],
    adapters: Mapping[str, Adapter] | None = None,
) -> Report:
    """The outcome of every case. `adapters` replace the module's functions of those names."""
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
        if name in adapters:
            return adapters[name](module, *arguments, **keywords)
        return getattr(module, name)(*arguments, **keywords)

    return partial(answer_of, module, function)


def _options(case: Case) -> tuple[Any, ...]:
    """All of a call but its floats. Cases that agree in this can go into one array."""
    values = [*enumerate(case.arguments), *case.keywords.items()]
    return case.function, *((key, None if isinstance(v, float) else v) for key, v in values)


@plain_precision()
def _judge_alone(call: Caller, expectation: Expectation) -> Outcome:
    """The outcome of a call with single numbers."""
    case, truth = expectation.case, expectation.truth
    answer = call(case.arguments, case.keywords)
    got = () if answer.crash else tuple(answer.values.ravel().tolist())
    if isinstance(truth, str):
        return Outcome(
            case, got, failure=answer.crash or _improper_warning(answer), undetermined=truth
        )
    outcome = Outcome(case, got, tuple(map(float, truth.values)))
    if fault := answer.crash or _improper_warning(answer):
        return replace(outcome, failure=fault)
    if len(got) != len(truth.values):
        return replace(outcome, failure=f"gives {len(got)} values for {len(truth.values)}")
    exists = not any(map(math.isnan, outcome.expected))
    if exists and case.may_warn and answer.warnings:
        return replace(outcome, warned=True)
    outcome = _compare(outcome, got, truth)
    return outcome if outcome.failure else _judge_warnings(outcome, answer, exists=exists)


def _judge_warnings(outcome: Outcome, answer: Answer, *, exists: bool) -> Outcome:
    """The outcome of a call whose values are right."""
    case = outcome.case
    if case.may_diverge and not all(map(math.isfinite, outcome.expected)):
        return outcome
    if exists and case.may_caution and answer.warning_kinds == {"AccuracyWarning"}:
        return replace(outcome, warned=True)
    if exists and answer.warnings:
        return replace(outcome, failure="warns where a value is due: " + answer.warnings[0][1])
    if not exists and "DomainWarning" not in answer.warning_kinds:
        return replace(outcome, failure="gives NaN without a DomainWarning")
    return outcome


@plain_precision()
def _judge_together(
    call: Caller, group: Sequence[Expectation], alone: Sequence[Outcome]
) -> Sequence[Outcome]:
    """The outcomes `alone`, made worse wherever one call with arrays does worse."""
    if any(outcome.failure for outcome in alone):
        return alone
    answer = _call_with_arrays(call, [expectation.case for expectation in group])
    fault = (
        answer.crash
        or _improper_warning(answer)
        or _wrong_shape(answer, alone)
        or _wrong_array_warnings(answer, alone)
    )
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


def _call_with_arrays(call: Caller, cases: Sequence[Case]) -> Answer:
    def stacked(values: Sequence[Any]) -> Any:
        return np.array(values) if isinstance(values[0], float) else values[0]

    columns = zip(*(case.arguments for case in cases), strict=True)
    names = cases[0].keywords
    keywords = {name: stacked([case.keywords[name] for case in cases]) for name in names}
    return call([stacked(column) for column in columns], keywords)


def _wrong_shape(answer: Answer, alone: Sequence[Outcome]) -> str | None:
    count, values = len(alone), answer.values
    if values.shape[:1] == (count,) and values.size == count * len(alone[0].got):
        return None
    return f"gives the shape {values.shape} for {count} points"


def _wrong_array_warnings(answer: Answer, alone: Sequence[Outcome]) -> str | None:
    """How the warnings of an array call differ from what its elements call for."""
    outside = [item.case for item in alone if any(map(math.isnan, item.expected))]
    if any(not case.may_diverge for case in outside):
        return None if "DomainWarning" in answer.warning_kinds else "gives no DomainWarning"
    excused = any(
        item.case.may_warn
        or item.case.may_caution
        or item.undetermined
        or not all(map(math.isfinite, item.got))
        for item in alone
    )
    if answer.warnings and not excused:
        return "warns where a value is due: " + answer.warnings[0][1]
    return None


def _compare(outcome: Outcome, got: tuple[float, ...], truth: Truth) -> Outcome:
    """The outcome with the error of `got`, and a failure if that is too large."""
    error, failure = error_of(got, truth), None
    missing = any(map(math.isnan, outcome.expected))
    if error == math.inf and missing:
        failure = "gives a number where none exists"
    elif error == math.inf:
        failure = "gives NaN where a value is due" if any(map(math.isnan, got)) else "is wrong"
    elif error > outcome.case.tolerance:
        failure = f"is off by {error:.1e}, over the tolerance of {outcome.case.tolerance:.0e}"
    return replace(outcome, got=got, error=None if missing else error, failure=failure)


def _improper_warning(answer: Answer) -> str | None:
    """What is wrong with the warnings, whatever the values."""
    kinds = [kind for kind, _ in answer.warnings]
    for kind, message in answer.warnings:
        if kind not in MODULE_WARNINGS:
            return f"leaks a {kind}: {message}"
        if kinds.count(kind) > 1:
            return f"gives {kinds.count(kind)} {kind}s in one call"
    return None
