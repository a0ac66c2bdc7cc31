"""Following a curve of thresholds of cycles, on a mesh that is kept suited to each orbit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bifurc.arrays import Vector
from bifurc.numerics import tolerances
from bifurc.numerics.continuation.arclength import AIMED_BEND, FEWEST_IN_LOOP, LEAST_BEND, SHRINKAGE
from bifurc.search.cycle_curves import ends
from bifurc.search.cycle_curves.corrector import CurvePoint, corrected, inner, linearised, located, reached, well_posed
from bifurc.search.cycle_curves.sheet import Sample, Sheet
from bifurc.search.cycles import tracer as families

FIRST_STEP, SHORTEST_STEP = 0.05, 1e-7
# The parameters' heading may turn by this much times a step's length. The chord is then within an eighth of it from the
# curve, in sizes that are at most a tenth of the ranges.
MOST_SAG = 1e-2
MOST_POINTS = 2000
# A step goes no more than this share of the way to where a doubled cycle would merge with its parent.
APPROACH = 0.3


def trace(sheet: Sheet, seed: CurvePoint, goes_on: Callable[[], bool]) -> tuple[list[CurvePoint], tuple[str, str]]:
    """The points of the curve through `seed`, with tangents that point onwards, and the names of its ends."""
    onward, last = _Tracer(sheet, seed).run(goes_on)
    if last == "closed":
        return onward, (last, last)
    back, first = _Tracer(sheet, seed.turned()).run(goes_on)
    return [*(point.turned() for point in back[:0:-1]), *onward], (first, last)


class _Tracer:
    def __init__(self, sheet: Sheet, seed: CurvePoint) -> None:
        self.sheet, self.points = sheet, [seed]
        self._step, self._tolerance = FIRST_STEP, tolerances.MESH_ERROR

    def run(self, goes_on: Callable[[], bool]) -> tuple[list[CurvePoint], str]:
        sheet, points = self.sheet, self.points
        while len(points) < MOST_POINTS:
            if not goes_on():
                return points, "budget"
            here = well_posed(sheet, self._settled(points[-1]), self._step)
            # In the plane the multiplier comes from Liouville's formula, however far off the trivial one is.
            if len(sheet.coordinates.present) > 2 and here.sample.orbit.error > tolerances.TRIVIAL_LIMIT:
                break
            if (ahead := self._next(here)) is None:
                if self._tolerance < tolerances.MESH_ERROR / families.AFTER_FAILURE:
                    break
                # What stops short steps is most often a mesh that is too coarse.
                self._step, self._tolerance = FIRST_STEP, self._tolerance / families.AFTER_FAILURE
                continue
            ahead, end = ends.cut(sheet, here, ahead)
            if len(points) > FEWEST_IN_LOOP and (back := ends.closing(sheet, points[0], here, ahead)):
                ahead, end = back, "closed"
            if ahead is not here:
                points += [*self._change_of_stability(here, ahead), ahead]
            if end := end or ends.limit(sheet, points, ends.AT_LIMIT):
                return points, end
        return points, ends.after_failure(sheet, points)

    def _next(self, here: CurvePoint) -> CurvePoint | None:
        step = min(self._step, tolerances.LONGEST_STEP)
        square = np.square(here.sample.doubling).sum()
        while step > SHORTEST_STEP:
            guess = here.sample.point + step * here.tangent
            if ahead := reached(self.sheet, here, step):
                # The correction shows a bend that the two tangents hide, as across an S.
                moved = 2 * (ahead.sample.point - guess) / step
                turn = np.maximum(np.abs(moved), np.abs(ahead.tangent / here.length(ahead.tangent) - here.tangent))
                sag = step * (turn / here.sizes)[-2:].max()
                merging = 1 - (here.sample.doubling * ahead.sample.doubling).sum() / square
                strain = max(here.length(turn) / tolerances.MOST_BEND, np.sqrt(sag / MOST_SAG), merging / APPROACH)
                if strain <= 1:
                    self._step = step * AIMED_BEND / max(strain, LEAST_BEND)
                    return ahead
            step *= SHRINKAGE
            if step < self._step * SHRINKAGE**3:
                # The tangent itself may be at fault, if it came from differences that suit longer steps.
                self._step, here = step, (linearised(self.sheet, here.sample, step) or here).towards(here.tangent)
        return None

    def _change_of_stability(self, start: CurvePoint, end: CurvePoint) -> list[CurvePoint]:
        """The point within a step at which another multiplier passes the unit circle."""

        def growth(sample: Sample) -> float:
            return self.sheet.condition.growth(sample.orbit)

        if growth(start.sample) * growth(end.sample) >= 0:
            return []
        point = located(self.sheet, start, end, growth)
        return [] if point is start or point is end else [point]

    def _settled(self, point: CurvePoint) -> CurvePoint:
        """The point on a mesh that suits it."""
        sheet, sample = self.sheet, point.sample
        if sample.orbit.error > tolerances.TRIVIAL_AIM:
            self._tolerance = max(self._tolerance / families.TIGHTER, families.FINEST)
        elif sample.orbit.error < tolerances.TRIVIAL_AIM / families.WELL_WITHIN and self._step != FIRST_STEP:
            self._tolerance = min(families.LOOSER * self._tolerance, tolerances.MESH_ERROR)
        if sheet.clearance:
            clear = sample.point + sheet.clearance * sample.along
            sample = sheet.regular_sample(sample.free, clear, sample.along) or sample
        orbit = families.refitted(sheet.solver(sample.free, sample.values), sample.orbit, self._tolerance)
        if orbit is sample.orbit:
            return point
        fresh = sheet.beside(orbit, sample.free, sample.values)
        near = fresh and linearised(sheet, fresh, self._step)
        # The threshold of the new mesh lies a little to one side.
        moved = near and corrected(sheet, near, near.sample.point, tolerances.MOST_BEND, self._step)
        if not (near and moved):
            return point
        near = replace(near, sample=moved)
        return near if _bearing(near) @ _bearing(point) >= 0 else near.turned()


def _bearing(point: CurvePoint) -> Vector:
    """The tangent in terms that do not depend on the mesh: its share in the family's own, and in the parameters."""
    return np.append(inner(point.sizes, point.tangent, point.sample.along), point.heading)
