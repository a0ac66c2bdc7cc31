"""`MemoryProblem`: what runs of delay models and of fractional ones share. They are judged by what they do."""

from abc import ABC, abstractmethod

import numpy as np

from bifurc import limits
from bifurc.arrays import Matrix, Vector
from bifurc.integration.course import Course
from bifurc.integration.end_time import SEARCH_STEPS, SETTLED, VANISHING, early_rest, nearby_rest, watched_end_time
from bifurc.integration.flow import DEEPEST, LEAST_ERROR, Flow
from bifurc.integration.integrate import PATIENCE, SPARE_STEPS, smaller_scales
from bifurc.integration.problem import STILL
from bifurc.integration.series import NEARBY, Series, require_native
from bifurc.model.compiled import CompiledModel

# A run closes in if each variable moves by less than this share of what it did in the quarter of the run before.
CLOSING = 0.97
# Movement below this share of a variable's greatest size is the solver's error.
NOISE = 1e-8
# A run must keep near its goal for so many of its longest delay: one to forget the way there, and two to compare.
WINDOWS = 3
# The finest detail of a run is at most this share of it. The many steps in this share of that are not shown.
DETAIL = OUTSET = 1e-3


class MemoryProblem(ABC):
    kind: str
    # With no end given, a run goes on until it is within this fraction of where it is heading.
    settled = SETTLED
    # How far back the rates look.
    longest_lag = 0.0

    def __init__(self, compiled: CompiledModel, start: Vector) -> None:
        self.flow = Flow(compiled, start)

    @abstractmethod
    def time_scale(self) -> float:
        """The shortest run that is worth a look."""

    @abstractmethod
    def course(self, times: Vector, scales: Vector | None = None, budget: int = limits.SOLVER_STEPS) -> Course:
        """From the first of the `times` to the last. `scales` are the sizes of the variables, if they are known."""

    def detail(self, times: Vector) -> float:
        """The shortest time that matters in a run through these."""
        return float(min(times[1] - times[0], DETAIL * (times[-1] - times[0])))

    def early_rest(self) -> tuple[Vector, Vector] | None:
        """This is a hint for the search for equilibria, which are those of the ODE."""
        return early_rest(self.flow)

    def end_time(self) -> float:
        def watch(end: float) -> Matrix | None:
            course = self.course(np.array([0, end]), budget=SEARCH_STEPS)
            times = course.close_times()
            is_over = course.stop != "end" or self.goal(course, self.settled) is not None
            return None if is_over else course(times[times >= end / 2])

        return watched_end_time(self.flow, self.time_scale(), watch)

    def solve(self, times: Vector, engine: str, with_steps: bool) -> Series:
        require_native(engine, self.kind)
        course = self._to_scale(times)
        first, reached = course.steps[[0, -1]]
        outset, times = OUTSET * min(self.detail(times), DETAIL * (reached - first)), times[times <= reached]
        if with_steps:
            own = course.close_times()
            times = np.union1d(times, own[own >= first + outset])
        goal = self.goal(course, NEARBY) if course.stop == "end" else None
        past = course if self.flow.compiled.equations.delays else None
        return Series(times, course(times), course.stop, float(reached), goal, past)

    def _to_scale(self, times: Vector) -> Course:
        course = self.course(times)
        scales = smaller_scales(course(course.steps)[:, course.present], self.flow.scales)
        if course.stop != "end" or scales is None:
            return course
        repeat = self.course(times, scales, PATIENCE * (len(course.steps) + SPARE_STEPS))
        return repeat if repeat.stop == "end" else course

    def goal(self, course: Course, tolerance: float) -> Vector | None:
        """The equilibrium that the run has lately kept within `tolerance` of, if it is closing in on that."""
        first, end = course.steps[[0, -1]]
        duration = end - first
        quarter, window = max(duration / 4, self.longest_lag), max(STILL * duration / WINDOWS, self.longest_lag)
        marks = end - np.array([2 * quarter, quarter, WINDOWS * window, 2 * window, window])
        times = np.union1d(course.close_times(), marks)
        states = course(times)[:, course.present]
        goal = nearby_rest(self.flow, end, duration, states, tolerance, int((times >= marks[2]).sum()))
        if goal is None or duration < WINDOWS * self.longest_lag:
            return None
        peaks, last = abs(states).max(axis=0), abs(states[-1])
        before, lately = states[(times >= marks[0]) & (times <= marks[1])], states[times >= marks[1]]
        is_closing = np.ptp(lately, axis=0) <= np.maximum(CLOSING * np.ptp(before, axis=0), NOISE * peaks)
        # However rare a population is, it is invading if it grows. Its logarithm shows that beyond the range of floats.
        is_rare = self.flow.populations & ((abs(goal) < VANISHING * last) | (last < NOISE * peaks))
        levels = course.levels(times)
        logarithms = np.where(course.logarithmic, levels, np.log(abs(levels) + DEEPEST * peaks + LEAST_ERROR))
        earlier, later = logarithms[(times >= marks[3]) & (times <= marks[4])], logarithms[times >= marks[4]]
        invades = is_rare & (later.max(axis=0) > earlier.max(axis=0) + NOISE)
        return self.flow.whole(goal) if (is_closing & ~invades).all() else None
