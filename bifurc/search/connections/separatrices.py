"""The orbits that leave a saddle, or reach it, along a single direction."""

from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.search.cycles.attractors import attractors_of
from bifurc.search.cycles.coordinates import Coordinates, coordinates_for
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.recurrence import last_return
from bifurc.search.cycles.starts import Start, seeded

# A separatrix is started this share of the variables' sizes from its saddle, with a step of this share of its own time.
OFFSET, FIRST_STEP = 1e-4, 0.1
# So many steps take it once round, and so many let it wind on to a cycle.
STEPS, WINDING_STEPS = 600, 4000


class Separatrix(NamedTuple):
    saddle: Vector
    value: float
    # Its eigenvalue, which is negative if it is followed back in time.
    rate: float
    # The way that it leaves, and the row that measures a state's part along that direction.
    direction: Vector
    measure: Vector

    def opposite(self) -> "Separatrix":
        return self._replace(direction=-self.direction, measure=-self.measure)


class Run(NamedTuple):
    coordinates: Coordinates
    # They fall if the run goes back in time.
    times: Vector
    nodes: Matrix


def sizes_at(integrator: Integrator, saddle: Vector) -> Vector:
    return np.asarray(np.maximum(np.abs(saddle), integrator.space.least_sizes))


def separatrix_of(integrator: Integrator, saddle: Vector, value: float, backwards: bool) -> Separatrix | None:
    """One of the two, if the saddle has just one unstable direction, or going `backwards` just one stable direction."""
    system, sizes = integrator.space.system, sizes_at(integrator, saddle)
    jacobian = system.jacobian(np.append(saddle, value))[:, : system.size] * sizes / sizes[:, None]
    if not np.isfinite(jacobian).all():
        return None
    values, vectors = np.linalg.eig(jacobian)
    leaving = np.flatnonzero(values.real < 0 if backwards else values.real > 0)
    if len(leaving) != 1:
        return None
    direction = vectors[:, leaving[0]].real
    direction = np.where(np.abs(direction) > tolerances.ROUND_VALUE, direction, 0)
    rate = float(values[leaving[0]].real)
    measure = np.linalg.svd(jacobian - rate * np.eye(system.size))[0][:, -1]
    return Separatrix(saddle, value, rate, direction * sizes, measure * np.sign(measure @ direction) / sizes)


def followed(integrator: Integrator, separatrix: Separatrix, steps: int) -> Run | None:
    """For at most so many steps. None if it starts outside the bounds."""
    start = separatrix.saddle + OFFSET * separatrix.direction
    lower, upper = integrator.space.system.compiled.bounds
    if ((start < lower) | (start > upper)).any():
        return None
    return _run(integrator, separatrix, start, steps)


def continued(integrator: Integrator, separatrix: Separatrix, run: Run, node: Vector) -> Run:
    """A run like this one, from another place."""
    return _run(integrator, separatrix, run.coordinates.states(node[None])[0], STEPS)


def escape_of(integrator: Integrator, separatrix: Separatrix, run: Run) -> int:
    """1 if the run ends far out on the side that the separatrix leaves by, -1 if on the other side, and else 0."""
    offset = run.coordinates.states(run.nodes[-1:])[0] - separatrix.saddle
    return int(np.sign(separatrix.measure @ offset)) * bool((np.abs(offset) > integrator.space.far).any())


def _run(integrator: Integrator, separatrix: Separatrix, start: Vector, steps: int) -> Run:
    space, integrator = integrator.space, integrator.through(start)
    (run,) = integrator.started(start[None], FIRST_STEP * space.system.scales.rate / separatrix.rate)
    path = integrator.record(run, attractors_of(space, (), ()), steps - 1, separatrix.value)
    return Run(integrator.coordinates, path.times, path.nodes)


def cycle_behind(integrator: Integrator, separatrix: Separatrix) -> Start | None:
    """The cycle that a stable separatrix unwinds from. In the plane, each unstable cycle beside a loop is one."""
    run, space = followed(integrator, separatrix, WINDING_STEPS), integrator.space
    if run is None or len(run.times) < WINDING_STEPS:
        return None
    magnitudes = np.where(run.coordinates.logarithmic, 1, np.abs(run.nodes).max(axis=0) + tolerances.TINY)
    if (back := last_return(-run.times, run.nodes, magnitudes)) is None:
        return None
    nodes = np.roll(back.loop.nodes[::-1], 1, axis=0)
    support = frozenset(run.coordinates.present.tolist())
    fitted = coordinates_for(space, support, run.coordinates.states(nodes), separatrix.value)
    loop = Loop(fitted.taken_from(run.coordinates, nodes), back.loop.durations[::-1])
    return seeded(space, fitted, loop, separatrix.value)
