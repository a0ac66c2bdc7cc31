"""Rates and their exact derivatives as machine code, with the parameters as inputs."""

import ctypes
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import symengine as se
from numpy.typing import NDArray

from bifurc.model.equations import Evaluator, interpreted
from bifurc.model.saturation import without_overflow
from bifurc.model.symbolic import Expression, derivative

Vector = NDArray[np.float64]

# LLVM's optimiser takes time that grows faster than the function, and gains little on a long one.
OPTIMISED_OUTPUTS = 400
# In a reaction network each rate law recurs in many outputs, and LLVM does not merge those that hold a choice. So
# beyond this many outputs SymEngine works common parts out first, unless a sum is so long that it would be slow.
SHARED_OUTPUTS, SHARED_TERMS = 100, 300


class Compiled:
    """One function of all the inputs. Its outputs are the rates, then their nonzero first derivatives.

    Output `size + k` is the derivative of rate `rows[k]` by input `columns[k]`.
    """

    def __init__(self, rates: Sequence[Expression], symbols: Sequence[Expression]) -> None:
        rates = [without_overflow(rate) for rate in rates]
        self.expressions, self.symbols, self.size = rates, symbols, len(rates)
        positions = {symbol: index for index, symbol in enumerate(symbols)}
        entries = [
            (row, column, derivative(rate, symbols[column]))
            for row, rate in enumerate(rates)
            for column in sorted(positions[symbol] for symbol in rate.free_symbols)
        ]
        self.rows = np.array([entry[0] for entry in entries], dtype=np.int64)
        self.columns = np.array([entry[1] for entry in entries], dtype=np.int64)
        outputs = [*rates, *(entry[2] for entry in entries)]
        shared = len(outputs) > SHARED_OUTPUTS and all(
            len(part.args) <= SHARED_TERMS for rate in rates for part in rate.atoms(se.Add)
        )
        level = 1 if len(outputs) <= OPTIMISED_OUTPUTS else 0
        self._function = se.Lambdify(list(symbols), outputs, backend="llvm", cse=shared, opt_level=level)
        # These two addresses are valid while this object lives.
        function, data = self._function.as_ctypes()
        self.address = int(ctypes.cast(function, ctypes.c_void_p).value or 0)
        self.data = int(data.value)

    def outputs(self, inputs: Vector) -> Vector:
        outputs = np.empty(self.size + len(self.rows))
        self._function.unsafe_real(np.array(inputs, dtype=float), outputs)
        return outputs

    def rates(self, inputs: Vector) -> Vector:
        return self.outputs(inputs)[: self.size]

    def jacobian(self, inputs: Vector) -> Vector:
        """The derivatives of the rates by all inputs: the variables, then the parameters."""
        matrix = np.zeros((self.size, len(self.symbols)))
        matrix[self.rows, self.columns] = self.outputs(inputs)[self.size :]
        return matrix

    @cached_property
    def forms(self) -> "Forms":
        return Forms(self.expressions, self.symbols)


class Forms:
    """The exact second and third derivatives, as multilinear forms.

    A direction is a vector over all inputs, or over the variables alone, and may be complex.
    """

    def __init__(self, rates: Sequence[Expression], symbols: Sequence[Expression]) -> None:
        self.symbols = symbols
        self._directions = [[se.Symbol(f"d{order}_{index}") for index in range(len(symbols))] for order in range(3)]
        self._distances = [se.Symbol(f"h{order}") for order in range(3)]
        self._rates = rates
        self._evaluators: dict[int, Evaluator] = {}

    def _evaluator(self, order: int) -> Evaluator:
        if order not in self._evaluators:
            directions, distances = self._directions[:order], self._distances[:order]
            moved = {
                symbol: symbol + sum(h * direction[index] for h, direction in zip(distances, directions, strict=True))
                for index, symbol in enumerate(self.symbols)
            }
            outputs = []
            for rate in self._rates:
                form = rate.xreplace({symbol: moved[symbol] for symbol in rate.free_symbols})
                for distance in distances:
                    form = derivative(form, distance).xreplace({distance: se.S.Zero})
                outputs.append(form)
            arguments = [*self.symbols, *(symbol for direction in directions for symbol in direction)]
            self._evaluators[order] = interpreted(arguments, outputs)
        return self._evaluators[order]

    def __call__(self, inputs: Vector, *directions: NDArray[np.inexact]) -> NDArray[np.inexact]:
        """B(u, v) for two directions, C(u, v, w) for three."""
        rows, factors = np.zeros((1, len(directions) + 1, len(inputs))), np.ones(1)
        rows[:, 0] = inputs
        for place, direction in enumerate(directions, 1):
            rows[:, place, : len(direction)] = direction.real
            if np.iscomplexobj(direction):
                rows, factors = np.concatenate([rows, rows]), np.concatenate([factors, 1j * factors])
                rows[len(rows) // 2 :, place, : len(direction)] = direction.imag
        return factors @ self._evaluator(len(directions))(rows.reshape(len(rows), -1))


@lru_cache(maxsize=64)
def compile_rates(rates: tuple[Expression, ...], symbols: tuple[Expression, ...]) -> Compiled:
    return Compiled(rates, symbols)
