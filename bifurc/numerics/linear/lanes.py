"""Gaussian elimination on several small matrices at once, one in each lane of the processor's vector registers.

Entry (r, c) of matrix k is `matrices[r, c * LANES + k]`.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bifurc.arrays import Matrix
from bifurc.numerics.kernel import kernel
from bifurc.numerics.tolerances import BETTER_PIVOT

LANES = 8
Place = tuple[int, int]


def _in_all_lanes(operation: Callable[..., Any]) -> Any:
    """An intrinsic that takes the matrices and some places, and replaces the entries at the first of them.

    Written as a loop this is too short for LLVM to vectorise with profit.
    """

    def typed(_: Any, matrices: Any, places: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            array = context.make_array(matrices)(context, builder, values[0])
            lanes, length = ir.VectorType(ir.DoubleType(), LANES), cgutils.unpack_tuple(builder, array.shape)[1]
            pointers = []
            for place in cgutils.unpack_tuple(builder, values[1]):
                row, column = cgutils.unpack_tuple(builder, place)
                offset = builder.add(builder.mul(row, length), builder.mul(column, column.type(LANES)))
                pointers.append(builder.bitcast(builder.gep(array.data, [offset]), lanes.as_pointer()))
            entries = [builder.load(pointer, align=8, typ=lanes) for pointer in pointers]
            builder.store(operation(builder, *entries), pointers[0], align=8)
            return context.get_dummy_value()

        return types.void(matrices, places), generate

    return intrinsic(typed)


_multiply: Callable[[Matrix, tuple[Place, Place]], None] = _in_all_lanes(lambda builder, a, b: builder.fmul(a, b))
_subtract_product: Callable[[Matrix, tuple[Place, Place, Place]], None] = _in_all_lanes(
    lambda builder, a, b, c: builder.fsub(a, builder.fmul(b, c))
)


@kernel
def solve_lanes(matrices: Matrix, used: int) -> float:
    """As `linear.solve`, for the first `used` lanes. Returns the product of the determinants' signs."""
    size, width, sign = len(matrices), matrices.shape[1] // LANES, 1.0
    for column in range(size):
        sign *= _invert_pivots(matrices, column, used)
        for k in range(column + 1, width):
            _multiply(matrices, ((column, k), (column, column)))
            for row in range(column + 1, size):
                _subtract_product(matrices, ((row, k), (row, column), (column, k)))
    for column in range(size - 1, 0, -1):
        for row in range(column):
            for k in range(size, width):
                _subtract_product(matrices, ((row, k), (row, column), (column, k)))
    return sign


@kernel
def _invert_pivots(matrices: Matrix, column: int, used: int) -> float:
    """Bring a pivot to the diagonal in each lane, and replace it with its reciprocal."""
    sign = 1.0
    for place in range(column * LANES, column * LANES + used):
        best, largest = column, BETTER_PIVOT * abs(matrices[column, place])
        for row in range(column + 1, len(matrices)):
            if abs(matrices[row, place]) > largest:
                best, largest = row, abs(matrices[row, place])
        if best != column:
            sign = -sign
            for k in range(place, matrices.shape[1], LANES):
                matrices[best, k], matrices[column, k] = matrices[column, k], matrices[best, k]
        # This is NaN for a pivot that is zero or not finite.
        sign *= matrices[column, place] / abs(matrices[column, place])
        matrices[column, place] = 1 / matrices[column, place]
    for place in range(column * LANES + used, (column + 1) * LANES):
        matrices[column, place] = 0.0
    return sign
