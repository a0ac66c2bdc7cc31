"""The saddles by which a long cycle lingers, and its legs between them as guesses at connecting orbits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.search.connections.legs import Leg
from bifurc.search.connections.saddles import equilibrium_near, spectrum, unstable_count
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.solver import Cycle

# An orbit is beside an equilibrium within this share of its extent, and has left it beyond the second.
BESIDE, AWAY = 0.1, 0.3
# Equilibria are sought from so many of the places where the orbit is slowest.
SLOW_PLACES = 24
# The time beside a saddle of the connection takes at least this share of the growth of the period, or else grows by
# this many of the saddle's own times. By any other equilibrium it stays the same.
GROWTH_SHARE = 0.25
# A variable that is absent from both saddles is absent from the leg if, half way, it is below this share of its peak.
ABSENT_SHARE = 0.05


class Visit(NamedTuple):
    saddle: Vector
    # The mesh interval that begins nearest to it.
    interval: int


def extents_of(space: Workspace, cycle: Cycle) -> Vector:
    extents = cycle.levels[1] - cycle.levels[0]
    return np.asarray(np.maximum(extents, tolerances.NEAR_SINGULAR * np.maximum(cycle.levels[1], space.state_floor)))


def mesh_states(cycle: Cycle) -> Matrix:
    return cycle.coordinates.states(cycle.loop.nodes[::DEGREE])


def distances_from(space: Workspace, cycle: Cycle, state: Vector) -> Vector:
    """At the start of each mesh interval."""
    return np.asarray((np.abs(mesh_states(cycle) - state) / extents_of(space, cycle)).max(axis=1))


def visits_of(space: Workspace, last: Cycle, earlier: Cycle) -> list[Visit]:
    """In order of time, the visits of `last` to the saddles by which it stays for longer than `earlier` does."""
    visits = []
    for state in _equilibria_beside(space, last):
        growth = spectrum(space.system, state, np.array([last.value])).real
        gained = _time_beside(space, last, state) - _time_beside(space, earlier, state)
        slowest = np.abs(growth).min()
        if growth[0] > 0 > growth[-1] and gained > GROWTH_SHARE * min(last.period - earlier.period, 1 / slowest):
            visits += [Visit(state, interval) for interval in _nearest_approaches(distances_from(space, last, state))]
    return sorted(visits, key=lambda visit: visit.interval)


def corners_of(space: Workspace, last: Cycle, earlier: Cycle) -> list[Vector]:
    """The states by which `last` stays for longer than `earlier` does, if some have no derivative.

    Such a state has populations at zero, which `last` all but reaches. Newton's method cannot find it.
    """
    extents, corners = extents_of(space, last), [visit.saddle for visit in visits_of(space, last, earlier)]
    for slow in _slow_states(space, last):
        state = np.where(np.abs(slow) < tolerances.SAME_POINT * extents, 0.0, slow)
        if np.isfinite(space.system.jacobian(np.append(state, last.value))).all() or _is_among(state, corners, extents):
            continue
        gained = _time_beside(space, last, state) - _time_beside(space, earlier, state)
        corners += [state] * (gained > GROWTH_SHARE**2 * (last.period - earlier.period))
    return corners


def _slow_states(space: Workspace, cycle: Cycle) -> Matrix:
    """Where the orbit is slower than before and after, the slowest first."""
    states = mesh_states(cycle)
    speeds = (np.abs(np.roll(states, -1, axis=0) - states) / extents_of(space, cycle)).max(
        axis=1
    ) / cycle.loop.durations
    slow = np.flatnonzero((speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1)))
    return np.asarray(states[slow[speeds[slow].argsort()][:SLOW_PLACES]])


def _is_among(state: Vector, others: Sequence[Vector], extents: Vector) -> bool:
    return any((np.abs(state - other) < tolerances.SAME_POINT * extents).all() for other in others)


def _equilibria_beside(space: Workspace, cycle: Cycle) -> list[Vector]:
    extents, found = extents_of(space, cycle), list[Vector]()
    sizes = (np.abs(cycle.levels).max(axis=0) + extents) * np.isin(np.arange(len(extents)), cycle.coordinates.present)
    for start in _slow_states(space, cycle):
        state = equilibrium_near(space.system, start, np.array([cycle.value]), sizes)
        if state is None or _is_among(state, found, extents):
            continue
        if np.isfinite(space.system.jacobian(np.append(state, cycle.value))).all():
            found.append(state)
    return found


def _time_beside(space: Workspace, cycle: Cycle, state: Vector) -> float:
    """With a soft edge, so that it does not depend on the mesh."""
    distances = (np.abs(cycle.coordinates.states(cycle.loop.nodes) - state) / extents_of(space, cycle)).max(axis=1)
    weights = np.clip(2 - 2 * distances / BESIDE, 0, 1)
    return float((weights + np.roll(weights, -1)) @ np.repeat(cycle.loop.durations, DEGREE) / (2 * DEGREE))


def _nearest_approaches(distances: Vector) -> list[int]:
    """One for each time that the orbit comes back. A pass that stays much further off than the nearest is no visit."""
    order = np.roll(np.arange(len(distances)), -int(distances.argmax()))
    passes = np.split(order, np.flatnonzero(distances[order] > AWAY))
    nearest = [int(one[distances[one].argmin()]) for one in passes if len(one)]
    near = min(max(np.sqrt(distances.min() * BESIDE), tolerances.SAME_POINT), BESIDE)
    return [interval for interval in nearest if distances[interval] <= near]


def legs_of(space: Workspace, cycle: Cycle, visits: Sequence[Visit]) -> list[Leg]:
    """From each visit to the next."""
    loop, count, legs = cycle.loop, len(cycle.loop.durations), []
    for start, end in zip(visits, [*visits[1:], visits[0]], strict=True):
        intervals = start.interval + np.arange((end.interval - start.interval - 1) % count + 1)
        nodes = loop.nodes[(DEGREE * start.interval + np.arange(DEGREE * len(intervals) + 1)) % len(loop.nodes)]
        saddles = np.array([start.saddle, end.saddle])
        coordinates = _coordinates_between(space, cycle, cycle.coordinates.states(nodes), saddles)
        parameters, present = np.array([cycle.value]), coordinates.present.tolist()
        source, target = (unstable_count(space.system, one, parameters, present) for one in saddles)
        nodes, durations = coordinates.taken_from(cycle.coordinates, nodes), loop.durations[intervals % count]
        legs.append(Leg(coordinates, nodes, durations, coordinates.nodes(saddles), (source, target), parameters))
    return legs


def _coordinates_between(space: Workspace, cycle: Cycle, states: Matrix, saddles: Matrix) -> Coordinates:
    """The cycle's own, on the face that the leg lies in. A variable that ends at zero cannot be a logarithm."""
    distances = (np.abs(states - saddles[:, None]) / extents_of(space, cycle)).max(axis=2).min(axis=0)
    midway = np.abs(states[distances > distances.max() / 2]).max(axis=0)
    there = saddles.any(axis=0) | (midway > ABSENT_SHARE * np.abs(cycle.levels).max(axis=0))
    size, present, logarithmic, units = cycle.coordinates
    support = space.system.invariance.closure(frozenset(np.flatnonzero(there).tolist()))
    kept = np.isin(present, list(support))
    return Coordinates(size, present[kept], (logarithmic & saddles[:, present].all(axis=0))[kept], units[kept])
