"""The --notation of verify and formula."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


class _Notation(click.Path):
    """A keyword stays a string, which is how the library tells it from a file."""

    def convert(self, value: Any, *place: Any) -> Any:
        return value if value in ("bundled", "none") else super().convert(value, *place)


def notation_option(default: str) -> Callable[[Any], Any]:
    return click.option(
        "--notation",
        metavar="FILE|bundled|none",
        type=_Notation(exists=True, dir_okay=False, path_type=Path),
        help=f"What the symbols mean. Default: the bundled paper's {default}, else none.",
    )
