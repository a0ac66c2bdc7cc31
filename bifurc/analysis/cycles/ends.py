"""Where and why a family of cycles ends."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from bifurc.analysis.cycles.solver import Cycle, Solution, Solver
from bifurc.model.faces import Support
from bifurc.numerics.cycles import PLUS_ONE
from bifurc.numerics.kernel import Matrix

End = Literal[
    "range", "hopf", "period_doubling", "branch_point", "boundary", "infinite_period", "unbounded", "closed", "failed"
]

# The amplitude, and the share of its largest size so far, at which an oscillation or a population is as good as gone.
FADED = 1e-3
# The parameter has reached its limit once it moves by less than this while the period grows by the given factor. If
# the family can be followed no further, the second figure will do.
AT_LIMIT, NEAR_LIMIT, LONGER = 1e-7, 1e-4, 1.5
# Where an orbit lingers by an equilibrium, a whole period at that speed would cover less than this share of it.
LINGERING = 1e-2
# The parameter's share of the tangent below which a family has all but stopped moving in the parameter.
STEADY = 1e-5
# A family closes on a simpler one only where a multiplier is this near to 1. Closer than the second figure, as a
# share of the amplitude, the error of the mesh could lead it onto the other family.
NEAR_ONE, MERGING = 0.05, 0.02
# This share of its floor is as near as the parameter comes to a value of zero at which the equations degenerate.
NEAR_ZERO = 0.03


class Lookout:
    """Watches one family, orbit by orbit. It may end on one of the `branch_points`, or else come back to `seed`."""

    def __init__(self, solver: Solver, branch_points: Sequence[Cycle] = (), seed: Solution | None = None) -> None:
        self.solver, self.space, self.branch_points, self.seed = solver, solver.space, branch_points, seed
        model = self.space.system.model
        self._bounds = np.array([model.bounds.get(name, (-np.inf, np.inf)) for name in model.variables]).T
        if model.nonnegative:
            self._bounds[0] = np.maximum(self._bounds[0], 0)
        self._peaks, self._widest = np.zeros(len(model.variables)), 0.0
        # The face that the family comes down on, if it does.
        self.onto: Support = solver.support

    def cut(self, start: Solution, end: Solution) -> tuple[Solution, End | None]:
        """The part of a step that is within the range and the bounds, and why the family ends there if it does."""
        space, column = self.space, len(start.sizes) - 1
        reason: End | None = None
        if self.seed and self._comes_back(self.seed, start, end):
            return self.solver.located(start, end, column, self.seed.value)[0], "closed"
        if not space.low <= end.value <= space.high:
            edge = min(max(end.value, space.low), space.high)
            end, reason = self.solver.located(start, end, column, edge)[0], "range"
        if not self.within_bounds(end):
            for _ in range(30):
                if (middle := self.solver.between(start, end, 0.5)) is None:
                    break
                start, end = (middle, end) if self.within_bounds(middle) else (start, middle)
            return start, "boundary"
        if start.drift * end.drift < 0 and self._passes_through_half(start, end):
            return start, "period_doubling"
        return end, reason

    def within_bounds(self, orbit: Cycle) -> bool:
        return bool((orbit.levels[0] >= self._bounds[0]).all() and (orbit.levels[1] <= self._bounds[1]).all())

    def end_at(self, orbits: Sequence[Solution]) -> End | None:
        if len(orbits) < 2:
            return None
        previous, orbit = orbits[-2:]
        sizes, amplitude = np.abs(orbit.levels[:2]).max(axis=0), self.solver.amplitude(orbit)
        self._peaks, self._widest = np.maximum(self._peaks, sizes), max(self._widest, amplitude)
        if amplitude < min(FADED, self._widest / 10):
            return "hopf"
        if abs(orbit.drift) < STEADY:
            if (sizes < FADED * self._peaks).any() and self._lands(sizes):
                return "boundary"
            if self._runs_away(orbits):
                return "unbounded"
        if abs(orbit.monitors[PLUS_ONE]) < min(NEAR_ONE, abs(previous.monitors[PLUS_ONE])):
            if np.abs(half_difference(orbit)).max() < min(MERGING, np.abs(half_difference(previous)).max()):
                return "period_doubling"
            if any(self.gap(orbit, point) < min(MERGING, self.gap(previous, point)) for point in self.branch_points):
                return "branch_point"
        if orbit.period > previous.period and self._period_diverges(orbits, AT_LIMIT):
            return "infinite_period"
        return self._end_near_zero(orbits, NEAR_ZERO) if abs(orbit.value) < abs(previous.value) else None

    def end_after_failure(self, orbits: Sequence[Solution]) -> End:
        if self._period_diverges(orbits, NEAR_LIMIT):
            return "infinite_period"
        return "unbounded" if self._runs_away(orbits) else self._end_near_zero(orbits, 1.0) or "failed"

    def _lands(self, sizes: Matrix) -> bool:
        lasting = frozenset(np.flatnonzero(sizes > 30 * FADED * self._peaks).tolist())
        self.onto = self.space.system.invariance.closure(lasting)
        return bool(self.onto) and self.onto != self.solver.support

    def _runs_away(self, orbits: Sequence[Solution]) -> bool:
        first, last = (np.abs(orbit.levels[:2]).max(axis=0) for orbit in (orbits[0], orbits[-1]))
        return bool((last > 100 * np.maximum(self.space.walk.far[:-1], first)).any())

    def _period_diverges(self, orbits: Sequence[Solution], tolerance: float) -> bool:
        """A canard's period also grows while the parameter stands still, but the orbit lingers nowhere."""
        last = orbits[-1]
        for orbit in reversed(orbits):
            if abs(orbit.value - last.value) > tolerance * last.sizes[-1]:
                return False
            if LONGER * orbit.period < last.period:
                return slowest(last)[1] < LINGERING or last.period > orbits[0].period / tolerance
        return False

    def _end_near_zero(self, orbits: Sequence[Solution], share: float) -> End | None:
        """A rate or a time scale that goes to zero is approached for ever, by ever slower or stiffer orbits."""
        space, last = self.space, orbits[-1]
        if not space.low <= 0 <= space.high or abs(last.value) > share * space.walk.floor[-1]:
            return None
        earlier = next((orbit for orbit in reversed(orbits) if abs(orbit.value) > 10 * abs(last.value)), last)
        if LONGER * earlier.period < last.period:
            return "infinite_period"
        undefined = not np.isfinite(space.system.rates(np.append(last.levels[2], 0.0))).all()
        return "range" if undefined and 0 in (space.low, space.high) else None

    def _passes_through_half(self, start: Solution, end: Solution) -> bool:
        """Whether the two halves of the orbit change places during this step, and so are the same somewhere in it."""
        before, after = half_difference(start), half_difference(end)
        return bool((before * after).sum() < 0 and np.abs(before).max() < 2 * self.space.walk.longest)

    def _comes_back(self, seed: Solution, start: Solution, end: Solution) -> bool:
        if (start.value - seed.value) * seed.drift >= 0 or (end.value - seed.value) * seed.drift < 0:
            return False
        return self.gap(self.solver.located(start, end, len(start.sizes) - 1, seed.value)[0], seed) < FADED

    def gap(self, orbit: Cycle, other: Cycle) -> float:
        return gap(orbit, other, self.space.parameter_size(orbit.value))


def gap(orbit: Cycle, other: Cycle, parameter_size: float) -> float:
    """How unlike two orbits are, by measures that do not depend on their phases or their meshes."""
    swings = np.maximum(orbit.levels[1] - orbit.levels[0], other.levels[1] - other.levels[0])
    sizes = swings + FADED * np.abs(orbit.levels[2]) + np.finfo(float).tiny
    shape = float((np.abs(orbit.levels - other.levels) / sizes).max())
    return max(shape, abs(orbit.value - other.value) / parameter_size, abs(orbit.period / other.period - 1))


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
    return states[loop.degree * int(speeds.argmin())], float(speeds.min() * orbit.period)
