"""Numbers abreast: one for each of several like tasks, which a kernel adds, compares and chooses among all at once.

They live in the processor's vector registers. The usual operators, `abs`, `min` and `max` act lane by lane, and a plain
number beside them stands for the same in every lane. A comparison gives a mask, for `where` and `any_of`.
Row i of an array with `ABREAST` columns is read with `get` and written with `put`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from bifurc.arrays import Matrix

# Two registers of most processors, so that one works while the other waits.
ABREAST = 8
Numbers = Any
Mask = Any


class VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for one of LLVM's vectors."""

    def __init__(self, plain: Any, lanes: int) -> None:
        self.plain = plain
        self.register = ir.VectorType(ir.IntType(1) if plain == types.boolean else ir.DoubleType(), lanes)
        super().__init__(str(self.register))

    def can_convert_from(self, context: Any, other: Any) -> Any:
        is_plain = isinstance(other, types.Boolean if self.plain == types.boolean else types.Float | types.Integer)
        return Conversion.safe if is_plain else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.register))
_NUMBERS, _MASK = VectorType(types.float64, ABREAST), VectorType(types.boolean, ABREAST)


def aligned_zeros(rows: int, lanes: int = ABREAST) -> Matrix:
    """Placed so that no row lies across two lines of the cache."""
    room = np.zeros((rows + 1) * lanes)
    first = -room.ctypes.data // room.itemsize % lanes
    return room[first : first + rows * lanes].reshape(rows, lanes)


@lower_cast(types.Boolean, VectorType)  # type: ignore[untyped-decorator]
@lower_cast(types.Number, VectorType)  # type: ignore[untyped-decorator]
def _in_every_lane(context: Any, builder: Any, plain: Any, kind: VectorType, value: Any) -> Any:
    blank, index = kind.register(ir.Undefined), ir.IntType(32)
    first = builder.insert_element(blank, context.cast(builder, value, plain, kind.plain), index(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(index, kind.register.count)(None))


def _define(functions: tuple[Any, ...], signature: Any, generate: Callable[..., Any]) -> None:
    """Teach numba what `functions` do if any argument is of the signature's kind."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: Any) -> Any:
            return signature if signature.args[0] in arguments and len(arguments) == len(signature.args) else None

    for function in functions:
        infer_global(function)(Typing)
        lower_builtin(function, *[VectorType] * len(signature.args))(
            lambda _, builder, __, values: generate(builder, *values)
        )


def _magnitude(builder: Any, numbers: Any) -> Any:
    bits = ir.VectorType(ir.IntType(64), ABREAST)
    return builder.bitcast(builder.and_(builder.bitcast(numbers, bits), bits([2**63 - 1] * ABREAST)), numbers.type)


def _comparing(symbol: str) -> Callable[..., Any]:
    """Nothing holds of a NaN."""
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choosing(symbol: str) -> Callable[..., Any]:
    """As Python does: the first, unless the second beats it."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, b, a), b, a)


_ARITHMETIC = _NUMBERS(_NUMBERS, _NUMBERS)
_define((operator.add, operator.iadd), _ARITHMETIC, ir.IRBuilder.fadd)
_define((operator.sub, operator.isub), _ARITHMETIC, ir.IRBuilder.fsub)
_define((operator.mul, operator.imul), _ARITHMETIC, ir.IRBuilder.fmul)
_define((operator.truediv,), _ARITHMETIC, ir.IRBuilder.fdiv)
_define((min,), _ARITHMETIC, _choosing("<"))
_define((max,), _ARITHMETIC, _choosing(">"))
_define((operator.neg,), _NUMBERS(_NUMBERS), ir.IRBuilder.fneg)
_define((abs,), _NUMBERS(_NUMBERS), _magnitude)
_define((operator.lt,), _MASK(_NUMBERS, _NUMBERS), _comparing("<"))
_define((operator.gt,), _MASK(_NUMBERS, _NUMBERS), _comparing(">"))
_define((operator.and_, operator.iand), _MASK(_MASK, _MASK), ir.IRBuilder.and_)
_define((operator.or_, operator.ior), _MASK(_MASK, _MASK), ir.IRBuilder.or_)
_define((operator.invert,), _MASK(_MASK), ir.IRBuilder.not_)


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.data_model_manager[signature.args[0]].get(builder, values[0], "data")
    start = builder.gep(data, [builder.mul(values[1], values[1].type(ABREAST))])
    return builder.bitcast(start, _NUMBERS.register.as_pointer())


def _get(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=8, typ=_NUMBERS.register)

    return _NUMBERS(array, types.intp), generate


def _put(_: Any, array: Any, row: Any, numbers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, _NUMBERS), generate


def _where(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    return _NUMBERS(_MASK, _NUMBERS, _NUMBERS), lambda _, builder, __, values: builder.select(*values)


def _any_of(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(ABREAST))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_MASK), generate


get: Callable[[Matrix, int], Numbers] = intrinsic(_get)
put: Callable[[Matrix, int, Numbers], None] = intrinsic(_put)
where: Callable[[Mask, Numbers, Numbers], Numbers] = intrinsic(_where)
any_of: Callable[[Mask], bool] = intrinsic(_any_of)
