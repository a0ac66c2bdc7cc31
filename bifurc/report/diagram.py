"""A diagram's numbers as JSON and CSV."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bifurc import files
from bifurc.model.quantities import Quantities
from bifurc.numerics.kernel import Matrix

if TYPE_CHECKING:
    from bifurc.analysis.diagram.compute import Diagram
    from bifurc.analysis.diagram.orbits import Family

LEVELS = ("minimum", "maximum", "mean")


def diagram_json(diagram: "Diagram", names: Sequence[str] | None) -> str:
    """Every variable is in `states`; the chosen names, which may be definitions, are added under `quantities`."""
    data = diagram.to_dict()
    if names:
        quantities = Quantities(diagram.model, names)
        for branch, entry in zip(diagram.branches, data["branches"], strict=True):
            columns = quantities(branch.states, {diagram.parameter: branch.parameter}).T
            entry["quantities"] = dict(zip(quantities.names, map(files.finite, columns.tolist()), strict=True))
        for family, entry in zip(diagram.cycles, data["cycles"], strict=True):
            levels = cycle_levels(diagram, family, quantities).transpose(2, 0, 1).tolist()
            columns_of = [dict(zip(LEVELS, map(files.finite, three), strict=True)) for three in levels]
            entry["quantities"] = dict(zip(quantities.names, columns_of, strict=True))
    return files.json_text(data)


def diagram_csv(diagram: "Diagram", names: Sequence[str] | None) -> str:
    """One line for each point of each branch, with the kind of threshold at those that are one."""
    quantities = Quantities(diagram.model, names)
    kinds = {(threshold.value, *threshold.state.values()): threshold.kind for threshold in diagram.thresholds}
    lines: list[Sequence[object]] = [("branch", "name", diagram.parameter, *quantities.names, "stable", "threshold")]
    for number, branch in enumerate(diagram.branches, 1):
        values = quantities(branch.states, {diagram.parameter: branch.parameter}).tolist()
        points = zip(branch.parameter.tolist(), branch.states.tolist(), values, branch.stable.tolist(), strict=True)
        for parameter, state, chosen, stable in points:
            kind = kinds.get((parameter, *state), "")
            lines.append((number, branch.name, parameter, *files.finite(chosen), int(stable), kind))
    return files.csv_text(_with_cycles(diagram, quantities, lines) if diagram.cycles else lines)


def _with_cycles(diagram: "Diagram", quantities: Quantities, lines: list[Sequence[object]]) -> list[Sequence[object]]:
    """Two columns more, and three lines for each orbit: its minimum, its maximum and its mean."""
    lines = [(*lines[0], "level", "period"), *((*line, "", "") for line in lines[1:])]
    for number, family in enumerate(diagram.cycles, len(diagram.branches) + 1):
        for level, rows in zip(LEVELS, cycle_levels(diagram, family, quantities).tolist(), strict=True):
            for index, (orbit, row) in enumerate(zip(family.orbits, rows, strict=True)):
                kind, _ = family._thresholds.get(index, ("", False))
                cells = orbit.value, *files.finite(row), int(orbit.stable), kind, level, orbit.period
                lines.append((number, family.name, *cells))
    return lines


def cycle_levels(diagram: "Diagram", family: "Family", quantities: Quantities) -> Matrix:
    """The minima, the maxima and the means, with a row for each orbit and a column for each quantity."""
    variables, levels = diagram.model.variables, np.empty((len(LEVELS), len(family.orbits), len(quantities.names)))
    if not set(quantities.names) <= set(variables):
        for index, orbit in enumerate(family.orbits):
            times, weights = orbit._quadrature()
            values = quantities(orbit.series(times)[1], {diagram.parameter: orbit.value})
            levels[:, index] = values.min(axis=0), values.max(axis=0), weights @ values
    known = np.array([family.minimum, family.maximum, family.mean])
    for column, name in enumerate(quantities.names):
        if name in variables:
            levels[..., column] = known[..., variables.index(name)]
    return levels
