"""symloss simulate: the bias and efficiency of the estimators in simulated samples.

The command passes its options to `symloss.numeric.simulate`, and prints the results as a table for
each payment, limit and sample size, or as JSON. It can also write them to a CSV file.
"""

import math
import os
import re
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import click

from symloss.cli import typed
from symloss.cli.destinations import OUTPUT, Destination, force_option, is_printed_to
from symloss.cli.fit_options import parse_method, parse_values, resolve_model
from symloss.cli.output import print_json, progress
from symloss.cli.remedies import naming_flags
from symloss.numeric.files import check_file, located, refuse_inputs

# The header of the CSV file of any model, by which an earlier run's file is recognised.
CSV_HEADER = re.compile(
    rb"payment,limit,n,method,a,b,samples,failed,broken,broken_parametric,"
    rb"(?:([^,\n]+_(?:ratio|bias)),\1_se,)+re,re_se,are\n"
)
LEGEND = """\
A ratio is the mean estimate over the true value; in brackets is its Monte Carlo error.
RE and ARE: the efficiency against the asymptotic MLE, at this n and in the limit.
failed: samples without an estimate, which the means leave out.
broken: samples that break the empirical / the parametric condition, which they include."""


@click.command()
@click.option(
    "--model",
    default="lognormal",
    show_default=True,
    metavar="MODEL",
    help="A built-in name, a model file or a generated module; a file is Python, and is executed.",
)
@click.option("--theta", type=typed.NUMBER, help="The true theta.  [default for a family: 4]")
@click.option("--sigma", type=typed.NUMBER, help="The true sigma.  [default for a family: 2]")
@click.option(
    "--parameter",
    multiple=True,
    metavar="NAME=VALUE",
    help="The true value of a parameter, as alpha=2. Repeat it for each.",
)
@click.option(
    "--fix",
    multiple=True,
    metavar="NAME=VALUE",
    help="A constant of the model or of a weighting, as x0=50. Repeat it for each.",
)
@click.option(
    "--shift",
    type=typed.AMOUNT,
    help="w0, the least possible loss.  [default: 1 for a family, else 0]",
)
@click.option(
    "--deductible",
    type=typed.AMOUNT,
    help="The loss at which payments start.  [default: 3 for a family, else 0]",
)
@click.option(
    "--limit",
    "limits",
    type=typed.LIMIT,
    multiple=True,
    help="The loss at which payments stop.  [default: 5960, 1540 for a family, else none]",
)
@click.option(
    "--payment",
    "payments",
    type=click.Choice(["per-payment", "per-loss"]),
    multiple=True,
    help="Whether losses up to the deductible are absent, or count.  [default: both]",
)
@click.option(
    "--size",
    "sizes",
    type=typed.SIZE,
    multiple=True,
    help="n, the claims in a sample.  [default: 100, 500, 1000]",
)
@click.option(
    "--samples", type=typed.COUNT, help="How many samples of each kind.  [default: 10000]"
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME[:A,B]",
    help="mle, mwm or mtm, as in mwm:0,0.1. Without proportions they are adaptive, which is "
    "slow.  [default: the paper's 13]",
)
@click.option("--seed", type=int, default=0, show_default=True, help="Decides every figure.")
@click.option("--workers", type=int, help="How many processes.  [default: one a core]")
@click.option(
    "--dask",
    is_flag=False,
    flag_value="local",
    metavar="[ADDRESS]",
    help="Run on the Dask scheduler at ADDRESS, or on a cluster started on this machine.",
)
@click.option("--checkpoint", type=OUTPUT, help="Save progress in this file, and resume from it.")
@click.option("--out", type=OUTPUT, help="Also write the results to this .csv file.")
@force_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@naming_flags
def command(
    model: str,
    methods: tuple[str, ...],
    parameter: tuple[str, ...],
    fix: tuple[str, ...],
    dask: str | None,
    checkpoint: Path | None,
    out: Path | None,
    force: bool,
    as_json: bool,
    **design: Any,
) -> None:
    """Simulate the bias and efficiency of the estimators.

    Without options this is the paper's study. --limit, --payment, --size and --method may be
    repeated, and every combination is run.
    """
    if out:
        _check_out(out, checkpoint)
    table = Destination(out, _is_study, [model, checkpoint], force) if out else None
    if checkpoint:
        _check_checkpoint(checkpoint, model)

    from symloss.numeric.studies import simulate

    module = resolve_model(model)
    try:
        with progress() as bar:
            task = bar.add_task("Simulating", total=None)
            results = simulate(
                model=module,
                parameters=parse_values("--parameter", parameter),
                fixed=parse_values("--fix", fix),
                estimators=[parse_method(text) for text in methods] or None,
                dask=True if dask == "local" else dask,
                checkpoint=checkpoint and located(checkpoint),
                progress=lambda done, total: bar.update(task, completed=done, total=total),
                **{name: value for name, value in design.items() if value not in (None, ())},
            )
    except ImportError as error:
        raise ValueError(str(error)) from error
    except BaseException as error:  # Ctrl-C too
        if checkpoint:
            error.add_note(f"Run the same command to resume from {checkpoint}.")
        raise
    try:
        if table:
            table.write(results.to_csv(index=False, lineterminator="\n"))
    finally:
        # A long run's results are printed even if the file cannot be written.
        rows = results.to_dict("records")
        if as_json:
            print_json({"model": module.NAME, "seed": design["seed"], "results": rows})
        else:
            click.echo(_as_text(module.NAME, design["seed"], rows))


def _check_out(out: Path, checkpoint: Path | None) -> None:
    is_csv = out.suffix.lower() == ".csv" or is_printed_to(out)
    is_checkpoint = checkpoint and os.path.realpath(out) == os.path.realpath(checkpoint)
    if not is_csv or is_checkpoint:
        raise click.UsageError("--out needs a .csv file, and not that of --checkpoint")


def _is_study(content: bytes) -> bool:
    """Whether the file is an earlier run's table with nothing added, and so may be replaced."""
    header = CSV_HEADER.match(content)
    return header is not None and all(
        row.startswith(b"per-") and row.count(b",") == header[0].count(b",")
        for row in content[header.end() :].splitlines()
    )


def _check_checkpoint(path: Path, model: str) -> None:
    """Check that the file can be written and read back. The study itself checks its content."""
    refuse_inputs(path, [model])
    if is_printed_to(path):
        raise ValueError(f"--checkpoint needs a file that can be read back, which {path} is not")
    check_file(path)


def _as_text(model: str, seed: int, rows: list[dict[str, Any]]) -> str:
    """The results as one table for each payment, limit and sample size, with a legend."""
    from symloss.numeric.fitting.results.summary import as_text

    columns = _parameter_columns(rows)
    labels = [" ".join(name.rsplit("_", 1)) for name in columns]
    headings = ["", "a", "b", *labels, "RE", "ARE", "failed", "broken"]
    parts = [f"{model}: {rows[0]['samples']:,} samples for each table, seed {seed}"]
    for (payment, limit, n), group in groupby(rows, key=itemgetter("payment", "limit", "n")):
        table = [headings, *(_formatted_row(row, columns) for row in group)]
        parts.append(as_text(f"{payment}, limit {limit:,.12g}, n = {n:,}", [table], []))
    return "\n\n".join([*parts, LEGEND])


def _parameter_columns(rows: list[dict[str, Any]]) -> list[str]:
    """The column to show for each parameter: its ratio, or its bias if its true value is 0."""
    columns = []
    for name in rows[0]:
        if name.endswith("_ratio"):
            bias = name.removesuffix("ratio") + "bias"
            has_no_ratio = all(math.isnan(row[name]) for row in rows)
            columns.append(bias if has_no_ratio and bias in rows[0] else name)
    return columns


def _formatted_row(row: dict[str, Any], parameter_columns: list[str]) -> list[str]:
    def rounded(name: str, places: int) -> str:
        return "-" if math.isnan(row[name]) else f"{row[name]:.{places}f}"

    def with_error(name: str, places: int) -> str:
        return f"{rounded(name, places)} ({rounded(f'{name}_se', places)})"

    if row["method"] == "mle":
        proportions, broken = ["-", "-"], "-"
    else:
        proportions = ["auto" if math.isnan(row[end]) else f"{row[end]:.4g}" for end in ("a", "b")]
        broken = f"{row['broken']:,} / {row['broken_parametric']:,}"
    return [
        row["method"].upper(),
        *proportions,
        *(with_error(name, 4) for name in parameter_columns),
        with_error("re", 3),
        rounded("are", 3),
        f"{row['failed']:,}",
        broken,
    ]
