"""symloss formula"""

from pathlib import Path

import click

from symloss.cli import output


@click.command(context_settings={"ignore_unknown_options": True})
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
    """Check one LaTeX formula, given in single quotes or, as -, on standard input.

    Exit status 1 means refuted or undecided, and 2 unreadable.
    """
    from symloss.verify import check_formula
    from symloss.verify.audit.terminal import print_claims

    latex = click.get_text_stream("stdin").read() if latex == "-" else latex
    claims = check_formula(latex, notation=notation, model=model, section=section)
    if as_json:
        output.print_json({"claims": [claim.to_dict() for claim in claims]})
    else:
        print_claims(output.console(), claims)
    verdicts = {claim.verdict for claim in claims}
    if verdicts & {"refuted", "undecided", "unreadable"}:
        raise SystemExit(2 if "unreadable" in verdicts else 1)
