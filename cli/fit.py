"""symloss fit: fit a loss model to a file of claims."""

import math
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import click

from symloss.cli import fit_plot, typed
from symloss.cli.destinations import OUTPUT, Destination, force_option
from symloss.cli.fit_comparison import comparison
from symloss.cli.fit_data import TERMS, read_example, read_file
from symloss.cli.fit_options import parse_method, parse_values, resolve_model
from symloss.cli.output import print_json
from symloss.cli.remedies import naming_flags, with_flags
from symloss.numeric.modules import BUILT_IN, COMPOSITES, is_distribution

PAYMENTS = click.Choice(["per-payment", "per-loss"])
# The arguments of `to_dict` and `summary`.
REPORT = ("level", "p", "interval", "bootstrap", "seed")


class Request(NamedTuple):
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
    help="What parts the cells: one character, 'tab', 'space' or 'none'.",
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
    if report["interval"] != "wald" and all(map(_is_composite, requests)):
        raise click.UsageError("lnpai and lngpd have no intervals, so --interval does not apply")
    data, notes = (
        read_file(file, terms, options) if file else read_example(str(example), terms, options)
    )

    if len(requests) > 1:
        ranked = "all" in models
        fits = [_fields_or_failure(request, data, report, ranked) for request in requests]
        if ranked:
            fits.sort(key=lambda fields: fields.get("aic", math.inf))
        if all("error" in fields for fields in fits):
            raise ValueError(fits[0]["error"])
        if as_json:
            print_json({"fits": [_worded(fields) for fields in fits], "warnings": notes})
        else:
            click.echo(with_flags(comparison(fits)))
        return
    result = _fit(requests[0], data)
    if image:
        image.write(fit_plot.draw(result, image.path.suffix))
    report = _applying(report, requests[0])
    if as_json:
        fields = _worded(result.to_dict(**report))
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
    from symloss.numeric.fitting.models.loading import shared_out

    default = "mle" if "all" in models and not (a or b) else "mwm"
    models = [one for model in models for one in (BUILT_IN if model == "all" else [model])]
    estimators = [parse_method(text) for text in methods or [default]]
    if any((own_a and a) or (own_b and b) for _, own_a, own_b in estimators):
        raise click.UsageError("give the proportions in --method or as --a and --b, not both")
    if all(model in COMPOSITES for model in models) and (
        a or b or (methods and set(estimators) != {("mle", None, None)})
    ):
        raise click.UsageError("lnpai and lngpd are fitted by --method mle only")
    requests: list[Request] = []
    modules = {model: resolve_model(model) for model in dict.fromkeys(models)}
    constants = shared_out(fixed, list(modules.values()))
    for (model, module), own in zip(modules.items(), constants, strict=True):
        if model in COMPOSITES:
            requests.append(Request(module, "mle", None, None, own))
            continue
        for method, own_a, own_b in dict.fromkeys(estimators):
            beside_robust = method == "mle" and len(estimators) > 1
            pair = (own_a, own_b) if beside_robust else (own_a or a, own_b or b)
            requests.append(Request(module, method, *pair, own))
    return requests


def _fit(request: Request, data: dict[str, Any]) -> Any:
    from symloss import numeric
    from symloss.numeric.fitting.samples.inputs import RowError

    module, method, a, b, fixed = request
    try:
        if _is_composite(request):
            return numeric.fit_composite(**data, model=module.NAME, fixed=fixed)
        return numeric.fit(**data, model=module, method=method, a=a, b=b, fixed=fixed)
    except RowError as error:
        raise ValueError(f"{error} (counting only the rows of claims, from 1)") from error


def _worded(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a fit, or of its failure, with flags for the remedies."""
    if "error" in fields:
        return fields | {"error": with_flags(fields["error"])}
    return fields | {"warnings": [with_flags(warning) for warning in fields["warnings"]]}


def _is_composite(request: Request) -> bool:
    return request.module.__name__.removeprefix("symloss.numeric.") in COMPOSITES


def _applying(report: dict[str, Any], request: Request) -> dict[str, Any]:
    """A composite fit has no intervals or tail measures."""
    return {
        name: report[name] for name in (("bootstrap", "seed") if _is_composite(request) else REPORT)
    }


def _fields_or_failure(
    request: Request, data: dict[str, Any], report: dict[str, Any], ranked: bool
) -> dict[str, Any]:
    from symloss.numeric.fitting import NoEstimateError
    from symloss.numeric.fitting.composite import interior
    from symloss.numeric.fitting.models.model import InapplicableError

    try:
        result = _fit(request, data)
        if ranked and _is_composite(request):
            interior(result)
        return result.to_dict(**_applying(report, request))
    except (NoEstimateError, InapplicableError) as error:
        if isinstance(error, InapplicableError) and not (ranked or is_distribution(request.module)):
            raise
        return {"model": request.module.NAME, "method": request.method, "error": str(error)}
