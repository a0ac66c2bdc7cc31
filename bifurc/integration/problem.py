"""`Problem`: an ODE with one initial state."""

from functools import partial

import numpy as np

from bifurc.arrays import Vector
from bifurc.integration.end_time import early_rest, end_time, resting_place
from bifurc.integration.flow import Flow
from bifurc.integration.integrate import Path, integrate
from bifurc.integration.series import NEARBY, Series
from bifurc.integration.solvers import lsoda, vode
from bifurc.model.compiled import CompiledModel

# A model that depends on time has settled only if it has kept still for this last part of the run.
STILL = 0.1

_SOLVERS = {"native": lsoda, "pycont": vode}


class Problem:
    def __init__(self, compiled: CompiledModel, start: Vector) -> None:
        self.flow = flow = Flow(compiled, start)
        self.end_time, self.early_rest = partial(end_time, flow), partial(early_rest, flow)

    def solve(self, times: Vector, engine: str, with_steps: bool) -> Series:
        path = integrate(self.flow, times, _SOLVERS[engine])
        reached, goal = (times[-1], self._goal(path)) if path.stop == "end" else (path.times[-1], None)
        times, states = times[: len(path.samples)], path.samples
        if with_steps:
            times, places = np.unique(np.concatenate([times, path.times]), return_index=True)
            states = np.concatenate([states, path.states])[places]
        return Series(times, self.flow.whole(states), path.stop, float(reached), goal)

    def _goal(self, path: Path) -> Vector | None:
        end, duration = path.times[-1], np.ptp(path.times)
        goal = resting_place(self.flow, end, duration, path.states, NEARBY)
        if goal is None:
            return None
        if self.flow.has_time:
            lately = path.states[max(path.times.searchsorted(end - STILL * duration) - 1, 0) :]
            if (np.ptp(lately, axis=0) > NEARBY * np.abs(path.states).max(axis=0)).any():
                return None
        return self.flow.whole(goal)
