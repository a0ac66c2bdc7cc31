"""One trajectory, followed a stretch at a time until it is clear where it ends."""

from typing import Literal

import numpy as np

from bifurc.arrays import Flags, Matrix, Vector
from bifurc.drivers.workspace import Workspace, wobbles
from bifurc.numerics.tolerances import SAME_POINT
from bifurc.numerics.trajectories.settling import OPEN, RETURNING, Targets
from bifurc.numerics.trajectories.stepping import EXTRAS, WORK
from bifurc.search.cycles.attractors import attractors_of, is_stable
from bifurc.search.cycles.coordinates import Coordinates, coordinates_for, turns_of
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.recurrence import REPEATED, RETURNED, distance_from, extents_of, last_return, magnitudes_of
from bifurc.search.cycles.shapes import FADED
from bifurc.search.cycles.starts import Start, seeded
from bifurc.structure.faces import Support

# "ended" is at an equilibrium, on a known cycle or out of bounds. A "cycle" has been converged, and an "unconverged"
# one could not be. A "neutral" orbit closes but does not attract. The last two are for runs that may go on.
Fate = Literal["ended", "cycle", "unconverged", "neutral", "wandering", "drifting"]

# A run stays bounded if its second half is within this share of the first half's extent from that half.
OVERSHOOT = 0.5


class Trajectory:
    def __init__(self, integrator: Integrator, state: Vector, value: float) -> None:
        self.integrator, self.space, self.value = integrator.through(state), integrator.space, value
        self.coordinates, (self._run,) = self.integrator.coordinates, self.integrator.started(state[None])
        self.fate: Fate = "drifting" if len(self.coordinates.present) > 1 else "ended"
        # The cycle that it has settled on, and the period of one that could not be converged.
        self.cycle: Start | None = None
        self.period = 0.0

    @property
    def is_open(self) -> bool:
        return self.fate in ("wandering", "drifting")

    def follow(self, known: Targets, steps: int) -> float:
        """Returns the number of operations that this took."""
        self._run[WORK] = 0.0
        path = self.integrator.record(self._run, known, steps, self.value)
        # Steps that no longer show in the time are caught at a pole.
        if path.fate == OPEN and len(path.times) > steps:
            # What follows takes the extremes of each coordinate, which is much quicker if it lies in one piece.
            self._unwind(nodes := np.asfortranarray(path.nodes))
            self._run[:-EXTRAS] = nodes[-1]
            self.fate = self._judged(path.times, nodes)
        else:
            self.fate = "drifting" if path.fate == RETURNING else "ended"
        return float(self._run[WORK]) * self.integrator.step_cost

    def _unwind(self, nodes: Matrix) -> None:
        """Take whole turns off each angle, so that a cycle is not found once in every turn."""
        system, coordinates = self.space.system, self.coordinates
        for place in np.flatnonzero((turns_of(self.space) > 0)[coordinates.present] & ~coordinates.logarithmic):
            index, unit = coordinates.present[place], coordinates.units[place]
            low, turn = system.lower[index] / unit, (system.upper[index] - system.lower[index]) / unit
            nodes[:, place] -= turn * ((nodes[len(nodes) // 2 :, place].mean() - low) // turn)

    def _judged(self, times: Vector, nodes: Matrix) -> Fate:
        floor, (lower, upper) = self.space.state_floor, self.space.system.compiled.bounds
        states = np.asfortranarray(self.coordinates.states(nodes[len(nodes) // 2 :]))
        if ((states < lower - FADED * floor) | (states > upper + FADED * floor)).any():
            return "ended"
        if (np.ptp(nodes, axis=0) < FADED * magnitudes_of(self.space, self.coordinates, nodes)).all():
            return "ended"  # So many steps for so little: it is caught at a jump or a pole.
        living = np.isin(self.coordinates.present, list(support := self._survivors(states)))
        if len(support) < 2:
            return "drifting"
        face = self.coordinates.on_face(support)
        nodes = nodes[:, living]
        magnitudes = magnitudes_of(self.space, face, nodes[len(nodes) // 2 :])
        if back := last_return(times, nodes, magnitudes):
            cycle = cycle_near(self.space, face, back.loop, self.value)
            if cycle and self._is_attracted_by(cycle):
                self.cycle = cycle
                return "cycle"
            if back.gap < REPEATED and (fate := self._nudged(back.loop, living, magnitudes, len(times))):
                self.period = back.loop.period
                return fate
        return "wandering" if _wanders(nodes, magnitudes) else "drifting"

    def _survivors(self, states: Matrix) -> Support:
        """The face that is left without the variables that are all but gone, and still falling."""
        early, late = (np.abs(half).max(axis=0) for half in np.array_split(states, 2))
        dying = (late < FADED * self.space.state_floor) & (late <= early)
        return self.space.system.invariance.closure(frozenset(np.flatnonzero(~dying).tolist()))

    def _is_attracted_by(self, cycle: Start) -> bool:
        """Variables that are absent from the run cannot invade its cycle."""
        orbit, present = cycle.orbit, len(self.coordinates.present)
        alone = len(cycle.solver.support) == present
        return is_stable(orbit) or (alone and bool(orbit.logs[1:present].max() < -orbit.noise))

    def _nudged(self, loop: Loop, living: Flags, magnitudes: Vector, steps: int) -> Fate | None:
        """Whether a loop that repeats draws the runs from beside it back, or leaves them on loops of their own."""
        extents, nothing = extents_of(loop.nodes, magnitudes), attractors_of(self.space, (), ())
        line = np.concatenate([loop.nodes, loop.nodes[:1]])
        for wobble in wobbles(len(extents)):
            run = self._run.copy()
            run[:-EXTRAS][living] += RETURNED * (1 + wobble) * extents
            path = self.integrator.record(run, nothing, steps, self.value)
            self._run[WORK] = run[WORK]
            back = path.fate == OPEN and last_return(path.times, np.asfortranarray(path.nodes[:, living]), magnitudes)
            if not back or back.gap > REPEATED:
                return None
            if (np.abs(np.ptp(back.loop.nodes, axis=0) - np.ptp(loop.nodes, axis=0)) > REPEATED * extents).any():
                return "neutral"
            if distance_from(line, back.loop.nodes[0], extents) > REPEATED:
                return None  # On a torus, a loop of many turns all but closes wherever it begins.
        return "unconverged"


def cycle_near(space: Workspace, coordinates: Coordinates, loop: Loop, value: float) -> Start | None:
    """The orbit near a loop, once round: a run that spirals in on a cycle may come nearest to itself after several."""
    fitted = coordinates_for(space, frozenset(coordinates.present.tolist()), coordinates.states(loop.nodes), value)
    rough = Loop(fitted.taken_from(coordinates, loop.nodes), loop.durations)
    if (start := seeded(space, fitted, rough, value)) is None:
        return None
    # Variables that were dying out too slowly to be left out come out as rounding error.
    kept = np.abs(start.orbit.levels).max(axis=0) > SAME_POINT * space.state_floor
    kept[fitted.present[fitted.logarithmic]] = True
    if (support := space.system.invariance.closure(frozenset(np.flatnonzero(kept).tolist()))) < start.solver.support:
        face = fitted.on_face(support)
        return cycle_near(space, face, Loop(face.taken_from(fitted, rough.nodes), rough.durations), value)
    turns = start.orbit.loop.repeated().repeated()
    back = last_return(turns.times(), turns.nodes, magnitudes_of(space, fitted, turns.nodes))
    if back and back.loop.period < (0.5 + RETURNED) * start.orbit.period:
        return seeded(space, fitted, back.loop, value)
    return start


def _wanders(nodes: Matrix, magnitudes: Vector) -> bool:
    """Whether the second half of a stretch covers much the same ground as the first."""
    early, late = np.array_split(nodes, 2)
    room = OVERSHOOT * extents_of(early, magnitudes)
    bounded = (late.min(axis=0) > early.min(axis=0) - room) & (late.max(axis=0) < early.max(axis=0) + room)
    before, now = ((np.ptp(half, axis=0) / magnitudes).max() for half in (early, late))
    return bool(bounded.all() and now > max(OVERSHOOT * before, FADED))
