"""`python -m symloss.verify.paper`: a developer's command that rewrites two files of the checkout.

With --source it extracts claims.json from the paper's LaTeX. With --data it audits the paper, and
writes docs/errata.md.
"""

from dataclasses import replace
from pathlib import Path

import click

from symloss.numeric.files import write_atomically
from symloss.verify import paper
from symloss.verify.audit.claims_file import claims_file_text
from symloss.verify.audit.manuscript import contents_of
from symloss.verify.latex.cutting import read_manuscript
from symloss.verify.paper.defaults import audit_paper
from symloss.verify.paper.errata import errata_page

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def claims_text(source: Path) -> str:
    """The content of claims.json, from the paper's LaTeX."""
    contents = contents_of(
        read_manuscript(source), source, paper.bundled_notation(), paper.DATA_SETS
    )
    return claims_file_text(replace(contents, source=paper.SOURCE))


@click.command()
@click.option("--source", type=FILE, help="The paper's LaTeX, from which to write claims.json.")
@click.option("--data", type=FILE, help="The indemnity losses, with which to write docs/errata.md.")
def regenerate(source: Path | None, data: Path | None) -> None:
    if not (source or data):
        raise click.UsageError("give --source, --data or both")
    if source:
        write_atomically(paper.CLAIMS, claims_text(source))
    if data:
        page = errata_page(audit_paper(data=data), data)
        write_atomically(paper.FOLDER.parents[1] / "docs" / "errata.md", page)


if __name__ == "__main__":
    regenerate()
