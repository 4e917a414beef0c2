"""The console, the progress bar and the JSON printer that the commands share.

Results go to standard output, and all else to standard error. The library `rich` is imported only
when it is used, so that the command starts quickly.
"""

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
    """A rich console, the only way to print in colour. It obeys no markup or escape in a text."""
    from rich.console import Console
    from rich.segment import Segment

    class EscapingConsole(Console):
        def render(self, *args: Any, **kwargs: Any) -> Iterator[Segment]:
            for part in super().render(*args, **kwargs):
                yield part if part.control else Segment(visible(part.text), part.style)

    stream = unfiltered(sys.stderr if stderr else sys.stdout)
    result = EscapingConsole(file=stream, markup=False, emoji=False, highlight=False)
    # Fix the width here. Inside `progress` the file descriptors do not lead to the terminal.
    result.width = result.width if result.is_terminal else PIPED_WIDTH
    return result


@contextmanager
def progress() -> Iterator["Progress"]:
    """A progress bar that shows on a terminal only. Start worker processes inside it."""
    from rich.progress import Progress

    errors = console(stderr=True)
    # Nothing is redirected through rich, which would obey the escape sequences in it.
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
    """`value` in plain Python types, with no float that JSON cannot hold."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
