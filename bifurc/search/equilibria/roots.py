"""The search for equilibria with no start point: many guesses on every face."""

import threading
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from bifurc.arrays import Flags, Indices, Matrix, Vector
from bifurc.drivers.budget import GUESSING, PORTION
from bifurc.drivers.points import Point, Points
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import refuse_kinds
from bifurc.errors import BifurcError, abridged, located
from bifurc.expressions.vector_field import VectorField
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import seek
from bifurc.numerics.continuation.hunt import Hunt, new_hunt
from bifurc.search.equilibria.continuum import lies_on_continuum
from bifurc.search.equilibria.rough_runs import Runs
from bifurc.search.guesses import guesses, scattered
from bifurc.structure.barren import fertile
from bifurc.structure.faces import MOST_FACES, Face, Support

# Guesses per turn, shared among the faces. A large face gets fewer, as each costs more.
GUESSES, LARGE_FACE, LARGE_FACE_GUESSES = 400, 20, 48
FEWEST_GUESSES, GUESSES_PER_VARIABLE = 16, 4
# Rough runs per turn, and where the faces are too many to list.
RUNS, MORE_RUNS = 4, 12
# How many singular roots of a face are looked at closely on each turn.
EXAMINED = 3
NAMED_VARIABLES = 8
FINDS_PER_EFFORT = 3


class RootFinder:
    def __init__(self, space: Workspace, only: Support | None = None) -> None:
        """With `only`, just the smallest face that holds those variables is searched."""
        refuse_kinds(space.system.model, "the search for states of rest", "seasonal")
        self.space, self.invariance = space, space.system.invariance
        self.only = () if only is None else (self.invariance.closure(only),)
        self.everything = frozenset(range(space.system.size))
        # Where the faces are too many to list, the search starts from the two extremes and from attractors.
        self.lists_faces = self.invariance.supports is not None
        self.supports = self.invariance.supports or (self.invariance.closure(frozenset()), self.everything)
        self._typical = [*space.system.scales.typical, bool(space.system.spans)]
        self.runs = Runs(space)
        self.guesses_made = 0
        self.warnings: dict[str, None] = {}
        self.not_isolated: set[Face] = set()
        # Isolated equilibria at which Newton's method is singular.
        self.singular: list[tuple[Face, Point]] = []

    @property
    def notes(self) -> tuple[str, ...]:
        if self.lists_faces:
            return self.space.system.notes
        return (
            *self.space.system.notes,
            f"More than {MOST_FACES} sets of variables can be present, so not all were searched: only none, all, and "
            "those reached by settling and by invasion. Unstable equilibria of other sets were not searched, and a "
            "stable one with a small basin may be missing.",
        )

    def roots(self, turn: int, effort: int = 1) -> Iterator[tuple[Face, Points]]:
        """The points found on each face, from fresh guesses on each turn. A root may come many times."""
        counts = {support: effort * self._count(support) for support in self.only or self._fertile}
        fresh = guesses(self.space, max([*counts.values(), MORE_RUNS]), turn)
        if turn % 2 and self.space.system.compiled.starts:
            fresh[::3] = scattered(self.space, fresh[::3], turn)
        settled = {} if self.only and turn else self._settled(fresh, turn)
        # The faces of attractors come first, in case the budget runs out.
        for support in self.only or dict.fromkeys((*settled, *counts)):
            if not self.space.budget.allows(GUESSING):
                return
            face, starts = self.invariance.face(support), fresh[: counts.get(support, 0)]
            if support in settled:
                starts = np.concatenate([settled[support], starts])
            yield face, self._regular(face, *self._seek(face, starts))

    @cached_property
    def _fertile(self) -> tuple[Support, ...]:
        system = self.space.system
        ranges = {name: (value, value) for name, value in system.model.parameters.items()} | system.ranges
        return fertile(system.equations, self.invariance, self.supports, ranges) if self.supports[1:] else self.supports

    def require_defined(self) -> None:
        """For when nothing was found: the cause may be rates that have no value at any state."""
        system = self.space.system
        if not any(np.isfinite(system.rates(point)).all() for point in guesses(self.space, GUESSES, 0)):
            with located(system.model.name):
                raise BifurcError("the equations are undefined at these values. Look for a division by zero.")

    def _count(self, support: Support) -> int:
        if not support and not self.space.system.spans:
            return 1
        if len(support) >= LARGE_FACE:
            return max(LARGE_FACE_GUESSES, int(GUESSES * (LARGE_FACE / len(support)) ** 3) // len(self.supports))
        return max(FEWEST_GUESSES + GUESSES_PER_VARIABLE * len(support), GUESSES // len(self.supports))

    def _settled(self, fresh: Matrix, turn: int) -> dict[Support, list[Vector]]:
        """Where the flow leads, by face, from some `fresh` guesses and from the model's own initial state."""
        space, initial_points = self.space, [] if turn else self.runs.initial_points()
        starts = fresh[-RUNS if self.lists_faces else -MORE_RUNS :]
        found: dict[Support, list[Vector]] = defaultdict(list)
        for point in (*initial_points, *self.runs.ends(starts, turn, initial_points)):
            found[space.support(point.state, tolerances.SAME_POINT)].append(point.coordinates)
        return found

    def _seek(self, face: Face, starts: Matrix) -> tuple[Points, Indices]:
        space, problem, taken, found = self.space, self.space.problem(face), 0, 0
        points, outcomes = space.blank(len(starts)), np.zeros(len(starts), dtype=np.int64)
        hunt = _hunt_for(space.system.vector_field, threading.get_ident())
        hunt.typical[:] = self._typical
        while taken < len(starts) and (not taken or space.budget.allows(GUESSING)):
            rows = points.rows[found:]
            taken, more = seek.seek(hunt, problem, space.walk, starts, taken, rows, outcomes[found:], PORTION)
            found += more
        self.guesses_made += taken
        return points[:found], outcomes[:found]

    def _regular(self, face: Face, points: Points, outcomes: Indices) -> Points:
        """The regular roots that lie on no smaller face. The others are looked at and set aside."""
        if not np.count_nonzero(outcomes != seek.PLAIN):
            return points
        if (false := self.space.is_remote(points)).any():
            false[false] = self._have_stalled(face, points[false])
            points, outcomes = points[~false], outcomes[~false]
        if not len(points):
            return points
        space, regular = self.space, outcomes != seek.SINGULAR
        least = np.where(regular, tolerances.ABSENT, tolerances.SAME_SINGULAR)[:, None] * space.state_floor
        patterns = [pattern.tobytes() for pattern in np.abs(points.state) > least]
        fits = {
            pattern: self.invariance.closure(frozenset(i for i, present in enumerate(pattern) if present))
            for pattern in set(patterns)
        }
        kept = np.array([fits[pattern] == face.support for pattern in patterns])
        doubtful = kept & (~regular | points.is_singular)
        if face.support and doubtful.any():
            # Far out, rates that underflow look like roots.
            for index in np.flatnonzero(doubtful & ~space.is_remote(points))[:EXAMINED]:
                if not space.is_root(face, points[index]):
                    continue
                if lies_on_continuum(space, face, points[index]):
                    self._warn_not_isolated(face)
                    return points[kept & ~doubtful]
                if not regular[index]:
                    self.singular.append((face, points[index]))
        return points[kept & regular]

    def _have_stalled(self, face: Face, points: Points) -> Flags:
        """Far out the Jacobian can lose its rank to rounding, and Newton's steps then stop short of any root."""
        system = self.space.system
        rates, terms = self.space.rates_and_terms(points.coordinates)
        allowed = tolerances.RESIDUAL * terms + system.scales.rate * system.scales.typical
        return np.asarray((np.abs(rates) > allowed)[:, face.present].any(axis=1))

    def _warn_not_isolated(self, face: Face) -> None:
        present = abridged([self.space.system.model.variables[index] for index in face.present], NAMED_VARIABLES)
        message = (
            f"The equilibria with {present} present are not isolated: a whole line or surface of them exists at one "
            "parameter value, and they are left out. Add what selects one, such as births and deaths, or turn a "
            "variable that only keeps its value into a parameter."
        )
        self.warnings[message] = None
        self.not_isolated.add(face)


@lru_cache(maxsize=8)
def _hunt_for(field: VectorField, thread: int) -> Hunt:
    """It holds nothing between two calls of a kernel, so the searches of one thread share it."""
    return new_hunt(field.pattern, len(field.free))


def effort_for(found: Iterable[Collection[object]]) -> int:
    """The more curves or roots the busiest face has, the smaller the share of guesses that reaches the rarest."""
    return 1 + max(map(len, found), default=0) // FINDS_PER_EFFORT
