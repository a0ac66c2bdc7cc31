"""A traced curve of cycles as a curve of a map, with a fine outline that tells which thresholds lie on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bifurc.analysis.map.curves import at_points
from bifurc.analysis.map.cycles.names import undoubled
from bifurc.analysis.map.result import CycleCurve, MapPoint
from bifurc.arrays import Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.search.chords import nearest_on_chords
from bifurc.search.cycle_curves.corrector import CurvePoint
from bifurc.search.cycle_curves.ends import SMALL
from bifurc.search.cycle_curves.sheet import Sheet

# Each step of an outline is divided so often along its cubic, which brings it within 1e-5 of the sizes from the curve.
DIVISIONS = 12
# A threshold is on an outline if it is this near: in the parameters' sizes, and in the logarithm of the period.
ON_OUTLINE, SAME_PERIOD = 5e-4, 1e-2
# An outline covers another if it holds all of so many points of that one.
SAMPLES = 7


@dataclass(frozen=True, eq=False)
class Outline:
    curve: CycleCurve
    # Rows of both parameters and the logarithm of the period, and how far from each of them a threshold may lie.
    line: Matrix
    slack: Matrix

    def holds(self, kind: str, name: str, values: Vector, period: float) -> bool:
        """Mirror images have one curve between them, so the orbits themselves are not compared."""
        return self._is_of(kind, name) and self._holds(np.append(values, math.log(period)))

    def covers(self, other: "Outline") -> bool:
        picked = np.linspace(0, len(other.line) - 1, SAMPLES + 2)[1:-1].astype(int)
        return self._is_of(other.curve.kind, other.curve.equilibria[0]) and all(map(self._holds, other.line[picked]))

    def _is_of(self, kind: str, name: str) -> bool:
        return kind == self.curve.kind and undoubled([name]) == undoubled(self.curve.equilibria)

    def _holds(self, point: Vector) -> bool:
        return bool((nearest_on_chords(self.line, point, self.slack[:-1])[1] <= 1).any())


def outline_of(
    sheet: Sheet, name: str, points: Sequence[CurvePoint], ends: tuple[str, str], special: Sequence[MapPoint]
) -> Outline:
    """A curve whose cycle shrinks to one of the `special` points is carried on to that very point."""
    orbits = [point.sample.orbit for point in points]
    growth = np.array([sheet.condition.growth(orbit) for orbit in orbits])
    states = [sheet.coordinates.states(orbit.loop.nodes) for orbit in orbits]
    values = np.array([point.values for point in points])
    # What is left of the distance to an end of a range is the error of locating it.
    for edges in (sheet.lows, sheet.highs):
        values = np.where(np.abs(values - edges) < tolerances.CONVERGED * (sheet.highs - sheet.lows), edges, values)
    first, second = (space.system.parameter for space in sheet.spaces)
    curve = CycleCurve(
        kind=sheet.condition.kind,
        equilibria=(name,),
        parameters=(first, second),
        values=np.clip(values, sheet.lows, sheet.highs) + 0.0,
        states=np.array([rows[rows[:, sheet.coordinates.present[0]].argmax()] for rows in states]) + 0.0,
        changes_stability=at_points(growth[:-1] + growth[1:] < tolerances.MULTIPLIER_NOISE),
        subcritical=None,
        ends=ends,
        periods=np.array([orbit.period for orbit in orbits]),
    )
    line = _cubics(points)
    for side in (side for side in (0, -1) if ends[side] == "hopf"):
        curve = _carried_on(curve, side, points[side], special)
    tips = np.column_stack([curve.values, np.log(curve.periods)])
    line = np.vstack([tips[0], line, tips[-1]])
    sizes = np.array([sheet.parameter_sizes(row[:2]) for row in line])
    return Outline(curve, line, np.column_stack([ON_OUTLINE * sizes, np.full(len(line), SAME_PERIOD)]))


def _cubics(points: Sequence[CurvePoint]) -> Matrix:
    """Hermite's cubic for each step. Lengths are the parameters' and the period's, which no change of mesh affects."""
    places = np.array([[*point.values, math.log(point.sample.orbit.period)] for point in points])
    slopes = np.array([[*point.tangent[-2:], _slowing(point)] for point in points])
    weights = 1 / np.array([[*point.sizes[-2:], 1.0] for point in points[:-1]]) ** 2
    chords, mean = np.diff(places, axis=0), (slopes[:-1] + slopes[1:]) / 2
    lengths = (chords * mean * weights).sum(axis=1) / np.maximum((mean * mean * weights).sum(axis=1), tolerances.TINY)
    lengths = np.clip(lengths, 0, tolerances.LONGEST_STEP)[:, None]
    early, late = lengths * slopes[:-1] - chords, lengths * slopes[1:] - chords
    shares = np.arange(DIVISIONS)[:, None, None] / DIVISIONS
    rows = places[:-1] + shares * (chords + (1 - shares) * ((1 - shares) * early - shares * late))
    return np.vstack([rows.swapaxes(0, 1).reshape(-1, 3), places[-1]])


def _slowing(point: CurvePoint) -> float:
    """The slope of the logarithm of the period."""
    loop = point.sample.orbit.loop
    return float(loop.durations @ point.tangent[-2 - len(loop.durations) : -2] / loop.period)


def _carried_on(curve: CycleCurve, side: int, last: CurvePoint, special: Sequence[MapPoint]) -> CycleCurve:
    """To the nearest point that the last orbit goes round."""
    lowest, highest, mean = last.sample.orbit.levels

    def distance(point: MapPoint) -> float:
        state = np.array([*point.state.values()])
        within = np.abs(state - mean) <= highest - lowest + SMALL * np.abs(mean) + tolerances.ABSENT
        return float((np.abs([*point.values.values()] - last.values) / last.sizes[-2:]).max()) if within.all() else 1.0

    point = min(special, key=distance, default=None)
    if point is None or distance(point) >= 1:
        return curve

    def joined(rows: NDArray[Any], row: ArrayLike) -> NDArray[Any]:
        return np.insert(rows, len(rows) if side else 0, np.asarray(row), axis=0)

    return replace(
        curve,
        values=joined(curve.values, list(point.values.values())),
        states=joined(curve.states, list(point.state.values())),
        changes_stability=joined(curve.changes_stability, curve.changes_stability[side]),
        periods=joined(curve.periods, curve.periods[side]),
        ends=(curve.ends[0], point.kind) if side else (point.kind, curve.ends[1]),
    )
