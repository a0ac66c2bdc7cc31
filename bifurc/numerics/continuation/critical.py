"""The continuation problem for equilibria with a critical eigenvalue as two parameters vary, and its entry points.

A point's coordinates are the variables, the two parameters, and kappa: the squared modulus of the critical eigenvalue,
which at a Hopf point is the frequency squared. The defining systems are minimally augmented, as in Govaerts, "Numerical
Methods for Bifurcations of Dynamical Equilibria": a singular matrix gets a border, whose unknowns must vanish.

    ZERO      The matrix is a diagonal block A of the Jacobian. This is a fold if the block's variables are present,
              and an invasion if they are absent.
    HOPF      The matrix is [[A, kappa], [-1, A]], which is singular where A has the eigenvalues ±sqrt(-kappa). Unlike
              A - i omega it stays regular as a defining system at a Bogdanov-Takens point.
    CROSSING  Two branches cross within one face. The parameters' own push on the equilibrium must vanish too, and
              that takes the place of the rate which the others then imply.
    FLIP      In discrete time, as ZERO for A + 2: a multiplier is -1.
    TORUS     In discrete time, as HOPF for A + kappa/2 and kappa - kappa^2/4: two multipliers have the product 1. They
              are both 1 where kappa is 0, and both -1 where it is 4.
    TURING    A peak of the dispersion relation is at zero. `ruled.py` has this one.

The monitors are the parameters' share of the tangent, which vanishes at a cusp, and then the growth rates of all
eigenvalues but the critical ones: block by block, and in falling order within a block.
"""

import math

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import arclength, interpolation
from bifurc.numerics.continuation.corrector import (
    GROWTH,
    MONITORS,
    NOISE,
    Walk,
    correct,
    length,
    measure,
    monitor,
    newton_step,
)
from bifurc.numerics.field import Field, evaluate
from bifurc.numerics.kernel import entry, implements, inlined, kernel
from bifurc.numerics.linear.eigenvalues import eigenvalues
from bifurc.numerics.linear.elimination import solve
from bifurc.numerics.linear.null_vectors import Bordered, deflate, null_vectors
from bifurc.numerics.linear.stability import Stability, beside_noise, beyond_circle, insert, least_error, resolve
from bifurc.numerics.linking import address_of, call_entry
from bifurc.numerics.record import Record

ZERO, HOPF, CROSSING, FLIP, TORUS, TURING = range(6)
# Its place after the tangent.
SPEED = MONITORS


class Critical(Record):
    kind: int
    field: Field
    # The rates' derivative along a direction, as a field. Its point is the coordinates and then the direction.
    slope: Field
    # The coordinates that are solved for: the variables that are present, the parameters, and kappa.
    unknowns: Indices
    # Diagonal block k of the Jacobian holds the variables order[starts[k]:starts[k + 1]]. Block 0 is the critical one.
    order: Indices
    starts: Indices
    # Room to work in.
    bordered: Bordered
    probe: Vector
    matrix: Matrix
    stability: Stability
    is_discrete: bool
    # The addresses of these two entry points, which `linked` fills in.
    bordered_step: int = 0
    other_eigenvalues: int = 0


def linked(problem: Critical, walk: Walk) -> Critical:
    step, others = (address_of(function, problem, walk, walk.size) for function in (bordered_step, other_eigenvalues))
    return problem._replace(bordered_step=step, other_eigenvalues=others)


@inlined
def _critical_count(problem: Critical) -> int:
    return 2 if problem.kind in (HOPF, TORUS) else 1


@inlined
def _critical_eigenvalue(problem: Critical, kappa: float) -> tuple[float, float]:
    """Its real part, and the square of its imaginary part."""
    if problem.kind == TORUS:
        return -kappa / 2, kappa - kappa * kappa / 4
    return (-2.0, 0.0) if problem.kind == FLIP else (0.0, kappa)


@inlined
def _growth(problem: Critical, real: float, imaginary: float) -> float:
    return beyond_circle(real, imaginary) if problem.is_discrete else real


@implements(newton_step, Critical)
def _newton_step(problem: Critical, walk: Walk, row: Vector) -> float:
    return call_entry(problem.bordered_step, (problem, walk, row))


@implements(monitor, Critical)
def _monitor(problem: Critical, walk: Walk, row: Vector) -> bool:
    return call_entry(problem.other_eigenvalues, (problem, walk, row)) == 1


@entry
def bordered_step(problem: Critical, walk: Walk, row: Vector) -> float:
    if not _linearise(problem, walk, row):
        return math.nan if math.isnan(problem.bordered.matrix[0, 0]) else 0.0
    rate_rows(problem, walk)
    _add_conditions(problem, walk, row)
    return border_and_solve(problem, walk, row)


@kernel
def rate_rows(problem: Critical, walk: Walk) -> None:
    """Clear the matrix, and fill in the equations for the rates. Two conditions and the border come after them."""
    unknowns, matrix, size, total = problem.unknowns, problem.matrix, walk.size, len(problem.unknowns)
    for r in range(total):
        for c in range(total + 2):
            matrix[r, c] = 0.0
    for r in range(total - 3):
        for c in range(total - 1):
            matrix[r, c] = problem.field.jacobian[unknowns[r], unknowns[c]] * size[unknowns[c]]
        matrix[r, total] = -problem.field.outputs[unknowns[r]]


@kernel
def border_and_solve(problem: Critical, walk: Walk, row: Vector) -> float:
    unknowns, matrix, size = problem.unknowns, problem.matrix, walk.size
    count, total = len(size), len(unknowns)
    for c in range(total):
        matrix[total - 1, c] = walk.border[unknowns[c]] * size[unknowns[c]]
    matrix[total - 1, total + 1] = 1.0
    sign = solve(matrix, total, total + 2)
    for i in range(count):
        walk.correction[i] = row[count + i] = 0.0
    for r in range(total - 2 + _critical_count(problem)):
        walk.correction[unknowns[r]] = matrix[r, total] * size[unknowns[r]]
        row[count + unknowns[r]] = matrix[r, total + 1] * size[unknowns[r]]
    return sign


@kernel
def _linearise(problem: Critical, walk: Walk, row: Vector) -> bool:
    """Evaluate the field, and find the critical block's null vectors, in units of the coordinates' sizes."""
    evaluate(problem.field, row)
    jacobian, bordered, size, last = problem.field.jacobian, problem.bordered, walk.size, len(walk.size) - 1
    pace, (centre, square) = math.sqrt(size[last]), _critical_eigenvalue(problem, row[last])
    for r in range(problem.starts[1]):
        i = problem.order[r]
        for c in range(problem.starts[1]):
            bordered.block[r, c] = jacobian[i, problem.order[c]] * size[problem.order[c]] / size[i] / pace
        bordered.block[r, r] -= centre / pace
        # The parameters push across the curve, since the walk's border runs along it.
        push = jacobian[i, last - 2] * walk.border[last - 1] - jacobian[i, last - 1] * walk.border[last - 2]
        bordered.push[r] = push * size[last - 2] * size[last - 1] / size[i] / pace if problem.kind == CROSSING else 0.0
    return null_vectors(bordered, problem.starts[1], _critical_count(problem), square / size[last])


@kernel
def _add_conditions(problem: Critical, walk: Walk, row: Vector) -> None:
    """The two equations after the rates: the border's unknowns, or one of them and that kappa stays."""
    matrix, right, left = problem.matrix, problem.bordered.right, problem.bordered.left
    total, members = len(problem.unknowns), problem.starts[1]
    first = total - 3
    if _critical_count(problem) == 2:
        # How the matrix's diagonal and its corner change with kappa.
        diagonal, corner, last = 0.0, 1.0, len(walk.size) - 1
        if problem.kind == TORUS:
            diagonal, corner = math.sqrt(walk.size[last]) / 2, 1 - row[last] / 2
        for part in range(2):
            _bend(problem, walk, row, right[0, part * members :], 0.0)
            for k in range(2):
                _add_gradient(problem, walk, left[k, part * members :], matrix[first + k])
            matrix[first + part, total] = right[0, 2 * members + part]
            for r in range(members):
                matrix[first + part, total - 1] += corner * left[part, r] * right[0, members + r]
            for r in range(2 * members):
                matrix[first + part, total - 1] += diagonal * left[part, r] * right[0, r]
        return
    for k in range(2 if problem.kind == CROSSING else 1):
        _bend(problem, walk, row, right[k], float(k))
        _add_gradient(problem, walk, left[0, 0:], matrix[first + k])
        matrix[first + k, total] = right[k, members]
    spare = problem.bordered.pivots[0] if problem.kind == CROSSING else first + 1
    for c in range(total + 1):
        matrix[spare, c] = 1.0 if c == total - 1 else 0.0


@kernel
def _bend(problem: Critical, walk: Walk, row: Vector, vector: Vector, pushed: float) -> None:
    """Evaluate the second derivatives along `vector` of the critical block, and along the parameters' push."""
    probe, last = problem.probe, len(walk.size) - 1
    for i in range(last):
        probe[i], probe[last + i] = row[i], 0.0
    for r in range(problem.starts[1]):
        probe[last + problem.order[r]] = vector[r] * walk.size[problem.order[r]]
    area = pushed * walk.size[last - 2] * walk.size[last - 1]
    probe[2 * last - 2], probe[2 * last - 1] = area * walk.border[last - 1], -area * walk.border[last - 2]
    evaluate(problem.slope, probe)


@kernel
def _add_gradient(problem: Critical, walk: Walk, left: Vector, equation: Vector) -> None:
    unknowns, size = problem.unknowns, walk.size
    for r in range(problem.starts[1]):
        weight = left[r] / size[problem.order[r]] / math.sqrt(size[len(size) - 1])
        for c in range(len(unknowns) - 1):
            equation[c] += weight * problem.slope.jacobian[problem.order[r], unknowns[c]] * size[unknowns[c]]


@entry
def other_eigenvalues(problem: Critical, walk: Walk, row: Vector) -> float:
    """Fill in the monitors. Returns 1, or 0 if they are undefined."""
    if not _linearise(problem, walk, row):
        return 0.0
    count, spectrum, order = len(walk.size), problem.stability.spectrum, problem.order
    values, largest, place = row[2 * count :], problem.stability.rate, GROWTH
    for block in range(len(problem.starts) - 1):
        first, size, unit = problem.starts[block], problem.starts[block + 1] - problem.starts[block], 1.0
        if block == 0:
            size, unit = deflate(problem.bordered, size, _critical_count(problem)), math.sqrt(walk.size[-1])
        for r in range(size):
            for c in range(size):
                spectrum.matrix[r, c] = (
                    problem.field.jacobian[order[first + r], order[first + c]]
                    if block
                    else unit * problem.bordered.block[r, c]
                )
        if not eigenvalues(spectrum, size):
            return 0.0
        centre = 0.0 if block else _critical_eigenvalue(problem, row[count - 1])[0]
        for k in range(size):
            real = spectrum.real[k] + centre
            largest = max(largest, abs(real) + abs(spectrum.imaginary[k]))
            insert(values[place:], k, _growth(problem, real, spectrum.imaginary[k]))
        place += size
    values[SPEED], values[NOISE] = parameter_speed(walk, row), tolerances.EIGENVALUE_NOISE * largest
    return _refined(problem, walk, row) if tolerances.RESOLVED * largest > problem.stability.rate else 1.0


@inlined
def parameter_speed(walk: Walk, row: Vector) -> float:
    count = len(walk.size)
    return math.hypot(row[2 * count - 3] / walk.size[count - 3], row[2 * count - 2] / walk.size[count - 2])


@kernel
def _refined(problem: Critical, walk: Walk, row: Vector) -> float:
    """In a stiff system, take the monitors from eigenvalues that each have their own error, less the critical ones."""
    stability, values, starts = problem.stability, row[2 * len(walk.size) :], problem.starts
    if resolve(problem.field, stability, problem.order, starts, walk.size) == 0:
        return 0.0
    centre, square = _critical_eigenvalue(problem, row[len(walk.size) - 1])
    for turn in range(_critical_count(problem)):
        # Past a Bogdanov-Takens point the pair is real.
        root, nearest, least = (1 - 2 * turn) * math.sqrt(abs(square)), 0, math.inf
        for k in range(starts[1]):
            gap = abs(stability.real[k] - centre - root * (square < 0))
            gap += abs(stability.imaginary[k] - root * (square > 0))
            if gap < least:
                nearest, least = k, gap
        stability.real[nearest] = math.inf
    values[NOISE], filled = least_error(stability), GROWTH
    for block in range(len(starts) - 1):
        first = filled
        for k in range(starts[block], starts[block + 1]):
            if math.isfinite(stability.real[k]):
                growth = _growth(problem, stability.real[k], stability.imaginary[k])
                insert(values[first:], filled - first, beside_noise(growth, stability.errors[k], values[NOISE]))
                filled += 1
    return 1.0


@entry
def approach(problem: Critical, walk: Walk, row: Vector) -> bool:
    """Complete a row from a guess at its point, by the shortest corrections. `walk.border` must not be normal to the
    curve."""
    count = len(walk.size)
    for _ in range(tolerances.MOST_ITERATIONS):
        measure(walk, row)
        if abs(newton_step(problem, walk, row)) != 1:
            return False
        _shorten(walk, row[count:])
        jump, steepest = length(walk.size, walk.correction), length(walk.size, row[count:])
        for i in range(count):
            row[i] += walk.correction[i] / max(jump, 1.0)
            walk.border[i] /= steepest
        if jump < tolerances.NEARLY_CONVERGED:
            return math.isfinite(correct(problem, walk, row, tolerances.POLISHED)) and monitor(problem, walk, row)
    return False


@inlined
def _shorten(walk: Walk, tangent: Vector) -> None:
    """Take out of the correction its part along the tangent, and make the tangent the next border."""
    along = square = 0.0
    for i in range(len(walk.size)):
        walk.border[i] = tangent[i] / walk.size[i] / walk.size[i]
        along += walk.border[i] * walk.correction[i]
        square += walk.border[i] * tangent[i]
    for i in range(len(walk.size)):
        walk.correction[i] -= along / square * tangent[i]


@entry
def trace(problem: Critical, walk: Walk, rows: Matrix, filled: int, step: float) -> tuple[int, float, int]:
    return arclength.trace(problem, walk, rows, filled, step)


@entry
def between(problem: Critical, walk: Walk, start: Vector, end: Vector, fraction: float, row: Vector) -> bool:
    return interpolation.between(problem, walk, start, end, fraction, row)


@entry
def lies_on(problem: Critical, walk: Walk, curve: Matrix, row: Vector) -> bool:
    step = 0
    while step < len(curve) - 1 and not interpolation.lies_between(
        problem, walk, curve[step], curve[step + 1], row, tolerances.SAME_POINT
    ):
        step += 1
    return step < len(curve) - 1
