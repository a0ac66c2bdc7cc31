"""From the last orbits of a family whose period grows without bound to the connection that ends it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.search.connections.boundary_value import Accuracy, Problem
from bifurc.search.connections.contour import Contour
from bifurc.search.connections.itinerary import distances_from, legs_of, visits_of
from bifurc.search.connections.legs import Leg, with_tails
from bifurc.search.connections.resonance import at_resonance
from bifurc.search.cycles.ends import LONGER, MERGING, NEAR_LIMIT, limit_size
from bifurc.search.cycles.solver import Cycle

FIRST = Accuracy(error=1e-6, gap=1e-4, correction=1e-9)
# Each check halves every interval, and takes the ends to the next of these gaps.
FINER_GAPS = (1e-6, 1e-7, 1e-8)
# A value is confirmed once a check moves it by less than this share of the parameter's size. That is the error of
# the value before the check, and the one after it is some hundred times better.
CONFIRMED = 1e-9
# The legs of a symmetric contour are located one by one, and must agree this well.
AGREED = 1e-8
# The connection lies no further from the last orbit than this many times the parameter's last moves.
REMAINING = 10
# Towards a saddle-node the period grows in step with one over the root of the distance, to within this share.
IN_STEP = 0.2


def shorter_orbit(orbits: Sequence[Cycle], factor: float = LONGER) -> int:
    """The place of the last orbit whose period is shorter than the last of all by this factor, or else of the first."""
    return max((place for place, orbit in enumerate(orbits) if factor * orbit.period < orbits[-1].period), default=0)


def contour_at_end(space: Workspace, orbits: Sequence[Cycle]) -> Contour | None:
    """The homoclinic orbit or heteroclinic cycle that these orbits approach. None unless it is confirmed."""
    last, recent = orbits[-1], orbits[shorter_orbit(orbits) :]
    if not (visits := visits_of(space, last, recent[0])):
        return None
    contour = confirmed(space, Contour(tuple(legs_of(space, last, visits))))
    reach = REMAINING * np.ptp([orbit.value for orbit in recent]) + NEAR_LIMIT * limit_size(space, last.value)
    return contour if contour and abs(contour.parameters[0] - last.value) < reach else None


def confirmed(space: Workspace, guess: Contour) -> Contour | None:
    """The contour near a guess, if finer meshes and longer times agree on its value."""
    problem = Problem(space.system, np.array([limit_size(space, guess.parameters[0])]))
    if any(leg.codimension not in (0, 1) or len(leg.durations) < 2 for leg in guess.legs):
        return None
    legs = [with_tails(space.system, leg, FIRST.gap) for leg in guess.legs]
    if guess.is_robust:
        resonance = at_resonance(problem, legs, np.zeros((0, 1)), FIRST)
        return resonance[0] if resonance else None
    tuned = {place: _refined(problem, leg) for place, leg in enumerate(legs) if leg.codimension}
    values = [leg.parameters[0] for leg in tuned.values() if leg]
    if len(values) < len(tuned) or np.ptp(values) > AGREED * problem.parameter_sizes[0]:
        return None
    return _closed([tuned.get(place) or _robust(problem, leg, values[0]) for place, leg in enumerate(legs)], values[0])


def _closed(legs: Sequence[Leg | None], value: float) -> Contour | None:
    found = tuple(replace(leg, parameters=np.array([value])) for leg in legs if leg)
    return Contour(found) if len(found) == len(legs) else None


def _refined(problem: Problem, leg: Leg) -> Leg | None:
    free = np.zeros((0, 1))
    solved = problem.fitted(leg, free, FIRST)
    for gap in FINER_GAPS if solved else ():
        assert solved
        before = solved.leg
        if not (solved := problem.converged(with_tails(problem.system, before, gap).halved(), free, FIRST.correction)):
            break
        moved = abs(solved.leg.parameters[0] - before.parameters[0]) / problem.parameter_sizes[0]
        if moved < CONFIRMED and solved.leg.distances[[0, 1], [0, -1]].max() < FIRST.gap:
            return solved.leg
    return None


def _robust(problem: Problem, leg: Leg, value: float) -> Leg | None:
    solved = problem.fitted(replace(leg, parameters=np.array([value])), problem.holding_parameters(), FIRST)
    return solved.leg if solved else None


def lingers_at(space: Workspace, orbit: Cycle, state: Vector, value: float) -> bool:
    """Whether a long orbit passes this threshold of an equilibrium."""
    near = abs(value - orbit.value) < NEAR_LIMIT * limit_size(space, value)
    return near and bool(distances_from(space, orbit, state).min() < MERGING)


def is_saddle_node_on_cycle(space: Workspace, orbits: Sequence[Cycle], fold: Vector, value: float) -> bool:
    """Whether the orbits pass ever more slowly where this fold is about to appear, as its normal form says they must.

    A loop of the saddle beside the fold is told from that by its period, which grows while the distance stands still.
    """
    last = orbits[-1]
    if not lingers_at(space, last, fold, value):
        return False
    three = orbits[shorter_orbit(orbits, LONGER**2)], orbits[shorter_orbit(orbits)], last
    distances = np.array([orbit.value - value for orbit in three]) * np.sign(last.value - value)
    if (distances <= 0).any() or three[0] is three[1]:
        return False
    early, late = np.diff(distances**-0.5) / np.diff([orbit.period for orbit in three])
    return bool(abs(late - early) < IN_STEP * late)
