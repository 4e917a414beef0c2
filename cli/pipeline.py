"""symloss pipeline: the whole product in one run, on the paper's lognormal model.

It chains `symloss generate`, `symloss check` and `symloss tables`.
"""

from functools import partial
from pathlib import Path

import click

from symloss.cli.output import console


@click.command("pipeline", short_help="Derive, generate, check, and print the paper's tables.")
@click.option(
    "--out",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="out",
    show_default=True,
    help="The folder for the generated module.",
)
@click.option("--samples", type=click.IntRange(min=0), help="Random points for the check.")
def command(folder: Path, samples: int | None) -> None:
    """Derive, generate, check, and print the paper's efficiency tables.

    The tables are computed from the lognormal module that this command has just written.
    """
    from symloss.cli.check import print_verdict, run_check
    from symloss.cli.generate import write_module
    from symloss.cli.tables import print_tables
    from symloss.numeric.modules import load_module

    heading = partial(console().print, style="bold")
    heading("1. Derive the formulas and generate the module")
    module = load_module(write_module("lognormal", folder))
    heading("\n2. Check it against the high-precision reference")
    report = run_check("lognormal", module, samples=samples)
    print_verdict(report)
    heading("\n3. Compute the efficiency tables")
    if not (print_tables(module) and report.passed):
        raise SystemExit(1)
