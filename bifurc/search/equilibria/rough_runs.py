"""Rough runs in time. Where they end are guesses at the stable equilibria, and a check on those that were found."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.budget import GUESSING
from bifurc.drivers.points import Point
from bifurc.drivers.workspace import Workspace
from bifurc.errors import BifurcError
from bifurc.integration.starts import starting_states
from bifurc.model.compiled import CompiledModel
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import seek
from bifurc.numerics.continuation.corrector import Walk
from bifurc.numerics.tolerances import LONG_STRIDE, SHORT_STRIDE
from bifurc.search.guesses import scattered

# Where in the range the runs are made, in turn. Round values are often special ones.
SHARES = (0.013, 0.97, 0.47, 0.11, 0.71, 0.29)

_NOT_LISTED = "solutions come to rest at a state that is not listed as stable: {}. `bifurc simulate` shows it."
UNDECIDED = _NOT_LISTED.format("an eigenvalue is zero there, so the eigenvalues do not decide")
NO_DERIVATIVE = _NOT_LISTED.format("the equations have no derivative there")
UNTRACED = _NOT_LISTED.format("no branch could be followed through it")
UNFOUND = _NOT_LISTED.format("it may be one of a whole line of equilibria, or drift too slowly to tell")
# The solver creeps up to a non-hyperbolic point, and counts as there within this share of its variables' peaks.
NEAR_REST = 0.01
# One over the first step of a run, in the model's natural rate. The work of its steps is weighed so many at a time.
FIRST_PACE, BATCH = 10, 10


class Run(NamedTuple):
    end: Point
    at_rest: bool
    from_initial: bool


class Runs:
    def __init__(self, space: Workspace) -> None:
        self.space, self._whole = space, space.system.invariance.face(frozenset(range(space.system.size)))
        self._slowest = tolerances.SLOWEST_PACE * space.system.scales.rate
        self._problem, self._portion = space.problem(self._whole), BATCH * space.portion(self._whole, BATCH)
        # Those in short strides, which follow the flow closely enough to be a check.
        self._faithful: list[Run] = []

    def initial_points(self) -> list[Point]:
        """The model's initial state near both ends of the range, and at the model's own value or else between."""
        space, model, spans = self.space, self.space.system.model, self.space.system.spans
        if not space.system.compiled.starts:
            return []
        values = self._values(3, 0) if spans else [0.0]
        for name, (low, high) in spans.items():
            values[-1] = model.parameters[name] if low < model.parameters[name] < high else values[-1]
        starts = np.zeros((len(values), space.count))
        starts[:, -1] = values
        return [space.point(space.system.at_initial_state(each)) for each in starts]

    def ends(self, guesses: Matrix, turn: int, initial_points: list[Point]) -> Iterator[Point]:
        """Where runs end: from the initial points, and from `guesses` or, every other turn, from scattered starts."""
        stride = SHORT_STRIDE if turn % 2 else LONG_STRIDE
        starts = scattered(self.space, guesses, turn) if turn % 2 else guesses.copy()
        starts[:, -1] = self._values(len(starts), turn // 2 * len(starts))
        for point in initial_points:
            yield self._end_of(point.coordinates, SHORT_STRIDE, from_initial=True)
        for start in starts:
            yield self._end_of(start, stride, from_initial=False)

    def _values(self, count: int, first: int) -> list[float]:
        low, high = (self.space.low, self.space.high) if self.space.system.spans else (0.0, 0.0)
        return [low + SHARES[k % len(SHARES)] * (high - low) for k in range(first, first + count)]

    def _end_of(self, start: Vector, stride: float, from_initial: bool) -> Point:
        point = self.space.blank()
        point.coordinates[:] = start
        at_rest = self._run(self.space.walk, point, stride)
        if stride == SHORT_STRIDE:
            self._faithful.append(Run(point, at_rest, from_initial))
        return point

    def _run(self, walk: Walk, point: Point, stride: float) -> bool:
        """Move the point with the flow. Returns whether it came to rest."""
        space, pace = self.space, FIRST_PACE * self.space.system.scales.rate
        left, problem, portion = int(tolerances.LONGEST_RUN / stride), self._problem, self._portion
        while left > 0 and pace >= self._slowest and space.budget.allows(GUESSING, 0):
            pace = seek.settle(problem, walk, point.rows, pace, self._slowest, stride, min(left, portion))
            left -= portion
        return pace < self._slowest

    @property
    def restless(self) -> list[Point]:
        """The ends of the runs from the initial state that did not come to rest."""
        return [run.end for run in self._faithful if run.from_initial and not run.at_rest]

    def unlisted(self, is_listed: Callable[[Point], bool]) -> Iterator[tuple[Point, str]]:
        """Each state of rest that is not unstable and not listed, and what to say of it."""
        for end, at_rest, from_initial in self._faithful:
            if at_rest and not is_listed(end) and not is_listed(self._limit(end)) and (what := self._doubt(end)):
                yield end, what
            elif from_initial and not at_rest and (beyond := self._rest_below_zero(end)):
                yield beyond

    def _limit(self, point: Point) -> Point:
        """Where a run is heading that has come to rest in all but a mode too slow for it, if that mode decays."""
        _, errors, growth, _ = self.space.modes(self._whole, point)
        limit = self.space.converged(self._whole, point.coordinates) if (growth < -errors).all() else None
        return point if limit is None else limit

    def _doubt(self, point: Point) -> str | None:
        """None if the state is unstable, since the last and longest steps come to rest at such states too."""
        space, undecided = self.space, tolerances.UNDECIDED_PACE * self._slowest
        if space.is_remote(point) and not space.is_root(self._whole, point):
            return None  # Far out, rounding can stall a run.
        face = space.face_of(point.state, tolerances.ABSENT_AT_REST)
        values, errors, growth, _ = space.modes(face, point)
        if np.isnan(values).any():
            return NO_DERIVATIVE if self._attracts(space.on_face(face, point.coordinates)) else None
        neutral = np.abs(growth) <= errors + undecided
        if (growth[~neutral] > 0).any() or (np.abs(values.imag[neutral]) > errors[neutral] + undecided).any():
            return None  # or a centre, which only the solver damps
        return UNDECIDED if neutral.any() else UNTRACED

    def _attracts(self, point: Point) -> bool:
        """Whether a run from a little way off comes to rest with the same variables absent."""
        space, moved, size = self.space, point.copy(), self.space.system.size
        moved.state[:] += tolerances.NEAR_CURVE * space.sizes(point)[:size] * (2 + np.sin(np.arange(size)))
        at_rest, tolerance = self._run(space.walk, moved, SHORT_STRIDE), tolerances.ABSENT_AT_REST
        return at_rest and space.support(moved.state, tolerance) == space.support(point.state, tolerance)

    def _rest_below_zero(self, end: Point) -> tuple[Point, str] | None:
        """A run that is pressed against zero goes on without that bound, as it does in a simulation."""
        space, system, point = self.space, self.space.system, end.copy()
        state, trace = point.state, tolerances.ABSENT_AT_REST * space.state_floor
        pressed = (system.lower == 0) & (state < trace) & (space.rates(point) < 0)
        pressed[list(system.invariance.factors(self._whole.support))] = False
        unbounded = space.walk._replace(lower=np.where(np.append(pressed, False), -np.inf, space.walk.lower))
        if not (pressed.any() and self._run(unbounded, point, SHORT_STRIDE) and (state < -trace)[pressed].any()):
            return None
        name = system.model.variables[(pressed & (state < -trace)).argmax()]
        return point, (
            f"the run from the initial state comes to rest with {name} below zero, so that state is left out. "
            f"If {name} is a reservoir, give it a larger initial value."
        )


def rest_by_solver(space: Workspace, value: float) -> Iterator[tuple[Point, str]]:
    """Where an accurate run comes to rest from the initial state. It needs no scales, so it checks an empty search."""
    system = space.system
    if not system.model.initial:
        return

    compiled = CompiledModel(system.model.with_parameters(dict.fromkeys(system.spans, value)))
    try:
        rest = system.kind.problem(compiled, starting_states(compiled, None)[0]).early_rest()
    except BifurcError:  # the initial state is no start for a run
        return
    if rest is not None:
        state, slack = rest[0], NEAR_REST * rest[1]
        if ((system.lower - slack <= state) & (state <= system.upper + slack)).all():
            yield space.point(np.append(np.where(np.abs(state) > slack, state, 0), value)), UNFOUND
