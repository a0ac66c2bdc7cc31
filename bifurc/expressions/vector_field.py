"""`VectorField`: rates and their exact derivatives as machine code, with the parameters as inputs."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bifurc.arrays import Vector
from bifurc.expressions.derivatives import along, gradients
from bifurc.expressions.equations import Equations
from bifurc.expressions.machine_code import MachineCode
from bifurc.expressions.saturation import without_overflow
from bifurc.expressions.symbolic import Expression
from bifurc.expressions.tape import ONE, Recorder, Slot, Tape


class Program(NamedTuple):
    """A function from `input_count` numbers to the values of `outputs`. Whoever adds steps copies the tape first."""

    tape: Tape
    outputs: tuple[Slot, ...]
    input_count: int

    def along(self, positions: Sequence[int]) -> "Program":
        """The derivative along a direction in the inputs at `positions`. That direction follows the other inputs."""
        tape = self.tape.copy()
        slopes = along(tape, self.outputs, positions, self.input_count)
        return Program(tape, tuple(slopes), self.input_count + len(positions))


class VectorField:
    """A program's outputs, and their Jacobian by the inputs at the positions `free`."""

    def __init__(self, program: Program, free: tuple[int, ...]) -> None:
        self.program, self.free, self.size = program, free, len(program.outputs)
        tape = program.tape.copy()
        rows = gradients(tape, program.outputs, {tape.input(place): {k: ONE} for k, place in enumerate(free)})
        entries = {row * len(free) + k: slot for row, gradient in enumerate(rows) for k, slot in gradient.items()}
        self.code = MachineCode(tape, dict(enumerate(program.outputs)), entries)
        # Where in the flattened Jacobian an entry may differ from zero.
        self.pattern = np.array(sorted(entries), dtype=np.int64)

    def rates(self, inputs: ArrayLike) -> Vector:
        rates = np.empty(self.size)
        self.code(self._checked(inputs), rates, self._discarded)
        return rates

    def jacobian(self, inputs: ArrayLike) -> Vector:
        matrix = np.zeros((self.size, len(self.free)))
        self.code(self._checked(inputs), self._discarded, matrix)
        return matrix

    @cached_property
    def rates_code(self) -> MachineCode:
        """As `code`, without the Jacobian."""
        return MachineCode(self.program.tape, dict(enumerate(self.program.outputs)), {})

    @cached_property
    def _discarded(self) -> Vector:
        return np.empty(self.size * max(len(self.free), 1))

    def _checked(self, inputs: ArrayLike) -> Vector:
        values = np.array(inputs, dtype=float)
        if len(values) < self.program.input_count:
            raise ValueError(f"{len(values)} inputs were given for {self.program.input_count}")
        return values

    def form(self, inputs: Vector, *directions: NDArray[Any]) -> NDArray[Any]:
        """The exact second or third derivative as a multilinear form: B(u, v), or C(u, v, w).

        A direction has an entry for each of the first free inputs, and may be complex.
        """
        count, width = self.program.input_count, len(self.free)
        is_complex = [direction.dtype.kind == "c" for direction in directions]
        # A row for each choice of the real or the imaginary part of every direction, with its power of i.
        rows, factors = np.zeros((2 ** sum(is_complex), count + len(directions) * width)), [1.0 + 0j]
        rows[:, :count] = inputs[:count]
        for number, direction in enumerate(directions):
            part = slice(count + number * width, count + number * width + len(direction))
            rows[:, part] = direction.real
            if is_complex[number]:
                rows.reshape(-1, 2, len(factors), rows.shape[1])[:, 1, :, part] = direction.imag
                factors += [1j * factor for factor in factors]
        code, values = self._second if len(directions) == 2 else self._third, np.empty((len(rows), self.size))
        code.for_each_row(rows, values, values)
        return np.dot(factors, values) if len(rows) > 1 else values.ravel()

    @cached_property
    def slope(self) -> "VectorField":
        """The derivative along a direction in the free inputs. Its Jacobian holds the second derivatives."""
        return VectorField(self.program.along(self.free), self.free)

    @cached_property
    def _bend(self) -> Program:
        return self.program.along(self.free).along(self.free)

    @cached_property
    def _second(self) -> MachineCode:
        return MachineCode(self._bend.tape, dict(enumerate(self._bend.outputs)), {}, optimise=False)

    @cached_property
    def _third(self) -> MachineCode:
        third = self._bend.along(self.free)
        return MachineCode(third.tape, dict(enumerate(third.outputs)), {}, optimise=False)


@lru_cache(maxsize=64)
def recorded(rates: tuple[Expression, ...], symbols: tuple[Expression, ...]) -> Program:
    record = Recorder(Tape(), symbols, symbols[: len(rates)])
    return Program(record.tape, tuple(record(without_overflow(rate)) for rate in rates), len(symbols))


@lru_cache(maxsize=64)
def with_pasts(equations: Equations) -> Program:
    """The rates and then the lengths of the delays, if there are any. The pasts follow the equations' own inputs."""
    if (delays := equations.delays) is None:
        return recorded(equations.rates, equations.symbols)
    inputs, variables = (*equations.symbols, *delays.symbols), equations.symbols[: len(equations.variables)]
    record = Recorder(Tape(), inputs, (*variables, *delays.symbols))
    outputs = (*map(without_overflow, delays.rates), *(lag.length for lag in delays.lags))
    return Program(record.tape, tuple(map(record, outputs)), len(inputs))


@lru_cache(maxsize=64)
def values_code(
    symbols: tuple[Expression, ...], first: tuple[Expression, ...], second: tuple[tuple[int, Expression], ...] = ()
) -> MachineCode:
    """For a few formulas that a kernel needs beside the rates. Those of the second array come with their offsets."""
    record = Recorder(Tape(), symbols)
    slots = dict(enumerate(map(record, first))), {offset: record(value) for offset, value in second}
    return MachineCode(record.tape, *slots, optimise=False)


vector_field = lru_cache(maxsize=128)(VectorField)


def compile_rates(rates: tuple[Expression, ...], symbols: tuple[Expression, ...]) -> VectorField:
    """With the Jacobian by the variables, which are the first symbols."""
    return vector_field(recorded(rates, symbols), tuple(range(len(rates))))
