"""The `moveup` command: its subcommands, and how bad input ends."""

import importlib
import pkgutil
import sys

import typer

import moveup.cli
from fleet.errors import InputError
from optimizer.errors import ModelError

app = typer.Typer(
    help="Redeployment and dispatch advice for ambulance services.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for found in pkgutil.iter_modules(moveup.cli.__path__):
    if found.name != "main" and (commands := getattr(importlib.import_module(f"moveup.cli.{found.name}"), "app", None)):
        app.add_typer(commands)


def main() -> None:
    try:
        app()
    except (InputError, ModelError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        if error.filename is None:
            raise
        print(f"error: {error.filename}: {error.strerror}. Check the path and its permissions.", file=sys.stderr)
        sys.exit(2)
