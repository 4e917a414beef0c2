"""symloss check: compare a generated module with the high-precision reference.

It prints a short verdict, or with --all a table of each function's worst error, or with --json
everything. The exit status is 1 if the module fails.
"""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import click

from symloss.cli.output import console, print_json, progress
from symloss.numeric.modules import BUILT_IN, COMPOSITES, load_module

if TYPE_CHECKING:
    from symloss.derive.reading.loading import ModelLike
    from symloss.verify.checks.results import Case, Outcome, Report, Row

DEFAULT_SEED = 0
MOST_LISTED = 12
VERDICT_WIDTH = 80
PIPED_TABLE_WIDTH = 160
STYLES = {"pass": "green", "fail": "bold red", "undetermined": "yellow"}


@click.command(short_help="Check a generated module against a 50-digit reference.")
@click.argument("model", default="lognormal")
@click.option(
    "--module",
    "module_file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The generated file to check. Default: a built-in's own, or one generated in memory.",
)
@click.option(
    "--samples",
    type=click.IntRange(min=0),
    help="How many points to draw beyond the fixed edges and tails.",
)
@click.option("--seed", type=int, default=DEFAULT_SEED, show_default=True, help="Seeds the draw.")
@click.option(
    "--workers",
    type=click.IntRange(min=1),
    help="How many processes compute the reference. Default: one a core, up to 8.",
)
@click.option("--all", "detail", is_flag=True, help="Show each function's worst error, and where.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every failure.")
def command(
    model: str,
    module_file: Path | None,
    samples: int | None,
    seed: int,
    workers: int | None,
    detail: bool,
    as_json: bool,
) -> None:
    """Check a generated module against a 50-digit reference.

    MODEL is a built-in name (default: lognormal) or a model file, which is Python and is executed.
    """
    from symloss.derive import load_model

    loaded = model if model in COMPOSITES else load_model(model)
    if module_file is not None or model in BUILT_IN:
        module = load_module(module_file or model)
    else:
        from symloss.codegen import build_module

        module = build_module(loaded)
    report = run_check(loaded, module, samples=samples, seed=seed, workers=workers)
    if as_json:
        print_json(report.as_dict() | {"seed": seed})
    else:
        if detail:
            _print_table(report)
        print_verdict(report, seed, detail=detail)
    if not report.passed:
        raise SystemExit(1)


def run_check(model: "ModelLike", module: ModuleType, **options: Any) -> "Report":
    """The report on `module`, computed behind a progress bar."""
    from symloss.verify.checks import check_family
    from symloss.verify.checks.composite import check_composite
    from symloss.verify.checks.workers import rare_collections

    with progress() as bar, rare_collections():

        def track(cases: Sequence[Any]) -> Iterable[Any]:
            return bar.track(cases, description="Computing the reference")

        if model in COMPOSITES:
            return check_composite(str(model), module, track=track, **options)
        return check_family(model, module, track=track, **options)


def print_verdict(report: "Report", seed: int = DEFAULT_SEED, *, detail: bool = False) -> None:
    """Say whether the module passed, and if not, what failed."""
    output = console()

    def say(text: str, style: str | None = None) -> None:
        indent = len(text) - len(text.lstrip())
        width = min(output.width, VERDICT_WIDTH)
        hanging = " " * (indent + 4) if indent else ""
        for line in textwrap.wrap(text, width, subsequent_indent=hanging, break_on_hyphens=False):
            output.print(line, style=style, soft_wrap=True)

    undetermined = report.undetermined if detail or not report.passed else []
    for title, outcomes in (("Not determined", undetermined), ("Failed", report.failures)):
        if outcomes:
            say(f"{title}:", "bold")
            for line in _listing(outcomes):
                say(line)
    say(
        f"{report.model}: {'passed' if report.passed else 'FAILED'}. {len(report.outcomes)} cases, "
        f"{len(report.failures)} failed, {len(report.undetermined)} not determined; seed {seed}.",
        STYLES["pass" if report.passed else "fail"],
    )
    if report.failures:
        say("If the module is older than its model, run `symloss generate` again.")
    elif report.passed and not detail:
        if measured := [outcome for outcome in report.outcomes if outcome.error]:
            nearest = max(measured, key=lambda item: (item.error or 0) / item.case.tolerance)
            say(
                f"Nearest to its tolerance is `{nearest.case.function}`: "
                f"an error of {nearest.error:.1e}, against {nearest.case.tolerance:.0e}."
            )
        say("`symloss check` with --all shows the worst error of every function.")


def _print_table(report: "Report") -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    output = console()
    if not output.is_terminal:
        output.width = PIPED_TABLE_WIDTH
    table = Table(title=f"{report.model} against the reference", box=box.SIMPLE_HEAD, padding=0)
    for heading in ("quantity", "verdict", "cases", "worst error", "tolerance"):
        table.add_column(heading, no_wrap=True, justify="right" if heading == "cases" else "left")
    table.add_column("where", overflow="fold")
    for quantity in report.quantities:
        table.add_row(
            quantity.name, Text(quantity.verdict, STYLES[quantity.verdict]), *_cells(quantity)
        )
    output.print(table)


def _cells(quantity: "Row") -> list[str]:
    """The number of cases, the worst error, the tolerance, and where that error occurs."""
    worst, warned = quantity.worst, sum(outcome.warned for outcome in quantity.outcomes)
    tolerance = f"{quantity.tolerance:.0e}"
    if quantity.may_warn:
        tolerance += " or warn"
    where = _briefly(worst.case) if worst else ""
    if warned:
        where = f"{where} [{warned} warned]".strip()
    return [str(len(quantity.outcomes)), f"{worst.error:.1e}" if worst else "-", tolerance, where]


def _briefly(case: "Case") -> str:
    """The arguments, rounded for reading. Failures and --json give them in full."""

    def word(name: str, value: Any) -> str:
        text = f"{value:.4g}" if isinstance(value, float) else str(value)
        return text if name in ("", "method", "payment") else f"{name}={text}"

    pairs = [*(("", value) for value in case.arguments), *case.keywords.items()]
    return ", ".join(word(*pair) for pair in pairs)


def _listing(outcomes: Sequence["Outcome"]) -> Iterable[str]:
    """The lines that show the first outcome of each function."""
    firsts: dict[str, Outcome] = {}
    for outcome in outcomes:
        firsts.setdefault(outcome.case.function, outcome)
    listed = list(firsts.values())[:MOST_LISTED]
    for outcome in listed:
        yield f"  {outcome.case}: {outcome.failure or outcome.undetermined}"
        if outcome.got and outcome.expected:
            yield f"    got      {', '.join(map(repr, outcome.got))}"
            yield f"    expected {', '.join(map(repr, outcome.expected))}"
    if rest := len(outcomes) - len(listed):
        yield f"  and {rest} more, which --json lists"
