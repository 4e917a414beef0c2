"""The command group: finds the subcommands and turns bad input into exit status 2."""

import importlib
from typing import Any

import click

# Each is a module of this package with a `command`. It imports heavy libraries only when it
# runs, so that --help answers at once.
COMMANDS = (
    "pipeline",
    "generate",
    "check",
    "show",
    "tables",
    "fit",
    "verify",
    "formula",
    "notation",
    "simulate",
    "reproduce",
)


class BadInput(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"symloss.cli.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (ValueError, OSError) as error:
            raise BadInput(str(error)) from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="symloss")
def main() -> None:
    """Derive, generate and verify the mathematics of robust loss-model estimation.

    Exit status: 0 fine, 1 a check failed, 2 bad input.
    """
