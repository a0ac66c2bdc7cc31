"""Arithmetic on several numbers at once, one in each lane of the processor's vector registers.

Written as loops it is too short for LLVM to vectorise with profit. Group c of row r is
`matrix[r, c * LANES : (c + 1) * LANES]`. In a set of matrices it holds entry (r, c) of each.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bifurc.arrays import Matrix
from bifurc.numerics.abreast import VectorType, aligned_zeros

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
