"""`bifurc simulate`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from bifurc.cli import options
from bifurc.cli.output import destinations, finish, write
from bifurc.errors import BifurcError, quoted


def simulate(
    source: options.Source,
    initial: Annotated[
        list[str] | None,
        typer.Option(metavar="STATE", help="A start: x=1,y=2, or 1,2 in order. Repeat it for several runs."),
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="The end time. Default: when every run has settled.")
    ] = None,
    outputs: options.Outputs = None,
    shown: options.Shown = None,
    phase: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="The axes of the phase portrait. Default: the first two.")
    ] = None,
    settings: options.Settings = None,
    nonnegative: options.Nonnegative = False,
    set_aside: options.SetAside = None,
    engine: Annotated[str, typer.Option(metavar="native|pycont", help="scipy's LSODA, or PyDSTool's Vode.")] = "native",
    as_json: options.AsJson = False,
) -> None:
    """Draw time series and a phase portrait, and say which equilibrium each run approaches.

    \b
    Example:
      bifurc simulate harvesting --set u13=0.1 --initial x=0.5,w=0.1 --until 2000 -o series.png
    """
    model = options.open_model(source, settings, nonnegative, set_aside)

    from bifurc.analysis.simulate.compute import compute_simulation
    from bifurc.analysis.simulate.result import portrait_names
    from bifurc.model.quantities import Quantities

    variables, axes = options.names(shown), options.names(phase)
    Quantities(model, variables)
    portrait_names(model, axes)
    paths = destinations(outputs, None if as_json else f"{Path(source).stem}_series")
    starts = [_start(text) for text in initial] if initial else None
    result = compute_simulation(model, initial=starts, until=until, engine=engine)
    write(result.save, paths, variables=variables, phase=axes)
    finish(result, result.to_dict(variables=variables) if as_json else None)


def _start(text: str) -> dict[str, str] | list[str]:
    parts = re.sub(r"^\s*\(([^()]*)\)\s*$", r"\1", text).split(",")
    if "=" not in text:
        return parts
    named = {name.strip(): value for name, _, value in (part.partition("=") for part in parts) if value.strip()}
    if len(named) < len(parts):
        raise BifurcError(f"--initial {quoted(text)}: expected each name once and with a value, as in x=1,y=0.5.")
    return named
