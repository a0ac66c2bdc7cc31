"""A model's rates as a solver wants them."""

import numpy as np

from bifurc.arrays import Vector
from bifurc.expressions.vector_field import compile_rates
from bifurc.model.compiled import CompiledModel
from bifurc.structure.faces import Invariance
from bifurc.structure.special_values import linking_rates, pattern_of

# Of a variable's scale: a hundred times what rounding leaves of a variable that cancels to zero.
ABSOLUTE_ERROR = 1e-14
# Of its starting value: a population is followed down to here with relative accuracy, short of underflow.
DEEPEST, LEAST_ERROR = 1e-250, 1e-300
# A value this little below zero, relative to its scale, is the solver's error, and zero under a root.
UNDERSHOOT = 1e-8


class Flow:
    """The rates of the variables that are ever nonzero in a run from `start`.

    The others are left out, because a solver's rounding would seed a species that is absent, and it could then invade.
    With delays, the rates are those at rest.
    """

    def __init__(self, compiled: CompiledModel, start: Vector) -> None:
        model, parsed = compiled.model, compiled.equations
        self.compiled, self.has_time = compiled, parsed.has_time
        self._vector_field = compile_rates(parsed.rates, parsed.symbols)
        self._inputs = compiled.inputs()
        rates = linking_rates(parsed, pattern_of(model.parameters))
        invariance = Invariance(rates, parsed.symbols[: len(start)], compiled.deciding_ranges())
        nonzero = frozenset(np.flatnonzero(start).tolist())
        present = invariance.closure(nonzero) or frozenset([0])
        self.present = np.array(sorted(present))
        self.start = start[self.present]
        self.scales = np.where(self.start != 0, abs(self.start), min(abs(start[start != 0]), default=1.0))
        # A population can fall by hundreds of orders of magnitude and recover, so only its relative error will do.
        supplied = invariance.closure(frozenset())
        self.populations = np.array(
            [
                index in nonzero
                and index not in (supplied if model.nonnegative else invariance.closure(present - {index}))
                for index in self.present
            ]
        )

    def whole(self, states: Vector) -> Vector:
        """Rows of states, with the absent variables put back."""
        full = np.zeros((*states.shape[:-1], self._vector_field.size))
        full[..., self.present] = states
        return full

    def allowed_errors(self, scales: Vector, deep: bool) -> Vector:
        """The absolute ones. With `deep`, a population is allowed next to none, so that its relative error decides."""
        return np.maximum(scales * np.where(self.populations & deep, DEEPEST, ABSOLUTE_ERROR), LEAST_ERROR)

    def _at(self, time: float, state: Vector) -> Vector:
        self._inputs[self.present] = state
        if self.has_time:
            self._inputs[-1] = time
        return self._inputs

    def rates(self, time: float, state: Vector) -> Vector:
        rates: Vector = self._vector_field.rates(self._at(time, state))[self.present]
        if np.isnan(rates).any():
            lifted = np.where((state < 0) & (state > -UNDERSHOOT * self.scales), 0, state)
            rates = self._vector_field.rates(self._at(time, lifted))[self.present]
        return rates

    def jacobian(self, time: float, state: Vector) -> Vector:
        matrix = self._vector_field.jacobian(self._at(time, state))[self.present][:, self.present]
        return np.where(np.isfinite(matrix), matrix, 0)
