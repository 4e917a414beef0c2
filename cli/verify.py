"""symloss verify"""

from pathlib import Path

import click

from symloss.cli import output

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.argument("manuscript", metavar="[FILE.tex]", type=FILE, required=False)
@click.option("--notation", type=FILE, help="What the symbols mean. Default: the bundled paper's.")
@click.option("--model", help="A built-in name or a model file, in place of the notation's.")
@click.option("--data", type=FILE, help="The ground-up losses behind the real-data tables.")
@click.option("--json", "as_json", is_flag=True, help="Print every claim as JSON.")
@click.option("--html", type=click.Path(dir_okay=False, path_type=Path), help="Write a report.")
@click.option("--all", "everything", is_flag=True, help="Also print the claims that pass.")
@click.option(
    "--strict", is_flag=True, help="Exit 1 on any claim refuted, undecided or unreadable."
)
def command(
    manuscript: Path | None,
    notation: Path | None,
    model: str | None,
    data: Path | None,
    as_json: bool,
    html: Path | None,
    everything: bool,
    strict: bool,
) -> None:
    """Audit the formulas and numbers of a paper.

    Without FILE.tex, the paper is the bundled one. Exit status 1 means a refutation that the
    notation file does not acknowledge.
    """
    from symloss.numeric.files import write_atomically
    from symloss.verify import audit_paper
    from symloss.verify.audit.terminal import print_report

    if html and html.exists() and html.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--html would overwrite {html}, which is not an .html file")
    with output.progress() as bar:
        task = bar.add_task("Judging statements", total=None)
        report = audit_paper(
            manuscript,
            notation=notation,
            model=model,
            data=data,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    if as_json:
        output.print_json(report.to_dict())
    else:
        print_report(output.console(), report, everything=everything)
    if html:
        write_atomically(html, report.to_html())
        click.echo(f"Wrote {html}", err=True)
    counts = report.counts()
    unsettled = counts["refuted"] + counts["undecided"] + counts["unreadable"]
    if report.new_refutations or (strict and unsettled):
        raise SystemExit(1)
