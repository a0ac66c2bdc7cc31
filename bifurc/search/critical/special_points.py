"""The special points of one curve. Each is a zero of a test function built on exact derivatives."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.zeros import AROUND, STRAIGHT, crookedness, sign_changes, weights_at_zero
from bifurc.numerics import tolerances
from bifurc.numerics.continuation.critical import CROSSING, FLIP, TORUS, ZERO
from bifurc.search.critical import names
from bifurc.search.critical.curves import CriticalCurve
from bifurc.search.critical.plane import CriticalPoint, CriticalPoints, Mode

Test = Callable[[CriticalPoint], float]

# The Lyapunov coefficient has poles at other special points, and is sampled this fraction of a step to either side.
BESIDE = 1e-3
# A matrix has lost rank where a singular value is this fraction of that a few steps away.
SINGULAR = 1e-3
# A zero of the Lyapunov coefficient is looked at from this share of a step away. A sample lies in a dip if its two
# neighbours add up to so many times as much.
ACROSS, DEEP = 0.01, 3


@dataclass(frozen=True, eq=False)
class SpecialPoint:
    curve: CriticalCurve
    position: float
    point: CriticalPoint
    # A kind of point, "corner", or None for a place that only divides the curve.
    kind: str | None
    # Whether the curve meets another branch of equilibria here, which knows the point better.
    singular: bool = False
    # The mode that turns critical too.
    second: Mode | None = None

    @property
    def changes_stability(self) -> bool:
        """Whether every mode but the critical ones decays."""
        growth = self.point.growth
        zero = self.point.noise[0] + (np.abs(growth).min() if self.second else 0.0)
        return bool((growth <= tolerances.CLEAR * zero).all())


class SpecialPoints:
    """`found` has the special points, `exits` the places where the curve leaves the map, by the step."""

    def __init__(self, curve: CriticalCurve) -> None:
        self.curve, self.plane, self.condition, self.points = curve, curve.plane, curve.condition, curve.points
        self.exits: dict[int, tuple[SpecialPoint, str]] = {}
        self.found = [*self._at_exits(), *self._second_eigenvalues()]
        if curve.kind == "fold":
            self.found += self._cusps()
        if self.condition.kind == TORUS:
            self.found += self._resonances()
        # Positions along a curve at which oscillations are born, and the first Lyapunov coefficient at each.
        self.lyapunov = self._lyapunov_samples() if self.plane.has_cubic(self.condition) else np.zeros((2, 0))
        if self.lyapunov.size:
            self.found += self._bautins()

    def _at_exits(self) -> Iterator[SpecialPoint]:
        beyond = self.curve.beyond
        outside = np.asarray(beyond.any(axis=1))
        for step in np.flatnonzero(outside[:-1] != outside[1:]).tolist():
            inner, outer = (step + 1, step) if outside[step] else (step, step + 1)
            exits = [self._exit_by(inner, outer, column) for column in np.flatnonzero(beyond[outer]).tolist()]
            self.exits[step] = min(exits, key=lambda exit: abs(exit[0].position - inner))
            yield from (special for special, _ in exits)

    def _exit_by(self, inner: int, outer: int, column: int) -> tuple[SpecialPoint, str]:
        plane = self.plane
        if column == plane.count:
            position = self.curve.zero(partial(self._growth, 0), *sorted((inner, outer)))
            return SpecialPoint(self.curve, position, self.curve.at(position), None), "boundary"
        level = np.clip(self.points.coordinates[outer, column], plane.lower[column], plane.upper[column])
        test = partial(_above, column, level)
        position = self.curve.zero(test, *sorted((inner, outer)))
        is_kappa = column == plane.count - 1
        kind = names.DOUBLE[self.condition.kind, FLIP if level else ZERO] if is_kappa else None
        special = self._special(position, test, kind)
        special.point.coordinates[column] = level
        if kind:
            return special, "boundary" if special.singular else kind
        return special, "boundary" if column < plane.system.size else "range"

    def _second_eigenvalues(self) -> Iterator[SpecialPoint]:
        plane, growth, depth = self.plane, self.points.growth, self.plane.space.judge.depth
        blocks = [block for block in self.condition.blocks for _ in range(depth * len(block))]
        blocks = blocks[self.condition.critical_count :]
        for step, place in sign_changes(growth, self.points.noise):
            test = partial(self._growth, place)
            position = self.curve.zero(test, step, step + 1)
            point, block = self.curve.at(position), blocks[place]
            if abs(test(point)) > tolerances.NEAR_SINGULAR * np.ptp(growth[step : step + 2, place]):
                yield self._special(position, test, None)  # a pole or a jump
                continue
            second = plane.second_mode(self.condition, point, block)
            # Populations can only grow from zero along their block's leading eigenvector.
            leads = block != self.condition.block and place == blocks.index(block)
            leads &= second.system == ZERO or plane.pair == TORUS
            if plane.system.model.nonnegative and block[0] not in self.condition.face.support and not leads:
                continue
            yield self._special(position, test, self._meeting(position, point, second), second)

    def _meeting(self, position: float, point: CriticalPoint, mode: Mode) -> str:
        """What a point is called at which this mode turns critical too."""
        plane, condition = self.plane, self.condition
        own, (block, second, _) = condition.kind if condition.oscillates else ZERO, mode
        is_double = own == second in (ZERO, FLIP) and block == condition.block
        if is_double and self._has_one_eigenvector(position, point):
            return names.DOUBLE[plane.pair, own]
        name = names.MEETINGS.get(frozenset({own, second}), "corner")
        is_fold = self.curve.kind == "fold" or (second == ZERO and block[0] in condition.face.support)
        return "corner" if name.startswith("fold") and not is_fold else name

    def _resonances(self) -> Iterator[SpecialPoint]:
        kappas = self.points.coordinates[:, -1:]
        for name, kappa in names.RESONANCES.items():
            test = partial(_above, -1, kappa)
            for step, _ in sign_changes(kappas - kappa, np.full(1, tolerances.SAME_VALUE)):
                yield self._special(self.curve.zero(test, step, step + 1), test, name)

    def _growth(self, place: int, point: CriticalPoint) -> float:
        return float(point.growth[place])

    def _cusps(self) -> Iterator[SpecialPoint]:
        """At a cusp the curve runs along the null vector, so that the parameters stop and turn back."""
        headings = self.plane.heading(self.points)
        speeds = np.linalg.norm(headings, axis=1)
        for step in np.flatnonzero((headings[:-1] * headings[1:]).sum(axis=1) < 0).tolist():
            fastest = step + int(speeds[step + 1] > speeds[step])
            if speeds[fastest] > tolerances.VERTICAL:
                test = partial(self._progress, headings[fastest])
                special = self._special(self.curve.zero(test, step, step + 1), test, "cusp")
                if np.linalg.norm(self.plane.heading(special.point)) < tolerances.NEAR_SINGULAR * speeds[fastest]:
                    yield special

    def _progress(self, heading: Vector, point: CriticalPoint) -> float:
        return float(self.plane.heading(point) @ heading)

    def _lyapunov(self, point: CriticalPoint) -> float:
        value = self.plane.cubic(self.condition, self.curve.kind, point)
        return value if math.isfinite(value) else 0.0

    def _lyapunov_samples(self) -> Matrix:
        beside = [special.position + side * BESIDE for special in self.found for side in (-1, 1)]
        wanted = np.unique(np.clip([*range(len(self.points)), *beside], 0, len(self.points) - 1))
        points = {position: self.curve.at(position) for position in wanted.tolist()}
        least = tolerances.CONVERGED * self.curve.walk.floor[-1]
        most = self.plane.upper[-1] * (1 - tolerances.CONVERGED) if self.condition.kind == TORUS else math.inf
        samples = {position: self._lyapunov(point) for position, point in points.items() if least < point.kappa < most}
        positions, values = list(samples), np.array(list(samples.values()))
        # A deep dip may hide two zeros.
        before, here, after = values[:-2], values[1:-1], values[2:]
        dips = (here * (before - here) > 0) & (here * (after - here) > 0) & (abs(before + after) > DEEP * abs(here))
        for index in np.flatnonzero(dips).tolist():
            bottom = minimize_scalar(
                lambda position, side: side * self._lyapunov(self.curve.at(position)),
                bounds=(positions[index], positions[index + 2]),
                args=(np.sign(here[index]),),
            )
            samples[float(bottom.x)] = np.sign(here[index]) * bottom.fun
        return np.array(sorted(samples.items())).reshape(-1, 2).T

    def _bautins(self) -> Iterator[SpecialPoint]:
        positions, values = self.lyapunov
        for index, _ in sign_changes(values[:, None], np.zeros(1)):
            first, last = positions[index : index + 2]
            position = self.curve.zero(self._lyapunov, first, last)
            # A pole, a jump and rounding error all change sign too, but none of them in a straight line.
            if self._across(position, self._lyapunov, ACROSS * (last - first)) is not None:
                special = self._special(position, self._lyapunov, names.DEGENERATE[self.condition.kind])
                if not special.singular:
                    yield special

    def _special(self, position: float, test: Test, kind: str | None, second: Mode | None = None) -> SpecialPoint:
        point = self.curve.at(position)
        if not self._is_singular(position, point):
            return SpecialPoint(self.curve, position, point, kind, False, second)
        # Newton's method is singular here, so interpolate from either side.
        step = min(int(position), len(self.points) - 2)
        length = self.plane.distance(*self.points[step : step + 2])
        better = self._across(position, test, tolerances.CLEARANCE / max(length, tolerances.CLEARANCE))
        return SpecialPoint(self.curve, position, point if better is None else better, "corner", True, second)

    def _across(self, position: float, test: Test, gap: float) -> CriticalPoint | None:
        """The point at the zero of `test` by interpolation from both sides, or None if it is no simple zero."""
        offsets = gap * AROUND
        around = CriticalPoints.joined([self.curve.at(position + offset) for offset in offsets])
        values = np.array([test(point) for point in around])
        is_simple = crookedness(offsets, values) < STRAIGHT
        return CriticalPoint(weights_at_zero(values) @ around.rows, around.count) if is_simple else None

    def _has_one_eigenvector(self, position: float, point: CriticalPoint) -> bool:
        """A double zero with two eigenvectors, as where a coupling vanishes, is no Bogdanov-Takens point."""
        block, shift = self.condition.block, self.condition.eigenvalue(point.kappa).real
        if len(block) == 1:
            return bool(self.plane.system.equations.delays)
        return not self._loses_rank(position, point, block, block, len(block) - 1, shift)

    def _is_singular(self, position: float, point: CriticalPoint) -> bool:
        plane, face = self.plane, self.condition.face
        if plane.space.support(point.state, tolerances.NEAR_SINGULAR) != face.support:
            return True
        if self.condition.kind == CROSSING or not face.support:
            return False
        columns = plane.problem(self.condition).unknowns[:-1]
        return self._loses_rank(position, point, face.present.tolist(), columns.tolist(), len(face.present))

    def _loses_rank(
        self,
        position: float,
        point: CriticalPoint,
        rates: Sequence[int],
        by: Sequence[int],
        rank: int,
        shift: float = 0,
    ) -> bool:
        """Whether a part of the Jacobian, less `shift`, has less than the `rank` here that it has a few steps away."""
        near = self.points[np.clip([int(position) - 3, int(position) + 4], 0, len(self.points) - 1)]
        sizes = self.plane.sizes(near).max(axis=0)[:-1]
        jacobians = (self.plane.system.jacobian(each.coordinates) for each in (point, *near))
        matrices = np.array([((one - shift * np.eye(*one.shape)) * sizes)[np.ix_(rates, by)] for one in jacobians])
        if not np.isfinite(matrices).all():
            return True
        matrices /= np.abs(matrices[1:]).max(axis=(0, 2))[:, None] + np.finfo(float).tiny
        here, *others = np.linalg.svd(matrices, compute_uv=False)[:, rank - 1]
        return bool(here < SINGULAR * min(others))


def _above(column: int, level: float, point: CriticalPoint) -> float:
    return float(point.coordinates[column] - level)
