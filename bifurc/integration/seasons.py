"""`SeasonalProblem`: a seasonal model with one initial state."""

import numpy as np

from bifurc.arrays import Vector
from bifurc.integration.end_time import SETTLED
from bifurc.integration.problem import Problem
from bifurc.integration.series import Series
from bifurc.model.compiled import CompiledModel

# With no end given, a run lasts for the first of these numbers of periods after which it repeats, or else the last.
LENGTHS = (10, 20, 50, 100, 200)
# It repeats if its last state is that of up to this share of its periods before.
LONGEST_LAG = 0.2


class SeasonalProblem:
    def __init__(self, compiled: CompiledModel, start: Vector, period: float) -> None:
        self._problem, self._period = Problem(compiled, start), period

    def end_time(self) -> float:
        for count in LENGTHS:
            series = self.solve(np.linspace(0, count * self._period, count + 1), "native", False)
            if series.stop != "end":
                break
            last, lags = series.states[-1], int(LONGEST_LAG * count)
            sizes = np.maximum(np.abs(last), SETTLED * np.abs(series.states).max(axis=0))
            if (np.abs(series.states[-1 - lags : -1] - last) <= SETTLED * sizes).all(axis=1).any():
                break
        return count * self._period

    def solve(self, times: Vector, engine: str, with_steps: bool) -> Series:
        """It has no goal, since nothing is at rest."""
        return self._problem.solve(times, engine, with_steps)._replace(goal=None)

    def early_rest(self) -> None:
        return None
