"""Stable cycles that no Hopf point in the range leads to, found by letting a trajectory settle."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.integrate import LSODA
from scipy.interpolate import CubicSpline

from bifurc.analysis.branches import Branch
from bifurc.analysis.cycles import mesh
from bifurc.analysis.cycles.coordinates import Coordinates, coordinates_for
from bifurc.analysis.cycles.mesh import Loop
from bifurc.analysis.cycles.starts import Start, seeded
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import Matrix, Vector

# The trajectory is looked at after each batch of steps. It need only be good enough for Newton's method.
BATCH, BATCHES, STEP_ERROR = 1000, 6, 1e-7
STEPS_PER_INTERVAL = 2
# It starts this far from an unstable equilibrium, and has come round once it is this near where it was.
NUDGE, RETURNED = 0.1, 0.02
MOST_LOOPS = 8
# Of the unstable equilibria, only so many are tried: those with the most variables present.
MOST_STARTS = 2


def settled(space: Workspace, branches: Sequence[Branch], value: float) -> Start | None:
    """A stable cycle at this value of the parameter."""
    for state in _starts(space, branches, value):
        support = space.system.invariance.closure(frozenset(np.flatnonzero(state).tolist()))
        coordinates = coordinates_for(space, support, state[None], value)
        nodes = np.zeros((0, 0))
        for times, nodes in _trajectory(space, coordinates, state, value) if len(support) > 1 else ():
            if (loop := _last_loop(times, nodes)) is None:
                continue
            states = coordinates.states(loop.nodes)
            fitted = coordinates_for(space, support, states, value)
            start = seeded(space, fitted, Loop(fitted.taken_from(coordinates, loop.nodes), loop.durations), value)
            if start and start.orbit.logs[1:].max() < -start.orbit.noise:
                return start
        if len(nodes) > BATCH * BATCHES:
            break  # It wanders, as on a torus or in chaos. Another start would most likely end up there too.
    return None


def _starts(space: Workspace, branches: Sequence[Branch], value: float) -> Iterator[Vector]:
    model, states = space.system.model, []
    for branch in branches:
        beyond = branch.parameter > value
        states += list(branch.states[np.flatnonzero(beyond[1:] != beyond[:-1])])
    # Irregular, so that no symmetry of the equations holds the trajectory.
    nudge = NUDGE * (1.5 + np.sin(np.arange(space.system.size)))
    for state in sorted(states, key=lambda state: -np.count_nonzero(state))[:MOST_STARTS]:
        yield np.where(state == 0, nudge * space.system.scales.typical, (1 - nudge) * state)
    if model.initial:
        yield np.array([model.initial.get(name, 0.0) for name in model.variables])


def _trajectory(
    space: Workspace, coordinates: Coordinates, state: Vector, value: float
) -> Iterator[tuple[Vector, Matrix]]:
    """The times and the coordinates so far, after each batch of steps."""
    system, present, logarithmic = space.system, coordinates.present, coordinates.logarithmic
    inputs = system.inputs_at(np.append(state, value))

    def rates(_: float, node: Vector) -> Vector:
        gains = coordinates.units * np.exp(np.maximum(node * logarithmic, tolerances.DEEPEST_LOGARITHM))
        inputs[present] = np.where(logarithmic, gains, gains * node)
        return np.asarray(system.compiled.rates(inputs)[present] / gains)

    times, nodes = [0.0], [coordinates.nodes(state[None])[0]]
    solver = LSODA(rates, 0, nodes[0], 1e12 / system.scales.rate, rtol=STEP_ERROR, atol=STEP_ERROR)
    for _ in range(BATCHES):
        with warnings.catch_warnings(action="ignore"):
            for _ in range(BATCH):
                solver.step()
                if solver.status != "running" or solver.t == times[-1] or not np.isfinite(solver.y).all():
                    return
                times.append(solver.t)
                nodes.append(solver.y)
        yield np.array(times), np.array(nodes)


def _last_loop(times: Vector, nodes: Matrix) -> Loop | None:
    """The stretch since the trajectory last crossed the middle of its widest coordinate in the same place."""
    later = nodes[len(nodes) // 2 :]
    extents = np.ptp(later, axis=0) + tolerances.SAME_POINT
    widest = int(extents.argmax())
    heights = nodes[:, widest] - later[:, widest].min() - extents[widest] / 2
    steps = np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))[-MOST_LOOPS - 1 :]
    if len(steps) < 2 or extents[widest] < tolerances.NEAR_SINGULAR:
        return None
    places = steps + heights[steps] / (heights[steps] - heights[steps + 1])
    numbers, curve = np.arange(len(times)), CubicSpline(times, nodes)
    crossings = curve(np.interp(places, numbers, times))
    returns = np.flatnonzero((np.abs(crossings[:-1] - crossings[-1]) < RETURNED * extents).all(axis=1))
    if not len(returns):
        return None
    first, last = places[returns[-1]], places[-1]
    intervals = int(np.clip((last - first) / STEPS_PER_INTERVAL, mesh.FEWEST_INTERVALS, mesh.MOST_INTERVALS))
    marks = np.interp(np.linspace(first, last, intervals + 1), numbers, times)
    return Loop(curve(marks[0] + mesh.node_times(np.diff(marks))), np.diff(marks))
