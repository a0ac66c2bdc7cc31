"""Gaussian elimination on a small dense matrix, where a call to LAPACK would cost more than the work."""

import math

from bifurc.arrays import Matrix
from bifurc.numerics.kernel import kernel
from bifurc.numerics.tolerances import LARGEST_ENTRY, SMALLEST_PIVOT


@kernel
def solve(matrix: Matrix, size: int, width: int) -> float:
    """Solve in place. The first `size` columns are the matrix; the others up to `width` become the solutions.

    Returns the sign of the determinant: 0 if the matrix is singular, and NaN if an entry is not finite.
    """
    if not _equilibrate(matrix, size, width):
        return math.nan
    sign = 1.0
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if abs(matrix[row, column]) > abs(matrix[best, column]):
                best = row
        pivot = matrix[best, column]
        if abs(pivot) < SMALLEST_PIVOT:
            return 0.0
        if (pivot < 0) != (best != column):
            sign = -sign
        inverse = 1 / pivot
        for k in range(column, width):
            held = matrix[best, k]
            matrix[best, k] = matrix[column, k]
            matrix[column, k] = held * inverse
        for row in range(column + 1, size):
            factor = matrix[row, column]
            # Skipping zeros gives a banded matrix the cost of a banded solver.
            if factor != 0:
                for k in range(column + 1, width):
                    matrix[row, k] -= factor * matrix[column, k]
    for row in range(size - 2, -1, -1):
        for k in range(size, width):
            total = matrix[row, k]
            for column in range(row + 1, size):
                total -= matrix[row, column] * matrix[column, k]
            matrix[row, k] = total
    return sign


@kernel
def _equilibrate(matrix: Matrix, size: int, width: int) -> bool:
    """Scale each row to 1, so that the choice of pivots does not depend on how fast each variable is."""
    check = 0.0
    for row in range(size):
        total = 0.0
        for column in range(size):
            total += abs(matrix[row, column])
        factor = 1 / total if total > 1e-305 else 1.0
        for column in range(width):
            matrix[row, column] *= factor
        check += total + matrix[row, size]
    return abs(check) < LARGEST_ENTRY
