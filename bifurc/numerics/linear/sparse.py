"""Gaussian elimination on several matrices abreast, which skips the entries that are zero in all of them.

Entry (r, c) is row r * stride + c of an array. In a banded matrix the stride is three times the width, which leaves
room for what the pivoting adds, and so the work and the memory are linear in the size.
"""

from bifurc.arrays import Indices, Matrix
from bifurc.numerics.abreast import Numbers, any_of, get, put, where
from bifurc.numerics.kernel import inlined, kernel
from bifurc.numerics.tolerances import BETTER_PIVOT


@inlined
def stride_of(size: int, width: int) -> int:
    return min(size, 3 * width)


@kernel
def solve_abreast(matrix: Matrix, size: int, width: int, sides: Matrix, filled: Indices) -> Numbers:
    """Replace two right-hand sides, whose entries alternate in `sides`, with the solutions. `filled` is room.

    No entry is further than `width` from the diagonal. Returns the magnitude of the smallest pivot.
    """
    stride, smallest = stride_of(size, width), 1.0
    for k in range(size):
        own, below, beyond = k * stride, min(k + width + 1, size), min(k + 2 * width + 1, size)
        for r in range(k + 1, below):
            better = abs(get(matrix, r * stride + k)) > BETTER_PIVOT * abs(get(matrix, own + k))
            if any_of(better):
                _swap(matrix, own + k, r * stride + k, beyond - k, better)
                _swap(sides, 2 * k, 2 * r, 2, better)
        smallest, inverse = min(abs(get(matrix, own + k)), smallest), 1 / get(matrix, own + k)
        first, second, count = get(sides, 2 * k) * inverse, get(sides, 2 * k + 1) * inverse, 0
        put(sides, 2 * k, first)
        put(sides, 2 * k + 1, second)
        for c in range(k + 1, beyond):
            if any_of(abs(get(matrix, own + c)) > 0):
                put(matrix, own + c, get(matrix, own + c) * inverse)
                filled[count] = c
                count += 1
        for r in range(k + 1, below):
            factor = get(matrix, r * stride + k)
            if any_of(abs(factor) > 0):
                for c in filled[:count]:
                    put(matrix, r * stride + c, get(matrix, r * stride + c) - factor * get(matrix, own + c))
                put(sides, 2 * r, get(sides, 2 * r) - factor * first)
                put(sides, 2 * r + 1, get(sides, 2 * r + 1) - factor * second)
    for r in range(size - 2, -1, -1):
        first, second = get(sides, 2 * r), get(sides, 2 * r + 1)
        for c in range(r + 1, min(r + 2 * width + 1, size)):
            first -= get(matrix, r * stride + c) * get(sides, 2 * c)
            second -= get(matrix, r * stride + c) * get(sides, 2 * c + 1)
        put(sides, 2 * r, first)
        put(sides, 2 * r + 1, second)
    return smallest


@inlined
def _swap(array: Matrix, one: int, other: int, count: int, lanes: Numbers) -> None:
    for k in range(count):
        upper, lower = get(array, one + k), get(array, other + k)
        put(array, one + k, where(lanes, lower, upper))
        put(array, other + k, where(lanes, upper, lower))
