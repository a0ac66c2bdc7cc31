"""Whether an orbit has a decay that is too fast, all the way round, for collocation at Gauss's points."""

import numpy as np

from bifurc.drivers.workspace import Workspace
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.mesh import Loop

# The rate times an interval's duration. Those points damp such a decay by only exp(-40 / STIFF) in the interval. So the
# errors of the intervals add up, and a much faster decay makes Newton's method singular.
STIFF = 300.0
# Radau's points are then kept down to this, lest a finer mesh take them away again.
STILL_STIFF = 10.0


def is_stiff_throughout(space: Workspace, coordinates: Coordinates, loop: Loop, value: float, least: float) -> bool:
    """A relaxation oscillation is not, nor an orbit that lingers by a saddle: each has short intervals too."""
    present = np.ix_(coordinates.present, coordinates.present)
    for state, duration in zip(coordinates.states(loop.nodes[::DEGREE]), loop.durations, strict=True):
        if not np.trace(space.system.jacobian(np.append(state, value))[present]) * duration < -least:
            return False
    return True
