"""`map`: the curves of thresholds over the ranges of two parameters, their special points, and the regimes between."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bifurc import files
from bifurc.analysis.diagram.compute import SUFFIXES, compute_diagram
from bifurc.analysis.diagram.regimes import Regime, long_label
from bifurc.analysis.map.curves import MapCurve, MapPoint, curve_table, curves_of, point_table, points_of
from bifurc.analysis.map.regions import States, colour
from bifurc.analysis.map.search import MapSearch
from bifurc.analysis.map.slices import Axis, Slices, axes_of
from bifurc.dynamics.system import System
from bifurc.errors import BifurcError, located, quoted, warn_incomplete
from bifurc.frozen import FrozenDict, ReadOnlyArrays
from bifurc.model import fields
from bifurc.model.model import Model, Span, require_model
from bifurc.numerics.kernel import Indices, Vector
from bifurc.progress import progress
from bifurc.search.critical.plane import Plane
from bifurc.tables import Table, Tabular


@dataclass(frozen=True, repr=False)
class Region(Tabular):
    """All of a map where the same states are stable, and its share of the cells."""

    states: States
    share: float

    def _tables(self) -> Iterator[Table]:
        yield _region_table("", [self])


@dataclass(frozen=True, eq=False, repr=False)
class RegimeMap(ReadOnlyArrays, Tabular):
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
        point = {self.model._parameter_name(name): value for name, value in {**(values or {}), **named}.items()}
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
        from bifurc.plot.map import draw_map

        return draw_map(self, axes)

    def save(self, path: files.PathLike) -> None:
        """Write a figure (.png, .svg, .pdf), the curves (.csv), or all the numbers (.json)."""
        suffix = files.output_suffix(path, SUFFIXES)
        if suffix in files.FIGURE_SUFFIXES:
            from bifurc.plot.map import save_map

            save_map(self, path)
        else:
            files.write_text(
                path, files.csv_text(self._lines()) if suffix == ".csv" else files.json_text(self.to_dict())
            )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which docs/maps.md describes."""
        return {
            "format": files.JSON_FORMAT,
            "model": self.model.name,
            "ranges": {name: list(span) for name, span in self.ranges.items()},
            "parameters": {name: value for name, value in self.model.parameters.items() if name not in self.ranges},
            "variables": list(self.model.variables),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "regions": [{"states": list(region.states), "share": region.share} for region in self.regions],
            "points": [point.to_dict() for point in self.points],
            "corners": [corner.to_dict() for corner in self.corners],
            "curves": [curve.to_dict() for curve in self.curves],
        }

    def _lines(self) -> Iterator[Sequence[object]]:
        yield "curve", "kind", "name", *self.ranges, *self.model.variables, "changes_stability"
        for number, curve in enumerate(self.curves, 1):
            for point, flag in zip(np.hstack([curve.values, curve.states]), curve.changes_stability, strict=True):
                yield number, curve.kind, curve.equilibria[0], *point.tolist(), int(flag)

    def _tables(self) -> Iterator[Table]:
        spans = " and ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in self.ranges.items())
        yield _region_table(f"{self.model.name}, {spans}" + ": no curve" * (not self.curves), self.regions)
        if self.curves:
            yield curve_table(self.curves)
        if self.points or self.corners:
            yield point_table(self.points + self.corners)


def _region_table(title: str, regions: Sequence[Region]) -> Table:
    rows = [(long_label(each.states), f"{each.share:.1%}" if each.share >= 5e-4 else "<0.1%") for each in regions]
    return Table(title, ("stable", "share of the map"), rows)


def map(
    model: Model, ranges: Mapping[str, Any] | Sequence[str], *, log: bool | None = None, budget: float = 1.0
) -> RegimeMap:
    """The regime map of `model` over two parameters: `{"a": (0, 1), "b": (2, 5)}`, or two names for the model's ranges.

    `log` says whether a range above zero is divided evenly in ratio. By default one of three decades or more is.
    `budget` multiplies the work of each diagram across the map.
    If the map could not be finished, its `warnings` say why, and an `IncompleteWarning` is issued.
    """
    result = compute_map(model, ranges, log=log, budget=budget)
    warn_incomplete(result.warnings)
    return result


def compute_map(
    model: Model, ranges: Mapping[str, Any] | Sequence[str], *, log: bool | None = None, budget: float = 1.0
) -> RegimeMap:
    """`map`, for callers that report its warnings themselves."""
    system = System(require_model(model), _two_ranges(model, ranges))
    plane, axes = Plane(system), axes_of(system, log)
    # Guesses reach places where rates overflow. What is not finite is tested for wherever it matters.
    with progress(f"Mapping {' and '.join(system.spans)}") as advance, np.errstate(all="ignore"):
        slices = Slices(system, axes, advance, budget)
        search = MapSearch(plane, slices)
        search.run()
        known = -1
        # The slices that colouring adds are an audit too.
        while known < search.finds:
            known = search.finds
            curves = [curve for marks in search.marked for curve in curves_of(marks)]
            regimes, grid = colour(slices, curves)
            for diagram in slices.lines.values():
                search.audit(diagram)
    shares = np.bincount(grid.ravel(), minlength=len(regimes)) / grid.size
    order = np.argsort(-shares, kind="stable")
    points = points_of(plane, search.marked)
    return RegimeMap(
        model=system.model,
        curves=tuple(sorted(curves, key=lambda curve: (not curve.changes_stability.any(), curve.kind))),
        points=tuple(point for point in points if point.kind != "corner"),
        corners=tuple(point for point in points if point.kind == "corner"),
        regions=tuple(Region(regimes[place], float(shares[place])) for place in order if shares[place]),
        grid=np.argsort(order)[grid],
        warnings=tuple(dict.fromkeys((*search.faults(), *slices.warnings()))),
        notes=(*search.notes, *slices.notes()),
        _axes=axes,
    )


def _two_ranges(model: Model, ranges: object) -> dict[str, Any]:
    if not isinstance(ranges, Mapping | list | tuple) or len(ranges) != 2:
        example = ", ".join(f'"{name}": (0, 1)' for name in [*model.parameters, "a", "b"][:2])
        raise BifurcError(f"a map needs two parameters with their ranges, not {quoted(ranges)}. Use {{{example}}}.")
    spans = {model._parameter_name(name): ranges[name] if isinstance(ranges, Mapping) else None for name in ranges}
    if len(spans) < 2:
        raise BifurcError(f"the map names {next(iter(spans))} twice. Vary two different parameters.")
    return spans
