"""Attractors as tables, JSON and CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bifurc import files
from bifurc.analysis.attractors.result import OTHER_ENDS, Attractor, Attractors, Basins
from bifurc.errors import BifurcError, abridged
from bifurc.report.json_forms import fields_of, heading
from bifurc.tables import Table

_SHOWN = 6
OTHER_WORDS = {
    "unsettled": "reached nothing within the budget",
    "undefined": "met a place where the equations have no value",
    "negative": "a population falls through zero",
}


def tables(result: Attractors | Attractor) -> Iterator[Table]:
    columns = "attractor", "kind", "share of starts", "Lyapunov exponents", "remarks"
    if isinstance(result, Attractor):
        yield Table("", columns, [_row(result)])
        return
    box = abridged([f"{name} = {low:g}:{high:g}" for name, (low, high) in result.box.items()], _SHOWN)
    shares = {name: getattr(result, name) for name in OTHER_WORDS}
    others = [(f"({name})", "", f"{share:.1%}", "", OTHER_WORDS[name]) for name, share in shares.items() if share]
    yield Table(
        f"{result.model.name}: {result.starts:,} simulated starts in {box}", columns, [*map(_row, result), *others]
    )


def _row(one: Attractor) -> tuple[str, ...]:
    errors = one.lyapunov_errors or [0.0] * len(one.lyapunov_exponents)
    exponents = abridged([_measured(*pair) for pair in zip(one.lyapunov_exponents, errors, strict=True)], _SHOWN)
    return one.name, one.kind, f"{one.share:.1%} ± {one.share_error:.1%}", exponents, one.description


def _measured(value: float, error: float) -> str:
    """With no more digits than its error leaves."""
    if error > 0:
        value = round(value, -int(np.floor(np.log10(error))))
    return f"{value + 0.0:.4g}"


def json_form(result: Attractors | Attractor) -> dict[str, Any]:
    if isinstance(result, Attractor):
        data = {key: value for key, value in fields_of(result).items() if key not in ("times", "states")}
        data["lyapunov_exponents"] = files.finite(result.lyapunov_exponents)
        for key, end in (("minimum", np.min), ("maximum", np.max)):
            data[key] = (
                dict(zip(result.state, end(result.states, axis=0).tolist(), strict=True))
                if result.states.size
                else None
            )
        return data
    data = heading(result.model, result.warnings, result.notes)
    data |= {"box": {name: list(span) for name, span in result.box.items()}, "starts": result.starts}
    data |= {"attractors": list(map(json_form, result)), **{name: getattr(result, name) for name in OTHER_WORDS}}
    if basins := result.basins:
        cells = dict(zip(basins.plane, (values.tolist() for values in basins.cells), strict=True))
        data["basins"] = {"cells": cells, "through": dict(basins.through), "grid": basins.grid.tolist()}
    return data


def basins_of(result: Attractors) -> Basins:
    if result.basins is None:
        raise BifurcError("this result has no picture, since cells was 0. Leave cells out.")
    return result.basins


def csv_lines(result: Attractors) -> list[Sequence[object]]:
    """One line for each cell."""
    basins, names = basins_of(result), OTHER_ENDS | dict(enumerate(one.name for one in result))
    points = np.column_stack([grid.ravel() for grid in np.meshgrid(*basins.cells)]).tolist()
    cells = zip(points, basins.grid.ravel().tolist(), strict=True)
    return [(*basins.plane, "attractor", "name"), *((*point, number, names[number]) for point, number in cells)]
