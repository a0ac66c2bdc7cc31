"""Where a simulated solution goes. A run that is merely slow must never count as one that goes elsewhere."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from bifurc.analysis.equilibria.result import Equilibrium
from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.system import System
from bifurc.integration.flow import Flow
from bifurc.integration.integrate import Path, integrate

# The first stretch of a run, in the model's natural time. Each is so many times the last, and there are so many.
FIRST_STRETCH, LENGTHENING, STRETCHES = 20.0, 3.0, 24
# A run has arrived at the goal within this share of its sizes, and has escaped at this multiple of them.
ARRIVED, ESCAPED = 1e-3, 1e12
# A rate is steady if it changes by less than this share.
STEADY = 1e-6
# Turns that close in more slowly than this ratio are skipped, by at most this share of their width at a time.
SLOW, LONGEST_SKIP = 0.8, 0.2
# After a skip a run lasts so many turns.
TURNS_AFTER_SKIP = 9
# A population has died out below this share of its size at the goal, and is rare below the second.
DIED_OUT, RARE = 1e-40, 1e-12
# A cycle is at least this wide, in shares of the sizes. It closes to this share of its width within so many turns.
NARROWEST, CLOSED, MOST_TURNS = 1e-3, 1e-6, 8
# It must also close this much better than a spiral that decays at the goal's slowest rate.
BETTER_THAN_SPIRAL = 1e-3
# Chaos makes at least so many turns, during which a twin that starts this near ends this far, in shares of the width.
CHAOTIC_TURNS, TWIN_NEAR, TWIN_FAR = 100, 1e-8, 0.1


class Rival(NamedTuple):
    start: Vector
    # Words that can follow "the solution".
    fate: str


class _Returns(NamedTuple):
    """The times and the states at which a run crosses one section, and the width of its swings."""

    times: Vector
    states: Matrix
    width: float


class Fates:
    """With no `goal`, the only fate that counts is escape to infinity."""

    def __init__(self, system: System, goal: Equilibrium | None, found: Sequence[Equilibrium]) -> None:
        self.system, self.goal = system, goal
        self.sinks = [np.array(list(one.state.values())) for one in ([goal] if goal else found) if one.stable]
        # Of the solver, in all runs so far.
        self.steps = 0

    @np.errstate(all="ignore")
    def of(self, start: Vector, steps: int) -> Rival | None:
        """This start, or one that it leads to, if the solution goes elsewhere. None if these steps do not show that."""
        state, time, last = start, FIRST_STRETCH / self.system.scales.rate, self.steps + steps
        sizes, nonnegative = np.maximum(np.abs(start), self.system.scales.typical), self.system.model.nonnegative
        for _ in range(STRETCHES):
            path = self._run(state, time, last - self.steps)
            if path is None or (nonnegative and (path.states < -RARE * sizes).any()):
                return None
            state, growth = path.states[-1], np.abs(path.states / sizes).max(axis=1)
            if path.stop == "blow_up" or growth[-1] == growth.max() > ESCAPED:
                return Rival(start, "escapes to infinity")
            if any(self._is_at(sink, state) for sink in self.sinks):
                return None
            time *= LENGTHENING
            if self.goal:
                returns = self._returns(path)
                if fate := self._dying_out(path) or self._oscillating(path, returns, self.goal):
                    return Rival(start, fate)
                if (ahead := self._skipped_ahead(returns)) is not None:
                    start = state = ahead
                    time = TURNS_AFTER_SKIP * (returns.times[-1] - returns.times[-2])
            # A population that rounding has put at zero could never come back.
            if path.stop != "end" or (nonnegative and not self._keeps_populations(state)):
                return None
            if nonnegative and (state < DIED_OUT**2 * sizes).any():
                start = state = np.maximum(state, DIED_OUT**2 * sizes)
        return None

    def _keeps_populations(self, state: Vector) -> bool:
        return self.goal is None or bool((state[self.sinks[0] > 0] > 0).all())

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

    def _is_at(self, rest: Vector, state: Vector) -> bool:
        # An angle, which the system has bounded to one period, comes back to the same state after each.
        system = self.system
        periods = np.where(system.upper != system.compiled.bounds[1], system.upper - system.lower, np.nan)
        offset = np.where(np.isnan(periods), state - rest, (state - rest + periods / 2) % periods - periods / 2)
        return bool((np.abs(offset) <= ARRIVED * self._sizes(rest)).all())

    def _rates(self, state: Vector) -> Vector:
        return self.system.rates(np.append(state, 0.0))

    def _dying_out(self, path: Path) -> str | None:
        """Something that the goal has is all but gone, all that is rare is falling, and all else is at rest."""
        rest = self.sinks[0]
        gone = (path.states > 0) & (path.states < DIED_OUT * rest)
        if not (self.system.model.nonnegative and gone.any()):
            return None
        step = int(gone.any(axis=1).argmax())
        state = path.states[step]
        per_head, rare = self._rates(state) / state, state < RARE * self._sizes(rest)
        if not np.where(rare, per_head < 0, np.abs(per_head) * path.times[-1] < STEADY).all():
            return None
        # Growth per head may yet turn if it changes as they fall on, as Gompertz's or a ratio-dependent one does.
        rarer = np.where(rare, state * DIED_OUT ** (per_head / per_head[rare].min()), state)
        if not np.allclose((self._rates(rarer) / rarer)[rare], per_head[rare], rtol=STEADY, atol=0):
            return None
        return f"loses {self.system.model.variables[int(gone[step].argmax())]}, which dies out"

    def _oscillating(self, path: Path, crossings: _Returns, goal: Equilibrium) -> str | None:
        sizes, half, (times, returns, width) = self._sizes(self.sinks[0]), len(path.times) // 2, crossings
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

    def _skipped_ahead(self, returns: _Returns) -> Vector | None:
        """Where slowly closing turns lead, by Aitken's extrapolation. Any allowed state will do as a new start."""
        if len(returns.times) < 3 or returns.width < NARROWEST:
            return None
        sizes = self._sizes(self.sinks[0])
        earlier, later = np.diff(returns.states[-3:], axis=0) / sizes
        ratio = (earlier @ later) / (earlier @ earlier)
        is_straight = np.linalg.norm(later - ratio * earlier) < (1 - SLOW) * np.linalg.norm(later)
        if not (is_straight and SLOW < ratio < 1 / SLOW):
            return None
        turns = min(ratio / abs(1 - ratio), LONGEST_SKIP * returns.width / np.abs(later).max())
        ahead: Vector = returns.states[-1] + turns * later * sizes
        lower, upper = self.system.compiled.bounds
        return ahead if ((lower < ahead) & (ahead < upper)).all() else None

    def _invaded(self, before: Vector, after: Vector) -> bool:
        """Whether a population grows, though it may be too rare to show in anything else."""
        return self.system.model.nonnegative and bool((after > before * (1 + NARROWEST)).any())

    def _returns(self, path: Path) -> _Returns:
        """Where the variable with the widest swings rises through their middle, in the second half of a run."""
        first = len(path.times) // 2
        widths = np.ptp(path.states[first:], axis=0) / self._sizes(self.sinks[0])
        index = int(widths.argmax())
        values = path.states[first:, index]
        level, times, states = (values.min() + values.max()) / 2, [], []
        for step in first + np.flatnonzero((values[:-1] < level) & (values[1:] >= level)):
            ends, pair = path.times[step : step + 2], path.states[step : step + 2]
            slopes = np.array([self._rates(state) for state in pair])
            if ends[0] < ends[1] and np.isfinite(slopes).all():
                crossings = CubicHermiteSpline(ends, pair[:, index], slopes[:, index]).solve(level, extrapolate=False)
                times += list(crossings[:1])
                states += list(CubicHermiteSpline(ends, pair, slopes)(crossings[:1]))
        return _Returns(np.array(times), np.array(states), float(widths[index]))

    def _is_sensitive(self, path: Path, first: int, widths: Vector) -> bool:
        """Whether a twin of the run parts from it, while the run's swings do not shrink."""
        early, late = (np.ptp(part, axis=0) for part in np.array_split(path.states[first:], 2))
        time, steps = path.times[-1] - path.times[first], len(path.times)
        twin = self._run(path.states[first] * (1 + TWIN_NEAR), time, steps)
        if twin is None or twin.stop != "end" or (late / widths).max() < (1 - TWIN_FAR) * (early / widths).max():
            return False
        return bool((np.abs(twin.states[-1] - path.states[-1]) > TWIN_FAR * widths).any())
