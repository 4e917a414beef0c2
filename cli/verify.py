"""symloss verify: audit the formulas and numbers of a manuscript, and report on each claim."""

import re
from itertools import chain
from pathlib import Path

import click

from symloss.cli import output
from symloss.cli.destinations import OUTPUT, Destination, force_option, manuscript_files
from symloss.cli.exits import INTERNAL_ERROR
from symloss.cli.notation_option import notation_option

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
# How an HTML report starts. The command may replace such a file without --force.
REPORT = re.compile(
    rb"\s*<!DOCTYPE html>.{0,500}Content-Security-Policy.{0,200}<title>Audit of ", re.DOTALL
)


@click.command()
@click.argument("manuscript", metavar="[FILE]", type=FILE, required=False)
@notation_option("for a text in its symbols")
@click.option("--model", help="A built-in name or a model file, in place of the notation's.")
@click.option("--data", type=FILE, help="The ground-up losses behind the real-data tables.")
@click.option("--json", "as_json", is_flag=True, help="Print every claim as JSON.")
@click.option("--html", type=OUTPUT, help="Also write the report to this HTML file.")
@force_option
@click.option("--all", "everything", is_flag=True, help="Also print the claims that pass.")
@click.option(
    "--strict",
    is_flag=True,
    help="Exit 1 on any claim refuted, undecided or unreadable, or if none was checked.",
)
def command(
    manuscript: Path | None,
    notation: Path | str | None,
    model: str | None,
    data: Path | None,
    as_json: bool,
    html: Path | None,
    force: bool,
    everything: bool,
    strict: bool,
) -> None:
    """Audit the formulas and numbers of a paper.

    FILE is LaTeX, Sweave, Markdown or a notebook, and needs no notation file. Without it, the
    paper is the bundled one. Exit status 1 means a refutation that no notation acknowledges,
    and 4 that symloss itself failed on a statement.
    """
    from symloss.verify import audit_paper
    from symloss.verify.audit.reporting.terminal import print_report

    inputs = chain([notation, model, data], manuscript_files(manuscript))
    page = Destination(html, REPORT.match, inputs, force) if html else None
    with output.progress() as bar:
        task = bar.add_task("Judging statements", total=None)
        report = audit_paper(
            manuscript,
            notation=notation,
            model=model,
            data=data,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    try:
        if page:
            page.write(report.to_html())
    finally:  # The findings are printed even if the file cannot be written.
        if as_json:
            output.print_json(report.to_dict())
        else:
            print_report(output.console(), report, everything=everything)
    if page:
        click.echo(f"Wrote {html}", err=True)
    if report.internal_errors:
        raise SystemExit(INTERNAL_ERROR)
    counts = report.counts()
    unsettled = counts["refuted"] + counts["undecided"] + counts["unreadable"]
    if report.new_refutations or (strict and (unsettled or not report.checked)):
        raise SystemExit(1)
