"""Where a simulated solution goes. A run that is merely slow must never count as one that goes elsewhere."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from bifurc.analysis.equilibria.result import Equilibrium
from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.system import System
from bifurc.integration.flow import Flow
from bifurc.integration.integrate import Path, integrate

# The first stretch of a run, in the model's natural time. Each is so many times the last, and there are so many.
FIRST_STRETCH, LENGTHENING, STRETCHES = 20.0, 3.0, 24
# A run has arrived at a stable equilibrium within this share of its sizes, and has escaped at this multiple of them.
ARRIVED, ESCAPED = 1e-6, 1e12
# A population has died out below this share of its size at the goal, and is rare below the second.
DIED_OUT, RARE = 1e-40, 1e-12
# A cycle is at least this wide, in shares of the sizes. It closes to this share of its width within so many turns.
NARROWEST, CLOSED, MOST_TURNS = 1e-3, 1e-6, 8
# It must also close this much better than a spiral that decays at the goal's slowest rate.
BETTER_THAN_SPIRAL = 1e-3
# Chaos makes at least so many turns, during which a twin that starts this near ends this far, in shares of the width.
CHAOTIC_TURNS, TWIN_NEAR, TWIN_FAR = 100, 1e-8, 0.1


class Fates:
    def __init__(self, system: System, goal: Equilibrium | None, found: Sequence[Equilibrium]) -> None:
        self.system, self.goal = system, goal
        self.sinks = [(one, np.array(list(one.state.values()))) for one in found if one.stable]
        # Of the solver, in all runs so far.
        self.steps = 0

    @np.errstate(all="ignore")
    def of(self, start: Vector, steps: int) -> str | None:
        """Words for a solution that goes elsewhere. None if it tends to the goal, or if these steps cannot tell."""
        state, time, last = start, FIRST_STRETCH / self.system.scales.rate, self.steps + steps
        sizes = np.maximum(np.abs(start), self.system.scales.typical)
        for _ in range(STRETCHES):
            path = self._run(state, time, last - self.steps)
            if path is None or (self.system.model.nonnegative and (path.states < -RARE * sizes).any()):
                return None
            state, growth = path.states[-1], np.abs(path.states / sizes).max(axis=1)
            if path.stop == "blow_up" or growth[-1] == growth.max() > ESCAPED:
                return "escapes to infinity"
            if reached := self._sink_at(state):
                if self.goal is None or reached is self.goal:
                    return None
                return f"tends to another stable equilibrium, {reached.name}, at {self.system.place(state)}"
            if self.goal and (fate := self._dying_out(path, self.goal) or self._oscillating(path, self.goal)):
                return fate
            # A population that rounding has put at zero could never come back.
            if path.stop != "end" or (self.system.model.nonnegative and not self._keeps_populations(state)):
                return None
            state = np.maximum(state, DIED_OUT**2 * sizes) if self.system.model.nonnegative else state
            time *= LENGTHENING
        return None

    def _keeps_populations(self, state: Vector) -> bool:
        needed = np.array(list(self.goal.state.values())) > 0 if self.goal else np.zeros(len(state), dtype=bool)
        return bool((state[needed] > 0).all())

    def _run(self, start: Vector, time: float, steps: int) -> Path | None:
        if steps <= 0:
            return None
        flow = Flow(self.system.compiled, start)
        path = integrate(flow, np.array([0.0, time]), budget=steps)
        self.steps += len(path.times)
        return Path(path.times, flow.whole(path.states), path.samples, path.stop)

    def _sizes(self, rest: Vector) -> Vector:
        typical = self.system.scales.typical
        return np.where(rest > 0, rest, typical) if self.system.model.nonnegative else np.maximum(np.abs(rest), typical)

    def _sink_at(self, state: Vector) -> Equilibrium | None:
        # An angle, which the system has bounded to one period, comes back to the same state after each.
        system = self.system
        periods = np.where(system.upper != system.compiled.bounds[1], system.upper - system.lower, np.nan)
        for sink, rest in self.sinks:
            offset = np.where(np.isnan(periods), state - rest, (state - rest + periods / 2) % periods - periods / 2)
            if (np.abs(offset) <= ARRIVED * self._sizes(rest)).all():
                return sink
        return None

    def _rates(self, state: Vector) -> Vector:
        return self.system.rates(np.append(state, 0.0))

    def _dying_out(self, path: Path, goal: Equilibrium) -> str | None:
        """Something that the goal has is all but gone, all that is rare is falling, and all else is at rest."""
        rest = np.array(list(goal.state.values()))
        gone = (path.states > 0) & (path.states < DIED_OUT * rest)
        if not (self.system.model.nonnegative and gone.any()):
            return None
        step = int(gone.any(axis=1).argmax())
        state = path.states[step]
        per_head, rare = self._rates(state) / state, state < RARE * self._sizes(rest)
        if not np.where(rare, per_head < 0, np.abs(per_head) * path.times[step] < ARRIVED).all():
            return None
        # Growth per head that still changes at such sizes, as Gompertz's does, may yet turn.
        rarer = np.where(rare, state * DIED_OUT, state)
        if not np.allclose((self._rates(rarer) / rarer)[rare], per_head[rare], rtol=ARRIVED, atol=0):
            return None
        return f"loses {self.system.model.variables[int(gone[step].argmax())]}, which dies out"

    def _oscillating(self, path: Path, goal: Equilibrium) -> str | None:
        sizes, half = self._sizes(np.array(list(goal.state.values()))), len(path.times) // 2
        widths = np.ptp(path.states[half:], axis=0) / sizes
        width, times, returns = widths.max(), *self._returns(path, half, int(widths.argmax()))
        if width < NARROWEST or len(times) < 3:
            return None
        for turns in range(1, min(MOST_TURNS, len(times) // 2) + 1):
            period, last, before = times[-1] - times[-1 - turns], returns[-1], returns[-1 - turns]
            spiral = -math.expm1(goal.eigenvalues[0].real * period)
            closed = np.abs((last - before) / sizes).max() < width * min(CLOSED, BETTER_THAN_SPIRAL * spiral)
            if closed and not self._invaded(before, last):
                return f"tends to a cycle of period {period:.4g}"
        if len(times) >= CHAOTIC_TURNS and not self._invaded(returns[:-1].max(axis=0), returns[-1]):
            return "keeps moving irregularly, as in chaos" if self._is_sensitive(path, half, sizes * width) else None
        return None

    def _invaded(self, before: Vector, after: Vector) -> bool:
        """Whether a population grows, though it may be too rare to show in anything else."""
        return self.system.model.nonnegative and bool((after > before * (1 + NARROWEST)).any())

    def _returns(self, path: Path, first: int, index: int) -> tuple[Vector, Matrix]:
        """The times and the states at which this variable rises through the middle of its range."""
        values = path.states[first:, index]
        level, times, states = (values.min() + values.max()) / 2, [], []
        for step in first + np.flatnonzero((values[:-1] < level) & (values[1:] >= level)):
            ends, pair = path.times[step : step + 2], path.states[step : step + 2]
            slopes = np.array([self._rates(state) for state in pair])
            if ends[0] < ends[1] and np.isfinite(slopes).all():
                crossings = CubicHermiteSpline(ends, pair[:, index], slopes[:, index]).solve(level, extrapolate=False)
                times += list(crossings[:1])
                states += list(CubicHermiteSpline(ends, pair, slopes)(crossings[:1]))
        return np.array(times), np.array(states)

    def _is_sensitive(self, path: Path, first: int, widths: Vector) -> bool:
        """Whether a twin of the run parts from it, while the run's swings do not shrink."""
        early, late = (np.ptp(part, axis=0) for part in np.array_split(path.states[first:], 2))
        time, steps = path.times[-1] - path.times[first], len(path.times)
        twin = self._run(path.states[first] * (1 + TWIN_NEAR), time, steps)
        if twin is None or twin.stop != "end" or (late / widths).max() < (1 - TWIN_FAR) * (early / widths).max():
            return False
        return bool((np.abs(twin.states[-1] - path.states[-1]) > TWIN_FAR * widths).any())
