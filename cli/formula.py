"""symloss formula"""

import sys
from pathlib import Path

import click

from symloss.cli import output


# A formula may start with a minus sign, and -\theta holds an h.
@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("latex")
@click.option(
    "--notation",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="What the symbols mean. Default: the bundled paper's.",
)
@click.option("--model", help="A built-in name or a model file, in place of the notation's.")
@click.option("--section", help="The label or title of the section whose notation holds.")
@click.option("--json", "as_json", is_flag=True, help="Print the claims as JSON.")
def command(
    latex: str, notation: Path | None, model: str | None, section: str | None, as_json: bool
) -> None:
    """Check one LaTeX formula.

    Give it in single quotes or, as -, on standard input. Exit status 1 means refuted or undecided,
    and 2 unreadable.
    """
    if latex == "-h":
        click.echo(click.get_current_context().get_help())
        return

    from symloss.verify import check_formula
    from symloss.verify.audit.reporting.terminal import print_claims

    latex = sys.stdin.read() if latex == "-" else latex
    claims = check_formula(latex, notation=notation, model=model, section=section)
    if as_json:
        output.print_json({"claims": [claim.to_dict() for claim in claims]})
    else:
        print_claims(output.console(), claims)
    verdicts = {claim.verdict for claim in claims}
    if verdicts & {"refuted", "undecided", "unreadable"}:
        raise SystemExit(2 if "unreadable" in verdicts else 1)
