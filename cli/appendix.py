"""symloss appendix: write a model's formulas as LaTeX, with a notation file for their audit."""

import math
from pathlib import Path

import click

from symloss.cli.destinations import OUTPUT, Destination, force_option
from symloss.cli.fit_options import parse_values


@click.command()
@click.argument("model")
@click.option("--out", type=OUTPUT, required=True, help="The .tex file to write.")
@click.option(
    "--parameter",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter or known constant for the table of efficiencies. Repeat it for each.",
)
@click.option("--deductible", type=float, default=0, help="That of the table.  [default: 0]")
@click.option("--limit", type=float, default=math.inf, help="That of the table.  [default: none]")
@force_option
def command(
    model: str, out: Path, parameter: tuple[str, ...], deductible: float, limit: float, force: bool
) -> None:
    """Write every formula of a model as a LaTeX document.

    MODEL is a built-in name or a model file, which is Python and is executed. Beside FILE.tex goes
    FILE.toml, the notation by which `symloss verify` checks it.
    """
    from symloss.codegen.appendix import appendix, is_unedited

    if out.suffix.lower() != ".tex":
        raise click.UsageError("--out names a .tex file")
    paths = out, out.with_suffix(".toml")
    files = [Destination(path, is_unedited, [model], force) for path in paths]
    values = parse_values("--parameter", parameter)
    texts = appendix(model, parameters=values, deductible=deductible, limit=limit)
    for file, text in zip(files, texts, strict=True):
        file.write(text)
    click.echo(f"Wrote {files[0].path} and {files[1].path}", err=True)
