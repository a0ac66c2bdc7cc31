"""A model's rates as scipy's solvers want them, and one pass of a solver over them."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.integrate import LSODA, Radau

from bifurc.model.coincidences import pattern_of, special_rates
from bifurc.model.compiled import Vector, compile_rates
from bifurc.model.faces import Invariance
from bifurc.model.model import Model

# The error allowed in one step. Over a run it adds up to about 1e-8.
RELATIVE_ERROR = 1e-10
# Of a variable's scale: a hundred times what rounding leaves of a variable that cancels to zero.
ABSOLUTE_ERROR = 1e-14
# A value this little below zero, relative to its scale, is the solver's error, and zero under a root.
UNDERSHOOT = 1e-8
# A run stops here, while products of a few variables can still be formed.
HUGE = 1e150


@dataclass(frozen=True)
class Step:
    """Where a solver has got to, and the states at times within its last step, one in each column."""

    time: float
    state: Vector
    within: Callable[[Vector], Vector]


class Flow:
    """The rates of the variables that are ever nonzero in a run from `start`.

    The others are left out, because a solver's rounding would seed a species that is absent, and it could then invade.
    """

    def __init__(self, model: Model, start: Vector) -> None:
        parsed = model._parsed
        self.model = model
        self._compiled = compile_rates(parsed.rates, parsed.symbols)
        self._inputs = np.array([model.parameters.get(name, 0.0) for name in parsed.inputs])
        invariance = Invariance(special_rates(parsed, pattern_of(model.parameters)), parsed.symbols[: len(start)])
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
        full = np.zeros((*states.shape[:-1], self._compiled.size))
        full[..., self.present] = states
        return full

    def _at(self, time: float, state: Vector) -> Vector:
        self._inputs[self.present] = state
        if self.model._parsed.has_time:
            self._inputs[-1] = time
        return self._inputs

    def rates(self, time: float, state: Vector) -> Vector:
        rates: Vector = self._compiled.rates(self._at(time, state))[self.present]
        if np.isnan(rates).any():
            lifted = np.where((state < 0) & (state > -UNDERSHOOT * self.scales), 0, state)
            rates = self._compiled.rates(self._at(time, lifted))[self.present]
        return rates

    def jacobian(self, time: float, state: Vector) -> Vector:
        matrix = self._compiled.jacobian(self._at(time, state))[self.present][:, self.present]
        return np.where(np.isfinite(matrix), matrix, 0)


# Steps from a state across a span, with an absolute error for each variable. They end early if the solver fails.
Solver = Callable[[Flow, tuple[float, float], Vector, Vector], Iterator[Step]]


def _scipy_solver(method: type) -> Solver:
    def steps(flow: Flow, span: tuple[float, float], state: Vector, errors: Vector) -> Iterator[Step]:
        # The solver's clock starts at zero, so that its first steps are not lost in rounding late in a run.
        low, high = span
        solver = method(
            lambda elapsed, x: flow.rates(min(low + elapsed, high), x),
            0,
            state,
            high - low,
            jac=lambda elapsed, x: flow.jacobian(min(low + elapsed, high), x),
            rtol=RELATIVE_ERROR,
            atol=errors,
        )
        while solver.status == "running":
            before = solver.t
            with warnings.catch_warnings(action="ignore"):
                try:
                    solver.step()
                except ValueError:  # LAPACK was handed a value that is not finite
                    return
            if solver.status == "failed" or solver.t == before or not (abs(solver.y) < HUGE).all():
                return
            time = high if solver.status == "finished" else min(low + solver.t, high)
            yield Step(time, solver.y, lambda times: solver.dense_output()(times - low))

    return steps


# LSODA is quick, and changes method when a run turns stiff. Radau is slow, and gets past more.
lsoda, radau = _scipy_solver(LSODA), _scipy_solver(Radau)
