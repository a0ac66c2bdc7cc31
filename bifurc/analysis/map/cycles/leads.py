"""The thresholds of cycles and the connections of one slice, each of which must lie on a curve of the map."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bifurc.analysis.diagram.orbits import Orbit, special_orbits
from bifurc.analysis.diagram.parts import Connection
from bifurc.analysis.diagram.result import Diagram
from bifurc.analysis.map.slices import Axis
from bifurc.arrays import Vector

# A cycle that is stable over fewer cells than this, doublings and all, is a periodic window unless a Hopf point
# gives rise to it.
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
    # The same for all thresholds of one slice that bound one stable cycle, or those that branch off it.
    cascade: frozenset[float] = frozenset()

    @property
    def period(self) -> float:
        return self.source.period or 0.0


def leads_of(diagram: Diagram, axes: tuple[Axis, Axis]) -> Iterator[Lead]:
    free = int(diagram.parameter == axes[1].name)
    held, cascades = diagram.model.parameters[axes[1 - free].name], _cascades(diagram)
    hopf_points = {threshold.value for threshold in diagram.thresholds if threshold.kind == "hopf"}

    def values(value: float) -> Vector:
        return np.where(np.arange(2) == free, value, held)

    for connection in diagram.connections:
        yield Lead(connection.kind, free, values(connection.value), "", connection, True)
    for family in diagram.cycles:
        for index, (kind, stable) in special_orbits(family).items():
            orbit = family.orbits[index]
            ends = next((ends for ends in cascades if stable and orbit.value in ends), frozenset())
            is_wide = bool(ends) and np.ptp(axes[free].place(np.array([*ends]))) >= WINDOW
            matters = bool(is_wide or ends & hopf_points)
            yield Lead(kind, free, values(orbit.value), family.name, orbit, matters, ends)


def _cascades(diagram: Diagram) -> list[frozenset[float]]:
    """The ends of the stable stretches of cycles, with those together that pass their stability on to each other."""
    cascades: list[frozenset[float]] = []
    for family in diagram.cycles:
        for part in (part for part, stable in family.pieces() if stable):
            ends = frozenset(family.parameter[part][[0, -1]].tolist())
            # To reach the same end of the range joins nothing.
            joined = [other for other in cascades if (ends & other) - set(diagram.span)]
            cascades = [*(other for other in cascades if other not in joined), ends.union(*joined)]
    return cascades
