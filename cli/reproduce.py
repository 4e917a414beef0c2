"""symloss reproduce: recompute the paper's tables and figures, and write them to a folder."""

from pathlib import Path

import click

from symloss.cli.output import console, print_json, progress
from symloss.numeric.files import check_folder


@click.command("reproduce")
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write to. It is created if need be.",
)
@click.option(
    "--data",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The 1500 indemnity losses. Without them, four tables and one figure are skipped.",
)
@click.option(
    "--samples",
    type=click.IntRange(min=100),
    default=10_000,
    show_default=True,
    help="Samples for each simulated cell.",
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Seeds the simulation."
)
@click.option(
    "--workers", type=click.IntRange(min=1), help="How many processes.  [default: all cores]"
)
@click.option("--force", is_flag=True, help="Replace files that an earlier run did not leave so.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(
    out: Path,
    data: Path | None,
    samples: int,
    seed: int,
    workers: int | None,
    force: bool,
    as_json: bool,
) -> None:
    """Write the paper's tables and figures to a folder.

    Tables are CSV and LaTeX, and figures PNG and PDF. Each cell is compared with the print, and
    those that disagree are listed. The paper has such cells, so they do not change the exit
    status.
    """
    check_folder(out)

    from symloss.verify.reproduce import reproduce

    with progress() as bar:
        task = bar.add_task("Reproducing", total=None)
        result = reproduce(
            out,
            data,
            samples=samples,
            seed=seed,
            workers=workers,
            force=force,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    if as_json:
        print_json(result.to_dict())
    else:
        console().print(f"{result}\nWritten to {out}", soft_wrap=True)
