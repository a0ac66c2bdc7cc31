"""`simulate`: time series from one or several initial states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bifurc.analysis.flow import Flow
from bifurc.analysis.horizon import has_settled, horizon
from bifurc.analysis.integrate import Path, integrate
from bifurc.analysis.solvers import lsoda, vode
from bifurc.analysis.starts import Start, starting_states
from bifurc.errors import BifurcError, located, unknown
from bifurc.frozen import ReadOnlyArrays
from bifurc.model import fields
from bifurc.model.compiled import Vector
from bifurc.model.model import Model
from bifurc.model.syntax import TIME
from bifurc.tables import Table, Tabular

# Evenly spaced times that are added to the solver's own steps, which can be too long to draw.
EVEN_TIMES = 501

_SOLVERS = {"native": lsoda, "pycont": vode}


@dataclass(frozen=True, eq=False, repr=False)
class Run(ReadOnlyArrays, Tabular):
    """One time series. `states` has a row for each of `times`, and a column for each variable."""

    model: Model
    times: Vector
    states: Vector
    outcome: str
    reached: float

    def __getitem__(self, text: str) -> Vector:
        """The values along the run of a variable, a definition, or any formula in the model's names."""
        parsed = self.model._parsed
        inputs = np.tile([self.model.parameters.get(name, 0.0) for name in parsed.inputs], (len(self.times), 1))
        inputs[:, : len(parsed.variables)] = self.states
        if parsed.has_time:
            inputs[:, -1] = self.times
        elif text == TIME and TIME not in parsed.meanings:
            return self.times
        return parsed.evaluator([parsed.expression(text)])(inputs)[:, 0]

    def _tables(self) -> Iterator[Table]:
        yield Table(f"{self.outcome} at t = {self.reached:g}")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Tabular):
    """The runs of one model, one for each initial state."""

    model: Model
    runs: tuple[Run, ...]
    warnings: tuple[str, ...]

    def _tables(self) -> Iterator[Table]:
        for run in self.runs:
            yield from run._tables()


def simulate(
    model: Model,
    *,
    initial: Start | Sequence[Start] | None = None,
    until: float | None = None,
    times: ArrayLike | None = None,
    engine: str = "native",
) -> Simulation:
    """Integrate `model` from each initial state.

    `initial` is one state or a list of them, by default the model's own. Runs go from time 0 to `until`, by default
    until they settle. With `times` they start at the first of those, and hold the states at exactly those.
    The "pycont" engine integrates with PyDSTool's Vode.
    """
    if engine not in _SOLVERS:
        raise unknown("engine", engine, _SOLVERS)
    with located(model.name):
        flows = [Flow(model, start) for start in starting_states(model, initial)]
        wanted = _wanted_times(flows, until, times)
        runs = [_run(flow, wanted, integrate(flow, wanted, _SOLVERS[engine]), times is None) for flow in flows]
    warnings = [f"{run.outcome} at t = {run.reached:g}" for run in runs if run.reached < wanted[-1]]
    return Simulation(model, tuple(runs), tuple(warnings))


def _wanted_times(flows: list[Flow], until: float | None, times: ArrayLike | None) -> Vector:
    if times is None:
        with located("until"):
            end = max(map(horizon, flows)) if until is None else fields.number(until)
            if end <= 0:
                raise BifurcError(f"the end time {end:g} is not after the start, 0. Give a positive one.")
        return np.linspace(0, end, EVEN_TIMES)
    if until is not None:
        raise BifurcError("both until and times are given. Give one: a run ends at the last of its times.")
    try:
        wanted = np.array(times, dtype=float)
    except (TypeError, ValueError):
        wanted = np.empty(0)
    if wanted.ndim != 1 or len(wanted) < 2 or not np.isfinite(wanted).all() or (np.diff(wanted) <= 0).any():
        raise BifurcError("times must be two or more finite numbers, in increasing order, such as [0, 1, 2].")
    return wanted


def _run(flow: Flow, wanted: Vector, path: Path, with_steps: bool) -> Run:
    times, states = wanted[: len(path.samples)], path.samples
    if with_steps:
        times, places = np.unique(np.concatenate([times, path.times]), return_index=True)
        states = np.concatenate([states, path.states])[places]
    outcome: str = path.stop
    if path.stop == "end":
        outcome = "settled" if has_settled(flow, wanted[-1] - wanted[0], path.states) else "unsettled"
    reached = wanted[-1] if path.stop == "end" else path.times[-1]
    return Run(flow.model, times, flow.whole(states), outcome, float(reached))
