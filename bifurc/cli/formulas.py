"""`bifurc formulas`."""

from pathlib import Path
from typing import Annotated

import typer

from bifurc import files
from bifurc.cli import options
from bifurc.cli.output import finish, write

Outputs = Annotated[
    list[Path] | None,
    typer.Option("--output", "-o", metavar="FILE", help="A .tex, .md or .json file. May be repeated."),
]
Budget = Annotated[
    float, typer.Option(metavar="FACTOR", help="How much time the algebra may take, as a multiple of the usual.")
]


def formulas(
    source: options.Source,
    outputs: Outputs = None,
    settings: options.Settings = None,
    nonnegative: options.Nonnegative = False,
    set_aside: options.SetAside = None,
    budget: Budget = 1.0,
    as_json: options.AsJson = False,
) -> None:
    """Derive the equilibria, their conditions and reproduction numbers.

    The formulas hold for all parameter values with the signs of the model's.

    \b
    Example:
      bifurc formulas scavenger -o scavenger.tex
    """
    model = options.open_model(source, settings, nonnegative, set_aside)

    from bifurc.analysis.formulas.compute import compute_formulas
    from bifurc.analysis.formulas.result import SUFFIXES

    for path in outputs or ():
        files.output_suffix(path, SUFFIXES)
    result = compute_formulas(model, budget=budget)
    write(result.save, outputs or ())
    finish(result, result.to_dict() if as_json else None)
