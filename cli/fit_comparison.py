"""Several fits side by side, as `symloss fit` prints them.

Each fit is the dictionary of `Fit.to_dict`. One that failed has only its "model", its "method" and
an "error".
"""

from collections.abc import Callable
from functools import partial

from symloss.numeric.fitting.results.summary import (
    KS_VERDICTS,
    Fields,
    as_text,
    count,
    interval_heading,
    number,
    test_notes,
)

_THETA_AND_SIGMA = ("theta", "sigma")


def comparison(fits: list[Fields]) -> str:
    """A table of the estimates, a table of the quality of each fit, and all the warnings."""
    successes = [fields for fields in fits if "error" not in fields]
    first, interval = successes[0], interval_heading(successes[0])
    # Fits that have only theta and sigma take a line each, and others a line for each parameter.
    if all(_has_only_theta_and_sigma(fields) for fields in successes):
        header = ["a", "b", "theta", interval, "sigma", interval]
        estimates = _table(fits, header, _theta_and_sigma_line)
    else:
        estimates = _table(fits, ["a", "b", "parameter", "estimate", interval], _parameter_lines)
    tested = "goodness" in first
    verdicts = ["p of KS", "p of AD"] if tested else ["paper's bound"]
    header = ["NLL", "AIC", "LEV", "ARE", "KS", *verdicts]
    quality = _table(fits, header, partial(_quality_line, tested=tested))
    return as_text(_title(first), [estimates, quality], _warnings(fits), test_notes(first))


def _has_only_theta_and_sigma(fields: Fields) -> bool:
    return "sigma" in fields and {*fields["parameters"], *fields["fixed"]} == set(_THETA_AND_SIGMA)


def _title(fields: Fields) -> str:
    below, inside, above, dropped = map(count, fields["counts"].values())
    where = "censored" if fields["inexact"]["censored"] else "at the limit"
    return (
        f"{count(fields['n'])} claims, {fields['payment']}:\n{below} below the deductible, "
        f"{inside} inside, {above} {where}; {dropped} dropped"
    )


def _table(
    fits: list[Fields], header: list[str], lines_of: Callable[[Fields], list[list[str]]]
) -> list[list[str]]:
    """The lines of each fit under the header. The first is labelled with its number and name."""
    rows = [["", *header]]
    for place, fields in enumerate(fits, start=1):
        first, *others = [["-" for _ in header]] if "error" in fields else lines_of(fields)
        rows.append([f"{place} {fields['model']} {fields['method'].upper()}", *first])
        rows += [["", *line] for line in others]
    return rows


def _theta_and_sigma_line(fields: Fields) -> list[list[str]]:
    cells = [cell for name in _THETA_AND_SIGMA for cell in _estimate(fields, name)]
    return [_proportions(fields) + cells]


def _parameter_lines(fields: Fields) -> list[list[str]]:
    first, *others = ([name, *_estimate(fields, name)] for name in fields["parameters"])
    return [_proportions(fields) + first, *(["", "", *line] for line in others)]


def _proportions(fields: Fields) -> list[str]:
    return ["-" if fields["method"] == "mle" else f"{fields[name]:.4g}" for name in ("a", "b")]


def _estimate(fields: Fields, name: str) -> list[str]:
    """The value and the interval of a parameter. One that was held has no interval."""
    value = (fields["fixed"] | fields["parameters"])[name]
    ends = [number(end, 3) for end in fields["intervals"].get(name, ())]
    return [number(value, 4), "-" if set(ends) <= {"-"} else " to ".join(ends)]


def _quality_line(fields: Fields, tested: bool) -> list[list[str]]:
    line = [f"{fields['nll']:.2f}", f"{fields['aic']:.2f}", number(fields["lev"])]
    line.append(number(fields["are"], 3))
    if not tested:
        return [[*line, number(fields["ks"], 3), KS_VERDICTS[fields["ks_rejects"]]]]
    p_values = [number(test["p_value"], 2) for test in fields["goodness"].values()]
    return [[*line, number(fields["goodness"]["ks"]["statistic"], 3), *p_values]]


def _warnings(fits: list[Fields]) -> list[str]:
    """Each distinct warning or error once, after the numbers of the fits that have it."""
    places: dict[str, list[str]] = {}
    for place, fields in enumerate(fits, start=1):
        for message in [fields["error"]] if "error" in fields else fields["warnings"]:
            places.setdefault(message, []).append(str(place))
    return [f"({', '.join(numbers)}) {message}" for message, numbers in places.items()]
