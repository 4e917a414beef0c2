"""symloss fit: fit a loss model to a file of claims.

The options become a list of requests, one for each model and method. A single request prints its
summary. Several print a comparison, in which a fit that fails keeps its row. The library is
imported inside the functions, so that `symloss --help` starts quickly.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from symloss.cli import fit_plot, typed
from symloss.cli.destinations import OUTPUT, Destination, force_option
from symloss.cli.fit_data import TERMS, read_example, read_file
from symloss.cli.fit_options import parse_method, parse_values, resolve_model
from symloss.cli.output import print_json
from symloss.cli.remedies import naming_flags, with_flags
from symloss.numeric.modules import BUILT_IN, is_distribution

if TYPE_CHECKING:
    from symloss.numeric.fitting import Fit

PAYMENTS = click.Choice(["per-payment", "per-loss"])
# The arguments of `to_dict` and `summary`.
REPORT = ("level", "p", "interval", "bootstrap", "seed")


class Request(NamedTuple):
    """One fit to make. A proportion is None if it is to be chosen."""

    module: ModuleType
    method: str
    a: str | None
    b: str | None
    fixed: dict[str, float]


@click.command()
@click.argument("file", required=False, type=click.Path(dir_okay=False, allow_dash=True))
@click.option("--example", type=PAYMENTS, help="Fit a sample of the paper, in place of FILE.")
@click.option("--column", metavar="NAME", help="The column of amounts, if there are several.")
@click.option(
    "--payment",
    type=PAYMENTS,
    help="per-payment: losses up to the deductible are absent. per-loss: they count. Needed "
    "with a deductible.",
)
@click.option(
    "--amounts",
    type=click.Choice(["ground-up", "paid"]),
    help="Whether the file holds losses or payments. Needed with a deductible or coinsurance.",
)
@click.option(
    "--deductible", type=typed.AMOUNT, help="The loss at which payments start.  [default: 0]"
)
@click.option("--limit", type=typed.LIMIT, help="The loss at which payments stop.  [default: none]")
@click.option("--deductible-column", metavar="NAME", help="A deductible for each row (MLE only).")
@click.option("--limit-column", metavar="NAME", help="A limit for each row (MLE only).")
@click.option(
    "--censored-column",
    metavar="NAME",
    help="1, TRUE or yes where the loss is at least the amount (MLE only).",
)
@click.option(
    "--upper-column",
    metavar="NAME",
    help="The loss lies above the amount, and is at most this (MLE only).",
)
@click.option("--weight-column", metavar="NAME", help="How many claims a row stands for.")
@click.option(
    "--unlimited", metavar="TEXT", help="What stands for no limit or no upper end, as -99."
)
@click.option("--coinsurance", type=typed.SHARE, help="The share that is paid.  [default: 1]")
@click.option("--shift", type=typed.AMOUNT, help="w0, the least possible loss.  [default: 0]")
@click.option(
    "--at-deductible",
    type=click.Choice(["exclude", "include"]),
    help="Whether a loss equal to the deductible is observed.  [default: exclude]",
)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME[:A,B]",
    help="mwm (default), mtm or mle, as in mwm:0,0.1. Repeat it to compare.",
)
@click.option("--a", "-a", type=typed.PROPORTION, help="The lower proportion.  [default: adaptive]")
@click.option(
    "--b", "-b", type=typed.PROPORTION, help="The upper proportion, as 0.1, 10% or 150/1451."
)
@click.option(
    "--model",
    "models",
    multiple=True,
    default=["lognormal"],
    metavar="MODEL",
    help=f"{', '.join(BUILT_IN)}, a model file or a generated module; a file is Python, and is "
    "executed. Repeat it to compare, or give 'all' to rank the built-in models, by default at "
    "their MLEs.  [default: lognormal]",
)
@click.option(
    "--fix",
    multiple=True,
    metavar="NAME=VALUE",
    help="A known constant, or a parameter to hold fixed, as x0=50. Repeat it for each.",
)
@click.option(
    "--level", type=typed.LEVEL, default=0.95, show_default=True, help="The confidence level."
)
@click.option(
    "--p",
    type=typed.LEVEL,
    default=0.99,
    show_default=True,
    help="The level of VaR, TVaR and the proportional hazard.",
)
@click.option(
    "--interval",
    type=click.Choice(["wald", "profile", "bootstrap"]),
    default="wald",
    show_default=True,
    help="How the intervals are found.",
)
@click.option(
    "--bootstrap",
    type=typed.COUNT,
    default=0,
    metavar="N",
    help="Test the fit by KS and Anderson-Darling, on N simulated samples, as 999.",
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Seeds the bootstrap."
)
@click.option(
    "--plot",
    type=OUTPUT,
    help="Write the histogram, QQ plot and cdf to this .png, .pdf or .svg file.",
)
@force_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option(
    "--delimiter",
    metavar="CHAR",
    help="What separates the cells: one character, 'tab', 'space' or 'none'.",
)
@click.option(
    "--decimal", type=click.Choice([".", ","]), is_eager=True, help="The file's decimal mark."
)
@click.option("--encoding", metavar="NAME", help="The encoding, as cp1252.")
@click.option("--header-row", type=click.IntRange(min=0), help="The row of names; 0 for none.")
@click.option("--skip-blank", is_flag=True, help="Leave out rows whose amount is missing.")
@click.option(
    "--totals",
    type=click.Choice(["skip", "keep"]),
    help="What to do with rows that look like totals, counts or averages.",
)
@naming_flags
def command(
    file: str | None,
    example: str | None,
    methods: tuple[str, ...],
    a: str | None,
    b: str | None,
    models: tuple[str, ...],
    fix: tuple[str, ...],
    plot: Path | None,
    force: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit a loss model to the claims in a file.

    FILE is CSV, TSV or xlsx of up to 2 GiB, or - for standard input.

    \b
      symloss fit --example per-payment
      symloss fit claims.csv --column loss --payment per-payment \\
          --amounts ground-up --deductible 500 --limit 100000
    """
    if (file is None) == (example is None):
        raise click.UsageError("give either FILE or --example")
    terms = {name: value for name in TERMS if (value := options.pop(name)) is not None}
    report = {name: options.pop(name) for name in REPORT}
    if plot and plot.suffix.lower() not in fit_plot.SUFFIXES:
        raise click.UsageError("--plot draws to a .png, .pdf or .svg file")
    image = Destination(plot, fit_plot.is_own, [file, *models], force) if plot else None
    requests = _requests(models, methods, a, b, parse_values("--fix", fix))
    if plot and len(requests) > 1:
        raise click.UsageError("--plot draws one model and method")
    data, notes = (
        read_file(file, terms, options) if file else read_example(str(example), terms, options)
    )

    if len(requests) > 1:
        fits = _compared(requests, data, report, ranked="all" in models)
        if as_json:
            print_json({"fits": [_reworded(fields) for fields in fits], "warnings": notes})
        else:
            from symloss.cli.fit_comparison import comparison

            click.echo(with_flags(comparison(fits)))
        return
    result = _fit(requests[0], data)
    if image:
        image.write(fit_plot.draw(result, image.path.suffix))
    if as_json:
        fields = _reworded(result.to_dict(**report))
        print_json(fields | {"warnings": notes + fields["warnings"]})
    else:
        click.echo(with_flags(result.summary(**report)))


def _requests(
    models: Sequence[str],
    methods: Sequence[str],
    a: str | None,
    b: str | None,
    fixed: dict[str, float],
) -> list[Request]:
    """A request for each model and method. A model without robust methods gets only the MLE."""
    from symloss.numeric.fitting.comparison import with_all_expanded
    from symloss.numeric.fitting.models.loading import fixed_by_module, model_class

    default = "mle" if "all" in models and not (a or b) else "mwm"
    estimators = _estimators(methods or [default], a, b)
    modules = [resolve_model(model) for model in dict.fromkeys(with_all_expanded(models))]
    robust = [model_class(module).robust_methods(module) for module in modules]
    only_mle = [("mle", None, None)]
    if not any(robust) and (a or b or (methods and estimators != only_mle)):
        raise click.UsageError("lnpai and lngpd are fitted by --method mle only")
    return [
        Request(module, *estimator, its_fixed)
        for module, its_methods, its_fixed in zip(
            modules, robust, fixed_by_module(fixed, modules), strict=True
        )
        for estimator in (estimators if its_methods else only_mle)
    ]


def _estimators(
    methods: Sequence[str], a: str | None, b: str | None
) -> list[tuple[str, str | None, str | None]]:
    """Each distinct --method with its proportions: those in its text, or else --a and --b."""
    estimators = []
    for method, its_a, its_b in dict.fromkeys(map(parse_method, methods)):
        if (its_a and a) or (its_b and b):
            raise click.UsageError("give the proportions in --method or as --a and --b, not both")
        if method == "mle" and len(methods) > 1:  # --a and --b are meant for the others
            estimators.append((method, its_a, its_b))
        else:
            estimators.append((method, its_a or a, its_b or b))
    return estimators


def _fit(request: Request, data: dict[str, Any]) -> "Fit":
    from symloss.numeric.fitting import fit
    from symloss.numeric.fitting.samples.inputs import RowError

    module, method, a, b, fixed = request
    try:
        return fit(**data, model=module, method=method, a=a, b=b, fixed=fixed)
    except RowError as error:
        raise ValueError(f"{error} (counting only the rows of claims, from 1)") from error


def _compared(
    requests: list[Request], data: dict[str, Any], report: dict[str, Any], ranked: bool
) -> list[dict[str, Any]]:
    """The fields of each fit, or its "error". If `ranked`, they are in the order of their AIC."""
    from symloss.numeric.fitting import NoEstimateError
    from symloss.numeric.fitting.comparison import refuse_boundary
    from symloss.numeric.fitting.models.model import InapplicableError

    fits = []
    for request in requests:
        try:
            result = _fit(request, data)
            if ranked:
                refuse_boundary(result)
            fits.append(result.to_dict(**report))
        except (NoEstimateError, InapplicableError) as error:
            # A distribution may lack a constant or a method that the others have. What a family
            # that was asked for by name refuses is a mistake in the command.
            excused = ranked or is_distribution(request.module)
            if isinstance(error, InapplicableError) and not excused:
                raise
            fits.append(
                {"model": request.module.NAME, "method": request.method, "error": str(error)}
            )
    if all("error" in fields for fields in fits):
        raise ValueError(fits[0]["error"])
    return sorted(fits, key=lambda fields: fields.get("aic", math.inf)) if ranked else fits


def _reworded(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a fit, or of its failure, with flags in place of keywords in the messages."""
    if "error" in fields:
        return fields | {"error": with_flags(fields["error"])}
    return fields | {"warnings": [with_flags(warning) for warning in fields["warnings"]]}
