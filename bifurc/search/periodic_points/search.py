"""Every family of cycles that the doublings of a discrete model lead to, or a seed does, each traced once."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.native import NativeDriver
from bifurc.drivers.points import Point
from bifurc.drivers.protocol import Curve
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.iterates import Iterate, step_of
from bifurc.dynamics.system import System
from bifurc.numerics import tolerances
from bifurc.search.equilibria.events import Event, event_at
from bifurc.search.equilibria.switching import DEPARTURES, is_seed, seeds_across
from bifurc.search.periodic_points import tips
from bifurc.structure.faces import Face

MOST_FAMILIES = 200
# A doubling lies within the step over its tip, but for this share of the coordinates' sizes.
NEAR_TIP = 0.05
TOO_UNSTABLE = 100.0
# A window of so long a period, and this share of the range, is one of countless. It is left out if it fails.
LONG, HAIRLINE = 12, 1e-4


@dataclass(eq=False)
class Doubling:
    """Of the cycle with this period, or of a fixed point, at these coordinates."""

    period: int
    coordinates: Vector
    is_followed: bool = False


@dataclass(eq=False)
class Track:
    space: Workspace
    system: Iterate
    curve: Curve
    events: list[Event]
    # The values at which it ends in a doubling, located or not.
    tips: frozenset[float]


def is_too_unstable(point: Point) -> bool:
    """A long cycle that is this unstable parts from its neighbours too fast to be followed, and is of no interest."""
    return bool(point.growth.max() > TOO_UNSTABLE)


class PeriodicSearch:
    def __init__(self, system: System, doublings: int, budget: float, advance: Callable[[int], None]) -> None:
        self.system, self.most_doublings, self._advance = system, doublings, advance
        self.iterate = cache(lambda period: Iterate(system, period))
        self.space = cache(lambda period: Workspace(self.iterate(period), budget))
        self.tracks: list[Track] = []
        self.doublings: list[Doubling] = []
        self.warnings: dict[str, None] = {}
        self._given_up = 0
        self._seeds: deque[tuple[int, Face, Point]] = deque()

    def run(self, doublings: Iterable[Vector]) -> None:
        """From the doublings of the fixed points."""
        self.doublings += [Doubling(1, coordinates) for coordinates in doublings]
        self._exhaust()

    def add_seed(self, period: int, coordinates: Vector) -> bool:
        """Trace the family of the cycle near these coordinates. False if that fails for one that counts."""
        face = (space := self.space(period)).face_of(coordinates[:-1], tolerances.ABSENT)
        if (point := space.converged(face, coordinates)) is None:
            return False
        self._seeds.append((period, face, point))
        given_up = self._given_up
        self._exhaust()
        return self._given_up > given_up or self._holds(period, face, point) or not self._has_period(period, point)

    def is_wanted(self, period: int) -> bool:
        """Whether cycles of this period are followed, if they come from a doubling."""
        return period & -period <= 1 << self.most_doublings

    def _exhaust(self) -> None:
        while len(self.tracks) < MOST_FAMILIES:
            waiting = [one for one in self.doublings if not one.is_followed and self.is_wanted(2 * one.period)]
            if self._seeds:
                self._trace(*self._seeds.popleft())
            elif waiting:
                self._leave(waiting[0])
            else:
                return
        self.warnings[f"The search stopped at {MOST_FAMILIES} families of cycles. Narrow the range."] = None

    def _leave(self, doubling: Doubling) -> None:
        """Along the direction that one period turns round."""
        doubling.is_followed, space = True, self.space(2 * doubling.period)
        coordinates = self._most_sensitive(doubling)
        sizes = space.sizes(space.point(coordinates))
        jacobian = self.iterate(doubling.period).jacobian(coordinates)[:, :-1] * sizes[:-1] / sizes[:-1, None]
        values, vectors = np.linalg.eig(jacobian)
        direction = np.append(vectors[:, np.abs(values + 2).argmin()].real, 0)
        direction = np.where(np.abs(direction) > tolerances.ABSENT, direction / np.abs(direction).max(), 0)
        face = space.face_of(np.abs(coordinates[:-1]) + np.abs(direction * sizes)[:-1], tolerances.ABSENT)
        reached = False
        for length in DEPARTURES[:-1]:
            point = space.converged(face, coordinates + length * direction * sizes, direction / sizes)
            reached |= point is not None
            if point is not None and is_seed(space, face, point):
                self._seeds.append((2 * doubling.period, face, point))
                return
        if not reached:
            self._warn(2 * doubling.period, coordinates[-1], "the cycles that are born there could not be started.")

    def _most_sensitive(self, doubling: Doubling) -> Vector:
        """The step of a cycle at which a small change is largest, and so its doubled cycle best told from it."""
        system, value = self.iterate(doubling.period), doubling.coordinates[-1]
        points = np.column_stack([system.orbits(doubling.coordinates[None])[0], np.full(doubling.period, value)])
        change, lengths = np.sin(np.arange(1.0, system.size + 1)) * system.scales.typical, []
        for point in np.tile(points, (2, 1)):
            lengths.append(np.abs(change / system.sizes(point)).max())
            change = step_of(self.system).jacobian(system.inputs_at(point))[:, :-1] @ change
        return np.asarray(points[np.argmax(lengths[doubling.period :])])

    def _trace(self, period: int, face: Face, seed: Point) -> None:
        space, system = self.space(period), self.iterate(period)
        if not self._has_period(period, seed) or self._holds(period, face, seed):
            return
        if not period % 2:
            # The step of the cycle at which its halves are furthest apart is the least apt to slip onto a shorter one.
            widest = int(np.abs(tips.splits(space, system, seed[None], period // 2)[0]).max(axis=1).argmax())
            seed = seed if (moved := self._phase(period, face, seed, widest)) is None else moved
        curve = self._once_round(period, NativeDriver(space).trace(face, seed, 0), seed)
        stretch = tips.stretch_about(space, system, curve, seed)
        if not self.is_wanted(period) and any(tip is not None for tip in stretch.tips):
            return
        first, last = (None if tip is None else self._doubling_near(period // 2, tip) for tip in stretch.tips)
        ends = [
            self._at_tip(period, face, one, curve.points[place])
            for one, place in ((first, stretch.first), (last, stretch.stop - 1))
        ]
        curve = tips.cut(curve, stretch, (ends[0], ends[1]))
        stable = curve.points.parameter[curve.points.is_stable]
        if (
            "failed" in curve.ends
            and period >= LONG
            and (len(stable) and np.ptp(stable)) < HAIRLINE * (space.high - space.low)
        ):
            self._given_up += 1
            return
        for side, tip in zip((0, -1), stretch.tips, strict=True):
            if (
                tip is not None
                and ends[side] is None
                and curve.points[side].is_stable
                and space.low < tip[0, -1] < space.high
            ):
                self._warn(period, tip[0, -1], "a family of cycles ends at a doubling that could not be located.")
        specials = [one for one in curve.specials if space.within_padding(one.point.parameter)]
        events = [event for special in specials if (event := event_at(space, curve, special))]
        values = (float(curve.points.parameter[side]) for side in (0, -1) if stretch.tips[side] is not None)
        self.tracks.append(Track(space, system, curve, events, frozenset(values)))
        self._advance(1)
        for side in (0, -1):
            if curve.ends[side] != "failed" or is_too_unstable(curve.points[side]):
                continue
            self._warn(period, curve.points.parameter[side], "a family of cycles could not be followed further.")
        self._branch_off(period, curve, events)

    def _branch_off(self, period: int, curve: Curve, events: list[Event]) -> None:
        space, invariance = self.space(period), self.system.invariance
        landings = [curve.points[side] for side in (0, -1) if curve.ends[side] == "boundary"]
        for event in events:
            if event.kind == "period_doubling" and event.criticality:
                self.doublings.append(Doubling(period, event.point.coordinates))
            elif event.kind == "landing":
                landings.append(event.point)
            elif event.directions:
                face = invariance.face(event.onto)
                self._seeds += [(period, face, seed) for seed in seeds_across(space, face, event) or ()]
        for point in landings:
            face = space.face_of(point.state, tolerances.NEAR_SINGULAR)
            if face is not curve.face and (seed := space.converged(face, point.coordinates)) is not None:
                self._seeds += [(period, face, seed)] * is_seed(space, face, seed)

    def _once_round(self, period: int, curve: Curve, seed: Point) -> Curve:
        """A closed curve begins at its seed. Begin one with tips at a tip, and end another at the seed's next step."""
        space, system = self.space(period), self.iterate(period)
        if "closed" not in curve.ends:
            return curve
        if (stretch := tips.stretch_about(space, system, curve, seed)).tips[1] is not None:
            return tips.rotated(curve, stretch.stop + 1)
        for phase in self._phases(period, curve.face, seed)[1:]:
            if (step := int(space.steps_of(curve.face, curve.points, phase[None])[0][0])) >= 0:
                curve = tips.cut(curve, tips.Stretch(0, step + 1, (None, None)), (None, phase))
        return curve

    def _doubling_near(self, period: int, step: Matrix) -> Doubling | None:
        """Within a step of the doubled family. The family that it lies on is traced first, if that is new."""
        space, rough = self.space(period), step.mean(axis=0)

        def distance(doubling: Doubling) -> float:
            orbit = self.iterate(period).orbits(doubling.coordinates[None])[0]
            points = np.column_stack([orbit, np.full(period, doubling.coordinates[-1])])
            gaps = np.abs(points - rough) / (NEAR_TIP * space.sizes(space.point(rough)) + np.ptp(step, axis=0))
            return float(gaps.max(axis=1).min())

        face = space.face_of(rough[:-1], tolerances.NEAR_SINGULAR)
        if period > 1 and (seed := space.converged(face, space.clipped(space.point(rough)))) is not None:
            self._trace(period, face, seed)
        nearest = min((one for one in self.doublings if one.period == period), key=distance, default=None)
        if nearest is not None and distance(nearest) < 1:
            nearest.is_followed = True
            return nearest
        return None

    def _at_tip(self, period: int, face: Face, doubling: Doubling | None, beside: Point) -> Point | None:
        if doubling is None:
            return None
        orbit = self.iterate(period).orbits(doubling.coordinates[None])[0]
        state = orbit[(np.abs(orbit - beside.state) / self.space(period).sizes(beside)[:-1]).max(axis=1).argmin()]
        return self.space(period).described(face, np.append(state, doubling.coordinates[-1]), beside.tangent)

    def _phase(self, period: int, face: Face, point: Point, steps: int) -> Point | None:
        state = self.iterate(period).orbits(point.coordinates[None])[0, steps]
        return self.space(period).converged(face, np.append(state, point.parameter))

    def _phases(self, period: int, face: Face, point: Point) -> list[Point]:
        phases = (self._phase(period, face, point, steps) for steps in range(period))
        return [phase for phase in phases if phase is not None]

    def _has_period(self, period: int, point: Point) -> bool:
        divisors = (steps for steps in range(1, period) if not period % steps)
        gaps = (tips.splits(self.space(period), self.iterate(period), point[None], steps) for steps in divisors)
        return all(np.abs(gap).max() > tips.MERGED for gap in gaps)

    def _holds(self, period: int, face: Face, point: Point) -> bool:
        curves = [track.curve for track in self.tracks if track.system.period == period and track.curve.face is face]
        phases = self._phases(period, face, point) if curves else []
        return any(
            self.space(period).steps_of(face, one.points, phase[None])[0][0] >= 0 for one in curves for phase in phases
        )

    def stable_at(self, value: float) -> Iterator[tuple[float, Matrix]]:
        """The period of each stable cycle, and about where one of its points is."""
        for track in self.tracks:
            points, beyond = track.curve.points, track.curve.points.parameter > value
            for step in np.flatnonzero(beyond[1:] != beyond[:-1]).tolist():
                pair = points[step : step + 2]
                if (
                    pair.is_stable.any()
                    and not (pair.growth > tolerances.CLEAR * pair.noise + tolerances.SAME_POINT).any()
                ):
                    share = (value - pair.parameter[0]) / (pair.parameter[1] - pair.parameter[0])
                    yield track.system.period, (1 - share) * pair.state[0] + share * pair.state[1]

    def _warn(self, period: int, value: float, what: str) -> None:
        self.warnings[f"Near {self.system.parameter} = {value:.6g} (period {period}), {what}"] = None
