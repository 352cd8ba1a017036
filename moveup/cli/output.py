"""What commands share when they write: to the terminal, and to the files that they are told to."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from fleet.errors import InputError


def printable(text: str) -> str:
    """A name from a user's file must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Before the work, which may take long."""
    taken = {path.resolve() for path in inputs if path and str(path) != "-"}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is an input or another output, and would be overwritten. Choose another name.")
        taken.add(path.resolve())
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path} cannot be written. Name a file in a folder that exists and is yours to write.")


def write_report(html: str, path: Path) -> None:
    try:
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from error
    print(f"Wrote {path}", file=sys.stderr)
