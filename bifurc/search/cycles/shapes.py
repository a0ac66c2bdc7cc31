"""Measures of an orbit's shape, by which a family's end is recognised."""

import numpy as np

from bifurc.arrays import Matrix
from bifurc.drivers.workspace import Workspace
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.search.cycles.solver import Cycle, Solution

# The amplitude, and the share of its largest size so far, at which an oscillation or a population is as good as gone.
FADED = 1e-3


def gap(space: Workspace, orbit: Cycle, other: Cycle) -> float:
    """How unlike two orbits are, by measures that do not depend on their phases or their meshes."""
    swings = np.maximum(orbit.levels[1] - orbit.levels[0], other.levels[1] - other.levels[0])
    sizes = swings + FADED * np.abs(orbit.levels[2]) + np.finfo(float).tiny
    shape = float((np.abs(orbit.levels - other.levels) / sizes).max())
    moved = abs(orbit.value - other.value) / space.parameter_size(orbit.value)
    return max(shape, moved, abs(orbit.period / other.period - 1))


def half_difference(orbit: Solution) -> Matrix:
    """At each node, the orbit less itself half a period later, relative to its size."""
    loop = orbit.loop
    sizes = orbit.sizes[: loop.nodes.size].reshape(loop.nodes.shape)
    return np.asarray((loop.nodes - loop.at(loop.times() + orbit.period / 2)) / sizes / 2)


def slowest(orbit: Cycle) -> tuple[Matrix, float]:
    """The state at which the orbit is slowest, and the share of its extent that it would cover in a period there."""
    loop = orbit.loop
    states = orbit.coordinates.states(loop.nodes)
    extents = np.maximum(np.ptp(states, axis=0), np.finfo(float).tiny)
    moves = (np.abs(np.roll(states, -1, axis=0) - states) / extents).max(axis=1)
    speeds = moves.reshape(len(loop.durations), -1).sum(axis=1) / loop.durations
    return states[DEGREE * int(speeds.argmin())], float(speeds.min() * orbit.period)
