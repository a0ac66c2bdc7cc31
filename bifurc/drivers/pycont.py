"""The driver in which PyCont traces each curve, and locates each branch point (BP), fold (LP) and Hopf point (H)."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.points import Point, Points
from bifurc.drivers.protocol import SHORTER, Curve, End, Special
from bifurc.drivers.workspace import Workspace
from bifurc.drivers.zeros import sign_changes
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import arclength
from bifurc.pydstool.curves import PyCont
from bifurc.structure.faces import Face

_KINDS = {"BP": "branch", "LP": "fold", "H": "hopf"}
# Stands for the parameter's share of the tangent among the places of the eigenvalues.
_TURN = -1
FIRST_STEP = 0.02
# A step goes at most this many times as far as where an eigenvalue is heading for zero, so that two close crossings
# do not cancel, but is not cut below the shortest for that.
OVERSHOOT, SHORTEST_APPROACH = 1.3, 1e-3
# PyCont has located a crossing if no more than this fraction of the eigenvalue's change over the step is left there.
LOCATED = 1e-5
# A step in which PyCont misses a crossing is traced again in this many parts, and so on down to this depth.
PARTS, DEPTH = 4, 5


class PyContDriver:
    def __init__(self, space: Workspace) -> None:
        self.space = space
        system = space.system
        self._pycont = PyCont(system.structure, system.inputs, system.free, system.scales.rate, space.walk.floor)

    def trace(self, face: Face, seed: Point, care: int) -> Curve:
        longest = self.space.walk.longest / SHORTER**care
        points, last = self._one_way(face, seed, longest)
        first = last
        if last != "closed":
            back, first = self._one_way(face, seed.turned(), longest)
            # A seed may lie exactly on a branch point, where no test function has a sign, so it is left out.
            inside = int(len(back) > 1 and len(points) > 1)
            points = Points.joined([back[:0:-1].turned(), points[inside:]])
        return Curve.of(self.space, face, points, (first, last), self._specials(face, points, DEPTH))

    def _one_way(self, face: Face, seed: Point, longest: float) -> tuple[Points, End]:
        space, points = self.space, [seed]
        end: End | None = None

        def watch(coordinates: Vector, tangent: Vector) -> float | None:
            nonlocal end
            if (point := space.described(face, coordinates, tangent)) is None:
                end = "undefined"
                return None
            points.append(point)
            if end := self._end(face, points):
                return None
            return min(longest, self._approach(*points[-2:])) / float(np.abs(tangent / space.sizes(point)).max())

        self._pycont.follow(seed.coordinates, seed.tangent, min(FIRST_STEP, longest), watch)
        if end == "closed":
            points[-1] = seed
        return Points.joined(points), end or self._last_reached(face, points[-1])

    def _approach(self, before: Point, point: Point) -> float:
        old, new = before.growth, point.growth
        nearing = (old * new > 0) & (np.abs(new) < np.abs(old)) & (np.abs(new) > point.noise)
        steps = (new[nearing] / (old - new)[nearing]).min(initial=np.inf)
        return max(OVERSHOOT * float(steps) * self.space.distance(before, point), SHORTEST_APPROACH)

    def _end(self, face: Face, points: list[Point]) -> End | None:
        space, before, point = self.space, points[-2], points[-1]
        if (
            len(points) > arclength.FEWEST_IN_LOOP
            and space.steps_of(face, Points.joined(points[-2:]), points[0][None])[0] >= 0
        ):
            return "closed"
        if not space.within_bounds(point):
            return "boundary"
        if not space.within_padding(point.parameter):
            return "range"
        far = np.maximum(np.abs(before.coordinates), space.walk.far if space.has_stalled(point) else tolerances.LARGEST)
        return "unbounded" if (np.abs(point.coordinates) > far).any() else None

    def _last_reached(self, face: Face, point: Point) -> End:
        """Where PyCont gave up. Many models are singular at an end of the range, or where a population vanishes."""
        if self.space.support(point.state, tolerances.NEAR_SINGULAR) != face.support:
            return "boundary"
        return "range" if self.space.is_near_range_end(point.parameter) else "failed"

    def _specials(self, face: Face, points: Points, depth: int) -> Iterator[Special]:
        """What PyCont locates on each step over which an eigenvalue changes sign or the curve turns."""
        space = self.space
        changes: dict[int, list[int]] = defaultdict(list)
        for step, place in sign_changes(points.growth, points.noise):
            changes[step].append(place)
        for step, _ in sign_changes(points.drift[:, None], tolerances.VERTICAL * space.sizes(points)[:, -1:]):
            changes[step].append(_TURN)
        for step, places in changes.items():
            start, end = points[step : step + 2]
            found, complete = self._located(face, start, end, places)
            if depth and not complete:
                finer = list(self._specials(face, self._divided(face, start, end), depth - 1))
                found = max(finer, found, key=len)
            for special in found:
                done, left = space.distance(start, special.point), space.distance(end, special.point)
                yield special._replace(position=step + done / (done + left) * (1 - tolerances.SAME_POINT))

    def _located(self, face: Face, start: Point, end: Point, places: list[int]) -> tuple[list[Special], bool]:
        """The points that account for the changes at `places`, and whether all are accounted for."""
        space, sides = self.space, (start.coordinates, end.coordinates)
        # The test for Hopf points is costly, and they take two eigenvalues.
        labels = ["BP", "LP", "H"] if len(set(places) - {_TURN}) > 1 else ["BP", "LP"]
        reach = (1 + tolerances.NEAR_CURVE) * self._pycont.distance(*sides)
        candidates = [
            (_KINDS[label], point)
            for label, coordinates, tangent in self._pycont.locate(
                start.coordinates, start.tangent, end.coordinates, labels
            )
            if max(self._pycont.distance(coordinates, side) for side in sides) <= reach
            and (point := space.described(face, coordinates, tangent)) is not None
        ]
        found: dict[tuple[int, int], Special] = {}
        missed = 0
        for place in places:
            for index, (kind, point) in enumerate(candidates):
                if (critical := self._critical(face, place, kind, point, end.growth - start.growth)) is not None:
                    # What PyCont leaves of the eigenvalue is error, and must not count as an unstable direction.
                    point.growth[critical] = 0
                    # Eigenvalues of one block that cross together, as a complex pair does, are one point.
                    found.setdefault((index, face.block_at(critical).start), Special(0, point, kind, critical))
                    break
            else:
                missed += 1
        return list(found.values()), not missed

    def _critical(self, face: Face, place: int, kind: str, point: Point, change: Vector) -> int | None:
        """The place of the eigenvalue that is zero at `point`, if that point is the cause of the change at `place`."""
        growth = np.abs(point.growth)
        if place != _TURN:
            fits = kind != "fold" or place < len(face.present)
            return place if fits and growth[place] <= LOCATED * abs(change[place]) + point.rounding_error else None
        # A curve turns at a fold, or at the tip of a pitchfork, where the eigenvalue touches zero and turns back.
        place = int(growth[: len(face.present)].argmin())
        small = growth[place] <= LOCATED * max(abs(change[place]), self.space.system.scales.rate)
        return place if kind != "hopf" and small else None

    def _divided(self, face: Face, start: Point, end: Point) -> Points:
        space, points = self.space, [start]
        part = space.distance(start, end) / (PARTS + 0.5)

        def watch(coordinates: Vector, tangent: Vector) -> float | None:
            if (point := space.described(face, coordinates, tangent)) is None:
                return None
            points.append(point)
            return part / float(np.abs(tangent / space.sizes(point)).max()) if len(points) < PARTS else None

        self._pycont.follow(start.coordinates, start.tangent, part, watch)
        return Points.joined([*points, end])
