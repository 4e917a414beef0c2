"""What every command prints with. Results go to standard output, all else to standard error."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from symloss.cli.streams import unfiltered, workers_held_back
from symloss.numeric.escapes import visible

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

PIPED_WIDTH = 80


def console(*, stderr: bool = False) -> "Console":
    """A console on which users' text stays text. It is the only way to print in colour."""
    from rich.console import Console
    from rich.segment import Segment

    class Careful(Console):
        def render(self, *args: Any, **kwargs: Any) -> Iterator[Segment]:
            for part in super().render(*args, **kwargs):
                yield part if part.control else Segment(visible(part.text), part.style)

    stream = unfiltered(sys.stderr if stderr else sys.stdout)
    result = Careful(file=stream, markup=False, emoji=False, highlight=False)
    # Measured now: `progress` turns the descriptors away from the terminal.
    result.width = result.width if result.is_terminal else PIPED_WIDTH
    return result


@contextmanager
def progress() -> Iterator["Progress"]:
    """A progress bar that shows on a terminal only. Start worker processes inside it."""
    from rich.progress import Progress

    errors = console(stderr=True)
    # rich would obey the escapes in what it redirects.
    bar = Progress(
        console=errors,
        transient=True,
        disable=not errors.is_terminal,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    with workers_held_back(), bar:
        yield bar


def print_json(document: Any) -> None:
    """Print strict JSON: NaN becomes null, and an infinity "inf" or "-inf"."""
    click.echo(json.dumps(_strict(document), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
