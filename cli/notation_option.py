"""The --notation flag that `symloss verify` and `symloss formula` share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


class _Notation(click.Path):
    """An existing file as a Path, or a keyword as a str. The library goes by the type."""

    def convert(self, value: Any, *context: Any) -> Any:
        return value if value in ("bundled", "none") else super().convert(value, *context)


def notation_option(default: str) -> Callable[[Any], Any]:
    """The decorator. `default` says, for the help, when the bundled notation is chosen."""
    return click.option(
        "--notation",
        metavar="FILE|bundled|none",
        type=_Notation(exists=True, dir_okay=False, path_type=Path),
        help=f"What the symbols mean. Default: the bundled paper's {default}, else none.",
    )
