"""symloss check: hold a generated module against the high-precision reference."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import click

from symloss.cli.output import console, print_json, progress
from symloss.numeric.modules import COMPOSITES, FAMILIES, load_module

if TYPE_CHECKING:
    from symloss.derive.reading.loading import ModelLike
    from symloss.verify.checks.results import Case, Outcome, Quantity, Report

DEFAULT_SEED = 0
MOST_LISTED = 12
STYLES = {"pass": "green", "fail": "bold red", "undetermined": "yellow"}


@click.command()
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
    help="How many points to draw beyond the fixed edges and tails, at about a second each.",
)
@click.option("--seed", type=int, default=DEFAULT_SEED, show_default=True, help="Seeds the draw.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every failure.")
def command(
    model: str, module_file: Path | None, samples: int | None, seed: int, as_json: bool
) -> None:
    """Hold a generated module against a 50-digit reference.

    MODEL is a built-in name (default: lognormal) or a model file, which is Python and is executed.
    """
    from symloss.derive import load_model

    loaded = model if model in COMPOSITES else load_model(model)
    if module_file is not None or model in FAMILIES + COMPOSITES:
        module = load_module(module_file or model)
    else:
        from symloss.codegen import build_module

        module = build_module(loaded)
    if not run_check(loaded, module, samples=samples, seed=seed, as_json=as_json):
        raise SystemExit(1)


def run_check(
    model: "ModelLike",
    module: ModuleType,
    *,
    samples: int | None = None,
    seed: int = DEFAULT_SEED,
    as_json: bool = False,
) -> bool:
    """Check `module`, print the worst error of each quantity, and say whether it passed."""
    from symloss.verify.checks import check_family

    with progress() as bar:

        def track(cases: Sequence[Any]) -> Iterable[Any]:
            return bar.track(cases, description="Computing the reference")

        if model in COMPOSITES:
            from symloss.verify.checks.composite import check_composite

            report = check_composite(str(model), module, samples=samples, seed=seed, track=track)
        else:
            report = check_family(model, module, samples=samples, seed=seed, track=track)
    if as_json:
        print_json(report.as_dict() | {"seed": seed})
    else:
        _print_report(report, seed)
    return report.passed


def _print_report(report: "Report", seed: int) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    output = console()
    table = Table(title=f"{report.model} against the reference", box=box.SIMPLE_HEAD, padding=0)
    for heading in ("quantity", "verdict", "cases", "worst error", "tolerance"):
        table.add_column(heading, no_wrap=True, justify="right" if heading == "cases" else "left")
    table.add_column("where", overflow="fold")
    for quantity in report.quantities:
        table.add_row(
            quantity.name, Text(quantity.verdict, STYLES[quantity.verdict]), *_cells(quantity)
        )
    output.print(table)
    for title, outcomes in (("Not determined", report.undetermined), ("Failed", report.failures)):
        if outcomes:
            output.print(f"{title}:", style="bold")
            for line in _listing(outcomes):
                output.print(line, soft_wrap=True)
    output.print(
        f"{report.model}: {'passed' if report.passed else 'FAILED'}. {len(report.outcomes)} cases, "
        f"{len(report.failures)} failed, {len(report.undetermined)} not determined; seed {seed}."
    )
    if report.failures:
        output.print("If the module is older than its model, run `symloss generate` again.")


def _cells(quantity: "Quantity") -> list[str]:
    worst, warned = quantity.worst, sum(outcome.warned for outcome in quantity.outcomes)
    where = _briefly(worst.case) if worst else ""
    return [
        str(len(quantity.outcomes)),
        f"{worst.error:.1e}" if worst else "-",
        f"{quantity.tolerance:.0e}" + " or warn" * quantity.may_warn,
        f"{where} {f'[{warned} warned]' if warned else ''}".strip(),
    ]


def _briefly(case: "Case") -> str:
    """The arguments, rounded for reading. Failures and --json give them in full."""

    def word(name: str, value: Any) -> str:
        text = f"{value:.4g}" if isinstance(value, float) else str(value)
        return text if name in ("", "method", "payment") else f"{name}={text}"

    pairs = [*(("", value) for value in case.arguments), *case.keywords.items()]
    return ", ".join(word(*pair) for pair in pairs)


def _listing(outcomes: Sequence["Outcome"]) -> Iterable[str]:
    """The first outcome of each function."""
    firsts = list({item.case.function: item for item in reversed(outcomes)}.values())[::-1]
    for outcome in firsts[:MOST_LISTED]:
        yield f"  {outcome.case}: {outcome.failure or outcome.undetermined}"
        if outcome.got and outcome.expected:
            yield f"    got      {', '.join(map(repr, outcome.got))}"
            yield f"    expected {', '.join(map(repr, outcome.expected))}"
    if rest := len(outcomes) - len(firsts[:MOST_LISTED]):
        yield f"  and {rest} more, which --json lists"
