"""symloss formula: audit a single LaTeX formula, typed on the command line."""

import sys
from pathlib import Path

import click

from symloss.cli import output
from symloss.cli.exits import BAD_INPUT, INTERNAL_ERROR
from symloss.cli.notation_option import notation_option


# A formula may start with a minus sign. So unknown options are passed on as text, and -h is handled
# by hand, since click would find it inside -\theta.
@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("latex")
@notation_option("if that can read the formula")
@click.option("--model", help="A built-in name or a model file, in place of the notation's.")
@click.option("--section", help="The label or title of the section whose notation holds.")
@click.option("--json", "as_json", is_flag=True, help="Print the claims as JSON.")
def command(
    latex: str, notation: Path | str | None, model: str | None, section: str | None, as_json: bool
) -> None:
    """Check one LaTeX formula.

    Give it in single quotes or, as -, on standard input. Exit status 1 means refuted or undecided,
    2 unreadable, and 4 that symloss itself failed.
    """
    if latex == "-h":
        click.echo(click.get_current_context().get_help())
        return

    from symloss.verify.audit.reporting.terminal import print_formula
    from symloss.verify.paper.defaults import formula_report

    latex = sys.stdin.read() if latex == "-" else latex
    report = formula_report(latex, notation, model, section)
    if as_json:
        document = report.to_dict()
        output.print_json({key: document[key] for key in ("notation", "model", "notes", "claims")})
    else:
        print_formula(output.console(), report)
    if report.internal_errors:
        raise SystemExit(INTERNAL_ERROR)
    verdicts = {claim.verdict for claim in report.claims}
    if verdicts & {"refuted", "undecided", "unreadable"}:
        raise SystemExit(BAD_INPUT if "unreadable" in verdicts else 1)
