"""Whether an orbit has a decay that is too fast, all the way round, for collocation at Gauss's points."""

import numpy as np

from bifurc.drivers.workspace import Workspace
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.mesh import Loop

# The rate times the period. Those points damp such a decay by exp(-40 n^2 / STIFF) in all on n even intervals. So the
# errors of the intervals add up, and a faster one makes Newton's method singular.
STIFF = 1e5


def is_stiff_throughout(space: Workspace, coordinates: Coordinates, loop: Loop, value: float) -> bool:
    """A relaxation oscillation is not: its fast variable stops decaying before each jump."""
    present, least = np.ix_(coordinates.present, coordinates.present), STIFF / loop.period
    for state in coordinates.states(loop.nodes[::DEGREE]):
        jacobian = space.system.jacobian(np.append(state, value))[present]
        if not np.isfinite(jacobian).all() or np.trace(jacobian) > -least:
            return False
    return True
