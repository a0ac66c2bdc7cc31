"""`simulate`: time series from one or several initial states."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bifurc.analysis.simulate.result import NEARBY, Outcome, Run, Simulation
from bifurc.errors import BifurcError, located, unknown, warn_incomplete
from bifurc.expressions.vector_field import Vector
from bifurc.integration.end_time import horizon, resting_place
from bifurc.integration.flow import Flow
from bifurc.integration.integrate import Path, integrate
from bifurc.integration.solvers import lsoda, vode
from bifurc.integration.starts import Start, starting_states
from bifurc.model import fields
from bifurc.model.model import Model, require_model
from bifurc.progress import progress

# Evenly spaced times that are added to the solver's own steps, which can be too long to draw.
EVEN_TIMES = 501
# A model that depends on time has settled only if it has kept still for this last part of the run.
STILL = 0.1

_SOLVERS = {"native": lsoda, "pycont": vode}
_NO_START = "The model has no [initial], so the run starts from a default. Choose a start with --initial."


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
    The "pycont" engine integrates with PyDSTool's Vode. If a run ends early, an `IncompleteWarning` is issued.
    """
    result = compute_simulation(model, initial, until, times, engine)
    warn_incomplete(result.warnings)
    return result


def compute_simulation(
    model: Model,
    initial: Start | Sequence[Start] | None,
    until: float | str | None,
    times: ArrayLike | None,
    engine: str,
) -> Simulation:
    """`simulate`, for callers that report its warnings themselves."""
    if engine not in _SOLVERS:
        raise unknown("engine", engine, _SOLVERS)
    with located(require_model(model).name):
        flows = [Flow(model, start) for start in starting_states(model, initial)]
        wanted, runs = _wanted_times(flows, until, times), []
        with progress("Integrating", len(flows)) as advance:
            for flow in flows:
                runs.append(_run(flow, wanted, integrate(flow, wanted, _SOLVERS[engine]), times is None))
                advance(1)
    warnings = [
        f"Run {number} {run.description}. It reached t = {run.reached:.9g} of {wanted[-1]:g}, where its series ends."
        for number, run in enumerate(runs, 1)
        if run.reached < wanted[-1]
    ]
    return Simulation(model, tuple(runs), tuple(warnings), (_NO_START,) * (initial is None and not model.initial))


def _wanted_times(flows: list[Flow], until: float | str | None, times: ArrayLike | None) -> Vector:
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
    if path.stop != "end":
        return Run(flow.model, times, flow.whole(states), path.stop, float(path.times[-1]), None)
    goal = _goal(flow, path)
    outcome: Outcome = "unsettled" if goal is None else "settled"
    return Run(flow.model, times, flow.whole(states), outcome, float(wanted[-1]), goal)


def _goal(flow: Flow, path: Path) -> Vector | None:
    end, duration = path.times[-1], np.ptp(path.times)
    goal = resting_place(flow, end, duration, path.states, NEARBY)
    if goal is None:
        return None
    if flow.model._parsed.has_time:
        lately = path.states[max(path.times.searchsorted(end - STILL * duration) - 1, 0) :]
        if (np.ptp(lately, axis=0) > NEARBY * np.abs(path.states).max(axis=0)).any():
            return None
    return flow.whole(goal)
