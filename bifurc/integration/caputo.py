"""`FractionalProblem`: a model with a Caputo derivative, and one initial state.

The state is its start plus the past rates, weighted by their age to the power order - 1. That weight is a sum of
decaying exponentials (Beylkin and Monzón, "Approximation by exponential sums revisited"), so the past is held in a
fixed number of stores, and a step costs the same however long the run is.
"""

import math

import numpy as np

from bifurc import limits
from bifurc.arrays import Vector
from bifurc.integration.course import Course, follow
from bifurc.integration.end_time import UNBOUNDED, fastest_time
from bifurc.integration.memory_problem import MemoryProblem
from bifurc.integration.series import NEARBY
from bifurc.integration.stimuli import quiet_spans
from bifurc.model.compiled import CompiledModel

# The step in the logarithm of the paces. The sum is then off by about exp(-pi^2 / step), which is 2e-11.
RUNG = 0.4
# The ladder reaches from this share of the pace of the whole run, to this many times that of its finest detail.
SLOWEST, FASTEST = 1e-10, 1e8


class FractionalProblem(MemoryProblem):
    kind = "fractional"
    # The distance falls as a power of time only, so each digit would take ten times as long or more.
    settled = NEARBY / 2

    def __init__(self, compiled: CompiledModel, start: Vector) -> None:
        super().__init__(compiled, start)
        self._order = float(compiled.values_of(str(compiled.model.order))[0])

    def time_scale(self) -> float:
        bound = math.log(UNBOUNDED)
        return math.exp(min(max(math.log(fastest_time(self.flow)) / self._order, -bound), bound))

    def detail(self, times: Vector) -> float:
        """A run changes most at its start. After a later jump in time, floats could not resolve so much."""
        return min(super().detail(times), math.inf if self.flow.has_time else self.time_scale())

    def course(self, times: Vector, scales: Vector | None = None, budget: int = limits.SOLVER_STEPS) -> Course:
        first, last = times[0], times[-1]
        stops = np.unique([first, *(high for _, high in quiet_spans(self.flow.compiled, first, last)), last])
        if self._order == 1:
            return follow(self.flow, stops, scales=scales, factors=np.zeros(len(self.flow.start), bool), budget=budget)
        stores = ladder(self._order, self.detail(times), last - first)
        return follow(self.flow, stops, stores=stores, scales=scales, budget=budget)


def ladder(order: float, detail: float, duration: float) -> tuple[Vector, Vector]:
    """Paces and weights, such that the sum of weight*exp(-pace*age) is age^(order - 1) / Gamma(order).

    This is the trapezoidal rule for Euler's integral. The rungs beyond each end are summed into one store.
    """
    paces = np.exp(np.arange(math.log(SLOWEST / duration), math.log(FASTEST / detail), RUNG))
    weights = RUNG * math.sin(math.pi * min(order, 1 - order)) / math.pi * paces ** (1 - order)
    unfading = weights[0] / math.expm1((1 - order) * RUNG)
    # The quickest store has the same integral over all ages as the rungs that it stands for, and the same mean age.
    integral = weights[-1] / paces[-1] / math.expm1(order * RUNG)
    quickest = paces[-1] * math.expm1((1 + order) * RUNG) / math.expm1(order * RUNG)
    return np.array([0, *paces, quickest]), np.array([unfading, *weights, integral * quickest])
