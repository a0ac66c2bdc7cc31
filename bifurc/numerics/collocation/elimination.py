"""Gaussian elimination on the equations of several intervals at once, one in each lane.

It clears `DEGREE` columns at a time, as in Golub and Van Loan, "Matrix Computations", section 3.2.11. One column at a
time would spend most of the time on storing entries and loading them again.
"""

import numpy as np

from bifurc.arrays import Matrix
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.numerics.kernel import inlined, kernel
from bifurc.numerics.linear.lanes import LANES, Group, less_product, load, store, times
from bifurc.numerics.tolerances import BETTER_PIVOT, TINY


@kernel
def solve_intervals(matrices: Matrix, size: int, width: int, used: int, wanted: int) -> float:
    """As `linear.elimination.solve`, for the first `used` lanes and at least the last `wanted` unknowns.

    `size` is a multiple of `DEGREE`, and one row more is room to work in.
    Returns the product of the determinants' signs.
    """
    sign = 1.0
    for first in range(0, size, DEGREE):
        stop = first + DEGREE
        for column in range(first, stop):
            sign *= _invert_pivots(matrices, size, column, used)
            for k in range(column + 1, stop):
                pivot = times(load(matrices, column, k), load(matrices, column, column))
                store(matrices, column, k, pivot)
                for row in range(column + 1, size):
                    store(matrices, row, k, less_product(load(matrices, row, k), load(matrices, row, column), pivot))
        for k in range(stop, width):
            for row in range(DEGREE):
                total = load(matrices, first + row, k)
                for c in range(row):
                    total = less_product(total, load(matrices, first + row, first + c), load(matrices, first + c, k))
                store(matrices, first + row, k, times(total, load(matrices, first + row, first + row)))
        _subtract_block(matrices, first, stop, size, stop, width)
    top = (size - wanted) // DEGREE * DEGREE
    for first in range(size - DEGREE, top - 1, -DEGREE):
        for k in range(size, width):
            for row in range(DEGREE - 2, -1, -1):
                total = load(matrices, first + row, k)
                for c in range(row + 1, DEGREE):
                    total = less_product(total, load(matrices, first + row, first + c), load(matrices, first + c, k))
                store(matrices, first + row, k, total)
        _subtract_block(matrices, first, top, first, size, width)
    return sign


@kernel
def equilibrate(matrices: Matrix, size: int, width: int) -> None:
    """Bring the rows to one size. A small entry of a very fast variable's row would otherwise pass for a good pivot."""
    for row in range(size):
        for lane in range(LANES):
            largest = TINY
            for k in range(size):
                largest = max(largest, abs(matrices[row, k * LANES + lane]))
            matrices[size, lane] = 1 / largest
        for k in range(width):
            store(matrices, row, k, times(load(matrices, row, k), load(matrices, size, 0)))


@inlined
def _subtract_block(matrices: Matrix, first: int, top: int, bottom: int, left: int, right: int) -> None:
    """From the rows and columns within these bounds, take the multiples of the four pivot rows from `first` on."""
    for upper in range(top, bottom, 2):
        above, below = _factors(matrices, upper, first), _factors(matrices, upper + 1, first)
        for k in range(left, right):
            one, other = load(matrices, upper, k), load(matrices, upper + 1, k)
            one, other = _reduced(one, above, matrices, first, k), _reduced(other, below, matrices, first, k)
            store(matrices, upper, k, one)
            store(matrices, upper + 1, k, other)


@inlined
def _factors(matrices: Matrix, row: int, k: int) -> tuple[Group, Group, Group, Group]:
    return load(matrices, row, k), load(matrices, row, k + 1), load(matrices, row, k + 2), load(matrices, row, k + 3)


@inlined
def _reduced(entry: Group, factors: tuple[Group, ...], matrices: Matrix, first: int, k: int) -> Group:
    for c in range(DEGREE):
        entry = less_product(entry, factors[c], load(matrices, first + c, k))
    return entry


@inlined
def _invert_pivots(matrices: Matrix, size: int, column: int, used: int) -> float:
    """Bring a pivot to the diagonal in each lane, and replace it with its reciprocal."""
    # Unsigned indices save the test for a negative one.
    sign, own, diagonal = 1.0, np.uint64(column), load(matrices, column, column)
    # Few lanes have a better pivot. That a lane has none shows at once in the sum of the squares below the diagonal.
    margin = times(times(diagonal, diagonal), BETTER_PIVOT**2)
    for row in range(column + 1, size):
        margin = less_product(margin, load(matrices, row, column), load(matrices, row, column))
    store(matrices, size, 0, margin)
    for lane in range(LANES):
        place = np.uint64(column * LANES + lane)
        if lane < used and not 0 < matrices[np.uint64(size), lane] < np.inf:
            sign *= _exchange_rows(matrices, size, column, lane)
        pivot = matrices[own, place]
        # This is NaN for a pivot that is zero or not finite.
        inverse = 1 / pivot if lane < used else 0.0
        sign *= np.copysign(1.0, pivot) + 0 * (inverse * pivot) if lane < used else 1.0
        matrices[own, place] = inverse
    return sign


@kernel
def _exchange_rows(matrices: Matrix, size: int, column: int, lane: int) -> float:
    """In one lane, for a better pivot. Returns -1 if there is one."""
    own, place = np.uint64(column), np.uint64(column * LANES + lane)
    best, largest = own, BETTER_PIVOT * abs(matrices[own, place])
    for row in range(np.uint64(column + 1), np.uint64(size)):
        if abs(matrices[row, place]) > largest:
            best, largest = np.uint64(row), abs(matrices[row, place])
    if best == own:
        return 1.0
    for k in range(np.uint64(lane), np.uint64(matrices.shape[1]), np.uint64(LANES)):
        matrices[best, k], matrices[own, k] = matrices[own, k], matrices[best, k]
    return -1.0
