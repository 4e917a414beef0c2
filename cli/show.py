"""symloss show: print one derived formula of a model, as text or LaTeX."""

from typing import Any

import click


@click.command("show")
@click.argument("quantity", required=False)
@click.option(
    "--model", default="lognormal", show_default=True, help="A built-in name or a model file."
)
@click.option("--latex", is_flag=True, help="Print LaTeX, as an align* environment.")
@click.option("--list", "listing", is_flag=True, help="List the quantities.")
@click.option("--k", type=int, help="The order of a constant or a moment.  [default: all]")
@click.option("--method", help="mwm, mtm, a weighting of the model, or mle for S.  [default: mwm]")
@click.option(
    "--payment",
    type=click.Choice(["per-payment", "per-loss"]),
    help="How losses are recorded.  [default: per-payment]",
)
@click.option(
    "--wrt", type=click.Choice(["a", "b", "theta", "sigma"]), help="The variable of c_derivative."
)
@click.option(
    "--parameters",
    type=click.Choice(["theta", "gamma"]),
    help="The location parameter of score and fisher.",
)
@click.option("--gradient", is_flag=True, default=None, help="The gradient of a risk measure.")
@click.option(
    "--at",
    "limits",
    multiple=True,
    type=click.Choice(["a=0", "b=0", "t=-inf", "T=inf", "d=0", "u=inf"], case_sensitive=True),
    help="Take a limit. May be repeated.",
)
def command(
    quantity: str | None,
    model: str,
    latex: bool,
    listing: bool,
    limits: tuple[str, ...],
    **options: Any,
) -> None:
    """Print a derived formula, or list the quantities."""
    from symloss.derive import Derivation
    from symloss.derive.presenting import display

    derivation = Derivation(model)
    if listing or quantity is None:
        aliases = {name: alias for alias, name in display.ALIASES.items()}
        for name, meaning in display.quantities(derivation).items():
            click.echo(f"{name:<20} {aliases.get(name, ''):<6} {meaning}")
        return
    given = {name: value for name, value in options.items() if value is not None}
    found = display.equations(derivation, quantity, given, list(limits))
    click.echo(display.as_latex(found) if latex else display.as_text(found))
