"""`Plane`: the arrays that the kernels need for a system with two varied parameters."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Flags, Matrix, Vector
from bifurc.drivers.points import Rows
from bifurc.drivers.workspace import Workspace, new_field, parameter_sizes
from bifurc.dynamics.system import System
from bifurc.errors import equalities
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import critical
from bifurc.numerics.continuation.corrector import GROWTH, Walk, new_walk
from bifurc.numerics.continuation.critical import CROSSING, FLIP, HOPF, TORUS, TURING, Critical
from bifurc.numerics.field import Field
from bifurc.numerics.linear.null_vectors import new_bordered
from bifurc.search.critical.names import SYSTEMS
from bifurc.structure.faces import Face

# Half the usual, so that the chords between points are within a four-thousandth of the map from the curve.
LONGEST_STEP = tolerances.LONGEST_STEP / 2
# Kappa's floor, as a fraction of the terms that it is the sum of, or else of the square of the model's typical rate.
KAPPA_FLOOR, LEAST_KAPPA_FLOOR = 1e-3, 1e-6
# Kappa where a multiplier is -1.
KAPPA_AT_FLIP = 4.0

Block = tuple[int, ...]


class CriticalPoints(Rows):
    """The coordinates are the variables, the two parameters, and kappa: the critical eigenvalue's squared modulus."""

    __slots__ = ()

    @property
    def state(self) -> Matrix:
        return self.rows[..., : self.count - 3]

    @property
    def parameters(self) -> Matrix:
        return self.rows[..., self.count - 3 : self.count - 1]

    @property
    def kappa(self) -> float:
        return float(self.rows[self.count - 1])


CriticalPoint = CriticalPoints


class Condition(NamedTuple):
    """A defining system: which of `continuation.critical` it is, on which face, and for which block of the Jacobian."""

    kind: int
    face: Face
    block: Block

    @property
    def blocks(self) -> list[Block]:
        """All blocks, the critical one first."""
        return [self.block, *(block for block in blocks_of(self.face) if block[0] not in self.block)]

    @property
    def critical_count(self) -> int:
        return 2 if self.kind in (HOPF, TORUS) else 1

    @property
    def oscillates(self) -> bool:
        """Whether what is born is no equilibrium: it oscillates, in time or in space."""
        return self.kind in (HOPF, FLIP, TORUS, TURING)

    def eigenvalue(self, kappa: float) -> complex:
        """The critical one."""
        if self.kind == TORUS:
            return complex(-kappa / 2, math.sqrt(max(kappa - kappa**2 / 4, 0.0)))
        return -2 if self.kind == FLIP else 1j * math.sqrt(max(kappa, 0.0))


class Mode(NamedTuple):
    """One that is critical, or might be made so, with the defining system that follows it."""

    block: Block
    system: int
    frequency: float


def blocks_of(face: Face) -> list[Block]:
    return [tuple(block.tolist()) for block in np.split(face.order, face.starts[1:-1])]


class Plane:
    def __init__(self, system: System) -> None:
        self.system, self.boundary, size = system, system.kind.boundary, system.size
        # The defining system for a complex pair, and where its curves end.
        self.pair = self.system_for(math.pi / 2)
        most = KAPPA_AT_FLIP if self.pair == TORUS else math.inf
        self.count, self.parameters = size + 3, slice(size, size + 2)
        # The variables are measured and bounded as they are along one parameter.
        self.space = Workspace(system)
        states, spans = self.space.walk, list(system.spans.values())
        naturals = [system.natural_values.get(name, math.inf) for name in system.spans]
        floors, ceilings = zip(*map(parameter_sizes, *zip(*spans, strict=True), naturals), strict=True)
        lows, highs = zip(*spans, strict=True)
        self.floor = np.array([*states.floor[:size], *floors, LEAST_KAPPA_FLOOR * system.scales.rate**2])
        self.ceiling = np.array([*states.ceiling[:size], *ceilings, math.inf])
        self.lower, self.upper = np.array([*system.lower, *lows, 0.0]), np.array([*system.upper, *highs, most])

        slope = _slope_field(system)
        room = new_bordered(size), np.zeros(2 * size + 4), np.zeros((size + 3, size + 5)), self.space.stability
        unset = np.zeros(0, dtype=np.int64)
        blank = Critical(critical.ZERO, new_field(system), slope, unset, unset, unset, *room, self.pair == TORUS)
        self._blank = critical.linked(blank, states)
        self._problems: dict[Condition, Critical] = {}

    def point(self, state: Vector, parameters: Iterable[float], frequency: float = 0.0) -> CriticalPoint:
        """With its coordinates, and no other parts."""
        return CriticalPoint(np.array([*state, *parameters, abs(self.boundary.eigenvalue(frequency)) ** 2]), self.count)

    def system_for(self, frequency: float) -> int:
        """The defining system of a mode that is critical with this frequency."""
        return SYSTEMS[self.boundary.onset(frequency)] if frequency else critical.ZERO

    def problem(self, condition: Condition) -> Critical:
        if condition not in self._problems:
            unknowns = np.append(condition.face.present, np.arange(self.system.size, self.count))
            order, starts = np.concatenate(condition.blocks), np.cumsum([0, *map(len, condition.blocks)])
            self._problems[condition] = self._blank._replace(
                kind=condition.kind, unknowns=unknowns, order=order, starts=starts
            )
        return self._problems[condition]

    def walk(self, condition: Condition, point: CriticalPoint) -> Walk:
        """The walk for a curve through `point`. It runs a little beyond the ranges."""
        block, floor = self.block(point, condition.block), self.floor.copy()
        floor[-1] = np.fmax(floor[-1], KAPPA_FLOOR * np.abs(block * block.T).sum())
        lower, upper = self._widened(tolerances.PADDING)
        return new_walk(floor, self.ceiling, lower, upper, np.full(self.count, math.inf))._replace(longest=LONGEST_STEP)

    def _widened(self, margin: float) -> tuple[Vector, Vector]:
        """The bounds, with the ranges wider by a margin and the others by rounding error."""
        margins = np.full(self.count, tolerances.ON_BOUND)
        margins[self.parameters] = margin
        lower, upper = (np.where(np.isfinite(ends), ends, 0.0) for ends in (self.lower, self.upper))
        return self.lower - margins * self._sizes(lower), self.upper + margins * self._sizes(upper)

    def approach(self, condition: Condition, walk: Walk, guess: CriticalPoint, along: Vector) -> CriticalPoint | None:
        """The curve's point nearest to `guess`. `along` is not normal to the curve in the parameters."""
        problem = self.problem(condition)
        row = np.zeros(2 * self.count + GROWTH + self.space.judge.depth * self.system.size - condition.critical_count)
        row[problem.unknowns] = guess.coordinates[problem.unknowns]
        walk.border[:] = 0.0
        walk.border[self.parameters] = along / self.sizes(guess)[self.parameters]
        return CriticalPoint(row, self.count) if critical.approach(problem, walk, row) else None

    def condition(self, point: CriticalPoint, kind: int) -> Condition:
        """The defining system of a threshold, whose `kind` is CROSSING for an invasion too."""
        face = self.space.face_of(point.state, tolerances.ABSENT)
        wanted = Condition(kind, face, ()).eigenvalue(point.kappa)
        blocks = [block for block in blocks_of(face) if len(block) > 1 or kind != self.pair] or blocks_of(face)
        block = min(blocks, key=lambda block: np.abs(np.linalg.eigvals(self.block(point, block)) - wanted).min())
        if kind != CROSSING:
            return Condition(kind, face, block)
        if block[0] in face.support:
            return Condition(CROSSING, face, tuple(face.present.tolist()))
        return Condition(critical.ZERO, face, block)

    def oscillating(self, face: Face, point: CriticalPoint, block: Block) -> list[Mode]:
        """The block's modes from which no equilibrium would be born."""
        values = np.linalg.eigvals(self.block(point, block))
        frequencies = [self.boundary.frequency(value) for value in values if value.imag >= 0]
        return [Mode(block, self.system_for(frequency), frequency) for frequency in frequencies if frequency]

    def second_mode(self, condition: Condition, point: CriticalPoint, block: Block) -> Mode:
        """The block's mode nearest the boundary of stability, the curve's own aside."""
        values, own = np.linalg.eigvals(self.block(point, block)).astype(complex), condition.eigenvalue(point.kappa)
        for value in (own, own.conjugate())[: condition.critical_count * (block == condition.block)]:
            values = np.delete(values, np.abs(values - value).argmin())
        growth, value = min(zip(np.abs(self.boundary.growth(values)), values, strict=True), key=lambda pair: pair[0])
        # Rounding splits a double zero into a pair that adds up to zero, but then its partner has just been removed.
        paired = value.imag != 0 and value.conjugate() in values and abs(value.imag) > tolerances.CLEAR * growth
        frequency = self.boundary.frequency(value if paired else value.real)
        return Mode(block, self.system_for(frequency), frequency)

    def has_cubic(self, condition: Condition) -> bool:
        return condition.oscillates

    def cubic(self, condition: Condition, kind: str, point: CriticalPoint) -> float:
        """The normal form's coefficient at a threshold of this kind, which is positive where it is subcritical."""
        values = np.linalg.eigvals(self.block(point, condition.block)).astype(complex)
        return self.boundary.cubic(kind, self.system.expansion(point.coordinates), values)

    def block(self, point: CriticalPoint, block: Block) -> Matrix:
        return self.system.jacobian(point.coordinates)[np.ix_(block, block)]

    def sizes(self, points: CriticalPoints) -> Matrix:
        return self._sizes(points.coordinates)

    def _sizes(self, coordinates: Matrix) -> Matrix:
        return np.asarray(np.minimum(np.maximum(np.abs(coordinates), self.floor), self.ceiling))

    def clipped(self, points: CriticalPoints) -> CriticalPoints:
        return CriticalPoints(np.clip(points.coordinates, self.lower, self.upper), self.count)

    def distance(self, first: CriticalPoint, second: CriticalPoint) -> float:
        """In the variables and the parameters."""
        return float((np.abs(first.coordinates - second.coordinates) / self.sizes(first))[:-1].max())

    def heading(self, points: CriticalPoints) -> Matrix:
        """The parameters' part of the tangent."""
        return (points.tangent / self.sizes(points))[..., self.parameters]

    def beyond(self, points: CriticalPoints) -> Flags:
        """For each coordinate, whether it is outside its range or its bounds."""
        lower, upper = self._widened(tolerances.SAME_VALUE)
        return np.asarray((points.coordinates < lower) | (points.coordinates > upper))

    def is_near_edge(self, point: CriticalPoint, margin: float) -> bool:
        """Whether a parameter is at an end of its range, or past it."""
        lower, upper = self._widened(-margin)
        return bool(((point.coordinates < lower) | (point.coordinates > upper))[self.parameters].any())

    def place(self, parameters: Iterable[float]) -> str:
        return "Near " + ", ".join(equalities(zip(self.system.spans, parameters, strict=True)))


def _slope_field(system: System) -> Field:
    """The rates' derivative along a direction, whose Jacobian holds the exact second derivatives."""
    count, field = len(system.free), new_field(system)
    return field._replace(
        function=system.vector_field.slope.code.address,
        inputs=np.append(system.inputs, np.zeros(count)),
        free=np.append(system.free, len(system.inputs) + np.arange(count)),
    )
