"""The continuation problem for equilibria on one invariant face, and its entry points.

The monitors are the smallest modulus of an eigenvalue, and then the growth rates of all modes: block by block, and in
falling order within a block. Unlike Hopf test functions built on sums of eigenvalues they ignore neutral saddles, and
they show two crossings at once.
"""

import math

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.continuation import arclength, interpolation
from bifurc.numerics.continuation.corrector import GROWTH, MONITORS, NOISE, Walk, correct, measure, monitor, newton_step
from bifurc.numerics.field import Field, evaluate
from bifurc.numerics.kernel import entry, implements, inlined, kernel
from bifurc.numerics.linear.elimination import solve
from bifurc.numerics.linear.stability import Stability, beside_noise, insert, least_error
from bifurc.numerics.linking import call_entry
from bifurc.numerics.record import Record
from bifurc.numerics.tolerances import POLISHED, ROUNDING, SAME_POINT

# Its place after the tangent.
MODULUS = MONITORS


class Equilibria(Record):
    field: Field
    # The variables that are solved for. The others stay at zero.
    present: Indices
    # Those of them that are a factor of their own rate.
    factors: Indices
    # Diagonal block k of the Jacobian holds the variables order[starts[k]:starts[k + 1]].
    order: Indices
    starts: Indices
    # About how many operations a Newton step takes and the eigenvalues do, and the sum of those that were done.
    step_cost: float
    monitor_cost: float
    work: Vector
    # Room to work in. The shift is taken off the Jacobian's diagonal.
    shift: Vector
    matrix: Matrix
    stability: Stability
    # The address of `dense_step`, or of its like.
    step: int = 0
    # If the Jacobian is banded in the order of `present`: its width, and the address of a `Band`.
    width: int = 0
    band: int = 0


@inlined
def bordered_step(problem: Equilibria, walk: Walk, row: Vector) -> float:
    """`newton_step`, once the field has been evaluated."""
    problem.work[0] += problem.step_cost
    return call_entry(problem.step, (problem, walk, row))


@entry
def dense_step(problem: Equilibria, walk: Walk, row: Vector) -> float:
    present, matrix, jacobian, size = problem.present, problem.matrix, problem.field.jacobian, walk.size
    count, unknowns = len(size), len(present)
    for r in range(unknowns):
        i = present[r]
        for c in range(unknowns):
            matrix[r, c] = jacobian[i, present[c]] * size[present[c]]
        matrix[r, r] -= problem.shift[i] * size[i]
        matrix[r, unknowns] = jacobian[i, count - 1] * size[count - 1]
        matrix[r, unknowns + 1] = -problem.field.outputs[i]
        matrix[r, unknowns + 2] = 0.0
        matrix[unknowns, r] = walk.border[i] * size[i]
    matrix[unknowns, unknowns] = walk.border[count - 1] * size[count - 1]
    matrix[unknowns, unknowns + 1] = 0.0
    matrix[unknowns, unknowns + 2] = 1.0
    sign = solve(matrix, unknowns + 1, unknowns + 3)
    for i in range(count):
        walk.correction[i] = row[count + i] = 0.0
    for r in range(unknowns + 1):
        i = present[r] if r < unknowns else count - 1
        walk.correction[i] = matrix[r, unknowns + 1] * size[i]
        row[count + i] = matrix[r, unknowns + 2] * size[i]
    return sign


@kernel
def held_step(problem: Equilibria, walk: Walk, row: Vector) -> float:
    """As `bordered_step` where the border holds the parameter. It leaves out the tangent, which saves half."""
    if problem.width:
        return bordered_step(problem, walk, row)
    present, matrix, jacobian, size = problem.present, problem.matrix, problem.field.jacobian, walk.size
    for r, i in enumerate(present):
        for c, j in enumerate(present):
            matrix[r, c] = jacobian[i, j] * size[j]
        matrix[r, r] -= problem.shift[i] * size[i]
        matrix[r, len(present)] = -problem.field.outputs[i]
    sign = solve(matrix, len(present), len(present) + 1)
    problem.work[0] += problem.step_cost
    for i in range(len(size)):
        walk.correction[i] = 0.0
    for r, i in enumerate(present):
        walk.correction[i] = matrix[r, len(present)] * size[i]
    return sign


@implements(newton_step, Equilibria)
def _newton_step(problem: Equilibria, walk: Walk, row: Vector) -> float:
    """The shift divides the factors out of their rates, so that a curve is regular where it crosses a smaller face."""
    evaluate(problem.field, row)
    for i in problem.present:
        problem.shift[i] = 0.0
    for i in problem.factors:
        if abs(row[i]) > ROUNDING * walk.floor[i]:
            problem.shift[i] = problem.field.outputs[i] / row[i]
    return bordered_step(problem, walk, row)


@implements(monitor, Equilibria)
def _monitor(problem: Equilibria, walk: Walk, row: Vector) -> bool:
    evaluate(problem.field, row)
    values, stability = row[2 * len(walk.size) :], problem.stability
    work = call_entry(stability.rule, (problem.field, stability, problem.order, problem.starts, walk.size))
    problem.work[0] += work * problem.monitor_cost
    if work == 0:
        return False
    smallest, noise, depth = math.inf, least_error(stability), len(stability.real) // len(problem.order)
    for block in range(len(problem.starts) - 1):
        first = depth * problem.starts[block]
        for k in range(first, depth * problem.starts[block + 1]):
            real, imaginary, error = stability.real[k], stability.imaginary[k], stability.errors[k]
            if stability.wavenumbers[k] == 0:
                smallest = min(smallest, beside_noise(math.sqrt(real * real + imaginary * imaginary), error, noise))
            insert(values[GROWTH + first :], k - first, beside_noise(stability.growth[k], error, noise))
    values[MODULUS], values[NOISE] = smallest, noise
    return True


@entry
def converge(problem: Equilibria, walk: Walk, row: Vector) -> bool:
    """Complete a row from a guess at its point, which moves across `walk.border`."""
    measure(walk, row)
    return math.isfinite(correct(problem, walk, row, POLISHED)) and monitor(problem, walk, row)


@entry
def describe(problem: Equilibria, walk: Walk, row: Vector) -> bool:
    """Fill in a row's monitors, and leave its point as it is."""
    measure(walk, row)
    return monitor(problem, walk, row)


@entry
def trace(problem: Equilibria, walk: Walk, rows: Matrix, filled: int, step: float) -> tuple[int, float, int]:
    return arclength.trace(problem, walk, rows, filled, step)


@entry
def between(problem: Equilibria, walk: Walk, start: Vector, end: Vector, fraction: float, row: Vector) -> bool:
    return interpolation.between(problem, walk, start, end, fraction, row)


@entry
def locate(
    problem: Equilibria, walk: Walk, start: Vector, end: Vector, column: int, level: float, row: Vector
) -> tuple[float, float]:
    return interpolation.locate(problem, walk, start, end, column, level, row)


@entry
def find_steps(problem: Equilibria, walk: Walk, curve: Matrix, rows: Matrix, steps: Indices) -> int:
    """For each of `rows`, the step of `curve` on which it lies, or -1.

    Returns one of them that has more or fewer unstable directions than the ends of every step that it lies on, or -1.
    """
    last, surprising = len(walk.size) - 1, -1
    for k in range(len(rows)):
        steps[k], fits = -1, False
        for step in range(len(curve) - 1):
            # Most steps are ruled out by the parameter alone. It may overshoot both ends of a step at a fold.
            reach = abs(curve[step + 1, last] - curve[step, last]) + walk.longest * abs(curve[step, 2 * last + 1])
            if abs(rows[k, last] - curve[step, last]) > reach + POLISHED * walk.floor[last]:
                continue
            if interpolation.lies_between(problem, walk, curve[step], curve[step + 1], rows[k], SAME_POINT):
                steps[k], found = step, _unstable_directions(walk, rows[k])
                before, after = _unstable_directions(walk, curve[step]), _unstable_directions(walk, curve[step + 1])
                fits = (found - before) * (found - after) <= 0
                if fits:
                    break
        if steps[k] >= 0 and not fits:
            surprising = k
    return surprising


@inlined
def _unstable_directions(walk: Walk, row: Vector) -> int:
    values, count = row[2 * len(walk.size) :], 0
    for k in range(GROWTH, len(values)):
        count += values[k] > values[NOISE]
    return count
