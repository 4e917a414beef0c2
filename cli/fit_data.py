"""From the flags of `symloss fit` to the arguments of the library's `fit` that describe the claims.

The claims come from a file or from a bundled example. A term of the policy, such as the deductible,
is either one number for all claims, given by its flag, or a column of the file. In this module
`terms` holds the former, and `options` all flags about the file.
"""

from typing import Any

import click

from symloss.cli.remedies import with_flags

TERMS = ("payment", "amounts", "deductible", "limit", "coinsurance", "shift", "at_deductible")
# The arguments of `fit` that a column may give, and the option that names it.
_COLUMNS = {
    "deductible": "deductible_column",
    "limit": "limit_column",
    "censored": "censored_column",
    "upper": "upper_column",
    "weights": "weight_column",
}
# The columns in which a cell may say that there is no bound.
_OPEN_ENDED = ("limit", "upper")
# Survival analysis flags the claims that are not censored, under such names.
_REVERSED_FLAGS = {"event", "status", "delta", "observed", "uncensored", "exact", "closed"}

# The arguments of `fit`, and the warnings about how the file was read.
Data = tuple[dict[str, Any], list[str]]


def read_file(file: str, terms: dict[str, Any], options: dict[str, Any]) -> Data:
    """Read the claims from a file, and print the warnings. This uses up `options`."""
    from symloss.numeric.data import read_claims

    column, unlimited = options.pop("column"), options.pop("unlimited")
    columns = {term: name for term, option in _COLUMNS.items() if (name := options.pop(option))}
    _check_terms(terms, columns, column)
    open_ended = [columns[term] for term in _OPEN_ENDED if term in columns]
    if unlimited is not None and not open_ended:
        raise click.UsageError("--unlimited needs --limit-column or --upper-column")
    options["unlimited"] = dict.fromkeys(open_ended, "inf" if unlimited is None else unlimited)

    notes: list[str] = []
    if indicator := columns.get("censored"):
        options["flags"] = [indicator]
        if indicator.strip().lower() in _REVERSED_FLAGS:
            notes.append(
                f"1 or yes in the column {indicator!r} was read as censored; if it marks the "
                "exact claims, reverse the column"
            )
    if columns:
        table = read_claims(file, [column, *columns.values()], notes=notes, **options)
        data = {term: table[name] for term, name in {"values": column, **columns}.items()}
    else:
        data = {"values": read_claims(file, column, notes=notes, **options)}
    notes = [with_flags(note) for note in notes]
    for note in notes:
        click.echo(f"Warning: {note}", err=True)
    return {"payment": "per-loss", "amounts": "ground-up", **terms, **data}, notes


def _check_terms(terms: dict[str, Any], columns: dict[str, str], column: str | None) -> None:
    """Refuse flags that contradict each other, or leave open what the numbers mean."""
    deductible = terms.get("deductible") or "deductible" in columns
    # With a negative shift, even a deductible of 0 hides some losses.
    if "payment" not in terms and (deductible or terms.get("shift", 0) < 0):
        raise click.UsageError(
            "give --payment: per-payment if losses up to the deductible are absent, per-loss if "
            "they count"
        )
    if "amounts" not in terms and (deductible or terms.get("coinsurance", 1) != 1):
        raise click.UsageError(
            "give --amounts: ground-up if the file holds the losses, paid if it holds what is left "
            "after the deductible and coinsurance"
        )
    for term in columns:
        if term in terms:
            raise click.UsageError(f"{_flag(_COLUMNS[term])} replaces --{term}; give one of them")
        if column is None:
            raise click.UsageError(f"{_flag(_COLUMNS[term])} needs --column")


def read_example(name: str, terms: dict[str, Any], options: dict[str, Any]) -> Data:
    """Load a bundled example. Any `terms` that are given replace those of its policy."""
    from symloss.numeric.data import load_example

    for option, value in options.items():
        if value is not None and value is not False:
            raise click.UsageError(f"{_flag(option)} applies to FILE, not to --example")
    example = load_example(name)
    click.echo(f"{example.note}\n", err=True)
    return {"values": example.values, **example.design, **terms}, []


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
