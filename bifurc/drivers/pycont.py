"""The driver in which PyCont traces each curve, and locates each branch point (BP), fold (LP) and Hopf point (H)."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bifurc.drivers.protocol import Curve, End, Kind, Special
from bifurc.drivers.special_points import sign_changes
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import Matrix, Vector
from bifurc.pydstool.curves import PyCont
from bifurc.structure.faces import Face

_KINDS: dict[str, Kind] = {"BP": "branch", "LP": "fold", "H": "hopf"}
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
        self._pycont = PyCont(space.system, space.walk.floor)

    def trace(self, face: Face, seed: Vector, care: int) -> Curve:
        longest = self.space.walk.longest / 4**care
        rows, last = self._one_way(face, seed, longest)
        first = last
        if last != "closed":
            back, first = self._one_way(face, self._turned(seed), longest)
            # A seed may lie exactly on a branch point, where no test function has a sign, so it is left out.
            inside = int(len(back) > 1 and len(rows) > 1)
            rows = np.concatenate([self._turned(back[:0:-1]), rows[inside:]])
        return Curve.of(self.space, face, rows, (first, last), self._specials(face, rows, DEPTH))

    def _turned(self, rows: Matrix) -> Matrix:
        turned = rows.copy()
        self.space.tangent(turned)[:] *= -1
        return turned

    def _one_way(self, face: Face, seed: Vector, longest: float) -> tuple[Matrix, End]:
        space, rows = self.space, [seed]
        end: End | None = None

        def watch(point: Vector, tangent: Vector) -> float | None:
            nonlocal end
            if (row := space.described(face, point, tangent)) is None:
                end = "undefined"
                return None
            rows.append(row)
            if end := self._end(face, rows):
                return None
            return min(longest, self._approach(*rows[-2:])) / float(np.abs(tangent / space.sizes(row)).max())

        self._pycont.follow(seed[: space.count], space.tangent(seed), min(FIRST_STEP, longest), watch)
        if end == "closed":
            rows[-1] = seed
        return np.array(rows), end or self._last_reached(face, rows[-1])

    def _approach(self, before: Vector, row: Vector) -> float:
        old, new = self.space.growth(before), self.space.growth(row)
        nearing = (old * new > 0) & (np.abs(new) < np.abs(old)) & (np.abs(new) > self.space.noise(row))
        steps = (new[nearing] / (old - new)[nearing]).min(initial=np.inf)
        return max(OVERSHOOT * float(steps) * self.space.distance(before, row), SHORTEST_APPROACH)

    def _end(self, face: Face, rows: list[Vector]) -> End | None:
        space, before, row = self.space, rows[-2], rows[-1]
        if len(rows) > 4 and space.steps_of(face, np.array(rows[-2:]), rows[0][None])[0] >= 0:
            return "closed"
        if not space.within_bounds(row):
            return "boundary"
        if not space.within_padding(row):
            return "range"
        stalled = abs(space.tangent(row)[-1]) < tolerances.STALLED * space.sizes(row)[-1]
        far = np.maximum(np.abs(before[: space.count]), space.walk.far if stalled else tolerances.LARGEST)
        return "unbounded" if (np.abs(row[: space.count]) > far).any() else None

    def _last_reached(self, face: Face, row: Vector) -> End:
        """Where PyCont gave up. Many models are singular at an end of the range, or where a population vanishes."""
        space, value = self.space, row[self.space.count - 1]
        if space.support(row, tolerances.NEAR_SINGULAR) != face.support:
            return "boundary"
        margin = tolerances.STALLED * space.parameter_size(value)
        return "failed" if space.low + margin < value < space.high - margin else "range"

    def _specials(self, face: Face, rows: Matrix, depth: int) -> Iterator[Special]:
        """What PyCont locates on each step over which an eigenvalue changes sign or the curve turns."""
        space = self.space
        changes: dict[int, list[int]] = defaultdict(list)
        for step, place in sign_changes(space.growth(rows), space.noise(rows)):
            changes[step].append(place)
        for step, _ in sign_changes(space.tangent(rows)[:, -1:], tolerances.VERTICAL * space.sizes(rows)[:, -1:]):
            changes[step].append(_TURN)
        for step, places in changes.items():
            start, end = rows[step : step + 2]
            found, complete = self._located(face, start, end, places)
            if depth and not complete:
                finer = list(self._specials(face, self._divided(face, start, end), depth - 1))
                found = max(finer, found, key=len)
            for special in found:
                done, left = space.distance(start, special.row), space.distance(end, special.row)
                yield special._replace(position=step + done / (done + left) * (1 - tolerances.SAME_POINT))

    def _located(self, face: Face, start: Vector, end: Vector, places: list[int]) -> tuple[list[Special], bool]:
        """The points that account for the changes at `places`, and whether all are accounted for."""
        space, count = self.space, self.space.count
        # The test for Hopf points is costly, and they take two eigenvalues.
        labels = ["BP", "LP", "H"] if len(set(places) - {_TURN}) > 1 else ["BP", "LP"]
        reach = (1 + tolerances.NEAR_CURVE) * self._pycont.distance(start[:count], end[:count])
        candidates = [
            (_KINDS[label], row)
            for label, point, tangent in self._pycont.locate(start[:count], space.tangent(start), end[:count], labels)
            if max(self._pycont.distance(point, side[:count]) for side in (start, end)) <= reach
            and (row := space.described(face, point, tangent)) is not None
        ]
        found: dict[tuple[int, int], Special] = {}
        missed = 0
        for place in places:
            for index, (kind, row) in enumerate(candidates):
                if (critical := self._critical(face, place, kind, row, space.growth(end - start))) is not None:
                    # What PyCont leaves of the eigenvalue is error, and must not count as an unstable direction.
                    space.growth(row)[critical] = 0
                    # Eigenvalues of one block that cross together, as a complex pair does, are one point.
                    block = int(face.starts.searchsorted(critical, side="right"))
                    found.setdefault((index, block), Special(0, row, kind, critical))
                    break
            else:
                missed += 1
        return list(found.values()), not missed

    def _critical(self, face: Face, place: int, kind: Kind, row: Vector, change: Vector) -> int | None:
        """The place of the eigenvalue that is zero at `row`, if that point is the cause of the change at `place`."""
        growth = np.abs(self.space.growth(row))
        if place != _TURN:
            fits = kind != "fold" or place < len(face.present)
            return place if fits and growth[place] <= LOCATED * abs(change[place]) + self.space.noise(row)[0] else None
        # A curve turns at a fold, or at the tip of a pitchfork, where the eigenvalue touches zero and turns back.
        place = int(growth[: len(face.present)].argmin())
        small = growth[place] <= LOCATED * max(abs(change[place]), self.space.system.scales.rate)
        return place if kind != "hopf" and small else None

    def _divided(self, face: Face, start: Vector, end: Vector) -> Matrix:
        space, rows = self.space, [start]
        part = space.distance(start, end) / (PARTS + 0.5)

        def watch(point: Vector, tangent: Vector) -> float | None:
            if (row := space.described(face, point, tangent)) is None:
                return None
            rows.append(row)
            return part / float(np.abs(tangent / space.sizes(row)).max()) if len(rows) < PARTS else None

        self._pycont.follow(start[: space.count], space.tangent(start), part, watch)
        return np.array([*rows, end])
