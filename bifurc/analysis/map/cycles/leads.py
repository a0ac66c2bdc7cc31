"""The thresholds of cycles and the connections of one slice, each of which must lie on a curve of the map."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bifurc.analysis.diagram.orbits import Orbit, special_orbits
from bifurc.analysis.diagram.parts import Connection
from bifurc.analysis.diagram.result import Diagram
from bifurc.analysis.map.slices import Axis
from bifurc.arrays import Vector

# A cycle that is stable over fewer cells than this, and comes from no Hopf point or wider one, is a periodic window.
WINDOW = 4


class Lead(NamedTuple):
    kind: str
    # The parameter, 0 or 1, along which it was found, and the values of both.
    free: int
    values: Vector
    # The name of the cycle, and the orbit or the connection itself.
    name: str
    source: Orbit | Connection
    # False for the thresholds of periodic windows and of unstable cycles. In chaos, both are without number.
    matters: bool

    @property
    def period(self) -> float:
        return self.source.period or 0.0


def leads_of(diagram: Diagram, axes: tuple[Axis, Axis]) -> Iterator[Lead]:
    free = int(diagram.parameter == axes[1].name)
    held, chief = diagram.model.parameters[axes[1 - free].name], _chief_values(diagram, axes[free])

    def values(value: float) -> Vector:
        return np.where(np.arange(2) == free, value, held)

    for connection in diagram.connections:
        yield Lead(connection.kind, free, values(connection.value), "", connection, True)
    for family in diagram.cycles:
        for index, (kind, stable) in special_orbits(family).items():
            orbit = family.orbits[index]
            yield Lead(kind, free, values(orbit.value), family.name, orbit, stable and orbit.value in chief)


def _chief_values(diagram: Diagram, axis: Axis) -> set[float]:
    """The ends of the stable stretches that are wide or begin at a Hopf point, and of those that branch off them."""
    stretches = [
        set(family.parameter[part][[0, -1]].tolist())
        for family in diagram.cycles
        for part, stable in family.pieces()
        if stable
    ]
    chief = {threshold.value for threshold in diagram.thresholds if threshold.kind == "hopf"}
    chief.update(*(ends for ends in stretches if np.ptp(axis.place(np.array([*ends]))) >= WINDOW))
    while joined := [ends for ends in stretches if ends & chief and not ends <= chief]:
        chief.update(*joined)
    return chief
