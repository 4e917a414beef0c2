"""symloss notation"""

from pathlib import Path

import click


@click.command()
@click.argument(
    "manuscript",
    metavar="[FILE.tex]",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    required=False,
)
@click.option("--model", default="lognormal", show_default=True, help="The model of the draft.")
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), help="A new file to write.")
def command(manuscript: Path | None, model: str, out: Path | None) -> None:
    """Draft a notation file from the symbols of a manuscript.

    Without FILE.tex, give the notation of the bundled paper.
    """
    from symloss.derive.reading.loading import BUILT_IN
    from symloss.numeric.files import write_atomically
    from symloss.verify.latex import read_manuscript
    from symloss.verify.paper import notation_text
    from symloss.verify.paper.defaults import draft_notation

    if out and out.exists():
        raise ValueError(f"{out} exists and may hold your work; give --out a new name")
    if model not in BUILT_IN and not Path(model).is_file():
        raise ValueError(f"{model!r} is neither a model file nor one of {', '.join(BUILT_IN)}")
    text = draft_notation(read_manuscript(manuscript), model) if manuscript else notation_text()
    if out:
        write_atomically(out, text)
        click.echo(f"Wrote {out}", err=True)
    else:
        click.echo(text, nl=False)
