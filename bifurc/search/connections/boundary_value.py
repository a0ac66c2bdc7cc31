"""A connecting orbit as a boundary value problem on a finite time, with projection conditions.

The orbit starts in the unstable subspace of one saddle and ends in the stable subspace of the other. The error falls as
the square of the ends' distances from the saddles, or faster. See Beyn, "The numerical computation of connecting orbits
in dynamical systems", and chapter 6 of Kuznetsov, "Elements of Applied Bifurcation Theory".
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from bifurc.arrays import Matrix, Vector
from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.numerics.collocation.orbits import DEGREE, SCHEME
from bifurc.search.connections.legs import Leg, with_tails
from bifurc.search.connections.saddles import field_at, subspace
from bifurc.search.cycles import mesh

# The phase condition fills a whole row. With this weight it is a pivot only when no other will do, so that the
# factors stay sparse.
PHASE_WEIGHT = 1e-6
# No correction moves further than this, and a rough guess may need this many.
LONGEST_CORRECTION, MOST_CORRECTIONS = 0.5, 20
# A mesh suits an orbit until its worst error is this many times the tolerance, or this share of it would do.
OVERDUE, SPARE = 10.0, 0.6
# Its ends suit it while they are within this factor of the gap that is wanted.
GAP_SLACK = 5.0
MOST_REFITS = 6


class Accuracy(NamedTuple):
    # The error within an interval, and the distance of each end from its saddle, as shares of the orbit's size.
    error: float
    gap: float
    # Newton's method stops after a correction of this length.
    correction: float


class Solved(NamedTuple):
    leg: Leg
    # For each border, the change in the leg's point for each unit that it moves across that border.
    tangents: Matrix
    corrections: int


class Problem:
    """The connecting orbits of a system. Changes in its varied parameters are measured against `parameter_sizes`.

    A leg of codimension c needs c fewer `borders` than there are parameters. A border is a row of weights for the last
    entries of a leg's point, which are the saddle that it reaches and the parameters. That weighted sum is held.
    """

    def __init__(self, system: System, parameter_sizes: Vector) -> None:
        self.system, self.parameter_sizes = system, parameter_sizes

    def holding_parameters(self) -> Matrix:
        """The borders for a robust leg."""
        return np.diag(1 / self.parameter_sizes)

    def sizes(self, leg: Leg) -> Vector:
        return np.append(np.tile(leg.sizes, len(leg.nodes) + 2), self.parameter_sizes)

    def fitted(self, leg: Leg, borders: Matrix, accuracy: Accuracy, most: int = MOST_CORRECTIONS) -> Solved | None:
        """The leg near a guess, on a mesh and over a time that suit it."""
        first = solved = self.converged(leg, borders, accuracy.correction, most)
        for _ in range(MOST_REFITS):
            if first is None or solved is None or _suits(solved.leg, accuracy):
                break
            leg = with_tails(self.system, solved.leg, accuracy.gap).remeshed(accuracy.error)
            solved = self.converged(leg, borders, accuracy.correction)
        return solved and first and solved._replace(corrections=first.corrections)

    def converged(self, leg: Leg, borders: Matrix, tolerance: float, most: int = MOST_CORRECTIONS) -> Solved | None:
        """Newton's method on the leg's own mesh. None unless it ends between saddles of the same kinds."""
        sizes, before, guess = self.sizes(leg), np.inf, leg
        for count in range(1, most + 1):
            try:
                with np.errstate(all="ignore"):
                    matrix, residuals, unstable = self._linearised(leg, guess, borders, sizes)
                    factors = splu(matrix, permc_spec="NATURAL")
            except (np.linalg.LinAlgError, RuntimeError, ValueError):
                return None  # The equations have no value there, or the matrix is singular.
            correction = factors.solve(-residuals)
            if not np.isfinite(length := np.abs(correction).max()):
                return None
            leg = leg.moved(correction * sizes / max(length / LONGEST_CORRECTION, 1))
            if length < tolerance or before / 2 < length < tolerances.STAGNANT:
                tangents = factors.solve(np.eye(len(sizes), len(borders), len(borders) - len(sizes))).T * sizes
                collapsed = leg.extents.max() < guess.extents.max() / GAP_SLACK
                return Solved(leg, tangents, count) if unstable == leg.unstable and not collapsed else None
            before = length
        return None

    def _linearised(self, leg: Leg, guess: Leg, borders: Matrix, sizes: Vector) -> tuple[Any, Vector, tuple[int, ...]]:
        """The matrix and the residuals, in units of `sizes`, and the number of unstable directions at each saddle.

        How the subspaces turn is left out of the matrix: it is as small as the gaps are.
        """
        size, count = leg.nodes.shape[1], len(leg.durations)
        places = np.concatenate([leg.saddles, (SCHEME.values @ leg.intervals).reshape(-1, size)])
        rates, slopes = field_at(self.system, leg.coordinates, places, leg.parameters)
        rates, slopes = rates / sizes[:size], slopes / sizes[:size, None] * sizes[-slopes.shape[2] :]
        jacobians, own = slopes[:2, :, :size], np.arange(size)
        parameters = np.arange(len(sizes) - len(leg.parameters), len(sizes))
        last = parameters[0] - size
        equations = _Equations()

        # Each saddle is at rest, and the end beside it has no part along the normals of its subspace.
        leaving = subspace(jacobians[0], leg.unstable[0]).normals.T
        arriving = subspace(-jacobians[1], size - leg.unstable[1]).normals.T
        for end, (normals, saddle, node) in enumerate([(leaving, 0, size), (arriving, last, last - size)]):
            weight = 1 / np.abs(slopes[end]).max(axis=1)
            equations.add(slopes[end] * weight[:, None], np.append(saddle + own, parameters), rates[end] * weight)
            offset = (leg.nodes[-end] - leg.saddles[end]) / sizes[:size]
            equations.add(np.hstack([normals, -normals]), np.append(node + own, saddle + own), normals @ offset)

        # The differential equations hold at the Gauss points. The axes are interval, point, rate, node and coordinate.
        steps = leg.durations[:, None, None]
        slopes = slopes[2:].reshape(count, DEGREE, size, -1) * steps[..., None]
        by_nodes = SCHEME.slopes[:, None, :, None] * np.eye(size)[:, None]
        by_nodes = by_nodes - SCHEME.values[:, None, :, None] * slopes[:, :, :, None, :size]
        entries = np.concatenate([by_nodes.reshape(count, DEGREE, size, -1), -slopes[..., size:]], axis=3)
        nodes = size * (1 + DEGREE * np.arange(count)[:, None]) + np.arange((DEGREE + 1) * size)
        columns = np.hstack([nodes, np.tile(parameters, (count, 1))])[:, None, None]
        velocities = SCHEME.slopes @ (leg.intervals - leg.intervals[:, :1]) / sizes[:size]
        equations.add(entries, columns, velocities - steps * rates[2:].reshape(count, DEGREE, size))

        # Of all shifts in time, the one nearest to the guess is taken.
        heading = np.gradient(guess.nodes / guess.extents, axis=0).ravel()
        heading *= PHASE_WEIGHT / np.abs(heading).max()
        shift = heading @ ((leg.nodes - guess.nodes).ravel() / sizes[size:last])
        equations.add(heading[None], np.arange(size, last), np.array([shift]))
        held = np.arange(len(sizes) - borders.shape[1], len(sizes))
        equations.add(borders * sizes[held], held, np.zeros(len(borders)))
        return *equations.assembled(), tuple((np.linalg.eigvals(jacobians).real > 0).sum(axis=1).tolist())


class _Equations:
    """A sparse linear system, gathered in blocks of rows."""

    def __init__(self) -> None:
        self._entries: list[Vector] = []
        self._rows: list[Any] = []
        self._columns: list[Any] = []
        self._residuals = np.zeros(0)

    def add(self, entries: Matrix, columns: Any, residuals: Vector) -> None:
        """The last axis of `entries` runs along a row, and `columns` says where they stand in it."""
        self._entries.append(entries.ravel())
        self._rows.append(np.repeat(len(self._residuals) + np.arange(residuals.size), entries.shape[-1]))
        self._columns.append(np.broadcast_to(columns, entries.shape).ravel())
        self._residuals = np.append(self._residuals, residuals)

    def assembled(self) -> tuple[Any, Vector]:
        places, count = (np.concatenate(self._rows), np.concatenate(self._columns)), len(self._residuals)
        return csc_array((np.concatenate(self._entries), places), shape=(count, count)), self._residuals


def _suits(leg: Leg, accuracy: Accuracy) -> bool:
    gaps, count = leg.distances[[0, 1], [0, -1]] / accuracy.gap, len(leg.durations)
    coarse = leg.errors.max() > OVERDUE * accuracy.error and 2 * count < mesh.MOST_INTERVALS
    wasteful = mesh.needed(leg.errors, accuracy.error).sum() + mesh.FEWEST_INTERVALS < SPARE * count
    return not coarse and not wasteful and bool(gaps.max() < GAP_SLACK and gaps.min() > GAP_SLACK**-3)
