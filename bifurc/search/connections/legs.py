"""`Leg`: an orbit from one saddle to another, or back to the same, as a polynomial on each interval of a mesh."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.system import System
from bifurc.numerics.collocation.orbits import DEGREE, SCHEME
from bifurc.search.connections.saddles import field_at, subspace
from bifurc.search.cycles import mesh
from bifurc.search.cycles.coordinates import Coordinates

# A coordinate that hardly moves is measured against this share of the largest move.
LEAST_SIZE = 1e-3
# An interval that is added to a tail is at most this many times as long as the last, and as the slowest mode's time.
LONGER_INTERVAL = 1.5
# A tail that spirals in more slowly than this many intervals can follow is left short.
LONGEST_TAIL = 1000


@dataclass(frozen=True, eq=False)
class Leg:
    # Those of the face that the leg lies in.
    coordinates: Coordinates
    # One row for each node. An interval has `DEGREE` + 1 of them, evenly spaced, and shares its last with the next.
    nodes: Matrix
    durations: Vector
    # Two rows: the equilibrium that it leaves, and the one that it reaches.
    saddles: Matrix
    # The number of unstable directions of each of those, within the face.
    unstable: tuple[int, int]
    # The values of the system's varied parameters.
    parameters: Vector

    @property
    def codimension(self) -> int:
        """How many parameters must be tuned for the leg to exist. With none, it is robust."""
        return self.unstable[1] - self.unstable[0] + 1

    @property
    def point(self) -> Vector:
        """All unknowns in one vector, in the order of the equations."""
        return np.concatenate([self.saddles[0], self.nodes.ravel(), self.saddles[1], self.parameters])

    def moved(self, change: Vector) -> "Leg":
        point, count = self.point + change, len(self.parameters)
        rows = point[:-count].reshape(-1, self.nodes.shape[1])
        return replace(self, nodes=rows[1:-1], saddles=rows[[0, -1]], parameters=point[-count:])

    @cached_property
    def extents(self) -> Vector:
        extents = np.ptp(self.nodes, axis=0)
        return np.asarray(np.maximum(extents, LEAST_SIZE * min(extents.max(), 1)))

    @cached_property
    def sizes(self) -> Vector:
        """What errors and distances are measured against. A change of 1 in a logarithm is large, whatever its range."""
        return np.where(self.coordinates.logarithmic, np.minimum(self.extents, 1), self.extents)

    @cached_property
    def distances(self) -> Matrix:
        """Two rows: that of each node from the saddle that is left, and from the one that is reached."""
        return np.asarray((np.abs(self.nodes - self.saddles[:, None]) / self.sizes).max(axis=2))

    @cached_property
    def intervals(self) -> Matrix:
        """The nodes of each interval."""
        return np.asarray(self.nodes[DEGREE * np.arange(len(self.durations))[:, None] + np.arange(DEGREE + 1)])

    @property
    def times(self) -> Vector:
        return np.append(mesh.node_times(self.durations), self.durations.sum())

    def at(self, times: Vector) -> Matrix:
        ends = np.cumsum(self.durations)
        places = np.minimum(ends.searchsorted(times), len(ends) - 1)
        weights = np.vander(1 - (ends[places] - times) / self.durations[places], DEGREE + 1) @ SCHEME.basis.T
        return np.asarray(np.einsum("tk,tki->ti", weights, self.intervals[places]))

    def on(self, durations: Vector) -> "Leg":
        return replace(self, nodes=self.at(np.append(mesh.node_times(durations), durations.sum())), durations=durations)

    def halved(self) -> "Leg":
        return self.on(np.repeat(self.durations / 2, 2))

    def backwards(self) -> "Leg":
        return replace(self, nodes=self.nodes[::-1], durations=self.durations[::-1], saddles=self.saddles[::-1])

    @cached_property
    def errors(self) -> Vector:
        """Of each interval, from how the highest derivative changes. Near a saddle, small errors count for more."""
        durations = self.durations
        highest = (SCHEME.basis[:, 0] @ self.intervals) / self.sizes / durations[:, None] ** DEGREE
        slopes = np.abs(np.diff(highest, axis=0)).max(axis=1) / (durations[1:] + durations[:-1]) * 2
        slopes = np.maximum(np.append(slopes[0], slopes), np.append(slopes, slopes[-1]))
        nearness = np.clip(self.distances.min(axis=0)[DEGREE // 2 :: DEGREE], np.finfo(float).eps, 1)
        return np.asarray(SCHEME.error_constant * slopes * durations ** (DEGREE + 1) / np.sqrt(nearness))

    def remeshed(self, tolerance: float) -> "Leg":
        # That mesh is closed, and would tie a slow end to a fast one. So it is made for the way there and back.
        durations, errors = (np.append(one, one[::-1]) for one in (self.durations, self.errors))
        both = mesh.adapted(durations, errors, tolerance)
        return self.on(both[: len(both) // 2])


def with_tails(system: System, leg: Leg, gap: float) -> Leg:
    """The leg cut short or made longer, so that each end is about `gap` from its saddle."""
    size = leg.nodes.shape[1]
    source, target = field_at(system, leg.coordinates, leg.saddles, leg.parameters)[1][:, :, :size]
    leg = _with_tail(leg, target, size - leg.unstable[1], gap)
    return _with_tail(leg.backwards(), -source, leg.unstable[0], gap).backwards()


def _with_tail(leg: Leg, jacobian: Matrix, stable: int, gap: float) -> Leg:
    """What is added to the end follows the linear flow in the stable subspace."""
    outside = np.flatnonzero(leg.distances[1, ::DEGREE] > gap)
    if len(outside) and (count := int(outside[-1]) + 1) <= len(leg.durations):
        return replace(leg, nodes=leg.nodes[: DEGREE * count + 1], durations=leg.durations[:count])
    basis, _, block = subspace(-jacobian * leg.sizes / leg.sizes[:, None], stable)
    offset, slowest = basis.T @ ((leg.nodes[-1] - leg.saddles[1]) / leg.sizes), np.abs(np.linalg.eigvals(block)).min()
    durations, offsets = leg.durations.tolist(), list[Vector]()
    while np.abs(offset).max() > gap and len(offsets) < DEGREE * LONGEST_TAIL:
        durations.append(LONGER_INTERVAL * min(durations[-1], 1 / slowest))
        advance = expm(-block * durations[-1] / DEGREE)
        for _ in range(DEGREE):
            offsets.append(offset := advance @ offset)
    tail = leg.saddles[1] + np.reshape(offsets, (-1, stable)) @ basis.T * leg.sizes
    return replace(leg, nodes=np.concatenate([leg.nodes, tail]), durations=np.array(durations))
