"""Cycles beyond the end of a family, for a connection that its last orbits do not yet show, or that has no tangents.

There are no projection conditions where two equilibria cross, or where the equations have no derivative, as a
ratio-dependent model has none at the origin. The value is then that which ever longer cycles agree on.
"""

from collections.abc import Sequence

import numpy as np

from bifurc.arrays import Matrix
from bifurc.drivers.workspace import Workspace
from bifurc.search.connections.itinerary import corners_of, visits_of
from bifurc.search.cycles import End
from bifurc.search.cycles.ends import Lookout, limit_size
from bifurc.search.cycles.solver import Cycle, Solution, Solver
from bifurc.search.cycles.tracer import Tracer

# The period grows by this factor at a time, within so many orbits.
STRETCH, MOST_ORBITS = 1.6, 60
# A value is confirmed if neither a longer period nor a finer mesh moves it by this share of the parameter's size.
SETTLED = 3e-9


class _UntilLonger(Lookout):
    def cut(self, start: Solution, end: Solution) -> tuple[Solution, End | None]:
        return end, None

    def end_at(self, orbits: Sequence[Solution]) -> End | None:
        return "infinite_period" if orbits[-1].period > STRETCH * orbits[0].period else None


def longer_orbits(space: Workspace, last: Cycle) -> list[Cycle]:
    """The orbits that come after `last`. None of them, unless the period goes on growing."""
    if not isinstance(last, Solution):
        return []
    solver = Solver(space, last.coordinates)
    orbits = Tracer(solver, last, _UntilLonger(solver)).run(lambda orbits: len(orbits) < MOST_ORBITS).orbits
    return [*orbits[1:]] if orbits[-1].period > STRETCH * last.period else []


def limit_without_derivative(space: Workspace, earlier: Cycle, last: Cycle) -> tuple[float, Matrix] | None:
    """The value and the equilibria of a connection through a point with no derivative, from two of its long cycles."""
    corners = corners_of(space, last, earlier)
    if all(np.isfinite(space.system.jacobian(np.append(state, last.value))).all() for state in corners):
        return None
    coarse, fine = (_refined(space, orbit) for orbit in (earlier, last))
    finest = fine and _refined(space, fine)
    if not coarse or not fine or not finest:
        return None
    settled = np.ptp([coarse.value, fine.value, finest.value]) < SETTLED * limit_size(space, last.value)
    return (finest.value, np.array(corners)) if settled else None


def ends_at_crossing(space: Workspace, earlier: Cycle, last: Cycle, value: float) -> bool:
    """Whether a loop of one saddle cannot be told from the crossing at this value, at which that saddle appears."""
    near = max(abs(orbit.value - value) for orbit in (earlier, last)) < SETTLED * limit_size(space, value)
    return near and len(visits_of(space, last, earlier)) == 1


def _refined(space: Workspace, orbit: Cycle) -> Solution | None:
    halves = np.repeat(orbit.loop.durations / 2, 2)
    return Solver(space, orbit.coordinates).moved(orbit, halves) if isinstance(orbit, Solution) else None
