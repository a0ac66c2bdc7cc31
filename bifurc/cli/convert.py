"""`bifurc convert`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bifurc import files
from bifurc.cli import options
from bifurc.cli.output import write
from bifurc.errors import BifurcError


def convert(
    source: options.Source,
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .toml or .ode file. May be repeated. Default: print the TOML."
        ),
    ] = None,
    settings: options.Settings = None,
    nonnegative: options.Nonnegative = False,
    set_aside: options.SetAside = None,
) -> None:
    """Write any model as TOML, so that claims can be added, or for XPPAUT.

    \b
    Example:
      bifurc convert harvesting --set u13=0.1 -o harvesting.ode
    """
    from bifurc.formats import WRITTEN_SUFFIXES, save
    from bifurc.formats.toml_writer import toml_text

    model = options.open_model(source, settings, nonnegative, set_aside)
    if not outputs:
        # TOML is UTF-8, whatever the terminal's encoding.
        typer.echo(toml_text(model).encode(), nl=False)
        return
    for path in outputs:
        files.output_suffix(path, WRITTEN_SUFFIXES)
        if path.resolve() == Path(source).resolve():
            raise BifurcError(f"{path}: this is the model's own file, whose comments would be lost. Choose another.")
    write(partial(save, model), outputs)
