"""The entry point of the symloss command: a click group that imports a subcommand only when needed.

Every subcommand runs with the safe standard streams of `streams.py`, and any exception that it
raises becomes a message and an exit status in `exits.py`.
"""

import importlib
import os
import sys
from typing import Any

from symloss.cli import exits, streams

with exits.reported():  # Ctrl-C may come this early.
    import click

# Each is a module of this package with a `command`. It imports heavy libraries only when it
# runs, so that --help answers at once.
COMMANDS = (
    "pipeline",
    "generate",
    "check",
    "show",
    "appendix",
    "tables",
    "fit",
    "verify",
    "formula",
    "notation",
    "simulate",
    "reproduce",
)
# click reports these itself, with the usage text where that helps.
_HANDLED_BY_CLICK = click.ClickException, click.exceptions.Exit


class Commands(click.Group):
    """The group of COMMANDS. click calls `__call__`, then `main`, `make_context` and `invoke`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        from symloss.cli.spelling import in_any_spelling

        return in_any_spelling(importlib.import_module(f"symloss.cli.{cmd_name}").command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Wrap a long summary, which click would cut."""
        summaries = [
            (name, command.get_short_help_str(sys.maxsize))
            for name in COMMANDS
            if (command := self.get_command(ctx, name))
        ]
        with formatter.section("Commands"):
            formatter.write_dl(summaries)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run as the program. Only here is the process ours to set up."""
        os.environ["MPLBACKEND"] = "agg"  # Figures go to files, and need no display.
        with exits.watching_interrupts():
            return super().__call__(*args, **kwargs)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # Completion scripts are written as bytes, and hold no text of the user's.
        if "_SYMLOSS_COMPLETE" in os.environ:
            return super().main(*args, **kwargs)
        with streams.guarded() as output, exits.reported(*_HANDLED_BY_CLICK):
            try:
                return super().main(*args, **kwargs)
            except SystemExit as end:
                # Output that was lost, as to a closed pipe, outranks the result of the work.
                if output.failure and end.code in (0, 1):
                    raise output.failure from None
                raise

    # These two run inside click's `main`, which would turn a Ctrl-C in them into status 1.
    def make_context(self, *args: Any, **kwargs: Any) -> click.Context:
        with exits.reported(*_HANDLED_BY_CLICK):
            return super().make_context(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        with exits.reported(*_HANDLED_BY_CLICK):
            return super().invoke(ctx)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="symloss")
def main() -> None:
    """Derive, generate and verify the mathematics of robust loss-model estimation.

    Exit status: 0 fine, 1 a check failed, 2 bad input, 3 out of memory or a worker was killed,
    4 an internal error, 130 interrupted, 141 the output's reader has gone.
    """
