"""The records of a check.

A `Case` is one call of a generated function. With its true value it is an `Expectation`, and with
the module's answer an `Outcome`. A `Report` holds all outcomes, and groups them into `Row`s.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from symloss.verify.reference import Truth


@dataclass(frozen=True)
class Case:
    """One call of a generated function. Its floats are the arguments that broadcast.

    With `may_warn`, a warning excuses an inaccurate value. With `may_caution`, the value must be
    accurate but may come with an AccuracyWarning. With `may_diverge`, a value that does not exist
    needs no warning.
    """

    function: str
    arguments: tuple[Any, ...]
    keywords: Mapping[str, Any]
    tolerance: float
    may_warn: bool = False
    may_diverge: bool = False
    may_caution: bool = False

    def __str__(self) -> str:
        named = (f"{name}={value!r}" for name, value in self.keywords.items())
        return f"{self.function}({', '.join([*map(repr, self.arguments), *named])})"


@dataclass(frozen=True)
class Expectation:
    """A case with its truth, or with the reason why the reference could not determine it."""

    case: Case
    truth: Truth | str


@dataclass(frozen=True)
class Outcome:
    """How the module did on one case. `error` is None where no number was compared.

    `failure` says what is wrong, and `undetermined` why the reference has no value. `warned` means
    that the module gave a warning where one is allowed.
    """

    case: Case
    got: tuple[float, ...] = ()
    expected: tuple[float, ...] = ()
    error: float | None = None
    failure: str | None = None
    warned: bool = False
    undetermined: str | None = None

    def as_dict(self) -> dict[str, Any]:
        return {
            "call": str(self.case),
            "got": self.got,
            "expected": self.expected,
            "error": self.error,
            "detail": self.failure or self.undetermined,
        }


@dataclass
class Row:
    """The outcomes of one function under one tolerance."""

    name: str
    tolerance: float
    may_warn: bool
    outcomes: list[Outcome] = field(default_factory=list)

    @property
    def worst(self) -> Outcome | None:
        measured = [outcome for outcome in self.outcomes if outcome.error is not None]
        return max(measured, key=lambda outcome: outcome.error or 0, default=None)

    @property
    def verdict(self) -> str:
        if any(outcome.failure for outcome in self.outcomes):
            return "fail"
        return "undetermined" if all(outcome.undetermined for outcome in self.outcomes) else "pass"

    def as_dict(self) -> dict[str, Any]:
        return {
            "quantity": self.name,
            "verdict": self.verdict,
            "tolerance": self.tolerance,
            "may_warn": self.may_warn,
            "cases": len(self.outcomes),
            "warned": sum(outcome.warned for outcome in self.outcomes),
            "worst": self.worst and self.worst.as_dict(),
        }


@dataclass(frozen=True)
class Report:
    """The result of a check: the outcome of every call.

    Parameters
    ----------
    model : str
        The name of the model.
    outcomes : list of Outcome
        One for each call, with its `case`, the values `got` and `expected`, their relative `error`,
        and the `failure` if there is one.

    Attributes
    ----------
    passed : bool
        Whether nothing failed, and every function was compared with the truth at least once.
    failures : list of Outcome
        The calls that failed.
    undetermined : list of Outcome
        The calls for which the reference could establish no value.
    quantities : list of Row
        The outcomes by function and tolerance, each with its `name`, `verdict` and `worst` outcome.

    Examples
    --------
    >>> from symloss.verify.checks import check_family
    >>> report = check_family("exponential", "exponential", samples=0, workers=1)
    >>> row = report.quantities[0]
    >>> row.name, row.tolerance, row.verdict
    ('moment', 1e-10, 'pass')
    """

    model: str
    outcomes: list[Outcome]

    @property
    def quantities(self) -> list[Row]:
        """By function, in the order first met, and from the tightest tolerance."""
        groups: dict[str, dict[tuple[bool, float], Row]] = {}
        for outcome in self.outcomes:
            case = outcome.case
            empty = Row(case.function, case.tolerance, case.may_warn)
            group = groups.setdefault(case.function, {})
            group.setdefault((case.may_warn, case.tolerance), empty).outcomes.append(outcome)
        return [group[key] for group in groups.values() for key in sorted(group)]

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.failure]

    @property
    def undetermined(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.undetermined]

    @property
    def passed(self) -> bool:
        """Nothing failed, and every function was compared with the truth at least once."""
        judged = {outcome.case.function for outcome in self.outcomes if outcome.error is not None}
        unjudged = {outcome.case.function for outcome in self.undetermined} - judged
        return bool(judged) and not self.failures and not unjudged

    def as_dict(self) -> dict[str, Any]:
        """What `symloss check --json` prints, but for the seed."""
        return {
            "model": self.model,
            "passed": self.passed,
            "quantities": [quantity.as_dict() for quantity in self.quantities],
            "failures": [outcome.as_dict() for outcome in self.failures],
            "undetermined": [outcome.as_dict() for outcome in self.undetermined],
        }
