"""The stable states that a diagram already shows at one value of the parameter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics.trajectories.settling import LINE, Targets
from bifurc.search.cycles.coordinates import Coordinates
from bifurc.search.cycles.junctions import Track
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.recurrence import distance_from, extents_of
from bifurc.search.cycles.solver import Cycle, Solution, Solver
from bifurc.search.cycles.targets import Target, targets_of

# A run that stays this near a stable state, as a share of its size or its extent, is taken to end there.
NEAR = 0.02


def attractors_of(space: Workspace, states: Sequence[Vector], cycles: Sequence[Cycle]) -> Targets:
    """A run must stay near a cycle for a whole period, since another may share a part of its way."""
    lines = [(np.array([state, state]), np.maximum(np.abs(state), space.state_floor), 0.0) for state in states]
    lines += [(line := _closed_line(cycle), _extents(space, line), cycle.period) for cycle in cycles]
    targets = [Target(LINE, -NEAR * sizes, NEAR * sizes, stay=stay, line=line) for line, sizes, stay in lines]
    return targets_of(space.system.size, targets)


def _extents(space: Workspace, states: Matrix) -> Vector:
    return extents_of(states, np.maximum(np.abs(states).max(axis=0), space.state_floor))


def _closed_line(cycle: Cycle) -> Matrix:
    return cycle.coordinates.states(np.concatenate([cycle.loop.nodes, cycle.loop.nodes[:1]]))


class Traced:
    """The orbits of the families in `tracks`, at any value of the parameter. That list may grow."""

    def __init__(self, space: Workspace, tracks: Sequence[Track]) -> None:
        self.space, self.tracks = space, tracks
        self._solvers: dict[int, Solver] = {}

    def stable_at(self, value: float) -> Iterator[Cycle]:
        """Near enough to tell that a run has reached them. Within a stable stretch the tangent gives that."""
        for pair in self._steps_over(value):
            if all(map(is_stable, pair)) and (prediction := next(_predictions(pair, value), None)):
                end, guess = prediction
                nodes, logs = self._solver_for(end.coordinates).parts(guess)
                loop = Loop(nodes, np.exp(logs))
                yield replace(end, loop=loop, period=loop.period)
            elif any(map(is_stable, pair)) and (orbit := self._between(pair, value)) and is_stable(orbit):
                yield orbit

    def holds(self, orbit: Cycle) -> bool:
        for pair in self._steps_over(orbit.value):
            if max(self._gap(orbit, end) for end in pair) < 2 * self._gap(*pair) + NEAR:
                # Where Newton's method fails, as it may among canards, to lie within the step is all that can be asked.
                exact = self._between(pair, orbit.value)
                if exact is None or self.is_same(exact, orbit):
                    return True
        return False

    def _gap(self, first: Cycle, second: Cycle) -> float:
        """How unlike two orbits are in their levels and periods. What rounding leaves of a zero does not count."""
        extents = _extents(self.space, np.concatenate([first.levels, second.levels]))
        return max(float((np.abs(first.levels - second.levels) / extents).max()), abs(first.period / second.period - 1))

    def is_same(self, first: Cycle, second: Cycle) -> bool:
        """Waves that travel opposite ways round a ring have one period and the same levels, so places count too."""
        line, point = _closed_line(first), second.coordinates.states(second.loop.nodes[:1])[0]
        return self._gap(first, second) < NEAR and distance_from(line, point, _extents(self.space, line)) < NEAR

    def _steps_over(self, value: float) -> Iterator[tuple[Cycle, Cycle]]:
        for track in self.tracks:
            for first, second in pairwise(member.orbit for member in track.members):
                if (first.value - value) * (second.value - value) <= 0:
                    yield first, second

    def _between(self, pair: tuple[Cycle, Cycle], value: float) -> Solution | None:
        for end, guess in _predictions(pair, value):
            orbit = self._solver_for(end.coordinates).converged(guess, np.eye(1, len(guess), len(guess) - 1)[0])
            if orbit and self._gap(orbit, end) < 2 * self._gap(*pair) + NEAR:
                return orbit
        return None

    def _solver_for(self, coordinates: Coordinates) -> Solver:
        if id(coordinates) not in self._solvers:
            self._solvers[id(coordinates)] = Solver(self.space, coordinates)
        return self._solvers[id(coordinates)]


def _predictions(pair: tuple[Cycle, Cycle], value: float) -> Iterator[tuple[Solution, Vector]]:
    """Each end of a step, the nearer first, with the point on its tangent that has this value. A fold has none."""
    for end in sorted(pair, key=lambda end: abs(end.value - value)):
        if isinstance(end, Solution) and abs(value - end.value) < abs(end.tangent[-1]):
            yield end, end.point + (value - end.value) / end.tangent[-1] * end.tangent


def is_stable(orbit: Cycle) -> bool:
    return bool(orbit.logs[1:].max() < -orbit.noise)
