"""One run, to the same relative accuracy at any scale of the variables, or the reason why it stopped."""

from dataclasses import dataclass

import numpy as np

from bifurc import limits
from bifurc.arrays import Vector
from bifurc.integration.flow import Flow
from bifurc.integration.series import Stop
from bifurc.integration.solvers import HUGE, Solver, lsoda, radau
from bifurc.integration.stimuli import quiet_spans

# A run is repeated if a variable stayed below this fraction of the scale that was guessed for it.
OVERESTIMATE = 1e-3
RESCALINGS = 3
# A repeat gets this many times the first run's steps and some spare. One that needs more is resolving rounding noise.
PATIENCE, SPARE_STEPS = 10, 500
# A run that fails with its largest rate this many times its first one is running away.
RUNAWAY = 1e6


@dataclass(frozen=True)
class Path:
    """The solver's own steps, and the states at as many of the wanted times as it reached."""

    times: Vector
    states: Vector
    samples: Vector
    stop: Stop


@np.errstate(all="ignore")
def integrate(flow: Flow, wanted: Vector, solver: Solver = lsoda, budget: int = limits.SOLVER_STEPS) -> Path:
    """Run from the first of the `wanted` times to the last."""
    spans = quiet_spans(flow.compiled, wanted[0], wanted[-1])

    def attempt(solver: Solver, scales: Vector, deep: bool, budget: int) -> Path:
        return _attempt(flow, wanted, spans, solver, flow.allowed_errors(scales, deep), budget)

    scales, deep = flow.scales, True
    path = attempt(solver, scales, deep, budget)
    if path.stop == "undefined":
        # A population that reaches zero in finite time, as under a root, has no relative error there.
        solver, deep = radau if solver is lsoda else solver, False
        second = attempt(solver, scales, deep, budget // PATIENCE)
        path = second if second.stop != "step_limit" and second.times[-1] > path.times[-1] else path
    for _ in range(RESCALINGS):
        if path.stop != "end" or (smaller := smaller_scales(path.states, scales)) is None:
            break
        scales = smaller
        repeat = attempt(solver, scales, deep, min(budget, PATIENCE * (len(path.times) + SPARE_STEPS)))
        if repeat.stop != "end":
            break
        path = repeat
    return path


def smaller_scales(states: Vector, scales: Vector) -> Vector | None:
    """Those to repeat a run with, if a variable stayed far below the size that was guessed for it."""
    peaks = abs(states).max(axis=0)
    overestimated = (peaks > 0) & (peaks < OVERESTIMATE * scales)
    return np.where(overestimated, peaks, scales) if overestimated.any() else None


def _attempt(
    flow: Flow, wanted: Vector, spans: list[tuple[float, float]], solver: Solver, errors: Vector, budget: int
) -> Path:
    times, states, samples = [wanted[0]], [flow.start], [flow.start]

    def path(stop: Stop) -> Path:
        return Path(np.array(times), np.array(states), np.array(samples), stop)

    for low, high in spans:
        stops = [low, *wanted[(wanted > low) & (wanted < high)].tolist(), high]
        for step in solver(flow, stops, states[-1].copy(), errors):
            if len(samples) < len(wanted) and wanted[len(samples)] <= step.time:
                due = wanted[len(samples) : np.searchsorted(wanted, step.time, side="right")]
                samples.extend(step.within(np.maximum(due, low)).T)
            times.append(step.time)
            states.append(step.state.copy())
            if len(times) > budget:
                return path("step_limit")
        if times[-1] < high:
            return path(why_lost(np.array(states), flow.rates(times[-1], states[-1]) * (times[-1] - times[0])))
    samples.extend([states[-1]] * (len(wanted) - len(samples)))
    return path("end")


def why_lost(states: Vector, speeds: Vector) -> Stop:
    """A run blows up if some variable ends at its largest, and huge or moving ever faster.

    `speeds` are the last rates times the length of the run.
    """
    sizes = abs(states)
    growing = (sizes[-1] == sizes.max(axis=0)) & (sizes[-1] > sizes[0])
    runs_away = growing & ((abs(speeds) > RUNAWAY * sizes[-1]) | (sizes[-1] > HUGE**0.5))
    return "blow_up" if runs_away.any() else "undefined"
