"""`bifurc attractors`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bifurc.cli import options
from bifurc.cli.output import destinations, finish, write
from bifurc.errors import BifurcError, quoted


def attractors(
    source: options.Source,
    outputs: options.Outputs = None,
    box: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH", help="Where a variable starts. Default: around all that is found."),
    ] = None,
    starts: Annotated[int | None, typer.Option(metavar="N", help="How many starts. Default: 1000.")] = None,
    plane: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="The axes of the picture. Default: the first two.")
    ] = None,
    through: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Where another variable starts in the picture.")
    ] = None,
    cells: Annotated[
        int | None, typer.Option(metavar="N", help="The cells along a side of the picture. Default: 200.")
    ] = None,
    workers: options.Workers = None,
    settings: options.Settings = None,
    nonnegative: options.Nonnegative = False,
    set_aside: options.SetAside = None,
    budget: options.Budget = 1.0,
    as_json: options.AsJson = False,
) -> None:
    """Find where solutions go: equilibria, cycles, tori, chaos or infinity, with the basin of each.

    \b
    Example:
      bifurc attractors harvesting --plane x,z -o basins.png
    """
    model = options.open_model(source, settings, nonnegative, set_aside)

    from bifurc.analysis.attractors.compute import compute_attractors

    paths = destinations(outputs, None if as_json or cells == 0 else f"{Path(source).stem}_basins")
    spans: dict[str, Any] = {name: text.split(":") for name, text in _named("--box", box, "x=0:1").items()}
    values: dict[str, Any] = _named("--through", through, "z=0.5")
    result = compute_attractors(
        model,
        box=spans,
        starts=starts,
        plane=options.names(plane),
        through=values,
        cells=0 if cells is None and not paths else cells,
        workers=workers,
        budget=budget,
    )
    write(result.save, paths)
    finish(result, result.to_dict() if as_json else None)


def _named(option: str, given: list[str] | None, example: str) -> dict[str, str]:
    pairs = [options.assignment(option, text, f"{option} {example}") for text in options.names(given) or ()]
    names = [name.strip() for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise BifurcError(f"{option} names {quoted(twice[0])} twice. Remove one.")
    return dict(pairs)
