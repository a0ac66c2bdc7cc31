"""Shorter code for the commonest statements of a kernel: to read or write one entry of an array, and to drop a name.

Numba writes some forty instructions for an entry, and leaves it to LLVM to throw most of them away.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _Lean(Lower):  # type: ignore[misc]
    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._entry(array, index)) is None:
            return super().lower_getitem(result, expression, array, index, signature)
        return self.context.cast(self.builder, self.builder.load(pointer), signature.return_type, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (pointer := self._entry(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        kinds = self.typeof(value.name), self.typeof(array.name).dtype
        return self.builder.store(self.context.cast(self.builder, self.loadvar(value.name), *kinds), pointer)

    def delvar(self, name: str) -> None:
        """No references are counted."""

    def _entry(self, array: Any, index: Any) -> Any:
        """A pointer to it, or None unless the array is contiguous, holds numbers, and has an integer for each axis."""
        kind, given, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        axes = tuple(given) if isinstance(given, types.BaseTuple) else (given,)
        if not (isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype in (types.float64, types.int64)):
            return None
        if len(axes) != kind.ndim or not all(isinstance(axis, types.Integer) for axis in axes):
            return None
        whole, indices, field = (
            self.loadvar(array.name),
            self.loadvar(index.name),
            self.context.data_model_manager[kind],
        )
        offset = None
        for number, axis in enumerate(axes):
            place = builder.extract_value(indices, number) if isinstance(given, types.BaseTuple) else indices
            place = self.context.cast(builder, place, axis, types.intp)
            length = builder.extract_value(whole, [field.get_field_position("shape"), number])
            if axis.signed:
                place = builder.select(cgutils.is_neg_int(builder, place), builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(builder.extract_value(whole, field.get_field_position("data")), [offset], inbounds=True)


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):  # type: ignore[misc]
    _name = "bifurc_lean_lowering"
    lowering_class = _Lean
