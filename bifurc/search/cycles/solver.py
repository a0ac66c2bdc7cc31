"""`Solver`: the arrays that the kernels need for the cycles of one face, and their calls as plain methods."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.collocation import cycles
from bifurc.numerics.collocation.condensation import bordered_step
from bifurc.numerics.collocation.meshes import transfer
from bifurc.numerics.collocation.orbits import DEGREE, RADAU, SCHEME
from bifurc.numerics.collocation.profile import SUMMARY
from bifurc.numerics.continuation.corrector import MONITORS, NOISE, ORIENTATION, Walk, new_walk
from bifurc.search.cycles import clock
from bifurc.search.cycles.coordinates import Coordinates, new_flow
from bifurc.search.cycles.mesh import FEWEST_INTERVALS, Loop
from bifurc.search.cycles.stiffness import STIFF, STILL_STIFF, is_stiff_throughout

# A special point is located to this fraction of a step. The multipliers are not known any better.
LOCATED = 1e-10
# If the parameter has this share of the tangent at both ends of a step, the step bends too little to hold a fold.
BRISK = tolerances.MOST_BEND
# On a small mesh a call of the kernels takes several steps: as many as come to this work, in intervals times the square
# of the number of variables, up to the second figure. Those past a surprise, such as the family's end, are wasted.
BATCH_WORK, LONGEST_BATCH = 2000, 12


# These are never changed. To freeze them would take a tenth of the time that a small orbit does.
@dataclass(eq=False, slots=True)
class Cycle:
    coordinates: Coordinates
    loop: Loop
    value: float
    period: float
    # Of each multiplier, as in `numerics.floquet`, and the size below which a logarithm has no sign.
    logs: Vector
    angles: Vector
    noise: float
    # The minimum, the maximum and the mean of each variable.
    levels: Matrix

    @property
    def error(self) -> float:
        return abs(float(self.logs[0]))


@dataclass(eq=False, slots=True)
class Solution(Cycle):
    """A cycle that can be continued: it has a row, as `numerics.orbits` lays out."""

    row: Vector
    # The size of each coordinate of the row's point, the error in each interval, and the largest of those.
    sizes: Vector
    errors: Vector
    worst_error: float
    # The largest swing of a variable from its middle, as a fraction of its size.
    amplitude: float
    # The parameter's share of the tangent.
    drift: float
    monitors: Vector

    @property
    def point(self) -> Vector:
        return self.row[: len(self.sizes)]

    @property
    def tangent(self) -> Vector:
        return self.row[len(self.sizes) : 2 * len(self.sizes)]

    @property
    def orientation(self) -> float:
        return float(self.row[2 * len(self.sizes) + ORIENTATION])


Test = Callable[[Solution], float]


def packed(nodes: Matrix, durations: Vector | float, value: float) -> Vector:
    """A point or a direction, from its share in the nodes, in the logarithms of the durations and in the parameter."""
    vector = np.empty(nodes.size + len(nodes) // DEGREE + 1)
    vector[: nodes.size], vector[nodes.size : -1], vector[-1] = nodes.ravel(), durations, value
    return vector


class _Room(NamedTuple):
    """What the orbits with one number of intervals need."""

    problem: cycles.Cycles
    walk: Walk
    # Where in a line of readings each array lies.
    places: list[slice]
    batch: int


class Solver:
    def __init__(self, space: Workspace, coordinates: Coordinates) -> None:
        self.space, self.coordinates = space, coordinates
        self.support = frozenset(coordinates.present.tolist())
        self.flow = new_flow(space, coordinates)
        self._fewest = space.system.fewest_intervals
        # Whether the orbits are stiff throughout. That is unknown until there is one.
        self._is_stiff: bool | None = None
        self._room = lru_cache(maxsize=4)(self._new_room)

    def _new_room(self, count: int) -> _Room:
        floor, ceiling = np.ones((2, count))
        floor[-1], ceiling[-1] = self.space.parameter_floor, self.space.walk.ceiling[-1]
        everywhere = np.full(count, math.inf)
        walk = new_walk(floor, ceiling, -everywhere, everywhere, everywhere)._replace(
            converged=tolerances.STEP_CONVERGED
        )
        intervals, size = self._intervals(count), self.coordinates.size
        ends = accumulate((SUMMARY + 1, count, intervals, intervals, size, size, 3 * size))
        batch = min(BATCH_WORK // (intervals * len(self.support) ** 2) + 1, LONGEST_BATCH)
        problem = cycles.new_cycles(self.flow, RADAU if self._is_stiff else SCHEME, intervals, walk)
        return _Room(problem, walk, [slice(*one) for one in pairwise(ends)], batch)

    def _choose_scheme(self, point: Vector) -> None:
        nodes, logs = self.parts(point)
        loop, least = Loop(nodes, np.exp(logs)), STILL_STIFF if self._is_stiff else STIFF
        # Radau's last point would lie on a jump in time.
        is_stiff = not self.flow.pinning and is_stiff_throughout(self.space, self.coordinates, loop, point[-1], least)
        if is_stiff != self._is_stiff:
            self._is_stiff = is_stiff
            self._room.cache_clear()

    def _intervals(self, count: int) -> int:
        return (count - 1) // (DEGREE * len(self.support) + 1)

    def parts(self, vector: Vector) -> tuple[Matrix, Vector]:
        """The share of a point or a direction in the nodes, and in the logarithms of the durations."""
        intervals = self._intervals(len(vector))
        return vector[: -intervals - 1].reshape(-1, len(self.support)), vector[-intervals - 1 : -1]

    def _solution(self, row: Vector, readings: Vector, room: _Room) -> Solution:
        period, worst, amplitude = readings[:SUMMARY].tolist()
        sizes, durations, errors, logs, angles, levels = map(readings.__getitem__, room.places)
        count = len(sizes)
        loop = Loop(row[: count - len(errors) - 1].reshape(-1, len(self.support)), durations)
        if self._fewest > FEWEST_INTERVALS:
            # An interval that is too long for the terms in t counts as one with too large an error.
            lengths = loop.durations / period * clock.timing(self.coordinates, loop)[0] * self._fewest
            errors = np.maximum(errors, tolerances.MESH_ERROR * lengths ** (DEGREE + 1))
            worst = float(errors.max())
        value, noise, monitors = row.item(count - 1), row.item(2 * count + NOISE), row[2 * count + MONITORS :]
        drift = row.item(2 * count - 1) / sizes.item(-1)
        cycle = self.coordinates, loop, value, period, logs, angles, noise, levels.reshape(3, -1)
        return Solution(*cycle, row, sizes, errors, worst, amplitude, drift, monitors)

    def _new_row(self, count: int) -> Vector:
        return np.zeros(2 * count + MONITORS + cycles.MODULI + self.coordinates.size - 1)

    def _completed(self, row: Vector, count: int) -> Solution | None:
        if self._is_stiff is None:
            self._choose_scheme(row[:count])
        room = self._room(count)
        readings = np.empty(room.places[-1].stop)
        return self._solution(row, readings, room) if cycles.converge(room.problem, room.walk, row, readings) else None

    def converged(self, point: Vector, direction: Vector) -> Solution | None:
        """The orbit near `point`, reached across `direction`, with a tangent that points that way."""
        row = self._new_row(count := len(point))
        row[:count], row[count : 2 * count] = point, direction
        return self._completed(row, count)

    def at_value(self, loop: Loop, value: float) -> Solution | None:
        """The orbit near `loop` at just this value of the parameter, with a tangent along which that rises."""
        if self.flow.pinning:
            loop = clock.on_time(self.coordinates, loop.on(self._snapped(loop, loop.durations)))
        point = packed(loop.nodes, np.log(loop.durations), value)
        return self.converged(point, packed(0 * loop.nodes, 0, 1))

    def _snapped(self, loop: Loop, durations: Vector) -> Vector:
        """Collocation keeps its order across a jump in time if that is a point of the mesh."""
        return clock.snapped(self.coordinates, loop, durations, self.space.system.switch_phases)

    def moved(self, orbit: Solution, durations: Vector) -> Solution | None:
        """The same orbit on another mesh."""
        if self._is_stiff or orbit.logs.min() < -STIFF * len(orbit.errors):
            self._choose_scheme(orbit.point)
        durations = self._snapped(orbit.loop, durations) if self.flow.pinning else durations
        row = self._new_row(count := len(durations) * (DEGREE * len(self.support) + 1) + 1)
        transfer(orbit.row, orbit.loop.durations, durations, len(self.support), row)
        if self.flow.pinning:
            nodes, _ = self.parts(row[:count])
            nodes[:] = clock.on_time(self.coordinates, Loop(nodes, durations)).nodes
        return self._completed(row, count)

    def advanced(self, recent: Sequence[Vector], count: int, step: float, error: float) -> list[tuple[Solution, float]]:
        """Some steps on from the last of the `recent` rows, if any succeeds, each with the length of the next.

        Only the last can be out of range, or have more than this `error` in an interval.
        """
        if self._is_stiff is None:
            self._choose_scheme(recent[-1][:count])
        room, span = self._room(count), (float(self.space.low), float(self.space.high))
        rows = np.empty((len(recent) + room.batch, len(recent[0])))
        readings = np.empty((room.batch, room.places[-1].stop))
        rows[: len(recent)] = recent
        done = cycles.trace(room.problem, room.walk, rows, readings, step, span, error)
        # The orbits keep their parts of these alive.
        lines = zip(rows[len(recent) : len(recent) + done].copy(), readings[:done].copy(), strict=True)
        return [(self._solution(row, line, room), line.item(SUMMARY)) for row, line in lines]

    def between(self, start: Solution, end: Solution, fraction: float) -> Solution | None:
        chord = end.point - start.point
        return self.converged(start.point + fraction * chord, chord)

    def at_value_between(self, start: Solution, end: Solution, value: float) -> Solution | None:
        """The orbit within a step that has this value, if the parameter moves briskly enough to be held at it."""
        is_brisk = start.drift * end.drift > 0 and min(abs(start.drift), abs(end.drift)) > BRISK
        if not is_brisk or (start.value - value) * (end.value - value) >= 0:
            return None
        guess = start.point + (value - start.value) / (end.value - start.value) * (end.point - start.point)
        return self.converged(guess, packed(0 * start.loop.nodes, 0, start.drift))

    def located(self, start: Solution, end: Solution, test: Test) -> tuple[Solution, float]:
        """The orbit at which `test` is zero, and its fraction of the step. Failing that, the nearest that was found."""
        found = {0.0: (test(start), start), 1.0: (test(end), end)}
        first, last = found[0.0][0], found[1.0][0]

        def value_at(fraction: float) -> float:
            if fraction not in found and (orbit := self.between(start, end, fraction)):
                found[fraction] = test(orbit), orbit
            value = found[fraction][0] if fraction in found else 0.0
            # Brent's method would take an orbit or two more, only to enclose the zero.
            return value if abs(value) > LOCATED * min(abs(first), abs(last)) else 0.0

        if first * last < 0:
            brentq(value_at, 0.0, 1.0, xtol=LOCATED, disp=False)
        fraction = min(found, key=lambda fraction: abs(found[fraction][0]))
        return found[fraction][1], fraction

    def blended(self, orbits: list[Solution], weights: Vector) -> Solution:
        """A weighted sum of neighbouring orbits, for a point at which Newton's method cannot be used."""
        nearest, count = orbits[int(weights.argmax())], len(orbits[0].sizes)
        row, levels = weights @ [one.row for one in orbits], np.tensordot(weights, [one.levels for one in orbits], 1)
        nodes, stretch = self.parts(row[:count])
        loop, logs = Loop(nodes, np.exp(stretch)), nearest.logs.copy()
        # The multipliers keep their places only if none of them passes another.
        if (np.ptp([np.argsort(one.logs[1:]) for one in orbits], axis=0) == 0).all():
            logs = weights @ [one.logs for one in orbits]
        value = float(row[count - 1])
        return replace(nearest, row=row, loop=loop, value=value, period=loop.period, logs=logs, levels=levels)

    def null_direction(self, orbit: Solution, tangent: Vector, twist: float) -> Vector | None:
        """The change in the orbit that comes back multiplied by `twist`, at a point where there is such a change.

        It is found by one step of inverse iteration, across the family's own `tangent`.
        """
        (problem, walk, *_), row = self._room(len(orbit.sizes)), orbit.row.copy()
        # Exactly at the point the matrix would be singular.
        row[: len(tangent)] += tolerances.SAME_POINT * tangent
        walk.border[:] = tangent / orbit.sizes**2 if twist == 1 else np.arange(len(tangent)) == len(tangent) - 1
        regular = abs(bordered_step(self.flow, problem.system, walk, row, twist, 1.0)) == 1
        return walk.correction / np.abs(walk.correction / orbit.sizes).max() if regular else None
