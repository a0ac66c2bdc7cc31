"""`Record`: named arrays and numbers that a kernel gets as one pointer.

Numba passes a named tuple by value, field by field, and unpacks it anew on each call from Python. With dozens of arrays
that took longer than most kernels do, and half of the time to compile them. A record is laid out in memory once: a word
for each number or inner record, and for an array its address and its shape.
"""

import ctypes
import inspect
import struct
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any, ClassVar, Self, TypeVar, cast, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, intrinsic, lower_getattr_generic, models, register_model, unbox

R = TypeVar("R", bound="Record")

# By the number of axes: what makes the words of an address and a shape.
_SHAPES = [struct.Struct("q" * (1 + axes)).pack for axes in range(6)]
_NUMBERS = {
    int: (_SHAPES[0], types.int64),
    float: (struct.Struct("d").pack, types.float64),
    bool: (_SHAPES[0], types.boolean),
}
_WORD = ir.IntType(64)


@dataclass_transform(frozen_default=True)
class Record:
    """Declare its fields as those of a named tuple. The arrays' contents may change, but no field does."""

    _kinds: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls._kinds = inspect.get_annotations(cls)

    def __init__(self, *values: Any, **named: Any) -> None:
        defaults = {name: getattr(self, name) for name in list(self._kinds)[len(values) :] if name not in named}
        self._lay_out(
            {**dict(zip(self._kinds, values, strict=False)), **named, **defaults}, dict.fromkeys(self._kinds), {}
        )

    def _lay_out(self, changes: dict[str, Any], words: dict[str, Any], forms: dict[str, Any]) -> None:
        """`words` has the bytes of each field in order, and `forms` what decides the type of each array and record."""
        for name, value in changes.items():
            if type(value) is np.ndarray:
                words[name] = _SHAPES[value.ndim](_address_of(value) if value.size else 0, *value.shape)
                forms[name] = value.dtype.char, value.ndim
            elif isinstance(value, Record):
                words[name], forms[name] = _SHAPES[0](value.address), vars(value)["_numba_type_"].name
            else:
                kind = self._kinds[name]
                words[name] = _NUMBERS[kind][0](kind(value))
        fields, key, memory = vars(self), (type(self), *forms.items()), bytearray().join(words.values())
        fields.update(changes, _words=words, _forms=forms, _memory=memory, _address=_address_of(memory))
        fields["_numba_type_"] = _TYPES.get(key) or _TYPES.setdefault(key, _type_of(self))

    @property
    def address(self) -> int:
        """Valid while this object lives."""
        return cast(int, vars(self)["_address"])

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a record's fields are fixed; use _replace({name}=...)")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self)

    def __iter__(self) -> Iterator[Any]:
        return (getattr(self, name) for name in self._kinds)

    @classmethod
    def _make(cls, values: Iterable[Any]) -> Self:
        return cls(*values)

    def _replace(self, **changes: Any) -> Self:
        copy, fields = object.__new__(type(self)), vars(self)
        vars(copy).update(fields)
        copy._lay_out(changes, fields["_words"].copy(), fields["_forms"].copy())
        return copy


def _address_of(buffer: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(buffer))
    except (TypeError, ValueError):  # It is read-only, or has gaps.
        if not buffer.flags.c_contiguous:
            raise ValueError("the arrays of a record must be contiguous") from None
        return int(buffer.ctypes.data)


class RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, instance_class: type, fields: tuple[tuple[str, Any, int], ...]) -> None:
        """Each field has its name, its type and the number of its first word."""
        self.instance_class, self.fields = instance_class, {name: (kind, word) for name, kind, word in fields}
        super().__init__(
            f"{instance_class.__module__}.{instance_class.__name__}({', '.join(str(kind) for _, kind, _ in fields)})"
        )


_TYPES: dict[tuple[Any, ...], RecordType] = {}


def _type_of(record: Record) -> RecordType:
    fields, first = [], 0
    for name, words in vars(record)["_words"].items():
        value = getattr(record, name)
        if isinstance(value, np.ndarray):
            kind = types.Array(from_dtype(value.dtype), value.ndim, "C")
        else:
            kind = vars(value)["_numba_type_"] if isinstance(value, Record) else _NUMBERS[record._kinds[name]][1]
        fields.append((name, kind, first))
        first += len(words) // 8
    return RecordType(type(record), tuple(fields))


def reader(example: Callable[[], R]) -> Callable[[int], R]:
    """For kernels: a function from the `address` of a record to that record. It is like what `example` gives."""

    def read(_: Any, address: Any) -> Any:
        kind = vars(example())["_numba_type_"]
        return kind(address), lambda _, builder, __, values: builder.inttoptr(values[0], _WORD.as_pointer())

    return cast(Callable[[int], R], intrinsic(read))


# What follows teaches numba the type: how it is held, how it comes from Python, and how a field is read.


@register_model(RecordType)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(RecordType)  # type: ignore[untyped-decorator]
def _unboxed(kind: RecordType, record: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(record, "_address")
    pointer = context.builder.bitcast(context.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    context.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = RecordType

    def generic_resolve(self, kind: RecordType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(RecordType)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, owner: RecordType, pointer: Any, name: str) -> Any:
    kind, first = owner.fields[name]

    def word(place: int, held: Any = _WORD) -> Any:
        value = builder.load(builder.bitcast(builder.gep(pointer, [_WORD(first + place)]), held.as_pointer()))
        # It never changes, so a loop need read it only once.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if kind == types.boolean:
        return builder.trunc(word(0), ir.IntType(1))
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    element, shape = context.get_data_type(kind.dtype), [word(1 + axis) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(element))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array, place = context.get_value_type(kind)(None), context.data_model_manager[kind].get_field_position
    parts = {"data": word(0, element.as_pointer()), "itemsize": strides[-1], "nitems": reduce(builder.mul, shape)}
    for part, value in parts.items():
        array = builder.insert_value(array, value, place(part))
    for axis in range(kind.ndim):
        array = builder.insert_value(array, shape[axis], [place("shape"), axis])
        array = builder.insert_value(array, strides[axis], [place("strides"), axis])
    return array
