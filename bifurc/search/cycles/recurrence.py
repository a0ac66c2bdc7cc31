"""Where a trajectory comes back to a place that it has passed, and the loop that it has made since."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics.tolerances import ROUNDING
from bifurc.search.chords import nearest_on_chords
from bifurc.search.cycles import mesh
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.shapes import FADED

# As shares of the trajectory's extent: a return this near is worth Newton's method, and one this near is exact but for
# the error of the steps.
RETURNED, REPEATED = 0.02, 1e-3
# The shortest loop is taken whose gap is within this factor of the best. One spike of a burst is much like the next.
AS_GOOD = 3.0
# So many of the latest returns are compared.
MOST_LAGS = 16
# A variable that hardly takes part in an oscillation is measured as if it had this share of the largest swing.
LEAST_SWING = 0.1


class Return(NamedTuple):
    loop: Loop
    # How far its end is from its beginning, as a share of its extent.
    gap: float


def magnitudes_of(space: Workspace, coordinates: Coordinates, nodes: Matrix) -> Vector:
    """The length beside which a swing of each coordinate is large or small."""
    floors = space.state_floor[coordinates.present] / np.abs(coordinates.units)
    return np.where(coordinates.logarithmic, 1, np.maximum(np.abs(nodes).max(axis=0), floors))


def extents_of(points: Matrix, magnitudes: Vector) -> Vector:
    """The length in which each coordinate of an oscillation is measured."""
    extents = np.ptp(points, axis=0)
    return np.asarray(
        np.maximum(extents, LEAST_SWING * np.clip((extents / magnitudes).max(), ROUNDING, 1) * magnitudes)
    )


def distance_from(line: Matrix, point: Vector, extents: Vector) -> float:
    """From the nearest place on the chords between the rows of `line`."""
    return float(nearest_on_chords(line, point, extents)[1].min())


def last_return(times: Vector, nodes: Matrix, magnitudes: Vector) -> Return | None:
    """The stretch since the trajectory last crossed the middle of its widest coordinate in the same place."""
    later = nodes[len(nodes) // 2 :]
    swings = np.ptp(later, axis=0) / magnitudes
    widest = int(swings.argmax())
    heights = nodes[:, widest] - (later[:, widest].min() + later[:, widest].max()) / 2
    steps = np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))
    if len(steps) < 3 or swings[widest] < FADED:
        return None
    places = steps + heights[steps] / (heights[steps] - heights[steps + 1])
    numbers, curve = np.arange(len(times), dtype=float), partial(_interpolated, times, nodes)
    # Each crossing is slid along its chord onto the very same level.
    crossings, chords = curve(np.interp(places, numbers, times)), nodes[steps + 1] - nodes[steps]
    crossings -= chords * ((crossings[:, widest] - crossings[-1, widest]) / chords[:, widest])[:, None]
    crossings /= extents_of(later, magnitudes)
    returns = np.abs(crossings[-2::-1] - crossings[-1]).max(axis=1)[: (len(steps) - 1) // 2] < RETURNED
    gaps = {lag: _gap(crossings, lag) for lag in (np.flatnonzero(returns)[:MOST_LAGS] + 1).tolist()}
    if not (best := min(gaps.values(), default=np.inf)) < RETURNED:
        return None
    lag = next(lag for lag, gap in gaps.items() if gap <= max(AS_GOOD * best, REPEATED))
    first, last = places[-1 - lag], places[-1]
    intervals = int(np.clip(last - first, mesh.FEWEST_INTERVALS, mesh.MOST_INTERVALS))
    marks = np.interp(np.linspace(first, last, intervals + 1), numbers, times)
    durations = np.diff(marks)
    return Return(Loop(curve(marks[0] + mesh.node_times(durations)), durations), gaps[lag])


def _interpolated(times: Vector, nodes: Matrix, wanted: Vector) -> Matrix:
    """From the cubic through the nearest four steps, in Neville's form. A spline would have to go through them all."""
    steps = np.clip(times.searchsorted(wanted) - 2, 0, len(times) - 4) + np.arange(4)[:, None]
    values, lags = nodes[steps], (wanted - times[steps])[:, :, None]
    for order in (1, 2, 3):
        values = values[:-1] + (values[1:] - values[:-1]) * (lags[:-order] / (lags[:-order] - lags[order:]))
    return np.asarray(values[0])


def _gap(crossings: Matrix, lag: int) -> float:
    """How far the recent crossings are from those `lag` before. In chaos a single one often comes back by chance."""
    count = max(lag + 1, len(crossings) // 4)
    return float(np.abs(crossings[-count:] - crossings[-count - lag : -lag]).max())
