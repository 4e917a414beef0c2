"""symloss notation: draft the notation file of a manuscript.

A notation file tells the audit what each symbol of a manuscript means. The draft lists the symbols
that were found, for the author to complete.
"""

from functools import cache
from pathlib import Path

import click

from symloss.cli.destinations import OUTPUT, Destination, Input, force_option, manuscript_files


@click.command()
@click.argument(
    "manuscript",
    metavar="[FILE]",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    required=False,
)
@click.option("--model", help="The model of the draft: a built-in name or a model file.")
@click.option("--out", type=OUTPUT, help="Write the draft to this file, in place of printing it.")
@force_option
def command(manuscript: Path | None, model: str | None, out: Path | None, force: bool) -> None:
    """Draft a notation file from the symbols of a manuscript.

    Without FILE, give the notation of the bundled paper.
    """
    from symloss.derive.reading.loading import BUILT_IN
    from symloss.verify.audit.notation_draft import draft_notation
    from symloss.verify.latex import read_manuscript
    from symloss.verify.paper import notation_text

    if model is not None and model not in BUILT_IN and not Path(model).is_file():
        raise ValueError(f"{model!r} is neither a model file nor one of {', '.join(BUILT_IN)}")

    @cache
    def text() -> str:
        return draft_notation(read_manuscript(manuscript), model) if manuscript else notation_text()

    if not out:
        click.echo(text(), nl=False)
        return
    # A draft is there to be edited, so only an identical file may be replaced without --force.
    inputs: list[Input] = [model, *manuscript_files(manuscript)]
    Destination(out, lambda old: old == text().encode(), inputs, force).write(text())
    click.echo(f"Wrote {out}", err=True)
