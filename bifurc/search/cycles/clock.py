"""What the clock of a seasonal model says of a cycle: how many periods it takes, and where time is zero."""

import math

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.model.seasons import CENTRE, CLOCK
from bifurc.search.cycles.solver import Cycle


def _angles(orbit: Cycle) -> Vector:
    cosines, sines = (orbit.coordinates.states(orbit.loop.nodes)[:, -len(CLOCK) :] - CENTRE).T
    return np.unwrap(np.arctan2(sines, cosines))


def seasons_in(orbit: Cycle) -> int:
    """The number of the model's periods in that of the orbit. The last node is just short of a whole turn."""
    angles = _angles(orbit)
    return max(round((angles[-1] - angles[0]) / math.tau), 1)


def first_time(orbit: Cycle) -> float:
    """The time at the orbit's first node."""
    return float(_angles(orbit)[0] / math.tau * orbit.period / seasons_in(orbit))


def strobed(orbit: Cycle) -> Matrix:
    """The state at the start of each of the model's periods."""
    count = seasons_in(orbit)
    return orbit.coordinates.states(orbit.loop.at(np.arange(count) * orbit.period / count - first_time(orbit)))
