"""Piecewise polynomials on a closed mesh: their values at any time, and a mesh that suits them."""

import math
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.collocation.meshes import GRADING, divide, grade, sample
from bifurc.numerics.collocation.orbits import DEGREE

FEWEST_INTERVALS, MOST_INTERVALS = 12, 5000


class Loop(NamedTuple):
    """A closed curve in time. Each interval has as many evenly spaced nodes, and ends on the next's first."""

    # One row for each node.
    nodes: Matrix
    durations: Vector

    @property
    def period(self) -> float:
        return float(self.durations.sum())

    def times(self) -> Vector:
        return node_times(self.durations)

    def at(self, times: Vector) -> Matrix:
        values = np.empty((len(times), self.nodes.shape[1]))
        # A result's arrays are read-only, and the kernel would be compiled anew for those.
        sample(self.nodes.flatten(), self.durations.cumsum(), times.astype(float), values.ravel())
        return values

    def on(self, durations: Vector) -> "Loop":
        return Loop(self.at(node_times(durations)), durations)

    def backwards(self) -> "Loop":
        return Loop(np.roll(self.nodes[::-1], 1, axis=0), self.durations[::-1].copy())

    def repeated(self) -> "Loop":
        return Loop(np.tile(self.nodes, (2, 1)), np.tile(self.durations, 2))


def node_times(durations: Vector, count: int = DEGREE) -> Vector:
    starts = durations.cumsum() - durations
    return np.asarray((starts[:, None] + durations[:, None] * (np.arange(count) / count)).ravel())


def needed(errors: Vector, tolerance: float) -> Vector:
    """Into how many intervals each should be divided. The answer need not be whole."""
    return np.asarray(np.minimum(np.maximum((errors / tolerance) ** (1 / (DEGREE + 1)), 1 / GRADING), 2 * GRADING))


def adapted(durations: Vector, errors: Vector, tolerance: float, intervals: int | None = None) -> Vector:
    """The durations of a mesh on which the error is even: about `tolerance`, or whatever that many intervals give."""
    durations, shares = durations.copy(), np.empty(len(durations))
    total = grade(durations, needed(errors, tolerance), shares)
    divided = np.empty(intervals or min(max(4 * math.ceil(total / 4), FEWEST_INTERVALS), MOST_INTERVALS))
    divide(durations, shares, total / len(divided), divided)
    return divided
