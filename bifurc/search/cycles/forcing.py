"""Periodic solutions of a seasonal model from the equilibria of its average, by turning the forcing up."""

from collections.abc import Iterator

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.model.reduction import with_counters
from bifurc.model.seasons import FORCING, partly_forced
from bifurc.numerics import tolerances
from bifurc.search.cycles import mesh
from bifurc.search.cycles.clock import hands_at
from bifurc.search.cycles.coordinates import coordinates_for
from bifurc.search.cycles.ends import Lookout
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.starts import Start, seeded
from bifurc.search.cycles.tracer import Tracer

INTERVALS = 24
# Newton's method has found the solution that belongs to an equilibrium if its mean is this near, in their sizes.
NEAR_MEAN = 0.1
# Turning the forcing up takes some dozens of orbits, unless the family winds on without end.
MOST_ORBITS = 400


def from_rest(space: Workspace, state: Vector, value: float) -> Start | None:
    """The periodic solution that Newton's method reaches from a constant `state`, which has no clock."""
    count = max(INTERVALS, space.system.fewest_intervals)
    durations = np.full(count, 1 / count)
    hands = hands_at(mesh.node_times(durations))
    states = np.column_stack([np.tile(state, (len(hands), 1)), hands])
    coordinates = coordinates_for(space, space.support(states[0], tolerances.ABSENT), states, value)
    return seeded(space, coordinates, Loop(coordinates.nodes(states), space.system.season(value) * durations), value)


def grown_from(space: Workspace, state: Vector, value: float) -> Iterator[Start]:
    """The periodic solutions that an equilibrium of the averaged model leads to, at this value of the parameter."""
    if direct := from_rest(space, state, value):
        yield direct
        sizes = np.maximum(np.abs(state), space.state_floor[: len(state)])
        if (np.abs(direct.orbit.levels[2, : len(state)] - state) < NEAR_MEAN * sizes).all():
            return
    model = with_counters(space.system.shown).with_parameters(dict.fromkeys(space.system.spans, value))
    gradual = Workspace(System(partly_forced(model), {FORCING: (0, 1)}))
    if gradual.system.size != space.system.size or not (start := from_rest(gradual, state, 0.0)):
        return
    last = Tracer(*start, Lookout(start.solver)).run(lambda orbits: len(orbits) < MOST_ORBITS).orbits[-1]
    if last.value > 1 - tolerances.SAME_POINT and (forced := seeded(space, last.coordinates, last.loop, value)):
        yield forced
