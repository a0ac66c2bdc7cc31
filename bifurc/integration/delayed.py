"""`DelayProblem`: a delay model whose history is one constant state."""

from functools import cached_property, lru_cache

import numpy as np
import symengine as se

from bifurc import limits
from bifurc.arrays import Flags, Vector
from bifurc.expressions.equations import Equations
from bifurc.integration.course import Course, follow
from bifurc.integration.end_time import fastest_time
from bifurc.integration.memory_problem import MemoryProblem
from bifurc.integration.solvers import RELATIVE_ERROR
from bifurc.integration.stimuli import quiet_spans
from bifurc.model.compiled import CompiledModel
from bifurc.numerics.trajectories.radau import STAGES
from bifurc.structure.faces import Invariance

# Steps are made to end at up to so many echoes. Error control finds the later ones, which are smoother.
MOST_ECHOES = 2_000
# A run lasts for at least so many of its longest delay.
LEAST_DELAYS = 5


class DelayProblem(MemoryProblem):
    kind = "delay"

    def __init__(self, compiled: CompiledModel, start: Vector, tolerance: float = RELATIVE_ERROR) -> None:
        super().__init__(compiled, start)
        self._tolerance, self._lags = tolerance, np.setdiff1d(compiled.equations.lags_at(compiled.inputs()), [0])
        self.longest_lag = float(self._lags.max(initial=0))

    def time_scale(self) -> float:
        return max(LEAST_DELAYS * self.longest_lag, fastest_time(self.flow))

    def course(self, times: Vector, scales: Vector | None = None, budget: int = limits.SOLVER_STEPS) -> Course:
        stops = self._stops(times[0], times[-1])

        def run(factors: Flags | None) -> Course:
            return follow(self.flow, stops, scales=scales, factors=factors, tolerance=self._tolerance, budget=budget)

        course = run(self._factors)
        if course.stop in ("undefined", "step_limit") and (self.flow.populations | self._factors).any():
            # A population that reaches zero, as under a root, has no relative error there.
            return max(course, run(None), key=lambda one: one.steps[-1])
        return course

    @cached_property
    def _factors(self) -> Flags:
        flow = self.flow
        return np.asarray(np.isin(flow.present, _own_factors(flow.compiled.equations)) & (flow.start > 0))

    def _stops(self, first: float, last: float) -> Vector:
        """The kink at the start, and each jump in time, comes back after every delay, one derivative smoother."""
        stops = echoes = np.array([first, *(high for _, high in quiet_spans(self.flow.compiled, first, last))])
        for _ in range(STAGES):
            echoes = np.unique(echoes[:, None] + self._lags)
            echoes = echoes[echoes < last]
            if len(echoes) > MOST_ECHOES:
                break
            stops = np.union1d(stops, echoes)
        return np.union1d(stops, [last])


@lru_cache(maxsize=64)
def _own_factors(equations: Equations) -> list[int]:
    """The variables whose rates vanish with their present values, whatever the past. They keep their sign."""
    assert equations.delays
    rates, pasts = equations.delays.rates, equations.delays.symbols
    invariance = Invariance([*rates, *[se.S.One] * len(pasts)], [*equations.symbols[: len(rates)], *pasts])
    return sorted(invariance.factors(frozenset(range(len(rates) + len(pasts)))))
