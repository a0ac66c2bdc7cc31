"""Calling an entry point from a kernel by its address.

Numba copies a callee into each of its callers, and optimises it there again. For a large one at the bottom of a deep
stack of calls that takes minutes, while by its address it is compiled once.
"""

from collections.abc import Callable
from typing import Any

from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic

from bifurc.numerics.record import Record

_addresses: dict[Any, int] = {}


def address_of(function: Any, *arguments: Any) -> int:
    """Where the machine code is of an entry point that returns a float, for arguments of just these types."""
    # To look it up takes longer than most kernels do. Only the types of records can differ from call to call.
    key = function, *[id(vars(one)["_numba_type_"]) for one in arguments if isinstance(one, Record)]
    if key not in _addresses:
        function.compile(signature := tuple(map(typeof, arguments)))
        compiled = function.overloads[signature]
        _addresses[key] = int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    return _addresses[key]


def _call_entry(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(signature.args[1]), context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(types.float64, kinds).as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        return convention.call_function(builder, function, types.float64, kinds, given)[1]

    return types.float64(address, arguments), generate


call_entry: Callable[[int, tuple[Any, ...]], float] = intrinsic(_call_entry)
