"""`CycleCurves`: the curves of cycles and of connections that a map has so far, and the tracing of new ones."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bifurc.analysis.diagram.cycle_thresholds import cycle_name
from bifurc.analysis.diagram.orbits import Orbit, collocated
from bifurc.analysis.diagram.parts import Connection, contours_of
from bifurc.analysis.map.curves import at_points
from bifurc.analysis.map.cycles.leads import Lead
from bifurc.analysis.map.cycles.names import doubled
from bifurc.analysis.map.cycles.outlines import SAMPLES, Outline, outline_of
from bifurc.analysis.map.cycles.work import Work
from bifurc.analysis.map.result import MapCurve, MapPoint
from bifurc.analysis.map.slices import Axis
from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.search.connections.curves import ConnectionCurve, curve_from_bogdanov_takens, curve_through
from bifurc.search.critical.plane import Plane
from bifurc.search.cycle_curves import starts
from bifurc.search.cycle_curves.sheet import spaces_along
from bifurc.search.cycle_curves.tracer import trace

T = TypeVar("T")

# The kind of curve that leaves each special point with a cycle of no amplitude.
BORN_AT = {"bautin": "cycle_fold", "zero_hopf": "torus", "hopf_hopf": "torus"}
# An eigenvalue at such a point is on the imaginary axis if its real part is less than this share of it.
IMAGINARY = 1e-4


class CycleCurves:
    def __init__(self, plane: Plane, axes: tuple[Axis, Axis], points: Sequence[MapPoint], work: Work) -> None:
        self.plane, self.system, self.axes, self.points, self.work = plane, plane.system, axes, points, work
        self._outlines: list[Outline] = []
        self._connections: list[ConnectionCurve] = []
        # How many curves have been added, including those that a longer one has since replaced.
        self.finds = 0

    def __iter__(self) -> Iterator[MapCurve]:
        yield from (outline.curve for outline in self._outlines)
        yield from map(self._as_map_curve, self._connections)

    def holds(self, lead: Lead) -> bool:
        """A curve takes the name of a lead on it that knows of more doublings."""
        if isinstance(lead.source, Connection):
            saddle = np.array([*lead.source.state.values()])
            return any(
                one.kind == lead.kind and one.holds(self.plane, lead.values, saddle) for one in self._connections
            )
        for place, outline in enumerate(self._outlines):
            if outline.holds(lead.kind, lead.name, lead.values, lead.period):
                names = max(outline.curve.equilibria, (lead.name,), key=doubled)
                self._outlines[place] = replace(outline, curve=replace(outline.curve, equilibria=names))
                return True
        return False

    def follow(self, lead: Lead) -> bool:
        """Add the curve through a lead. False if it could not be started."""
        if isinstance(lead.source, Orbit):
            spaces, orbit = self._spaces(lead.values), collocated(lead.source)
            seed = starts.at_threshold(spaces, lead.kind, lead.free, lead.values, orbit, self.work.spend)
            return seed is not None and self._trace(seed, lead.name)
        tries = (curve_through(self.plane, contour, lead.values) for contour in contours_of(lead.source))
        return any(map(self._add_connection, tries))

    def leave(self, point: MapPoint) -> bool:
        """Add the curves that are born at a special point. False if one that must exist could not be started."""
        values, state = np.array([*point.values.values()]), np.array([*point.state.values()])
        if point.kind == "bogdanov_takens":
            known = any(curve.holds(self.plane, values, state) for curve in self._connections)
            return known or self._add_connection(curve_from_bogdanov_takens(self.plane, state, values))
        if point.kind not in BORN_AT:
            return True
        eigenvalues = np.linalg.eigvals(self.system.jacobian(np.append(state, values))[:, :-2])
        frequencies = eigenvalues.imag[np.abs(eigenvalues.real) < IMAGINARY * eigenvalues.imag].tolist()
        started = [self._leave_hopf(BORN_AT[point.kind], values, state, frequency) for frequency in frequencies]
        # Whether a torus is born depends on the coefficients of the point's normal form.
        return all(started) or point.kind != "bautin"

    def _leave_hopf(self, kind: str, values: Vector, state: Vector, frequency: float) -> bool:
        for seed in starts.beside_hopf(self._spaces(values), kind, values, state, frequency, self.work.spend):
            name = cycle_name(self.system, frozenset(seed.sheet.coordinates.present.tolist()), 0)
            values, period = seed.point.values, seed.point.sample.orbit.period
            if any(outline.holds(kind, name, values, period) for outline in self._outlines) or self._trace(seed, name):
                return True
        return False

    def _spaces(self, values: Vector) -> list[Workspace]:
        nearest = [
            axis.cells[np.abs(axis.cells - value).argmin()] for axis, value in zip(self.axes, values, strict=True)
        ]
        return spaces_along(self.system, nearest)

    def _trace(self, seed: starts.Seed, name: str) -> bool:
        points, ends = trace(*seed, self.work.allows)
        if len(points) < 2:
            return "budget" in ends
        outline = outline_of(seed.sheet, name, points, ends, [point for point in self.points if point.kind != "cusp"])
        self._add(self._outlines, outline, Outline.covers)
        return True

    def _add_connection(self, curve: ConnectionCurve | None) -> bool:
        def covers(one: ConnectionCurve, other: ConnectionCurve) -> bool:
            picked = np.linspace(0, len(other.parameters) - 1, SAMPLES + 2)[1:-1].astype(int)
            points = zip(other.parameters[picked], other.saddles[picked, 0], strict=True)
            return one.kind == other.kind and all(one.holds(self.plane, *point) for point in points)

        if curve:
            self.work.spend_on_connection(len(curve.parameters), self.system.size)
            self._add(self._connections, curve, covers)
        return curve is not None

    def _add(self, known: list[T], curve: T, covers: Callable[[T, T], bool]) -> None:
        """A start near a curve's end may be too far from it to be recognised, but the curve through it is not."""
        if not any(covers(other, curve) for other in known):
            known[:] = [*(other for other in known if not covers(curve, other)), curve]
            self.finds += 1

    def _as_map_curve(self, curve: ConnectionCurve) -> MapCurve:
        system, (first, second) = self.system, self.system.spans
        supports = (frozenset(np.flatnonzero(saddle).tolist()) for saddle in curve.saddles[len(curve.saddles) // 2])
        return MapCurve(
            kind=curve.kind,
            equilibria=tuple(system.name(system.invariance.closure(support)) for support in supports),
            parameters=(first, second),
            values=curve.parameters + 0.0,
            states=curve.saddles[:, 0] + 0.0,
            changes_stability=at_points(curve.stable[:-1] | curve.stable[1:]),
            subcritical=None,
            ends=curve.ends,
        )
