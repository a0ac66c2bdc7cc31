"""The search for equilibria with no start point: many guesses on every face."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bifurc.drivers.budget import GUESSING
from bifurc.drivers.workspace import Workspace
from bifurc.errors import BifurcError, located
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import seek
from bifurc.numerics.kernel import Indices, Matrix, Vector
from bifurc.search.equilibria.rough_runs import Runs
from bifurc.search.guesses import guesses, scattered
from bifurc.structure.barren import BarrenFaces
from bifurc.structure.faces import MOST_FACES, Face, Support

# Guesses per turn, shared among the faces. A large face gets fewer, as each costs more.
GUESSES, LARGE_FACE, LARGE_FACE_GUESSES = 400, 20, 48
SETTLINGS = 4
# With more faces than this, it pays to rule out those on which a rate has one sign.
FEW_FACES = 32
# How many singular roots of a face are looked at closely on each turn.
EXAMINED = 3
# How far from such a root, as a share of each variable's size, others are looked for.
NUDGE = 0.03


class RootFinder:
    def __init__(self, space: Workspace, only: Support | None = None) -> None:
        """With `only`, just the smallest face that holds those variables is searched."""
        self.space, self.invariance = space, space.system.invariance
        self.only = () if only is None else (self.invariance.closure(only),)
        self.everything = frozenset(range(space.system.size))
        # Where the faces are too many to list, the search starts from the two extremes and from attractors.
        self.lists_faces = self.invariance.supports is not None
        self.supports = self.invariance.supports or (self.invariance.closure(frozenset()), self.everything)
        # The last entry says whether the parameter may move.
        self._typical = np.append(space.system.scales.typical, float(bool(space.system.spans)))
        self.runs = Runs(space)
        self.guesses_made = 0
        self.warnings: dict[str, None] = {}
        self.not_isolated: set[Face] = set()
        # Isolated equilibria at which Newton's method is singular.
        self.singular: list[tuple[Face, Vector]] = []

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

    def roots(self, turn: int, effort: int = 1) -> Iterator[tuple[Face, Matrix]]:
        """The rows found on each face, from fresh guesses on each turn. A root may come many times."""
        counts = {support: effort * self._count(support) for support in self.only or self._fertile}
        points = guesses(self.space, max([*counts.values(), 3 * SETTLINGS]), turn)
        if turn % 2 and self.space.system.model._starts:
            points[::3] = scattered(self.space, points[::3], turn)
        settled = {} if self.only and turn else self._settled(points, turn)
        # The faces of attractors come first, in case the budget runs out.
        for support in self.only or dict.fromkeys((*settled, *counts)):
            if not self.space.budget.allows(GUESSING):
                return
            face, starts = self.invariance.face(support), points[: counts.get(support, 0)]
            if support in settled:
                starts = np.concatenate([settled[support], starts])
            yield face, self._regular(face, *self._seek(face, starts))

    @cached_property
    def _fertile(self) -> list[Support]:
        barren = BarrenFaces(self.space.system) if len(self.supports) > FEW_FACES else ()
        return [support for support in self.supports if support not in barren]

    def require_defined(self) -> None:
        """For when nothing was found: the cause may be rates that have no value at any state."""
        system = self.space.system
        if not any(np.isfinite(system.rates(point)).all() for point in guesses(self.space, GUESSES, 0)):
            with located(system.model.name):
                raise BifurcError("the equations are undefined at these values. Look for a division by zero.")

    def _count(self, support: Support) -> int:
        if len(support) >= LARGE_FACE:
            return max(LARGE_FACE_GUESSES, int(GUESSES * (LARGE_FACE / len(support)) ** 3) // len(self.supports))
        return max(16 + 4 * len(support), GUESSES // len(self.supports))

    def _settled(self, points: Matrix, turn: int) -> dict[Support, list[Vector]]:
        """Where the flow leads, by face, from some of `points` and from the model's own initial state."""
        space, initial_points = self.space, [] if turn else self.runs.initial_points()
        starts = points[-SETTLINGS if self.lists_faces else -3 * SETTLINGS :]
        found: dict[Support, list[Vector]] = defaultdict(list)
        for row in (*initial_points, *self.runs.ends(starts, turn, initial_points)):
            found[space.support(row, tolerances.SAME_POINT)].append(row[: space.count])
        return found

    def _seek(self, face: Face, starts: Matrix) -> tuple[Matrix, Indices]:
        space, problem, found = self.space, self.space.problem(face), 0
        rows, outcomes = np.zeros((len(starts), space.width)), np.zeros(len(starts), dtype=np.int64)
        for first in range(0, len(starts), portion := space.portion(face, tolerances.MOST_ITERATIONS)):
            if first and not space.budget.allows(GUESSING):
                break
            part = starts[first : first + portion]
            found += seek.seek(problem, space.walk, self._typical, part, first, rows[found:], outcomes[found:])
            self.guesses_made += len(part)
        return rows[:found], outcomes[:found]

    def _regular(self, face: Face, rows: Matrix, outcomes: Indices) -> Matrix:
        """The regular roots that lie on no smaller face. The others are looked at and set aside."""
        if len(rows) and (false := self.space.is_remote(rows)).any():
            false[false] = [self._has_stalled(face, row) for row in rows[false]]
            rows, outcomes = rows[~false], outcomes[~false]
        if set(outcomes.tolist()) <= {seek.PLAIN}:
            return rows
        space, regular = self.space, outcomes != seek.SINGULAR
        least = np.where(regular, tolerances.ABSENT, 10 * tolerances.NEAR_SINGULAR)[:, None] * space.walk.floor[:-1]
        patterns = [pattern.tobytes() for pattern in np.abs(rows[:, : space.count - 1]) > least]
        fits = {
            pattern: self.invariance.closure(frozenset(i for i, present in enumerate(pattern) if present))
            for pattern in set(patterns)
        }
        kept = np.array([fits[pattern] == face.support for pattern in patterns])
        doubtful = kept & (~regular | space.is_singular(rows))
        if face.support and doubtful.any():
            # Far out, rates that underflow look like roots.
            for index in np.flatnonzero(doubtful & ~space.is_remote(rows))[:EXAMINED]:
                if not space.is_root(face, rows[index]):
                    continue
                if not self._is_isolated(face, rows[index]):
                    self._warn_not_isolated(face)
                    return rows.compress(kept & ~doubtful, axis=0)
                if not regular[index]:
                    self.singular.append((face, rows[index]))
        return rows.compress(kept & regular, axis=0)

    def _has_stalled(self, face: Face, row: Vector) -> bool:
        """Far out the Jacobian can lose its rank to rounding, and Newton's steps then stop short of any root."""
        system = self.space.system
        allowed = tolerances.RESIDUAL * self.space.terms(row) + system.scales.rate * system.scales.typical
        return bool((np.abs(system.rates(row)) > allowed)[face.present].any())

    def _is_isolated(self, face: Face, row: Vector) -> bool:
        """From a little way off, the search comes back to an isolated root, and to another one of a continuum.

        The parameter moves too, since a line of equilibria at one value alone is a curve like any other.
        """
        space, point = self.space, row[: self.space.count].copy()
        if not space.system.spans and self._lies_on_a_line(face, row):
            return False
        sizes = space.sizes(row)
        point[face.present] += (NUDGE * sizes * (2 + np.sin(np.arange(space.count))))[face.present]
        if space.system.spans:
            point[-1] += np.copysign(tolerances.NEAR_SINGULAR * sizes[-1], space.low + space.high - 2 * point[-1])
        rows, outcomes = self._seek(face, point[None])
        if not len(rows) or not 10 * tolerances.NEAR_SINGULAR < self.space.distance(row, rows[0]) < 1:
            return True
        return bool(outcomes[0] != seek.SINGULAR and not space.is_singular(rows[0]))

    def _lies_on_a_line(self, face: Face, row: Vector) -> bool:
        """Whether the rates still cancel some way along the Jacobian's null vector."""
        system, present, point = self.space.system, face.present, row[: self.space.count].copy()
        sizes = self.space.sizes(row)[present]
        scaled = system.jacobian(row)[present][:, present] * sizes
        if not np.isfinite(scaled).all():
            return False
        null = np.linalg.svd(scaled / np.maximum(np.abs(scaled).sum(axis=1), 1 / tolerances.LARGEST)[:, None])[2][-1]
        point[present] += NUDGE * sizes * np.where(np.abs(null) > tolerances.SAME_POINT, null, 0)
        return bool((np.abs(system.rates(point)) <= tolerances.RESIDUAL * self.space.terms(point))[present].all())

    def _warn_not_isolated(self, face: Face) -> None:
        variables = self.space.system.model.variables
        present = ", ".join(variables[index] for index in face.present[:8]) + ", ..." * (len(face.present) > 8)
        message = (
            f"The equilibria with {present} present are not isolated: a whole line or surface of them exists at one "
            "parameter value, and they are left out. Add what selects one, such as births and deaths, or turn a "
            "variable that only keeps its value into a parameter."
        )
        self.warnings[message] = None
        self.not_isolated.add(face)
