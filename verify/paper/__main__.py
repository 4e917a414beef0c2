"""Regenerate claims.json and docs/errata.md in a checkout."""

from pathlib import Path

import click

from symloss.numeric.files import write_atomically
from symloss.verify import audit_paper, paper
from symloss.verify.paper.errata import errata_page

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.option("--source", type=FILE, help="The paper's LaTeX, from which to write claims.json.")
@click.option("--data", type=FILE, help="The indemnity losses, with which to write docs/errata.md.")
def regenerate(source: Path | None, data: Path | None) -> None:
    if not (source or data):
        raise click.UsageError("give --source, --data or both")
    if source:
        write_atomically(paper.CLAIMS, paper.claims_text(source))
    if data:
        page = errata_page(audit_paper(data=data), data)
        write_atomically(paper.FOLDER.parents[1] / "docs" / "errata.md", page)


if __name__ == "__main__":
    regenerate()
