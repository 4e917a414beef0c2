"""symloss generate: write a model's formulas as a NumPy module, or check that one is up to date.

Both generate the module's text afresh, and compare it with the file that is there. The rest of
symloss is imported inside the functions, so that `--help` does not wait for SymPy to load.
"""

from pathlib import Path

import click

DEFAULT_FOLDER = Path()


@click.command("generate")
@click.argument("model", default="lognormal")
@click.option(
    "--out",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default=DEFAULT_FOLDER,
    help="The folder to write to.  [default: the current one]",
)
@click.option(
    "--check", is_flag=True, help="Write nothing; exit 1 if the file is missing or stale."
)
def command(model: str, folder: Path, check: bool) -> None:
    """Write a model's formulas as a NumPy module.

    MODEL is a built-in name (lognormal, loglogistic, weibull, frechet, lnpai, lngpd, exponential,
    pareto1, pareto, gamma, invgauss, burr) or a model file. A model file is Python, and is
    executed. The module is written as OUT/<name>.py.
    """
    if not check:
        write_module(model, folder)
        return
    path, source, old = _plan(model, folder)
    if old == source:
        click.echo(f"{path} is up to date.")
        return
    click.echo(f"{path} is {'missing' if old is None else 'stale'}.")
    _report_changes(old, source)
    click.echo(f"To mend it: symloss generate {model} --out {folder}")
    raise SystemExit(1)


def write_module(model: str, folder: Path) -> Path:
    """Generate `model` into `folder`, say what changed, and return the module's path."""
    from symloss.codegen.assembly.changes import is_generated, routes
    from symloss.numeric.files import check_file, check_folder, write_atomically

    check_folder(folder)
    path, source, old = _plan(model, folder)
    if old and not is_generated(old):
        raise ValueError(
            f"{path} exists and was not written by `symloss generate`, so it is left as it is; "
            "choose another folder with --out"
        )
    if old == source:
        click.echo(f"{path} is up to date.")
    else:
        check_file(path)
        write_atomically(path, source)
        click.echo(f"Wrote {path}.")
        _report_changes(old, source)
    # A route says how a group of quantities is computed, such as in closed form or by quadrature.
    for quantities, route in routes(source).items():
        click.echo(f"  {route:<12} {quantities}")
    return path


def _plan(model: str, folder: Path) -> tuple[Path, str, str | None]:
    """The module's path, its new text, and the text that is there now."""
    from symloss.codegen import generate_source
    from symloss.codegen.composite import generate_composite_source
    from symloss.derive import load_model
    from symloss.numeric.modules import COMPOSITES

    # A composite joins a lognormal body to a Pareto tail, and has a generator of its own.
    if model in COMPOSITES:
        name, source = model, generate_composite_source(model)
    else:
        loaded = load_model(model)
        name, source = loaded.name, generate_source(loaded)
    path = folder / f"{name}.py"
    # Text mode, so that a checkout with Windows line ends is not stale.
    old = path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else None
    return path, source, old


def _report_changes(old: str | None, source: str) -> None:
    """Print how the new text differs from the old, if there is an old one."""
    from symloss.codegen.assembly.changes import describe_changes

    if old:
        for line in describe_changes(old, source):
            click.echo(line)
