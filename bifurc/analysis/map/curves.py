"""`MapCurve` and `MapPoint`: what the search found, cut to the ranges and the bounds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bifurc.frozen import FrozenDict, ReadOnlyArrays
from bifurc.numerics import tolerances
from bifurc.numerics.continuation.critical import HOPF
from bifurc.numerics.kernel import Flags, Matrix
from bifurc.search.critical.curves import ARRIVED
from bifurc.search.critical.plane import Plane
from bifurc.search.critical.special_points import Mark, Marks
from bifurc.tables import Table, Tabular

_MEANINGS = {
    "cusp": "two folds meet",
    "bogdanov_takens": "a Hopf curve ends in a double zero eigenvalue",
    "bautin": "Hopf points turn from supercritical to subcritical",
    "zero_hopf": "a zero eigenvalue and an imaginary pair",
    "hopf_hopf": "two imaginary pairs",
    "corner": "curves of different equilibria or invaders meet",
}


@dataclass(frozen=True, eq=False, repr=False)
class MapCurve(ReadOnlyArrays, Tabular):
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

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "equilibria": list(self.equilibria),
            "ends": list(self.ends),
            "values": dict(zip(self.parameters, self.values.T.tolist(), strict=True)),
            "states": self.states.tolist(),
            "changes_stability": self.changes_stability.tolist(),
            "subcritical": None if self.subcritical is None else self.subcritical.tolist(),
        }

    def _tables(self) -> Iterator[Table]:
        yield curve_table([self])


@dataclass(frozen=True, repr=False)
class MapPoint(Tabular):
    kind: str
    values: Mapping[str, float]
    state: Mapping[str, float]
    equilibrium: str
    # Whether every eigenvalue but the critical ones has a negative real part.
    changes_stability: bool

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "values": dict(self.values), "state": dict(self.state)}

    def _tables(self) -> Iterator[Table]:
        yield point_table([self])


def curve_table(curves: Sequence[MapCurve]) -> Table:
    def end(curve: MapCurve, side: int) -> str:
        return "({:.6g}, {:.6g}) ".format(*curve.values[-side]) + curve.ends[side]

    def changes(flags: Flags) -> str:
        return "yes" if flags.all() else "in part" if flags.any() else "no"

    rows = [(c.kind, ", ".join(c.equilibria), changes(c.changes_stability), end(c, 0), end(c, 1)) for c in curves]
    return Table("", ("curve", "of", "changes stability", "from", "to"), rows)


def point_table(points: Sequence[MapPoint]) -> Table:
    rows = [
        (
            point.kind,
            *(f"{value:.10g}" for value in point.values.values()),
            point.equilibrium + " (unstable)" * (not point.changes_stability),
            _MEANINGS[point.kind],
        )
        for point in points
    ]
    return Table("", ("point", *points[0].values, "of", "meaning"), rows)


def curves_of(marks: Marks) -> Iterator[MapCurve]:
    """One curve for each stretch of a track that lies on the map."""
    track = marks.track
    inside = ~track.beyond.any(axis=1)
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).tolist()
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        limits, ends = [first, stop - 1.0], list(track.ends)
        for side, step in enumerate((first - 1, stop - 1)):
            if step in marks.exits:
                limits[side], ends[side] = marks.exits[step][0].position, marks.exits[step][1]
        rows = {float(index): track.rows[index] for index in range(first, stop)}
        rows |= {mark.position: mark.row for mark in marks.found if limits[0] <= mark.position <= limits[1]}
        # Marks that coincide, as those of a complex pair do, give one point.
        positions = np.array(sorted(rows))
        positions = positions[np.diff(positions, append=np.inf) > tolerances.SAME_POINT]
        if len(positions) > 1:
            yield _curve(marks, positions, np.array([rows[each] for each in positions]), (ends[0], ends[1]))


def _curve(marks: Marks, positions: Matrix, rows: Matrix, ends: tuple[str, str]) -> MapCurve:
    track, plane, system = marks.track, marks.plane, marks.plane.system
    # Monitors are zero at a mark, so the mean of a step's ends has their sign along the step.
    middles = (rows[:-1] + rows[1:]) / 2
    stable = _at_points(np.asarray((plane.growth(middles) <= plane.noise(middles)).all(axis=1)))
    subcritical = None
    if track.condition.kind == HOPF:
        halfway = (positions[:-1] + positions[1:]) / 2
        known = marks.lyapunov if marks.lyapunov.size else np.zeros((2, 1))
        subcritical = _at_points(np.interp(halfway, *known) > 0)
    support = track.condition.face.support
    met = support if track.condition.kind == HOPF else system.invariance.closure(support.union(track.condition.block))
    points = np.clip(rows[:, : plane.count], plane.lower, plane.upper) + 0.0
    first, second = system.spans
    return MapCurve(
        kind=track.kind,
        equilibria=tuple(dict.fromkeys(map(system.name, (support, met)))),
        parameters=(first, second),
        values=points[:, plane.parameters].copy(),
        states=points[:, : system.size].copy(),
        changes_stability=stable,
        subcritical=subcritical,
        ends=ends,
    )


def _at_points(steps: Flags) -> Flags:
    return np.asarray(np.append(steps, False) | np.append(False, steps))


def points_of(plane: Plane, marked: Sequence[Marks]) -> list[MapPoint]:
    """One point for the marks of all the curves that pass through it."""
    kept: list[Mark] = []
    marks = [mark for each in marked for mark in each.found if mark.kind and _is_on_map(plane, mark)]
    for mark in sorted(marks, key=lambda mark: (mark.singular, len(mark.track.condition.face.support))):
        reach = ARRIVED if mark.singular else 10 * tolerances.SAME_POINT
        rivals = (other for other in kept if mark.singular or other.kind == mark.kind)
        if all(plane.distance(other.row, mark.row) > reach for other in rivals):
            kept.append(mark)
    return sorted(map(_point, kept), key=lambda p: (p.kind, *(float(f"{v:.9g}") for v in p.values.values())))


def _is_on_map(plane: Plane, mark: Mark) -> bool:
    if not mark.singular:
        return not plane.beyond(mark.row).any()
    # Singular points on an edge are those of the model itself, as where a rate or a time scale is zero.
    within = np.clip(mark.row[: plane.count], plane.lower, plane.upper)
    return not plane.is_near_edge(mark.row, ARRIVED) and plane.distance(mark.row, within) < tolerances.NEAR_SINGULAR


def _point(mark: Mark) -> MapPoint:
    plane, support = mark.track.plane, mark.track.condition.face.support
    point = np.clip(mark.row[: plane.count], plane.lower, plane.upper)
    if mark.singular:
        support = plane.space.support(point, tolerances.NEAR_SINGULAR)
        point[[index for index in range(plane.system.size) if index not in support]] = 0.0
    values = point[plane.parameters]
    values[np.abs(values) < tolerances.SAME_VALUE * plane.floor[plane.parameters] / 10] = 0.0
    return MapPoint(
        kind=str(mark.kind),
        values=FrozenDict(zip(plane.system.spans, values.tolist(), strict=True)),
        state=plane.system.state(point),
        equilibrium=plane.system.name(support),
        changes_stability=mark.changes_stability,
    )
