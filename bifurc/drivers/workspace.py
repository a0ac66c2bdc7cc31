"""`Workspace`: the arrays that the kernels need for one system, and their calls as plain methods."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bifurc.drivers.budget import COMPARISON, PORTION, Budget
from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import equilibria
from bifurc.numerics.continuation.corrector import NOISE, Walk, new_walk
from bifurc.numerics.continuation.equilibria import GROWTH, MODULUS, Equilibria
from bifurc.numerics.field import Field
from bifurc.numerics.kernel import Flags, Indices, Matrix, Vector
from bifurc.numerics.linear.stability import new_stability
from bifurc.structure.faces import Face, Support


def new_field(system: System) -> Field:
    jacobian = np.zeros((system.size, len(system.free)))
    return Field(system.compiled.code.address, system.inputs.copy(), system.free, np.zeros(system.size), jacobian)


@lru_cache(maxsize=64)
def wobbles(count: int) -> Matrix:
    """Rows of irregular numbers between -1 and 1."""
    return np.random.default_rng(0).uniform(-1, 1, (3, count))


def parameter_sizes(low: float, high: float, natural: float = math.inf) -> tuple[float, float]:
    """The floor and the ceiling of the size of a parameter with this range."""
    ceiling = tolerances.PARAMETER_CEILING * (high - low)
    if low * high > 0:
        return min(abs(low), abs(high), ceiling), ceiling
    share = tolerances.ZERO_INSIDE if low < 0 < high else tolerances.ZERO_AT_END
    share = min(share, max(tolerances.NATURAL_FLOOR * natural / (high - low), tolerances.LEAST_FLOOR))
    return share * (high - low), ceiling


class Workspace:
    """For a system with one varied parameter, or none. A point is held in a row, as `numerics.corrector` lays out."""

    def __init__(
        self, system: System, budget: float = 1.0, on_progress: Callable[[int], None] = lambda _: None
    ) -> None:
        self.system, size = system, system.size
        self.count = size + 1
        self.width = 2 * self.count + GROWTH + size
        self.low, self.high = next(iter(system.spans.values()), (-1.0, 1.0))

        typical, spread, _ = system.scales
        floor, ceiling, lower, upper, far = np.full((5, self.count), math.inf)
        floor[:size] = tolerances.STATE_FLOOR * typical / np.minimum(spread, tolerances.FLOOR_SPREAD)
        floor[:size] = np.where(system.levels > 0, tolerances.LOGARITHM_FLOOR * system.levels, floor[:size])
        ceiling[:size] = system.upper - system.lower
        natural = system.natural_values.get(next(iter(system.spans), ""), math.inf)
        floor[size], ceiling[size] = parameter_sizes(self.low, self.high, natural)
        lower[:size] = system.lower - tolerances.ON_BOUND * floor[:size]
        upper[:size] = system.upper + tolerances.ON_BOUND * floor[:size]
        far[:size] = 100 * typical * spread
        self.walk = new_walk(floor, ceiling, lower, upper, far)
        lower[size] = self.low - tolerances.PADDING * self.parameter_size(self.low)
        upper[size] = self.high + tolerances.PADDING * self.parameter_size(self.high)

        self._box = np.append(system.lower, self.low), np.append(system.upper, self.high)
        self._field, self._problems = new_field(system), dict[Face, Equilibria]()
        self.budget = Budget(budget, size, self._step_cost(size), on_progress)
        self.stability = new_stability(self._field, system.scales.rate, wobbles(len(system.inputs)))
        self._shift, self._matrix = np.zeros(size), np.zeros((size + 1, size + 3))

    def problem(self, face: Face) -> Equilibria:
        if face not in self._problems:
            sizes = np.diff(face.starts)
            self._problems[face] = Equilibria(
                self._field,
                face.present,
                face.factors,
                face.order,
                face.starts,
                step_cost=self._step_cost(len(face.present)),
                monitor_cost=self._step_cost(0) + float(sizes**2 @ (4 * sizes + 100)),
                work=self.budget.spent,
                shift=self._shift,
                matrix=self._matrix,
                stability=self.stability,
            )
        return self._problems[face]

    def _step_cost(self, unknowns: int) -> float:
        """The rates, the work on each coordinate, and the elimination."""
        return self.system.compiled.code.cost + 40 * self.count + unknowns**2 * (10 + unknowns / 6)

    def portion(self, face: Face, steps: int) -> int:
        """How many tasks of so many Newton steps, and one set of eigenvalues, one call of a kernel may do."""
        problem = self.problem(face)
        return int(PORTION / (steps * problem.step_cost + problem.monitor_cost)) + 1

    def sizes(self, rows: Matrix) -> Matrix:
        return np.minimum(np.maximum(np.abs(rows[..., : self.count]), self.walk.floor), self.walk.ceiling)

    def parameter_size(self, value: float) -> float:
        return float(min(max(abs(value), self.walk.floor[-1]), self.walk.ceiling[-1]))

    def distance(self, first: Vector, second: Vector) -> float:
        return float((np.abs(first[: self.count] - second[: self.count]) / self.sizes(first)).max())

    def tangent(self, rows: Matrix) -> Matrix:
        return rows[..., self.count : 2 * self.count]

    def growth(self, rows: Matrix) -> Matrix:
        """The real parts of the eigenvalues. Entry k belongs to the block that holds `face.order[k]`."""
        return rows[..., 2 * self.count + GROWTH :]

    def noise(self, rows: Matrix) -> Matrix:
        return rows[..., 2 * self.count + NOISE, None]

    def eigenvalues(self, face: Face, point: Vector) -> tuple[NDArray[np.complex128], Vector]:
        """The eigenvalues and their errors. Entry k belongs to the block that holds `face.order[k]`."""
        stability = self.stability
        if not equilibria.describe(self.problem(face), self.walk, self.row(face, point)):
            return np.full(len(face.order), math.nan, dtype=complex), np.full(len(face.order), math.inf)
        return stability.real + 1j * stability.imaginary, stability.errors.copy()

    def terms(self, point: Vector) -> Vector:
        """For each rate, about the sum of the magnitudes of its terms: how it changes as the inputs wobble."""
        inputs, rates = self.system.inputs_at(point), self.system.compiled.rates
        with np.errstate(all="ignore"):
            changes = np.array([rates(inputs * factors) for factors in self.stability.wobbles]) - rates(inputs)
            return np.asarray(np.nan_to_num(np.abs(changes) / tolerances.WOBBLE, posinf=0).sum(axis=0))

    def is_root(self, face: Face, row: Vector) -> bool:
        """Whether the terms of each rate cancel. Newton's steps are also short where a rate is merely very steep."""
        system = self.system
        natural = system.scales.rate * system.scales.typical
        allowed = np.minimum(tolerances.SAME_POINT * self.terms(row) + tolerances.ABSENT * natural, natural)
        return bool((np.abs(system.rates(row)) <= allowed)[face.present].all())

    def is_singular(self, rows: Matrix) -> Flags:
        """Whether some eigenvalue cannot be told from zero."""
        return np.asarray(rows[..., 2 * self.count + MODULUS] <= rows[..., 2 * self.count + NOISE])

    def is_stable(self, rows: Matrix) -> Flags:
        return np.asarray((self.growth(rows) < -self.noise(rows)).all(axis=-1))

    def within_bounds(self, rows: Matrix) -> Flags:
        """Whether the state is within its bounds, whatever the parameter."""
        states = rows[..., : self.count - 1]
        return np.asarray(((self.walk.lower[:-1] <= states) & (states <= self.walk.upper[:-1])).all(axis=-1))

    def is_remote(self, rows: Matrix) -> Flags:
        """Whether some variable is far larger than the equations suggest."""
        states = np.abs(rows[..., : self.count - 1])
        return np.asarray((states > tolerances.REMOTE * self.system.scales.typical).any(axis=-1))

    def clipped(self, row: Vector) -> Vector:
        """The nearest point within the bounds and the range."""
        return np.asarray(np.minimum(np.maximum(row[: self.count], self._box[0]), self._box[1]))

    def within_padding(self, row: Vector) -> bool:
        return bool(self.walk.lower[-1] <= row[self.count - 1] <= self.walk.upper[-1])

    def support(self, row: Vector, tolerance: float) -> Support:
        """The smallest face that holds this point, to within `tolerance`. A negative population counts as absent."""
        state = row[: self.count - 1]
        present = (state if self.system.model.nonnegative else np.abs(state)) > tolerance * self.walk.floor[:-1]
        return self.system.invariance.closure(frozenset(present.nonzero()[0].tolist()))

    def row(self, face: Face, point: Vector) -> Vector:
        """A blank row with `point` put on the face."""
        row = np.zeros(self.width)
        row[face.present], row[self.count - 1] = point[face.present], point[self.count - 1]
        return row

    def converged(self, face: Face, guess: Vector, border: Vector | None = None) -> Vector | None:
        """The row of the equilibrium near `guess`, reached across `border`, or else at the same parameter value."""
        row = self.row(face, guess)
        self.walk.border[:] = np.arange(self.count) == self.count - 1 if border is None else border
        return row if equilibria.converge(self.problem(face), self.walk, row) else None

    def described(self, face: Face, point: Vector, tangent: Vector) -> Vector | None:
        """The row of a point that was found by other means."""
        row = self.row(face, point)
        self.tangent(row)[:] = tangent / np.abs(tangent / self.sizes(row)).max()
        return row if equilibria.describe(self.problem(face), self.walk, row) else None

    def between(self, face: Face, start: Vector, end: Vector, fraction: float, walk: Walk | None = None) -> Vector:
        row = np.zeros(self.width)
        equilibria.between(self.problem(face), walk or self.walk, start, end, fraction, row)
        return row

    def locate(
        self, face: Face, start: Vector, end: Vector, column: int, level: float, walk: Walk | None = None
    ) -> tuple[Vector, float, float]:
        """The row where `row[column]` passes `level`, its fraction of the step, and what is left of the difference."""
        row = np.zeros(self.width)
        return row, *equilibria.locate(self.problem(face), walk or self.walk, start, end, column, float(level), row)

    def steps_of(self, face: Face, curve: Matrix, rows: Matrix) -> Indices:
        """For each of `rows`, the step of `curve` on which it lies, or -1."""
        return self.audited(face, curve, rows)[0]

    def audited(self, face: Face, curve: Matrix, rows: Matrix) -> tuple[Indices, Vector | None]:
        """`steps_of`, and a row on the curve whose stability the curve does not show, if there is one."""
        steps = np.empty(len(rows), dtype=np.int64)
        self.budget.spent += COMPARISON + len(rows) * len(curve)
        surprising = equilibria.find_steps(self.problem(face), self.walk, curve, rows, steps) if len(rows) else -1
        return steps, None if surprising < 0 else rows[surprising]
