"""`PatternProblem`: reaction and diffusion on an interval with no-flux ends, from a nearly uniform state."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.fft import dct

from bifurc import limits
from bifurc.arrays import Matrix, Vector
from bifurc.expressions.vector_field import compile_rates
from bifurc.integration import interval
from bifurc.integration.dispersion import leading_modes
from bifurc.integration.end_time import (
    FEW_STEPS,
    SETTLED,
    early_rest,
    fastest_time,
    least_growth,
    nearby_rest,
    watched_end_time,
)
from bifurc.integration.flow import LEAST_ERROR, UNDERSHOOT, Flow
from bifurc.integration.integrate import why_lost
from bifurc.integration.series import NEARBY, Pattern, Series, Stop, require_native
from bifurc.integration.solvers import banded_lsoda
from bifurc.integration.stimuli import quiet_spans
from bifurc.model.compiled import CompiledModel
from bifurc.numerics.kernel import announcing
from bifurc.numerics.trajectories.reaction import REACH, Reaction, react_and_diffuse

# The grid is fine enough if no cosine in the upper half of its modes has this share of a variable's size.
RESOLVED = 1e-4
# The profiles that are looked at in the search for an end time.
GLANCES = 401
# A pattern stands if in this last part of the run it has moved by less than NEARBY of its height.
LATELY = 0.25
# The work of a run is limited to so many steps of one cell.
CELL_STEPS = 100_000_000


class Profiles(NamedTuple):
    times: Vector
    # By time, cell and present variable.
    values: Matrix
    stop: Stop


class PatternProblem:
    def __init__(self, compiled: CompiledModel, start: Vector) -> None:
        self.flow = Flow(compiled, start)
        self._refinement = 1

    @cached_property
    def _interval(self) -> interval.Interval:
        return interval.interval_for(self.flow)

    def early_rest(self) -> tuple[Vector, Vector] | None:
        """That of a uniform run."""
        return early_rest(self.flow)

    def end_time(self) -> float:
        def watch(end: float) -> Matrix | None:
            run = self._resolved(np.linspace(0, end, GLANCES), 2 * FEW_STEPS)
            if run.stop != "end" or self._goal(run, SETTLED) is not None or _stands(run):
                return None
            late = run.values[GLANCES // 2 :]
            # An oscillation says nothing of the end while a pattern is still growing beneath it.
            earlier, later = (np.ptp(half, axis=1).max(axis=0) for half in np.array_split(late, 2))
            is_emerging = _wavelength(run, 1) is None and (later > np.maximum(earlier, _noise(run))).any()
            return late[-1:, 0] if is_emerging else late[:, 0]

        return watched_end_time(self.flow, fastest_time(self.flow), watch)

    def solve(self, times: Vector, engine: str, with_steps: bool) -> Series:
        """The solver's own steps are never added, since each would bring a whole profile."""
        require_native(engine, "diffusive")
        run = self._resolved(times, limits.SOLVER_STEPS)
        reached, length, cells = float(run.times[-1]), self._interval.length, run.values.shape[1]
        goal = self._goal(run, NEARBY) if run.stop == "end" else None
        wavelength = _wavelength(run, length) if goal is None else None
        kept = with_steps | np.isin(run.times, times)
        profiles = self.flow.whole(run.values[kept])
        pattern = Pattern(interval.centres(length, cells), profiles, wavelength, run.stop == "end" and _stands(run))
        states = np.vstack([self.flow.whole(self.flow.start), profiles[1:].mean(axis=1)])
        rough = f"has detail that {cells:,} cells do not resolve, so its profiles may be wrong. Give a shorter length"
        warnings = (f"{rough}, or more diffusion.",) * (run.stop == "end" and not _is_resolved(run))
        return Series(run.times[kept], states, run.stop, reached, goal, None, pattern, self._interval.notes, warnings)

    def _resolved(self, times: Vector, budget: int) -> Profiles:
        """The cells are halved until they are small enough. Later runs start from that grid."""
        while True:
            cells = self._interval.cells * self._refinement
            start = interval.disturbed(self.flow, self._interval, cells)
            run = profiles_from(self.flow, start, self._interval.length, times, min(budget, CELL_STEPS // cells))
            if run.stop == "step_limit" or 2 * cells > interval.MOST_CELLS or _is_resolved(run):
                return run
            self._refinement *= 2

    def _goal(self, run: Profiles, tolerance: float) -> Vector | None:
        """The uniform state that every cell is within `tolerance` of, if no mode of the interval grows there."""
        flow, end, duration, last = self.flow, run.times[-1], np.ptp(run.times), run.values[-1]
        lately = run.values[run.times >= end - LATELY * duration] if flow.has_time else last
        states = np.vstack([abs(run.values).max(axis=(0, 1)), lately.reshape(-1, last.shape[1]), last.mean(axis=0)])
        goal = nearby_rest(flow, end, duration, states, tolerance, len(states) - 1)
        if goal is None:
            return None
        jacobian, wavenumbers = flow.jacobian(end, goal), math.pi * np.arange(len(last)) / self._interval.length
        growth = leading_modes(jacobian, interval.coefficients_of(flow), wavenumbers).real
        return flow.whole(goal) if growth.max() <= least_growth(jacobian, duration) or not last.any() else None


@np.errstate(all="ignore")
def profiles_from(flow: Flow, start: Matrix, length: float, times: Vector, budget: int) -> Profiles:
    """At the `times`, and at the last step if the run ends early. `start` has a row for each cell."""
    parsed, (cells, size) = flow.compiled.equations, start.shape
    code, inputs = compile_rates(parsed.rates, parsed.symbols).rates_code, flow.compiled.inputs()
    exchange = interval.coefficients_of(flow) * (cells / length) ** 2
    outputs, undershoots = np.zeros(len(parsed.rates)), -UNDERSHOOT * flow.scales
    reaction = Reaction(code.address, inputs, outputs, flow.present, exchange, undershoots)

    def rates(time: float, state: Vector) -> Vector:
        if flow.has_time:
            inputs[-1] = time
        found = np.empty((cells, size))
        react_and_diffuse(reaction, np.array(state).reshape(cells, size), found)
        return found.ravel()

    def run(deep: bool) -> Profiles:
        errors = np.tile(flow.allowed_errors(flow.scales, deep), cells)
        samples, now, state, steps = [start.ravel()], times[0], start.ravel(), 0

        def ended(stop: Stop) -> Profiles:
            extra = stop != "end" and now > times[len(samples) - 1]
            kept = np.append(times[: len(samples)], [now] * int(extra))
            return Profiles(kept, np.reshape(samples + [state] * int(extra), (-1, cells, size)), stop)

        for low, high in quiet_spans(flow.compiled, times[0], times[-1]):
            for step in banded_lsoda(rates, (low, high), state.copy(), errors, REACH * size):
                now, state, steps = step.time, step.state, steps + 1
                if len(due := times[len(samples) : times.searchsorted(now, side="right")]):
                    samples.extend(step.within(np.maximum(due, low)).T)
                if steps > budget:
                    return ended("step_limit")
            if now < high:
                return ended(why_lost(np.array([*samples, state]), rates(now, state) * (now - times[0])))
        samples.extend([state] * (len(times) - len(samples)))
        return ended("end")

    with announcing("the code for patterns"):
        first = run(deep=True)
        # A population that reaches zero has no relative error there.
        return run(deep=False) if first.stop == "undefined" and flow.populations.any() else first


def _noise(run: Profiles) -> Vector:
    return np.asarray(UNDERSHOOT * abs(run.values).max(axis=(0, 1)))


def _is_resolved(run: Profiles) -> bool:
    """The last profile of a run that failed is left out: no grid resolves a blow-up."""
    values = run.values if run.stop == "end" else run.values[: max(len(run.values) - 1, 1)]
    cells = values.shape[1]
    finest = abs(dct(values, axis=1)[:, cells // 2 :]).max(axis=1) / cells
    return bool((finest <= RESOLVED * abs(values).max(axis=1) + _noise(run)).all())


def _contrasts(run: Profiles) -> Vector:
    """The height of each variable's last profile, beside its size. One that has died out has none."""
    last = run.values[-1]
    sizes = np.maximum(abs(last).max(axis=0), SETTLED * abs(run.values).max(axis=(0, 1)))
    return np.asarray(np.ptp(last, axis=0) / np.maximum(sizes, LEAST_ERROR))


def _wavelength(run: Profiles, length: float) -> float | None:
    """Twice the length, over the number of times that the variable with the most contrast passes its middle level."""
    contrasts = _contrasts(run)
    if not contrasts.max() > NEARBY:
        return None
    profile = run.values[-1, :, contrasts.argmax()]
    return 2 * length / np.count_nonzero(np.diff(profile > (profile.min() + profile.max()) / 2))


def _stands(run: Profiles) -> bool:
    """Whether there is a pattern, and it has stopped changing."""
    first = max(run.times.searchsorted(run.times[-1] - LATELY * np.ptp(run.times), side="right") - 1, 0)
    moved, last = abs(run.values[first:] - run.values[-1]).max(axis=(0, 1)), run.values[-1]
    heights = np.maximum(np.ptp(last, axis=0), SETTLED * abs(run.values).max(axis=(0, 1)))
    return bool(_contrasts(run).max() > NEARBY and (moved <= NEARBY * heights).all())
