"""`RegimeMap` and its parts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bifurc import files
from bifurc.analysis.diagram.compute import compute_diagram
from bifurc.analysis.diagram.parts import Regime
from bifurc.analysis.map.slices import Axis
from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.door import Exported, Shown
from bifurc.errors import BifurcError, located, warn_incomplete
from bifurc.frozen import FrozenDict, ReadOnlyArrays
from bifurc.model import fields
from bifurc.model.model import Model, Span, parameter_name

States = tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class MapCurve(ReadOnlyArrays, Exported):
    """Thresholds of one kind, in order along their curve. A special point counts as either side of it does."""

    kind: str
    # The equilibrium, and for an invasion the one that it meets.
    equilibria: tuple[str, ...]
    parameters: tuple[str, str]
    # One row per point, and one column per parameter or per variable.
    values: Matrix
    states: Matrix
    changes_stability: Flags
    # For a Hopf curve, where the first Lyapunov coefficient is positive.
    subcritical: Flags | None
    # Why the curve ends, at its first point and at its last.
    ends: tuple[str, str]


@dataclass(frozen=True, repr=False)
class MapPoint(Exported):
    kind: str
    values: Mapping[str, float]
    state: Mapping[str, float]
    equilibrium: str
    # Whether every eigenvalue but the critical ones has a negative real part.
    changes_stability: bool


@dataclass(frozen=True, repr=False)
class Region(Shown):
    """All of a map where the same states are stable, and its share of the cells."""

    states: States
    share: float


@dataclass(frozen=True, eq=False, repr=False)
class RegimeMap(ReadOnlyArrays, Exported):
    model: Model
    curves: tuple[MapCurve, ...]
    points: tuple[MapPoint, ...]
    corners: tuple[MapPoint, ...]
    # The largest first.
    regions: tuple[Region, ...]
    # The place in `regions` of each cell: a row for each value of the second parameter, and a column for the first.
    grid: Indices
    # Why the map may be incomplete. Empty if nothing went wrong.
    warnings: tuple[str, ...]
    # Limits of the search, and hints.
    notes: tuple[str, ...]
    _axes: tuple[Axis, Axis]

    @property
    def ranges(self) -> Mapping[str, Span]:
        return FrozenDict({axis.name: (axis.low, axis.high) for axis in self._axes})

    @property
    def cells(self) -> Mapping[str, Vector]:
        """For each parameter, its values at the cells of `grid`."""
        return FrozenDict({axis.name: axis.cells for axis in self._axes})

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> Regime:
        """The regime at a point: its stable `states`, and the interval of the first parameter over which they last.

        This is worked out at the very point, and not read off the grid.
        """
        point = {parameter_name(self.model, name): value for name, value in {**(values or {}), **named}.items()}
        first, second = self._axes
        if point.keys() != self.ranges.keys():
            raise BifurcError(f"a point of this map needs {first.name} and {second.name}. Give both, and no other.")
        for name, (low, high) in self.ranges.items():
            with located(f"{self.model.name}, parameter {name}"):
                point[name] = fields.number(point[name])
                if not low <= point[name] <= high:
                    raise BifurcError(f"{point[name]:g} is off the map. Choose a value from {low:g} to {high:g}.")
        model = self.model.with_parameters({second.name: point[second.name]})
        diagram = compute_diagram(model, first.name, (first.low, first.high))
        warn_incomplete(diagram.warnings)
        return next(regime for regime in diagram.regimes if point[first.name] <= regime.high)

    def plot(self, axes: Any = None) -> Any:
        """Draw the regions, curves and points, and return the matplotlib axes."""
        return self._plot.draw(self, axes)

    def save(self, path: files.PathLike) -> None:
        """Write a figure (.png, .svg, .pdf), the curves (.csv), or all the numbers (.json)."""
        self._save(path)


def axes_of(result: RegimeMap) -> tuple[Axis, Axis]:
    return result._axes
