"""Arithmetic on several numbers at once, one in each lane of the processor's vector registers, and Gaussian
elimination on as many small matrices. Written as loops these are too short for LLVM to vectorise with profit.

Group c of row r is `matrix[r, c * LANES : (c + 1) * LANES]`. In a set of matrices it holds entry (r, c) of each.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bifurc.arrays import Matrix
from bifurc.numerics.abreast import VectorType, aligned_zeros
from bifurc.numerics.kernel import kernel
from bifurc.numerics.tolerances import BETTER_PIVOT

LANES = 4
# In a kernel: the numbers of a group, or one float that stands for all of them.
Group = Any


_GROUP = VectorType(types.float64, LANES)
_REGISTER = _GROUP.register


def new_groups(rows: int, groups: int) -> Matrix:
    return aligned_zeros(rows * groups, LANES).reshape(rows, -1)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, row, group = context.make_array(signature.args[0])(context, builder, values[0]), values[1], values[2]
    length = cgutils.unpack_tuple(builder, array.shape)[1]
    offset = builder.add(builder.mul(row, length), builder.mul(group, group.type(LANES)))
    return builder.bitcast(builder.gep(array.data, [offset]), _REGISTER.as_pointer())


def _load(_: Any, matrix: Any, row: Any, group: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8, typ=_REGISTER)

    return _GROUP(matrix, types.intp, types.intp), generate


def _store(_: Any, matrix: Any, row: Any, group: Any, numbers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, types.intp, _GROUP), generate


def _times(_: Any, a: Any, b: Any) -> Any:
    return _GROUP(_GROUP, _GROUP), lambda _, builder, __, values: builder.fmul(*values)


def _less_product(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fsub(values[0], builder.fmul(*values[1:], flags=["contract"]), flags=["contract"])

    return _GROUP(_GROUP, _GROUP, _GROUP), generate


load: Callable[[Matrix, int, int], Group] = intrinsic(_load)
store: Callable[[Matrix, int, int, Group], None] = intrinsic(_store)
# a * b, and a - b * c.
times: Callable[[Group, Group], Group] = intrinsic(_times)
less_product: Callable[[Group, Group, Group], Group] = intrinsic(_less_product)


@kernel
def solve_lanes(matrices: Matrix, size: int, width: int, used: int, wanted: int) -> float:
    """As `elimination.solve`, for the first `used` lanes and the last `wanted` unknowns.

    Returns the product of the determinants' signs.
    """
    sign = 1.0
    for column in range(size):
        sign *= _invert_pivots(matrices, size, column, used)
        inverse = load(matrices, column, column)
        for k in range(column + 1, width):
            store(matrices, column, k, times(load(matrices, column, k), inverse))
        for row in range(column + 1, size):
            factor = load(matrices, row, column)
            for k in range(column + 1, width):
                store(matrices, row, k, less_product(load(matrices, row, k), factor, load(matrices, column, k)))
    for row in range(size - 2, size - wanted - 1, -1):
        for k in range(size, width):
            total = load(matrices, row, k)
            for column in range(row + 1, size):
                total = less_product(total, load(matrices, row, column), load(matrices, column, k))
            store(matrices, row, k, total)
    return sign


@kernel
def _invert_pivots(matrices: Matrix, size: int, column: int, used: int) -> float:
    """Bring a pivot to the diagonal in each lane, and replace it with its reciprocal."""
    # Unsigned indices save the test for a negative one.
    sign, own = 1.0, np.uint64(column)
    for lane in range(used):
        place = np.uint64(column * LANES + lane)
        best, largest = own, BETTER_PIVOT * abs(matrices[own, place])
        for row in range(np.uint64(column + 1), np.uint64(size)):
            if abs(matrices[row, place]) > largest:
                best, largest = np.uint64(row), abs(matrices[row, place])
        if best != own:
            sign = -sign
            for k in range(column * LANES + lane, matrices.shape[1], LANES):
                matrices[best, k], matrices[own, k] = matrices[own, k], matrices[best, k]
        # This is NaN for a pivot that is zero or not finite.
        sign *= matrices[own, place] / abs(matrices[own, place])
        matrices[own, place] = 1 / matrices[own, place]
    for lane in range(used, LANES):
        matrices[own, column * LANES + lane] = 0.0
    return sign
