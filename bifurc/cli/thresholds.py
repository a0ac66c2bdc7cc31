"""`bifurc thresholds`."""

from pathlib import Path
from typing import Annotated

import typer

from bifurc.cli import options
from bifurc.cli.output import destinations, finish, write
from bifurc.errors import BifurcError


def thresholds(
    source: options.Source,
    vary: options.Vary = None,
    cycles: options.Cycles = False,
    doublings: options.Doublings = None,
    attractors: options.Attractors = False,
    prove: options.Prove = False,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Add each threshold's derivative and elasticity by every parameter.")
    ] = False,
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="With --sensitivity: a .png, .svg or .pdf chart, or .csv or .json."
        ),
    ] = None,
    settings: options.Settings = None,
    nonnegative: options.Nonnegative = False,
    set_aside: options.SetAside = None,
    engine: options.Engine = "native",
    budget: options.Budget = 1.0,
    as_json: options.AsJson = False,
) -> None:
    """Locate every threshold along one parameter.

    Also lists the regimes: the intervals between thresholds, with their stable states.

    \b
    Example:
      bifurc thresholds harvesting --vary u13=0.01:1 --set u2=0.25
      bifurc thresholds harvesting --vary u13=0.01:1 --sensitivity -o ranked.png
    """
    model = options.open_model(source, settings, nonnegative, set_aside)
    ((parameter, span),) = options.ranges(model, vary, 1).items()

    from bifurc.analysis.diagram.compute import compute_diagram

    if outputs and not sensitivity:
        raise BifurcError("-o saves sensitivities here. Add --sensitivity, or use `bifurc diagram` for the diagram.")
    paths = destinations(outputs)
    result = compute_diagram(
        model,
        parameter,
        span,
        engine=engine,
        attractors=attractors,
        prove=prove,
        budget=budget,
        **options.cycles(cycles, doublings),
    )
    if not sensitivity:
        finish(result, result.to_dict(branches=False) if as_json else None)
        return
    found = result.sensitivity()
    write(found.save, paths)
    finish(found, found.to_dict() if as_json else None)
