"""Rough runs in time. Where they end are guesses at the stable equilibria, and a check on those that were found."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bifurc.drivers.budget import GUESSING
from bifurc.drivers.workspace import Workspace
from bifurc.errors import BifurcError
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import seek
from bifurc.numerics.continuation.corrector import Walk
from bifurc.numerics.kernel import Matrix, Vector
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


class Run(NamedTuple):
    end: Vector
    at_rest: bool
    from_initial: bool


class Runs:
    def __init__(self, space: Workspace) -> None:
        self.space, self._whole = space, space.system.invariance.face(frozenset(range(space.system.size)))
        self._slowest = tolerances.SLOWEST_PACE * space.system.scales.rate
        # Those in short strides, which follow the flow closely enough to be a check.
        self._faithful: list[Run] = []

    def initial_points(self) -> list[Vector]:
        """The model's initial state near both ends of the range, and at the model's own value or else between."""
        model, spans = self.space.system.model, self.space.system.spans
        values = self._values(3, 0).tolist() if spans else [0.0]
        for name, (low, high) in spans.items():
            values[-1] = model.parameters[name] if low < model.parameters[name] < high else values[-1]
        points = np.column_stack([np.zeros((len(values), len(model.variables))), values])
        return [self.space.system.at_initial_state(point) for point in points if model._starts]

    def ends(self, guesses: Matrix, turn: int, initial_points: list[Vector]) -> Iterator[Vector]:
        """Where runs end: from the initial points, and from `guesses` or, every other turn, from scattered starts."""
        stride = SHORT_STRIDE if turn % 2 else LONG_STRIDE
        starts = scattered(self.space, guesses, turn) if turn % 2 else guesses.copy()
        starts[:, -1] = self._values(len(starts), turn // 2 * len(starts))
        for start in initial_points:
            yield self._end_of(start, SHORT_STRIDE, from_initial=True)
        for start in starts:
            yield self._end_of(start, stride, from_initial=False)

    def _values(self, count: int, first: int) -> Vector:
        shares = np.take(SHARES, np.arange(first, first + count), mode="wrap")
        values: Vector = self.space.low + shares * (self.space.high - self.space.low)
        return values if self.space.system.spans else np.zeros(count)

    def _end_of(self, start: Vector, stride: float, from_initial: bool) -> Vector:
        row = self.space.row(self._whole, start)
        at_rest = self._run(self.space.walk, row, stride)
        if stride == SHORT_STRIDE:
            self._faithful.append(Run(row, at_rest, from_initial))
        return row

    def _run(self, walk: Walk, row: Vector, stride: float) -> bool:
        """Move the row's point with the flow. Returns whether it came to rest."""
        space, pace = self.space, 10 * self.space.system.scales.rate
        left, portion = int(tolerances.LONGEST_RUN / stride), 10 * space.portion(self._whole, 10)
        while left > 0 and pace >= self._slowest and space.budget.allows(GUESSING, 0):
            pace = seek.settle(space.problem(self._whole), walk, row, pace, self._slowest, stride, min(left, portion))
            left -= portion
        return pace < self._slowest

    @property
    def restless(self) -> list[Vector]:
        """The ends of the runs from the initial state that did not come to rest."""
        return [run.end for run in self._faithful if run.from_initial and not run.at_rest]

    def unlisted(self, is_listed: Callable[[Vector], bool]) -> Iterator[tuple[Vector, str]]:
        """Each state of rest that is not unstable and not listed, and what to say of it."""
        for end, at_rest, from_initial in self._faithful:
            if at_rest and not is_listed(end) and not is_listed(self._limit(end)) and (what := self._doubt(end)):
                yield end, what
            elif from_initial and not at_rest and (beyond := self._rest_below_zero(end)):
                yield beyond

    def _limit(self, row: Vector) -> Vector:
        """Where a run is heading that has come to rest in all but a mode too slow for it, if that mode decays."""
        values, errors = self.space.eigenvalues(self._whole, row)
        limit = self.space.converged(self._whole, row) if (values.real < -errors).all() else None
        return row if limit is None else limit

    def _doubt(self, row: Vector) -> str | None:
        """None if the state is unstable, since the last and longest steps come to rest at such states too."""
        space, undecided = self.space, tolerances.UNDECIDED_PACE * self._slowest
        if space.is_remote(row) and not space.is_root(self._whole, row):
            return None  # Far out, rounding can stall a run.
        face = space.system.invariance.face(space.support(row, tolerances.ABSENT_AT_REST))
        values, errors = space.eigenvalues(face, row)
        if np.isnan(values).any():
            return NO_DERIVATIVE if self._attracts(space.row(face, row)) else None
        neutral = np.abs(values.real) <= errors + undecided
        if (values.real[~neutral] > 0).any() or (np.abs(values.imag[neutral]) > errors[neutral] + undecided).any():
            return None  # or a centre, which only the solver damps
        return UNDECIDED if neutral.any() else UNTRACED

    def _attracts(self, row: Vector) -> bool:
        """Whether a run from a little way off comes to rest with the same variables absent."""
        space, moved, size = self.space, row.copy(), self.space.system.size
        moved[:size] += tolerances.NEAR_CURVE * space.sizes(row)[:size] * (2 + np.sin(np.arange(size)))
        at_rest, tolerance = self._run(space.walk, moved, SHORT_STRIDE), tolerances.ABSENT_AT_REST
        return at_rest and space.support(moved, tolerance) == space.support(row, tolerance)

    def _rest_below_zero(self, end: Vector) -> tuple[Vector, str] | None:
        """A run that is pressed against zero goes on without that bound, as it does in a simulation."""
        space, system, row = self.space, self.space.system, end.copy()
        state, trace = row[: system.size], tolerances.ABSENT_AT_REST * space.walk.floor[:-1]
        pressed = (system.lower == 0) & (state < trace) & (system.rates(row) < 0)
        pressed[list(system.invariance.factors(self._whole.support))] = False
        unbounded = space.walk._replace(lower=np.where(np.append(pressed, False), -np.inf, space.walk.lower))
        if not (pressed.any() and self._run(unbounded, row, SHORT_STRIDE) and (state < -trace)[pressed].any()):
            return None
        name = system.model.variables[(pressed & (state < -trace)).argmax()]
        return row, (
            f"the run from the initial state comes to rest with {name} below zero, so that state is left out. "
            f"If {name} is a reservoir, give it a larger initial value."
        )


def rest_by_solver(space: Workspace, value: float) -> Iterator[tuple[Vector, str]]:
    """Where scipy's solver comes to rest from the initial state. It needs no scales, so it checks an empty search."""
    system = space.system
    if not system.model.initial:
        return
    # Imported here, since scipy's solvers are slow to load and seldom needed.
    from bifurc.integration.end_time import early_rest
    from bifurc.integration.flow import Flow
    from bifurc.integration.starts import starting_states

    model = system.model.with_parameters(dict.fromkeys(system.spans, value))
    try:
        rest = early_rest(Flow(model, starting_states(model, None)[0]))
    except BifurcError:  # the initial state is no start for a run
        return
    if rest is not None:
        state, slack = rest[0], NEAR_REST * rest[1]
        if ((system.lower - slack <= state) & (state <= system.upper + slack)).all():
            yield np.append(np.where(np.abs(state) > slack, state, 0), value), UNFOUND
