"""The orbit between two that run off opposite ways, followed for longer than any single run could stay near it.

A nerve pulse creeps along a slow manifold that repels. Each time that the two runs part, a closer pair is found between
them by bisection.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from bifurc.arrays import Matrix, Vector
from bifurc.search.connections.separatrices import Run, Separatrix, continued, escape_of, sizes_at
from bifurc.search.cycles.integrator import Integrator

# Two runs have parted at this share of the variables' sizes. So many halvings bring them to the error of the steps.
PARTED, HALVINGS = 1e-2, 10
MOST_PARTINGS = 100
# The orbit is back at its saddle within this share of its greatest distance.
BACK = 0.03


def straddled(integrator: Integrator, separatrix: Separatrix, first: Run, second: Run) -> Run | None:
    """The orbit between two runs of a separatrix, if that comes back to the saddle."""
    sizes, way = sizes_at(integrator, separatrix.saddle), escape_of(integrator, separatrix, first)
    path = first._replace(times=first.times[:1], nodes=first.nodes[:1])
    for _ in range(MOST_PARTINGS):
        if min(len(first.times), len(second.times)) < 2:
            return None
        beside = _at(second, first.times)
        gaps = np.abs(first.coordinates.states(first.nodes) - first.coordinates.states(beside)) / sizes
        if not (parted := int((gaps.max(axis=1) > PARTED).argmax())):
            return None
        times = np.append(path.times, path.times[-1] + first.times[1 : parted + 1])
        path = path._replace(times=times, nodes=np.concatenate([path.nodes, first.nodes[1 : parted + 1]]))
        distances = np.linalg.norm((path.coordinates.states(path.nodes) - separatrix.saddle) / sizes, axis=1)
        if distances[-1] < BACK * distances.max():
            return path
        first, second = (
            continued(integrator, separatrix, first, node) for node in (first.nodes[parted], beside[parted])
        )
        for _ in range(HALVINGS):
            middle = continued(integrator, separatrix, first, (first.nodes[0] + second.nodes[0]) / 2)
            first, second = (middle, second) if escape_of(integrator, separatrix, middle) == way else (first, middle)
    return None


def _at(run: Run, times: Vector) -> Matrix:
    return np.asarray(CubicSpline(np.abs(run.times), run.nodes)(np.minimum(np.abs(times), abs(run.times[-1]))))
