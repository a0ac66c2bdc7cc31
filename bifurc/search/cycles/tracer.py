"""Following a family of cycles one way, on a mesh that is kept suited to each orbit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bifurc.numerics import tolerances
from bifurc.numerics.collocation.cycles import RECENT, carry_over
from bifurc.numerics.collocation.meshes import GRADING
from bifurc.search.cycles import End, mesh
from bifurc.search.cycles.ends import Lookout
from bifurc.search.cycles.solver import Solution, Solver

FIRST_STEP = 0.02
# A family is taken to have no end after this many orbits, or once they hold this many numbers together.
MOST_ORBITS, MOST_NUMBERS = 4000, 3e7
# The mesh is renewed when its worst error is this many times the tolerance, or when this share of it would do.
OVERDUE, SPARE = 6.0, 0.75
# The least tolerance to which the trivial multiplier, or a failed step, can drive the mesh.
FINEST = 1e-4 * tolerances.MESH_ERROR
# The tolerance falls by these factors after a failed step, and while the trivial multiplier misses its aim.
AFTER_FAILURE, TIGHTER, MOST_REFITS = 30, 4, 3
# It rises by the first once that multiplier is the second factor within its aim.
LOOSER, WELL_WITHIN = 1.5, 30


@dataclass(eq=False)
class Path:
    solver: Solver
    orbits: list[Solution]
    # Step k leads from `orbits[k]` to `reached[k]`, which is the next orbit before any change of mesh.
    reached: list[Solution] = field(default_factory=list)
    end: End = "failed"


class Tracer:
    def __init__(self, solver: Solver, first: Solution, lookout: Lookout) -> None:
        self.path, self.solver, self.lookout = Path(solver, [first]), solver, lookout
        # A mesh that was made fine for the sake of the trivial multiplier stays so.
        is_ample = first.error < tolerances.TRIVIAL_AIM / WELL_WITHIN
        self.tolerance = min(math.inf if is_ample else max(first.worst_error, FINEST), tolerances.MESH_ERROR)
        self._recent, self._step = [first.row], FIRST_STEP
        # The orbits that the solver has already gone on to, the next one last, each with the step after it.
        self._ahead: list[tuple[Solution, float]] = []

    def run(self, goes_on: Callable[[Sequence[Solution]], bool]) -> Path:
        """`goes_on` is shown the orbits after each step, and may give up a family that is unstable."""
        path, numbers = self.path, 0
        while len(path.orbits) < MOST_ORBITS and numbers < MOST_NUMBERS:
            if (ahead := self._next() or self._retry()) is None or _outgrows_mesh(ahead):
                break
            whole, (ahead, end) = ahead, self.lookout.cut(path.orbits[-1], ahead)
            if ahead is not whole:
                self._ahead.clear()
            if ahead is not path.orbits[-1]:
                self._recent = [*self._recent[1 - RECENT :], ahead.row]
                path.reached.append(ahead)
                path.orbits.append(self._settled(ahead))
            numbers += len(ahead.row)
            if end := end or self.lookout.end_at(path.orbits) or (None if goes_on(path.orbits) else "unstable"):
                path.end = end
                return path
        path.end = self.lookout.end_after_failure(path.orbits)
        return path

    def _next(self) -> Solution | None:
        if not self._ahead:
            count = len(self.path.orbits[-1].sizes)
            self._ahead = self.solver.advanced(self._recent, count, self._step, OVERDUE * self.tolerance)[::-1]
        ahead, self._step = self._ahead.pop() if self._ahead else (None, 0.0)
        return ahead

    def _retry(self) -> Solution | None:
        """What stops short steps is most often a mesh that is too coarse."""
        while self.tolerance > FINEST:
            self.tolerance /= AFTER_FAILURE
            self.path.orbits[-1], self._step = self._settled(self.path.orbits[-1]), FIRST_STEP
            if ahead := self._next():
                return ahead
        return None

    def _settled(self, orbit: Solution) -> Solution:
        """The orbit on a mesh that suits it."""
        if orbit.error < tolerances.TRIVIAL_AIM / WELL_WITHIN:
            self.tolerance = min(LOOSER * self.tolerance, tolerances.MESH_ERROR)
        fitted, self.tolerance = settled(self.solver, orbit, self.tolerance, MOST_REFITS)
        return self._moved_to(orbit, fitted)

    def _moved_to(self, old: Solution, new: Solution) -> Solution:
        if new is not old:
            rows = np.empty((len(self._recent), len(new.row)))
            carry_over(np.array(self._recent), old.sizes, new.row, len(new.sizes), rows)
            self._recent, self._ahead = list(rows), []
        return new


def _outgrows_mesh(orbit: Solution) -> bool:
    return len(orbit.errors) >= mesh.MOST_INTERVALS and orbit.worst_error > OVERDUE * tolerances.MESH_ERROR


def settled(solver: Solver, orbit: Solution, tolerance: float, refits: int) -> tuple[Solution, float]:
    """The orbit after up to so many changes of mesh, and the tolerance that its trivial multiplier has called for."""
    for _ in range(refits):
        if orbit.error > tolerances.TRIVIAL_AIM:
            tolerance = max(tolerance / TIGHTER, FINEST)
        moved = refitted(solver, orbit, tolerance)
        # The tolerance may have to fall twice before the mesh is overdue. A small miss can wait for the next orbit.
        if moved is orbit and (orbit.error < tolerances.TRIVIAL_LIMIT / tolerances.CLEAR or tolerance == FINEST):
            break
        orbit = moved
    return orbit, tolerance


def refitted(solver: Solver, orbit: Solution, tolerance: float) -> Solution:
    """The orbit on a better mesh, or itself if it needs none or there is none."""
    intervals = len(orbit.errors)
    coarse = orbit.worst_error > OVERDUE * tolerance and intervals < mesh.MOST_INTERVALS
    enough = SPARE * intervals - mesh.FEWEST_INTERVALS
    if not coarse and (intervals / GRADING > enough or mesh.needed(orbit.errors, tolerance).sum() > enough):
        return orbit
    return solver.moved(orbit, mesh.adapted(orbit.loop.durations, orbit.errors, tolerance)) or orbit
