"""What a run is known by to have reached an attractor, as the kernels take it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.numerics.trajectories.settling import CELLS, CLOUD_AXES, POINT, Targets


class Target(NamedTuple):
    """One row of `Targets`."""

    shape: int
    low: Vector
    high: Vector
    axes: Indices = np.zeros(CLOUD_AXES, dtype=np.int64)
    level: float = 0.0
    heading: float = 0.0
    cells: Flags = np.zeros(CELLS**CLOUD_AXES, dtype=bool)
    stay: float = 0.0
    line: Matrix = np.zeros((0, 0))


def targets_of(size: int, targets: Sequence[Target]) -> Targets:
    *columns, lines = zip(*[*targets, no_target(size)], strict=True)
    states = np.concatenate([line.reshape(-1, size) for line in lines])
    starts = np.cumsum([0, *map(len, lines[:-1])], dtype=np.int64)
    return Targets(*(np.array(column)[:-1] for column in columns), states, starts)  # type: ignore[call-arg]


def no_target(size: int) -> Target:
    """For an attractor that is known by how runs end."""
    return Target(POINT, np.ones(size), np.zeros(size))
