"""Homoclinic orbits that no known cycle leads to, from the side on which a saddle's separatrix comes back past it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from bifurc.arrays import Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.search.connections.contour import Contour
from bifurc.search.connections.legs import Leg, with_tails
from bifurc.search.connections.locate import confirmed
from bifurc.search.connections.saddles import equilibrium_near, unstable_count
from bifurc.search.connections.separatrices import STEPS, Run, Separatrix, escape_of, followed, separatrix_of, sizes_at
from bifurc.search.connections.straddle import straddled
from bifurc.search.cycles import mesh
from bifurc.search.cycles.coordinates import coordinates_for, has_own_factor
from bifurc.search.cycles.integrator import Integrator
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.solver import Solver, packed
from bifurc.search.cycles.starts import Start
from bifurc.search.cycles.tracer import MOST_REFITS, refitted

# A separatrix passes its saddle while it is within this share of its greatest distance so far.
PASSING = 0.7
# An interval is halved so many times, which brings it to the error of the steps. A pass that is then within this share
# of the greatest distance is worth Newton's method.
HALVINGS, CLOSE = 14, 0.25
# The cycle that is started beside a loop stays about this share of its size from the saddle, or nearer if it must.
SEED_GAPS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)


class Shot(NamedTuple):
    separatrix: Separatrix
    # 1 if it leaves the saddle again the same way, -1 if the other way, and 0 if it does not come back.
    side: int = 0
    # The same for the side on which it runs off in the end.
    escape: int = 0
    run: Run | None = None
    # The step at which it passes nearest, and that distance as a share of its greatest.
    nearest: int = 0
    miss: float = 1.0


def loops_along(
    integrator: Integrator, values: Vector, states: Matrix, backwards: bool, known: Sequence[float]
) -> Iterator[Contour]:
    """Between the points of a branch of equilibria, except where one of the `known` values lies."""
    line: list[Separatrix | None] = []
    for value, state in zip(values.tolist(), states, strict=True):
        line.append(_returning(integrator, state, value, backwards, line[-1] if line else None))
    for way in (line, [one and one.opposite() for one in line]):
        for first, second in pairwise(one and _shot(integrator, one) for one in way):
            if not first or not second:
                continue
            low, high = sorted([first.separatrix.value, second.separatrix.value])
            if not any(low <= value <= high for value in known):
                yield from _loops_between(integrator, first, second, HALVINGS)


def _returning(
    integrator: Integrator, state: Vector, value: float, backwards: bool, like: Separatrix | None
) -> Separatrix | None:
    """The separatrix that leaves as `like` does. None if it is an invasion, since that could never come back."""
    if (found := separatrix_of(integrator, state, value, backwards)) is None:
        return None
    invades = (state == 0) & (found.direction != 0)
    if invades.any() and has_own_factor(integrator.space, frozenset(range(len(state))))[invades].any():
        return None
    return found.opposite() if like and like.measure @ found.direction < 0 else found


def _shot(integrator: Integrator, separatrix: Separatrix) -> Shot:
    if (run := followed(integrator, separatrix, STEPS)) is None:
        return Shot(separatrix)
    offsets = run.coordinates.states(run.nodes) - separatrix.saddle
    distances = np.linalg.norm(offsets / sizes_at(integrator, separatrix.saddle), axis=1)
    shares = distances / np.maximum.accumulate(distances)
    escape = escape_of(integrator, separatrix, run)
    if not len(passing := np.flatnonzero(shares < PASSING)):
        return Shot(separatrix, 0, escape, run)
    first_pass = passing[passing - passing[0] == np.arange(len(passing))]
    nearest = int(first_pass[shares[first_pass].argmin()])
    side = 1 if separatrix.measure @ offsets[nearest] > 0 else -1
    return Shot(separatrix, side, escape, run, nearest, float(shares[nearest]))


def _loop_between(integrator: Integrator, first: Shot, second: Shot) -> Contour | None:
    """For two shots that are as close as the steps allow."""
    best, run = min(first, second, key=lambda shot: shot.miss), None
    if first.side * second.side < 0 and best.miss < CLOSE and best.run:
        run = best.run._replace(times=best.run.times[: best.nearest + 1], nodes=best.run.nodes[: best.nearest + 1])
    elif first.escape * second.escape < 0 and first.run and second.run:
        run = straddled(integrator, best.separatrix, first.run, second.run)
    return confirmed(integrator.space, _guess(integrator, best.separatrix, run)) if run else None


def _loops_between(integrator: Integrator, first: Shot, second: Shot, halvings: int) -> Iterator[Contour]:
    # After a close pass, the side on which a separatrix escapes may change without end.
    if first.side == second.side and (first.escape * second.escape >= 0 or max(first.miss, second.miss) < CLOSE):
        return
    if not halvings:
        yield from filter(None, [_loop_between(integrator, first, second)])
        return
    one, other = first.separatrix, second.separatrix
    value, guess = (one.value + other.value) / 2, (one.saddle + other.saddle) / 2
    state = equilibrium_near(integrator.space.system, guess, np.array([value]), sizes_at(integrator, guess))
    if state is not None and (middle := _returning(integrator, state, value, one.rate < 0, one)):
        shot = _shot(integrator, middle)
        yield from _loops_between(integrator, first, shot, halvings - 1)
        yield from _loops_between(integrator, shot, second, halvings - 1)


def _guess(integrator: Integrator, separatrix: Separatrix, run: Run) -> Contour:
    space, saddle, parameters = integrator.space, separatrix.saddle, np.array([separatrix.value])
    order, present = run.times.argsort(), run.coordinates.present.tolist()
    times, states = run.times[order], run.coordinates.states(run.nodes[order])
    coordinates = coordinates_for(space, frozenset(present), states, separatrix.value)
    coordinates = coordinates._replace(logarithmic=coordinates.logarithmic & (saddle != 0)[present])
    durations = np.diff(times)
    nodes = CubicSpline(times, coordinates.nodes(states))(np.append(times[0] + mesh.node_times(durations), times[-1]))
    unstable = unstable_count(space.system, saddle, parameters, present)
    ends = coordinates.nodes(np.array([saddle, saddle]))
    return Contour((Leg(coordinates, nodes, durations, ends, (unstable, unstable), parameters),))


def cycle_beside(integrator: Integrator, contour: Contour) -> Start | None:
    """The loop is closed, and the parameter is found at which a cycle has that period."""
    (leg,), space = contour.legs, integrator.space
    solver = Solver(space, leg.coordinates)
    for gap in SEED_GAPS:
        short = with_tails(space.system, leg, gap).remeshed(tolerances.MESH_ERROR)
        loop = Loop(short.nodes[:-1], short.durations)
        point = packed(loop.nodes, np.log(loop.durations), float(leg.parameters[0]))
        orbit = solver.converged(point, packed(0 * loop.nodes, 1.0, 0))
        if orbit and space.low < orbit.value < space.high:
            for _ in range(MOST_REFITS):
                orbit = refitted(solver, orbit, tolerances.MESH_ERROR)
            return Start(solver, orbit)
    return None
