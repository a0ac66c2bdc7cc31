"""`Workspace`: the arrays that the kernels need for one system, and their calls as plain methods."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.drivers.budget import COMPARISON, COORDINATE, PORTION, Budget, eigenvalue_cost, elimination_cost
from bifurc.drivers.points import Point, Points
from bifurc.dynamics import ode
from bifurc.dynamics.kind import Modes
from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import equilibria, scans
from bifurc.numerics.continuation.chains import banded_step
from bifurc.numerics.continuation.corrector import GROWTH, Walk, new_walk
from bifurc.numerics.continuation.equilibria import Equilibria
from bifurc.numerics.field import Field
from bifurc.numerics.linear.banded import Band, new_band
from bifurc.numerics.linear.stability import new_stability
from bifurc.numerics.linking import address_of
from bifurc.structure.bands import WIDEST
from bifurc.structure.faces import Face, Support


def new_field(system: System) -> Field:
    jacobian = np.zeros((system.size, len(system.free)))
    return Field(system.vector_field.code.address, system.inputs.copy(), system.free, np.zeros(system.size), jacobian)


@lru_cache(maxsize=64)
def wobbles(count: int) -> Matrix:
    """Rows of irregular numbers between -1 and 1."""
    return np.random.default_rng(0).uniform(-1, 1, (3, count))


@lru_cache(maxsize=64)
def _along_parameter(count: int) -> Vector:
    return np.eye(1, count, count - 1).ravel()


def parameter_sizes(low: float, high: float, natural: float = math.inf) -> tuple[float, float]:
    """The floor and the ceiling of the size of a parameter with this range."""
    ceiling = tolerances.PARAMETER_CEILING * (high - low)
    if low * high > 0:
        return min(abs(low), abs(high), ceiling), ceiling
    share = tolerances.ZERO_INSIDE if low < 0 < high else tolerances.ZERO_AT_END
    share = min(share, max(tolerances.NATURAL_FLOOR * natural / (high - low), tolerances.LEAST_FLOOR))
    return share * (high - low), ceiling


class Workspace:
    """For a system with one varied parameter, or none. With none, a point's parameter is idle."""

    def __init__(
        self, system: System, budget: float = 1.0, on_progress: Callable[[int], None] = lambda _: None
    ) -> None:
        self.system, size = system, system.size
        self.count = size + 1
        self.judge = judge = system.kind.judge(system)
        self.width = 2 * self.count + GROWTH + judge.depth * size
        self.low, self.high = next(iter(system.spans.values()), (-1.0, 1.0))

        typical, spread, _ = system.scales
        floor = tolerances.STATE_FLOOR * typical / np.minimum(spread, tolerances.FLOOR_SPREAD)
        if system.has_logarithms:
            floor = np.where(system.levels > 0, tolerances.LOGARITHM_FLOOR * system.levels, floor)
        self.state_floor, self.far, slack = floor, tolerances.FAR * typical * spread, tolerances.ON_BOUND * floor
        self._lower, self._upper = system.lower - slack, system.upper + slack
        natural = system.natural_values.get(next(iter(system.spans), ""), math.inf)
        self.parameter_floor, self._parameter_ceiling = parameter_sizes(self.low, self.high, natural)
        below, above = (tolerances.PADDING * self.parameter_size(end) for end in (self.low, self.high))
        self._padded = self.low - below, self.high + above
        limits = np.empty((7, self.count))
        limits[:, :size] = floor, system.upper - system.lower, self._lower, self._upper, self.far, *system.bounds
        limits[:, size] = self.parameter_floor, self._parameter_ceiling, *self._padded, math.inf, self.low, self.high
        self.walk, self._box = new_walk(*limits[:5]), (limits[5], limits[6])

        # The low end of each variable's likely range.
        self.least_sizes = 1 / tolerances.STATE_FLOOR * self.state_floor
        self._field, self._problems = new_field(system), dict[Face, Equilibria]()
        self.budget = Budget(budget, size, self._step_cost(size), on_progress)
        self.stability = new_stability(
            self._field, system.scales.rate, wobbles(len(system.inputs)), judge.rule, judge.depth, judge.context
        )
        # With nothing varied, the search asks only whether a root is regular, which the Jacobian tells more quickly.
        self._is_plain = bool(judge.context) and not system.spans
        searching = self.stability
        if self._is_plain:
            searching = new_stability(self._field, system.scales.rate, wobbles(len(system.inputs)), ode.stability_rule)
        self._band: Band | None = None
        unset, room = np.zeros(0, dtype=np.int64), (np.zeros(size), np.zeros((size + 1, size + 3)), searching)
        self._blank = Equilibria(self._field, unset, unset, unset, unset, 0.0, 0.0, self.budget.spent, *room)

    def problem(self, face: Face) -> Equilibria:
        if face not in self._problems:
            self._problems[face] = self._blank._replace(
                present=face.present if face.row is None else face.row,
                factors=face.factors,
                order=face.order,
                starts=face.starts,
                step_cost=self._step_cost(len(face.present), face.width),
                monitor_cost=self._step_cost(0) + eigenvalue_cost(face.starts.tolist()),
                step=address_of(banded_step if face.width else equilibria.dense_step, self._blank, self.walk, self.far),
                **(self._banded(face.width) if face.width else {}),
            )
        return self._problems[face]

    def _banded(self, width: int) -> dict[str, int]:
        self._band = self._band or new_band(self.system.size, WIDEST)
        return {"width": width, "band": self._band.address}

    def _step_cost(self, unknowns: int, width: int = 0) -> float:
        return self.system.vector_field.code.cost + COORDINATE * self.count + elimination_cost(unknowns, width)

    def portion(self, face: Face, steps: int) -> int:
        """How many tasks of so many Newton steps, and one set of eigenvalues, one call of a kernel may do."""
        problem = self.problem(face)
        return int(PORTION / (steps * problem.step_cost + problem.monitor_cost)) + 1

    def point(self, coordinates: Matrix) -> Point:
        """For coordinates that are not known to be an equilibrium's. It has no other parts."""
        return Points(coordinates, self.count)

    def blank(self, *shape: int) -> Points:
        return Points(np.zeros((*shape, self.width)), self.count)

    def on_face(self, face: Face, coordinates: Vector) -> Point:
        """A blank point, with the variables that the face lacks at zero."""
        row = np.zeros(self.width)
        row[face.present], row[self.count - 1] = coordinates[face.present], coordinates[-1]
        return Points(row, self.count)

    def sizes(self, points: Points) -> Matrix:
        return np.minimum(np.maximum(np.abs(points.coordinates), self.walk.floor), self.walk.ceiling)

    def parameter_size(self, value: float) -> float:
        return float(min(max(abs(value), self.parameter_floor), self._parameter_ceiling))

    def distance(self, first: Point, second: Point) -> float:
        return float((np.abs(first.coordinates - second.coordinates) / self.sizes(first)).max())

    def modes(self, face: Face, point: Point) -> Modes:
        """Block by block, as the growth rates of a point are."""
        blank = self.on_face(face, point.coordinates)
        if self._is_plain:
            return self.modes_with(face, self.system.inputs_at(blank.coordinates))
        return self._modes_if(equilibria.describe(self.problem(face), self.walk, blank.rows))

    def modes_with(self, face: Face, inputs: Vector) -> Modes:
        """As `modes`, at any values of the inputs, and for just the blocks that the face lists."""
        field, stability = self._field._replace(inputs=inputs.copy()), self.stability
        field.outputs[:], field.jacobian[:] = (
            self.system.vector_field.rates(inputs),
            self.system.vector_field.jacobian(inputs),
        )
        sizes = self.sizes(self.point(inputs[self.system.free[: self.count]]))
        found = self._modes_if(self.judge.rule(field, stability, face.order, face.starts, sizes) > 0)
        return found.at(slice(self.judge.depth * len(face.order)))

    def _modes_if(self, is_defined: bool) -> Modes:
        stability = self.stability
        if not is_defined:
            undefined = np.full(len(stability.real), math.nan)
            return Modes(
                undefined.astype(complex), np.full_like(undefined, math.inf), undefined, np.zeros_like(undefined)
            )
        others = stability.errors, stability.growth, stability.wavenumbers
        return Modes(stability.real + 1j * stability.imaginary, *(part.copy() for part in others))

    def block_at(self, face: Face, place: int) -> tuple[slice, Indices]:
        """The block that has this place among the growth rates: all of its places, and its variables."""
        depth = self.judge.depth
        block = face.block_at(place // depth)
        return slice(depth * block.start, depth * block.stop), face.order[block]

    def inner(self, face: Face) -> int:
        """How many of the growth rates belong to the variables that are present. They come first."""
        return self.judge.depth * len(face.present)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.judge.warnings, *self.budget.warnings)

    def rates(self, point: Point) -> Vector:
        return self.system.rates(point.coordinates)

    def rates_and_terms(self, coordinates: Matrix) -> Matrix:
        """For rows of coordinates: each rate, and about the sum of the magnitudes of its terms."""
        found = np.zeros((2, len(coordinates), self.system.size))
        scans.rates_and_terms(self._field, self.stability.probe, self.stability.wobbles, coordinates.copy(), *found)
        return found

    def terms(self, point: Point) -> Vector:
        return np.asarray(self.rates_and_terms(point.coordinates[None])[1, 0])

    def is_root(self, face: Face, point: Point) -> bool:
        """Whether the terms of each rate cancel. Newton's steps are also short where a rate is merely very steep."""
        natural = self.system.scales.rate * self.system.scales.typical
        allowed = np.minimum(tolerances.SAME_POINT * self.terms(point) + tolerances.ABSENT * natural, natural)
        return bool((np.abs(self.rates(point)) <= allowed)[face.present].all())

    def within_bounds(self, points: Points) -> Flags:
        """Whether the state is within its bounds, whatever the parameter."""
        states = points.state
        return np.asarray(((self._lower <= states) & (states <= self._upper)).all(axis=-1))

    def within_padding(self, value: float) -> bool:
        return bool(self._padded[0] <= value <= self._padded[1])

    def is_near_range_end(self, value: float) -> bool:
        """Many models are singular at an end of the range, such as a capacity of zero."""
        margin = tolerances.STALLED * self.parameter_size(value)
        return not self.low + margin < value < self.high - margin

    def has_stalled(self, points: Points) -> Flags:
        """Whether the parameter all but stands still along the curve."""
        return np.asarray(np.abs(points.drift) < tolerances.STALLED * self.sizes(points).T[-1])

    def is_remote(self, points: Points) -> Flags:
        """Whether some variable is far larger than the equations suggest."""
        return np.asarray((np.abs(points.state) > tolerances.REMOTE * self.system.scales.typical).any(axis=-1))

    def clipped(self, point: Point) -> Vector:
        """The nearest coordinates within the bounds and the range."""
        return np.asarray(np.minimum(np.maximum(point.coordinates, self._box[0]), self._box[1]))

    def support(self, state: Vector, tolerance: float) -> Support:
        """The smallest face that holds this state, to within `tolerance`. A negative population counts as absent."""
        present = (state if self.system.model.nonnegative else np.abs(state)) > tolerance * self.state_floor
        return self.system.invariance.closure(frozenset(present.nonzero()[0].tolist()))

    def face_of(self, state: Vector, tolerance: float) -> Face:
        return self.system.invariance.face(self.support(state, tolerance))

    def converged(self, face: Face, guess: Vector, border: Vector | None = None) -> Point | None:
        """The equilibrium near the coordinates `guess`, reached across `border`, or else at the same parameter."""
        point = self.on_face(face, guess)
        self.walk.border[:] = _along_parameter(self.count) if border is None else border
        return point if equilibria.converge(self.problem(face), self.walk, point.rows) else None

    def described(self, face: Face, coordinates: Vector, tangent: Vector) -> Point | None:
        """An equilibrium that was found by other means, with all its parts."""
        point = self.on_face(face, coordinates)
        point.tangent[:] = tangent / np.abs(tangent / self.sizes(point)).max()
        return point if equilibria.describe(self.problem(face), self.walk, point.rows) else None

    def between(self, face: Face, start: Point, end: Point, fraction: float, walk: Walk | None = None) -> Point:
        point = self.blank()
        equilibria.between(self.problem(face), walk or self.walk, start.rows, end.rows, fraction, point.rows)
        return point

    def locate(
        self, face: Face, start: Point, end: Point, column: int, level: float, walk: Walk | None = None
    ) -> tuple[Point, float, float]:
        """The point where a column passes `level`, its fraction of the step, and what is left of the difference."""
        point, problem = self.blank(), self.problem(face)
        return point, *equilibria.locate(
            problem, walk or self.walk, start.rows, end.rows, column, float(level), point.rows
        )

    def steps_of(self, face: Face, curve: Points, points: Points) -> tuple[Indices, Point | None]:
        """The step of `curve` on which each point lies, or -1; and one whose stability the curve does not show."""
        steps, problem = np.empty(len(points), dtype=np.int64), self.problem(face)
        self.budget.spent += COMPARISON + len(steps) * len(curve)
        surprising = equilibria.find_steps(problem, self.walk, curve.rows, points.rows, steps) if len(steps) else -1
        return steps, None if surprising < 0 else points[surprising]
