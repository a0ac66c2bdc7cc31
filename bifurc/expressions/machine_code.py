"""A tape as machine code, by way of LLVM's assembly language. That text holds numbers and operations only."""

import ctypes
import struct
from collections.abc import Mapping, Sequence
from typing import Any

from llvmlite import binding

from bifurc.arrays import Matrix, Vector
from bifurc.expressions.tape import Slot, Tape

# LLVM's better code takes time that grows faster than the tape, and gains little on a long one.
OPTIMISED_STEPS = 600
# A function of the C library takes about as long as this many other steps.
CALL_COST = 25

_INSTRUCTIONS = {
    "*": "fmul double {}, {}",
    "/": "fdiv double {}, {}",
    "neg": "fneg double {}",
    "<": "fcmp olt double {}, {}",
    "<=": "fcmp ole double {}, {}",
    "==": "fcmp oeq double {}, {}",
    "and": "and i1 {}, {}",
    "or": "or i1 {}, {}",
    "not": "xor i1 {}, true",
    "if": "select i1 {}, double {}, double {}",
}
_ONE_ARGUMENT = "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc floor"
_LIBRARY = {name: name for name in f"pow atan2 {_ONE_ARGUMENT}".split()} | {"sqrt": "llvm.sqrt.f64"}
_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.POINTER(ctypes.c_double)] * 3)
_BY_ADDRESS = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)
_first: Any = ctypes.c_double.from_buffer

binding.initialize_native_target()
binding.initialize_native_asmprinter()


class MachineCode:
    """A C function (inputs, first, second) of three arrays. The last two get the values of slots at given offsets.

    Its `address` is valid while this object lives.
    """

    def __init__(
        self, tape: Tape, first: Mapping[int, Slot], second: Mapping[int, Slot], optimise: bool = True
    ) -> None:
        slots = tape.needed_for([*first.values(), *second.values()])
        self.cost = sum(CALL_COST if tape.steps[slot][0] in _LIBRARY else 1 for slot in slots)
        level = int(optimise and len(slots) <= OPTIMISED_STEPS)
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(opt=level, jit=True)
        module = binding.parse_assembly(_assembly(tape, slots, {"first": first, "second": second}))
        self._engine = binding.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()
        self.address = int(self._engine.get_function_address("tape"))
        self._function, self._by_address = _SIGNATURE(self.address), _BY_ADDRESS(self.address)

    def __call__(self, inputs: Vector, first: Vector, second: Vector) -> None:
        """Nothing checks the arrays' lengths."""
        self._function(_first(inputs), _first(first), _first(second))

    def for_each_row(self, inputs: Matrix, first: Matrix, second: Matrix) -> None:
        """Call the function on row after row of three contiguous arrays. Nothing checks the rows' lengths."""
        extents = [(ctypes.addressof(_first(one)), one.nbytes) for one in (inputs, first, second)]
        rows = [range(start, start + length, length // len(inputs)) for start, length in extents]
        for addresses in zip(*rows, strict=True):
            self._by_address(*addresses)


def _assembly(tape: Tape, slots: Sequence[Slot], targets: Mapping[str, Mapping[int, Slot]]) -> str:
    names: dict[Slot, str] = {}
    declared: dict[str, None] = {}
    stores: dict[Slot, list[tuple[str, int]]] = {}
    for array, entries in targets.items():
        for offset, slot in entries.items():
            stores.setdefault(slot, []).append((array, offset))
    lines = ["define void @tape(double* noalias %inputs, double* noalias %first, double* noalias %second) nounwind {"]
    for slot in slots:
        operation, *arguments = tape.steps[slot]
        name = names[slot] = f"%v{slot}"
        if operation == "number":
            names[slot] = f"0x{struct.pack('>d', *arguments).hex()}"
        elif operation == "input":
            lines.append(f"%p{slot} = getelementptr double, double* %inputs, i64 {arguments[0]}")
            lines.append(f"{name} = load double, double* %p{slot}")
        elif operation in _INSTRUCTIONS:
            lines.append(f"{name} = {_INSTRUCTIONS[operation].format(*[names[each] for each in arguments])}")
        elif operation == "rounded":
            names[slot] = names[arguments[1]]
        elif operation == "+":
            names[slot] = names[arguments[0]]
            for count, term in enumerate(arguments[1:]):
                lines.append(f"{name}.{count} = fadd double {names[slot]}, {names[term]}")
                names[slot] = f"{name}.{count}"
        else:
            function = f"double @{_LIBRARY[operation]}"
            declared[f"declare {function}({', '.join(['double'] * len(arguments))})"] = None
            lines.append(f"{name} = call {function}({', '.join(f'double {names[each]}' for each in arguments)})")
        for array, offset in stores.get(slot, ()):
            lines.append(f"%{array}{offset} = getelementptr double, double* %{array}, i64 {offset}")
            lines.append(f"store double {names[slot]}, double* %{array}{offset}")
    return "\n".join([*declared, *lines, "ret void", "}"])
