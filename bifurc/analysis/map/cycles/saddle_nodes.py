"""The stretches of fold curves on which the saddle-node lies on a cycle.

Such a stretch ends where a curve of connections meets the fold curve, or with that curve's smooth part. So the fold
curve is cut at those places, and the slices that cross each piece say whether it is one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from bifurc.analysis.map.result import MapCurve, MapPoint
from bifurc.analysis.map.slices import CELLS, Slices
from bifurc.arrays import Matrix, Vector
from bifurc.search.chords import nearest_on_chords

# A point lies on a fold curve if it is within this many cells of its chords.
ON_CURVE = 0.2
BREAKS, CONNECTIONS = ("cusp", "bogdanov_takens"), ("homoclinic", "heteroclinic")


class FoldCurve:
    """A position on it is the number of a step plus the fraction of that step."""

    def __init__(self, curve: MapCurve, slices: Slices, curves: Sequence[MapCurve], points: Sequence[MapPoint]) -> None:
        self.curve, self.slices = curve, slices
        self._places = self._in_cells(curve.values)
        marks = [(point.kind, np.array([*point.values.values()])) for point in points if point.kind in BREAKS]
        marks += [(one.kind, end) for one in curves if one.kind in CONNECTIONS for end in one.values[[0, -1]]]
        # For each cut, the name of the end there and its values.
        self._cuts = {at: (kind, values) for kind, values in marks if (at := self._position(values)) is not None}
        self._cuts |= {side * (len(curve.values) - 1.0): (curve.ends[side], curve.values[-side]) for side in (0, 1)}

    def _in_cells(self, values: Matrix) -> Matrix:
        return np.stack([axis.place(values[..., place]) for place, axis in enumerate(self.slices.axes)], axis=-1)

    def _position(self, values: Vector) -> float | None:
        shares, gaps = nearest_on_chords(self._places, self._in_cells(values))
        return float(gaps.argmin() + shares[gaps.argmin()]) if gaps.min() < ON_CURVE else None

    def _crossings(self) -> Iterator[tuple[float, bool, Vector]]:
        """Where slices have this fold, whether it is on a cycle there, and the values."""
        for (held, cell), diagram in self.slices.lines.items():
            on_cycle = {connection.value for connection in diagram.connections if connection.kind == "snic"}
            for value in (threshold.value for threshold in diagram.thresholds if threshold.kind == "fold"):
                values = np.where(np.arange(2) == held, self.slices.axes[held].cells[cell], value)
                if (position := self._position(values)) is not None:
                    yield position, value in on_cycle, values

    def wanted(self) -> Iterator[tuple[int, int]]:
        """A line across each piece that no slice crosses, if it adjoins one on a cycle or joins two connections."""
        crossings, pieces = list(self._crossings()), list(pairwise(sorted(self._cuts)))
        verdicts = [{on_cycle for at, on_cycle, _ in crossings if first <= at <= last} for first, last in pieces]
        for place, (first, last) in enumerate(pieces):
            start, end = self._in_cells(np.array([self._cuts[first][1], self._cuts[last][1]]))
            held = int(np.abs(end - start).argmax())
            beside = any(True in verdict for verdict in verdicts[max(place - 1, 0) : place + 2])
            joins = all(self._cuts[at][0] in CONNECTIONS for at in (first, last))
            if (beside or joins) and not verdicts[place] and abs(end - start)[held] > 1:
                yield held, int(np.clip(round((start + end)[held] / 2), 0, CELLS - 1))

    def on_cycles(self) -> Iterator[MapCurve]:
        """Where slices differ and no cut lies between them, the stretch ends on the last of them, as "unlocated"."""
        crossings = sorted(self._crossings(), key=lambda crossing: crossing[0])
        for on_cycle, group in groupby(range(len(crossings)), key=lambda place: crossings[place][1]):
            places = list(group)
            if on_cycle:
                before = crossings[places[0] - 1][0] if places[0] else -1
                after = crossings[places[-1] + 1][0] if places[-1] + 1 < len(crossings) else np.inf
                (first, _, early), (last, _, late) = crossings[places[0]], crossings[places[-1]]
                cuts = {first: ("unlocated", early), last: ("unlocated", late)} | self._cuts
                first = max((at for at in self._cuts if before < at <= first), default=first)
                last = min((at for at in self._cuts if last <= at < after), default=last)
                if first < last:
                    yield self._stretch(first, last, cuts[first], cuts[last])

    def _stretch(self, first: float, last: float, start: tuple[str, Vector], end: tuple[str, Vector]) -> MapCurve:
        curve, steps = self.curve, np.arange(len(self.curve.values))
        inner = steps[(first < steps) & (steps < last)]
        positions = np.array([first, *inner, last])
        return replace(
            curve,
            kind="snic",
            values=np.vstack([start[1], curve.values[inner], end[1]]),
            states=np.column_stack([np.interp(positions, steps, column) for column in curve.states.T]),
            changes_stability=curve.changes_stability[positions.round().astype(int)],
            ends=(start[0], end[0]),
        )
