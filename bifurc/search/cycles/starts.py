"""The first orbit of a family: beside a Hopf point, or beside a special point of another family."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from bifurc.arrays import Flags, Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.collocation.cycles import PLUS_ONE
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.search.cycles import mesh
from bifurc.search.cycles.coordinates import Coordinates, coordinates_for
from bifurc.search.cycles.crossings import Crossing
from bifurc.search.cycles.ends import STEADY
from bifurc.search.cycles.mesh import Loop
from bifurc.search.cycles.shapes import FADED
from bifurc.search.cycles.solver import Cycle, Solution, Solver, packed
from bifurc.search.cycles.tracer import settled
from bifurc.structure.faces import Support

# How far from a special point the first orbit is looked for, in this order.
DEPARTURES = (1.0, 0.1, 10.0, 0.01)
FROM_BRANCH = 3e-3
# The first orbit belongs to its special point only if it is no further from the guess than this.
NEAR_GUESS = 0.05
# Past the tip of a pitchfork by one of these multiples of the distance to it, the symmetric orbit is found.
BEYOND_TIP = (10, 30, 4, 100)
# So many changes of mesh can take a seed to the finest tolerance.
SEED_REFITS = 8


@dataclass(frozen=True, eq=False)
class HopfPoint:
    value: float
    state: Vector
    frequency: float
    kind = "hopf"


class Start(NamedTuple):
    solver: Solver
    orbit: Solution


def resting_cycle(space: Workspace, hopf: HopfPoint) -> tuple[Cycle, Matrix]:
    """The equilibrium at a Hopf point as an orbit of no amplitude, and the critical oscillation at its nodes."""
    system, state, frequency = space.system, hopf.state, hopf.frequency
    sizes = np.maximum(np.abs(state), space.least_sizes)
    values, vectors = np.linalg.eig(system.jacobian(np.append(state, hopf.value))[:, :-1] * sizes / sizes[:, None])
    critical, partner = (int(np.abs(values - sign * 1j * frequency).argmin()) for sign in (1, -1))
    vector = vectors[:, critical] / np.abs(vectors[:, critical]).max()
    vector[np.abs(vector) < tolerances.ABSENT] = 0
    support = system.invariance.closure(frozenset(np.flatnonzero((state != 0) | (vector != 0)).tolist()))

    period = 2 * math.pi / frequency
    durations = np.full(mesh.FEWEST_INTERVALS, period / mesh.FEWEST_INTERVALS)
    wave = (np.exp(1j * frequency * mesh.node_times(durations))[:, None] * vector).real * sizes
    # A variable that is zero here is shown changing sign, so that it is not taken for one that stays positive.
    coordinates = coordinates_for(space, support, state + tolerances.ABSENT * wave * (state == 0), hopf.value)
    exponents = period * np.concatenate([[0, 0], np.delete(values, [critical, partner])]).astype(complex)
    loop, levels = Loop(coordinates.nodes(state + 0 * wave), durations), np.tile(state, (3, 1))
    multipliers = exponents.real, exponents.imag, tolerances.MULTIPLIER_NOISE
    return Cycle(coordinates, loop, hopf.value, period, *multipliers, levels), wave


def from_hopf(space: Workspace, rest: Cycle, wave: Matrix) -> Start | None:
    coordinates = rest.coordinates
    gains = np.where(coordinates.logarithmic, rest.levels[2, coordinates.present], coordinates.units)
    nodes = wave[:, coordinates.present] / gains
    direction = packed(nodes, 0, 0)
    floors = np.where(coordinates.logarithmic, 1, np.maximum(1, space.least_sizes[coordinates.present] / gains))
    return _departed(
        Solver(space, coordinates), rest.loop, rest.value, FADED * direction / np.abs(nodes / floors).max()
    )


def _departed(solver: Solver, loop: Loop, value: float, direction: Vector) -> Start | None:
    """The nearest start that is within the range, or else any."""
    point, found = packed(loop.nodes, np.log(loop.durations), value), None
    for length in DEPARTURES:
        orbit = solver.converged(guess := point + length * direction, direction)
        if orbit and np.abs((orbit.point - guess) / orbit.sizes).max() < NEAR_GUESS:
            found = Start(solver, orbit)
            if solver.space.low <= orbit.value <= solver.space.high:
                break
    return found


def from_crossing(solver: Solver, crossing: Crossing) -> Iterator[Start | None]:
    """A start for each family that leaves a period doubling or a branch point, or None where one could not be found."""
    orbit, tangent, twist = crossing.orbit, crossing.tangent, -1.0 if crossing.kind == "period_doubling" else 1.0
    loop = orbit.loop
    if len(crossing.invaders):
        yield from _invaded(solver, crossing, twist)
        return
    null = solver.null_direction(orbit, tangent, twist)
    if null is None:
        yield None
    elif twist < 0:
        nodes, stretch = solver.parts(FROM_BRANCH * null)
        direction = packed(np.concatenate([nodes, -nodes]), np.concatenate([stretch, -stretch]), 0)
        yield _departed(solver, loop.repeated(), orbit.value, direction)
    else:
        for side in (1, -1):
            start = _departed(solver, loop, orbit.value, side * FROM_BRANCH * null)
            # Where the equations have no damping, a continuum of cycles crosses at one value of the parameter.
            if start is None or abs(start.orbit.drift) > tolerances.VERTICAL:
                yield start


def _invaded(solver: Solver, crossing: Crossing, twist: float) -> Iterator[Start | None]:
    space, orbit, model = solver.space, crossing.orbit, solver.space.system.model
    support = space.system.invariance.closure(solver.support.union(crossing.invaders.tolist()))
    logs, shape = _eigenfunction(space, orbit, sorted(support - solver.support))
    loop = orbit.loop
    if twist < 0:
        loop, logs, shape = loop.repeated(), np.tile(logs, 2), np.concatenate([shape, -shape])
    for side in (1, -1)[: 1 if model.nonnegative or twist < 0 else 2]:
        yield _beside_face(space, orbit, loop, support, logs, side * shape)


def _beside_face(
    space: Workspace, orbit: Cycle, loop: Loop, support: Support, logs: Vector, shape: Matrix
) -> Start | None:
    """The invaders are exp(logs) * shape, times a level so low that the parameter has hardly moved."""
    invaders = np.exp(logs)[:, None] * shape
    coordinates = coordinates_for(space, support, orbit.coordinates.states(loop.nodes) + invaders, orbit.value)
    solver, fresh = Solver(space, coordinates), ~np.isin(coordinates.present, orbit.coordinates.present)
    logarithmic, nodes = coordinates.logarithmic[fresh], coordinates.taken_from(orbit.coordinates, loop.nodes)
    shares = shape[:, coordinates.present[fresh]] / coordinates.units[fresh]
    direction, start = np.zeros_like(nodes), None
    for level in FADED ** np.arange(1, 4, 0.5):
        linear = level * np.exp(logs)[:, None] * shares
        logarithms = math.log(level) + logs[:, None] + np.log(np.maximum(np.abs(shares), np.finfo(float).tiny))
        nodes[:, fresh] = np.where(logarithmic, logarithms, linear)
        direction[:, fresh] = np.where(logarithmic, 1, linear)
        if found := solver.converged(packed(nodes, np.log(loop.durations), orbit.value), packed(direction, 0, 0)):
            start = Start(solver, found)
            if abs(found.value - orbit.value) < tolerances.CLEAR * STEADY * found.sizes[-1]:
                break
    return start


def _eigenfunction(space: Workspace, orbit: Cycle, gained: list[int]) -> tuple[Vector, Matrix]:
    """The fastest growing course of small invaders, at each node: the logarithm of its size, and its direction."""
    loop, sizes = orbit.loop, space.least_sizes[gained]
    steps = np.repeat(loop.durations / DEGREE, DEGREE)
    middles = orbit.coordinates.states(loop.at(loop.times() + steps / 2))
    blocks = np.array(
        [space.system.jacobian(np.append(state, orbit.value))[np.ix_(gained, gained)] for state in middles]
    )
    blocks *= steps[:, None, None] * sizes / sizes[:, None]
    shifts = np.linalg.eigvals(blocks).real.max(axis=1)
    factors = expm(blocks - shifts[:, None, None] * np.eye(len(gained)))
    product = np.eye(len(gained))
    for factor in factors:
        product = factor @ product / np.abs(product).max()
    values, vectors = np.linalg.eig(product)
    vector = vectors[:, np.abs(values).argmax()].real
    vector = vector / max(vector, key=abs)
    shape, logs = np.zeros((len(steps), space.system.size)), np.zeros(len(steps) + 1)
    for node, factor in enumerate(factors):
        shape[node, gained], vector = vector * sizes, factor @ vector
        logs[node + 1] = logs[node] + shifts[node] + math.log(length := np.abs(vector).max())
        vector = vector / length
    logs = logs[:-1] - logs[-1] * loop.times() / orbit.period
    return logs - logs.max(), shape


def is_linear(start: Start) -> bool:
    """Whether the rates of a seasonal model are linear on this face. Then every multiple of what branches off is a
    solution at the same value, and there is no family to follow."""
    system, orbit = start.solver.space.system, start.orbit
    own = orbit.coordinates.present[: -len(system.clock)]
    point = np.append(orbit.coordinates.states(orbit.loop.nodes[1:2])[0], orbit.value)
    moved = point.copy()
    moved[own] += system.scales.typical[own] * np.random.default_rng(0).uniform(1, 2, len(own))
    here, there = (system.jacobian(one)[np.ix_(own, own)] for one in (point, moved))
    return bool((here == there).all()) and (system.switches(point) * system.switches(moved) >= 0).all().item()


def seeded(space: Workspace, coordinates: Coordinates, loop: Loop, value: float) -> Start | None:
    """The orbit near a rough one, on a mesh that suits it."""
    solver = Solver(space, coordinates)
    if (orbit := solver.at_value(loop, value)) is None or orbit.amplitude < FADED:
        return None
    return Start(solver, settled(solver, orbit, tolerances.MESH_ERROR, SEED_REFITS)[0])


def halved(space: Workspace, orbit: Solution) -> Start | None:
    """The orbit of half the period that a doubled one is about to merge with."""
    marks = np.cumsum(orbit.loop.durations) / orbit.period
    marks = np.append(marks[marks < 0.5 - tolerances.SAME_POINT], 0.5) * orbit.period
    durations = np.diff(marks, prepend=0)
    times = mesh.node_times(durations)
    nodes = (orbit.loop.at(times) + orbit.loop.at(times + orbit.period / 2)) / 2
    return seeded(space, orbit.coordinates, Loop(nodes, durations), orbit.value)


def landed(space: Workspace, orbit: Solution, support: Support) -> Start | None:
    """The orbit on a smaller face that this one is about to merge with."""
    coordinates = coordinates_for(space, support, orbit.coordinates.states(orbit.loop.nodes), orbit.value)
    nodes = coordinates.taken_from(orbit.coordinates, orbit.loop.nodes)
    return seeded(space, coordinates, Loop(nodes, orbit.loop.durations), orbit.value)


def beyond_tip(space: Workspace, previous: Solution, last: Solution) -> Start | None:
    """The symmetric orbit that a family is about to merge with, on the side of the pitchfork where it is alone."""
    before, now = previous.monitors[PLUS_ONE], last.monitors[PLUS_ONE]
    remaining = (last.value - previous.value) * now / (before - now) if before != now else 0.0
    tries = (seeded(space, last.coordinates, last.loop, last.value + times * remaining) for times in BEYOND_TIP)
    return next(filter(None, tries), None)


def without_logarithms(start: Start, unsuitable: Flags) -> Start | None:
    """The same start, with these coordinates plain."""
    old, orbit = start.solver.coordinates, start.orbit
    solver = Solver(start.solver.space, old._replace(logarithmic=old.logarithmic & ~unsuitable))
    nodes, (along, stretch) = solver.coordinates.taken_from(old, orbit.loop.nodes), solver.parts(orbit.tangent)
    direction = packed(np.where(unsuitable, nodes * along, along), stretch, orbit.tangent[-1])
    found = solver.converged(packed(nodes, np.log(orbit.loop.durations), orbit.value), direction)
    return Start(solver, found) if found else None
