"""What parts the basins in a plane: the manifolds of saddles, and unstable cycles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.trajectories.settling import OPEN
from bifurc.search.attractors.motion import CLOSED, FINE_ERROR
from bifurc.search.attractors.stretch import Stretch
from bifurc.search.cycles.integrator import FIRST_STEP, Integrator
from bifurc.search.cycles.recurrence import RETURNED, distance_from
from bifurc.search.cycles.targets import targets_of
from bifurc.search.cycles.trajectories import cycle_near

# A manifold starts this share of each variable's size from its saddle.
OFFSET = 1e-5
# Enough steps for some turns about a cycle or a focus, and few enough that they do not fill the figure.
MANIFOLD_STEPS = 500
CYCLE_STEPS = 4_000
POINTS_PER_STEP = 4


def manifolds(integrator: Integrator, saddle: Vector, eigenvalue: float) -> Iterator[Matrix]:
    """The two orbits that leave a saddle at this rate or, if it is negative, enter it. Those on a face are left out."""
    system = integrator.space.system
    sizes = np.maximum(np.abs(saddle), integrator.space.state_floor)
    values, vectors = np.linalg.eig(
        system.jacobian(np.append(saddle, integrator.value))[:, :-1] * sizes / sizes[:, None]
    )
    vector = vectors[:, np.abs(values - eigenvalue).argmin()].real
    fine = replace(integrator, tolerance=FINE_ERROR)
    for side in (-1, 1):
        start = saddle + side * OFFSET * sizes * np.where(np.abs(vector) > FINE_ERROR, vector, 0)
        if (start > 0)[integrator.positive | system.model.nonnegative].all():
            (run,) = fine.started(start[None], np.sign(eigenvalue) * FIRST_STEP)
            path = fine.record(run, targets_of(system.size, []), MANIFOLD_STEPS)
            nodes, steps = Stretch(fine, path).nodes, np.arange(len(path.times))
            if len(steps) > 1:
                between = np.linspace(0, steps[-1], POINTS_PER_STEP * len(steps))
                yield fine.coordinates.states(CubicSpline(steps, nodes)(between))


def unstable_cycles(integrator: Integrator, starts: Matrix, stable: Sequence[Matrix]) -> list[Matrix]:
    """Those that `starts` tend to back in time. `stable` has the orbits of the stable cycles."""
    fine, cycles = replace(integrator, tolerance=FINE_ERROR), list(stable)
    for run in fine.started(starts, -FIRST_STEP):
        path = fine.record(run, targets_of(starts.shape[1], []), CYCLE_STEPS)
        if path.fate == OPEN and (orbit := _closed(Stretch(fine, path._replace(times=-path.times)))) is not None:
            extents = np.maximum(np.ptp(orbit, axis=0), CLOSED * fine.space.state_floor)
            if all(distance_from(known, orbit[0], extents) > RETURNED / 10 for known in cycles):
                cycles.append(orbit)
    return cycles[len(stable) :]


def _closed(stretch: Stretch) -> Matrix | None:
    if stretch.back is None or stretch.turns_round or len(stretch.support) < 2:
        return None
    start = cycle_near(stretch.integrator.space, stretch.face, stretch.back.loop.backwards(), stretch.integrator.value)
    if start is None or start.orbit.logs[1:].max() <= start.orbit.noise:
        return None
    loop = start.orbit.loop
    return start.orbit.coordinates.states(loop.at(np.append(loop.times(), loop.period)))
