"""How every command ends: the result on standard output, the rest on standard error, and the exit status."""

from collections.abc import Mapping
from typing import Any

import typer

from bifurc.files import json_text
from bifurc.progress import notice
from bifurc.tables import Tabular


def finish(result: Tabular, data: Mapping[str, Any] | None = None) -> None:
    """Print `data` as JSON if it is given, or else the result's tables. A result with warnings exits with 1."""
    if data is None:
        print("\n\n".join(table.as_text() for table in result._tables()), flush=True)
    else:
        print(json_text(data), end="", flush=True)
    for note in getattr(result, "notes", ()):
        notice(f"note: {note}")
    for warning in (warnings := getattr(result, "warnings", ())):
        notice(f"warning: {warning}")
    if warnings:
        raise typer.Exit(1)
