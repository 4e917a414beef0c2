"""From the flags of `symloss fit` to the arguments of `fit` that describe the claims."""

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
_OPEN_ENDED = ("limit", "upper")
# Survival analysis flags the claims that are not censored, under such names.
_REVERSED_FLAGS = {"event", "status", "delta", "observed", "uncensored", "exact", "closed"}

Data = tuple[dict[str, Any], list[str]]


def read_file(file: str, terms: dict[str, Any], options: dict[str, Any]) -> Data:
    """The arguments, and a note for each doubt about the file."""
    from symloss.numeric.data import read_claims

    column, unlimited = options.pop("column"), options.pop("unlimited")
    by_row = {term: name for term, option in _COLUMNS.items() if (name := options.pop(option))}
    _check_terms(terms, by_row, column)
    open_ended = [by_row[term] for term in _OPEN_ENDED if term in by_row]
    if unlimited is not None and not open_ended:
        raise click.UsageError("--unlimited needs --limit-column or --upper-column")
    options["unlimited"] = dict.fromkeys(open_ended, "inf" if unlimited is None else unlimited)

    notes: list[str] = []
    if flag := by_row.get("censored"):
        options["flags"] = [flag]
        if flag.strip().lower() in _REVERSED_FLAGS:
            notes.append(
                f"1 or yes in the column {flag!r} was read as censored; if it marks the exact "
                "claims, reverse the column"
            )
    if by_row:
        table = read_claims(file, [column, *by_row.values()], notes=notes, **options)
        data = {term: table[name] for term, name in {"values": column, **by_row}.items()}
    else:
        data = {"values": read_claims(file, column, notes=notes, **options)}
    notes = [with_flags(note) for note in notes]
    for note in notes:
        click.echo(f"Warning: {note}", err=True)
    return {"payment": "per-loss", "amounts": "ground-up", **terms, **data}, notes


def _check_terms(terms: dict[str, Any], by_row: dict[str, str], column: str | None) -> None:
    """Ask for what the numbers mean wherever it changes the fit."""
    deductible = terms.get("deductible") or "deductible" in by_row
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
    for term in by_row:
        if term in terms:
            raise click.UsageError(f"{_flag(_COLUMNS[term])} replaces --{term}; give one of them")
        if column is None:
            raise click.UsageError(f"{_flag(_COLUMNS[term])} needs --column")


def read_example(name: str, terms: dict[str, Any], options: dict[str, Any]) -> Data:
    from symloss.numeric.data import load_example

    for option, value in options.items():
        if value is not None and value is not False:
            raise click.UsageError(f"{_flag(option)} applies to FILE, not to --example")
    example = load_example(name)
    click.echo(f"{example.note}\n", err=True)
    return {"values": example.values, **example.design, **terms}, []


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
