"""The arguments that several commands share, and how they are read."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bifurc.errors import BifurcError, counted, located, quoted
from bifurc.limits import DOUBLINGS

if TYPE_CHECKING:
    from bifurc.model.model import Model, Span

Source = Annotated[
    str, typer.Argument(metavar="MODEL", show_default=False, help="A model file, or a name that `bifurc models` lists.")
]
Vary = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=LOW:HIGH", help="The parameter and its range. NAME alone takes the model's own range."),
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated.")
]
Nonnegative = Annotated[bool, typer.Option("--nonnegative", help="Leave out states with a negative component.")]
SetAside = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FEATURE",
        help="What to leave out of an XPPAUT or SBML file: events, delays, algebraic or noise. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")]
Engine = Annotated[str, typer.Option(metavar="native|pycont", help="What traces the branches.")]
Budget = Annotated[
    float,
    typer.Option(metavar="FACTOR", help="How much work a search or a proof may do, as a multiple of the usual."),
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="How many local cores. Default: all.")]
Cycles = Annotated[bool, typer.Option("--cycles", help="Also trace limit cycles, with their own thresholds.")]
Attractors = Annotated[
    bool, typer.Option("--attractors", help="Also follow chaos, tori and extinction, by simulation; implies --cycles.")
]
Prove = Annotated[
    bool, typer.Option("--prove", help="Enclose each threshold of an equilibrium, and prove that none is missing.")
]
Doublings = Annotated[
    int | None,
    typer.Option(metavar="N", help=f"How many period doublings to follow; implies --cycles. Default: {DOUBLINGS}."),
]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="A .png, .svg, .pdf, .csv or .json file. May be repeated. Default: a new .png file, unless --json.",
    ),
]
OutputsOrPages = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="A .png, .svg, .pdf, .csv or .json file, or an interactive .html file that works offline. "
        "May be repeated. Default: a new .png file, unless --json.",
    ),
]
Shown = Annotated[
    list[str] | None,
    typer.Option("--show", metavar="NAME", help="A variable or definition to draw or export. May be repeated."),
]


def open_model(
    source: str,
    settings: Sequence[str] | None = None,
    nonnegative: bool = False,
    set_aside: Sequence[str] | None = None,
) -> "Model":
    from bifurc.formats import load
    from bifurc.model.model import parameter_name
    from bifurc.model.variants import as_nonnegative

    model = load(source, set_aside=names(set_aside) or ())
    changes: dict[str, str] = {}
    for setting in settings or ():
        name, value = assignment("--set", setting, "--set r=0.5")
        if changes.setdefault(name := parameter_name(model, name), value) != value:
            raise BifurcError(f"--set gives {name} two values. Remove one.")
    model = model.with_parameters(changes)
    return as_nonnegative(model) if nonnegative else model


def ranges(
    model: "Model", given: Sequence[str] | None, count: int | None = None, option: str = "--vary"
) -> "dict[str, Span]":
    """The ranges of `--vary`. With `count`, there must be that many, and the model's first ones are the default."""
    from bifurc.model.model import parameter_name, span_of

    given = given or list(model.ranges)[: count or 0]
    if count is not None and len(given) != count:
        example = " ".join(f"--vary {name}=0:1" for name in [*model.parameters, "a", "b"][:count])
        raise BifurcError(f"this command varies {counted(count, 'parameter')}, not {len(given)}. Use {example}.")
    spans = {}
    for text in given:
        name, span = assignment(option, text, f"{option} r=0:1") if "=" in text else (text, None)
        name = parameter_name(model, name)
        if name in spans:
            raise BifurcError(f"--vary names {name} twice. Vary different parameters.")
        if span is not None and span.count(":") != 1:
            with located(f"{option} {quoted(text)}"):
                raise BifurcError(f"expected two ends with a colon between them, and no step: {option} {name}=0:1.")
        spans[name] = span_of(model, name, span and span.split(":"))
    return spans


def cycles(wanted: bool, doublings: int | None) -> dict[str, Any]:
    """The keywords of `diagram` that --cycles and --doublings stand for."""
    return {"cycles": wanted} if doublings is None else {"cycles": True, "doublings": doublings}


def names(given: Sequence[str] | None) -> list[str] | None:
    """The names of a repeatable option, each of which may also be a list with commas."""
    return [name.strip() for text in given for name in text.split(",") if name.strip()] if given else None


def assignment(option: str, text: str, example: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name.strip() or not value.strip() or "=" in value:
        raise BifurcError(f"{option} {quoted(text)}: expected one name, = and its value, as in {example}.")
    return name, value.strip()
