"""The compiled driver."""

import numpy as np

from bifurc.drivers.protocol import Curve, End, Special
from bifurc.drivers.special_points import SpecialPoints
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import arclength, equilibria
from bifurc.numerics.continuation.corrector import ORIENTATION, Walk
from bifurc.numerics.kernel import Flags, Matrix, Vector
from bifurc.structure.faces import Face

# Room for a curve's rows at first. One with more than the second number in one direction is taken to have no end.
FIRST_ROWS, MOST_ROWS = 256, 20_000
# One that has been singular for most of so many rows is adrift on a surface of equilibria.
ADRIFT_ROWS = 2_000
# A curve whose end looks wrong is traced again this often, each time with floors smaller by this factor.
MOST_RETRIES, FINER = 4, 1e-4
# Newton's method takes a variable that is really zero below this fraction of its floor within a step or two.
SLIPPED = 1e-60


class NativeDriver:
    def __init__(self, space: Workspace) -> None:
        self.space = space

    def trace(self, face: Face, seed: Vector, care: int) -> Curve:
        space = self.space
        walk = space.walk._replace(longest=space.walk.longest / 4**care)
        rows, ends, doubted = self._both_ways(face, walk, seed)
        finer = walk
        for _ in range(MOST_RETRIES):
            if space.budget.was_reached and not space.budget.allows():
                break
            if doubted.any():
                finer = finer._replace(floor=np.where(doubted, FINER * finer.floor, finer.floor))
            elif "failed" in ends and finer is walk:
                # Where every variable stays near a large value, a fold is too sharp for steps relative to that value.
                extent = np.maximum(np.ptp(rows[:, : space.count], axis=0), tolerances.SAME_POINT * space.sizes(seed))
                finer = finer._replace(ceiling=np.append(np.minimum(extent, walk.ceiling)[:-1], walk.ceiling[-1]))
            else:
                break
            again, new_ends, doubted = self._both_ways(face, finer, seed)
            if new_ends.count("failed") > ends.count("failed"):
                break
            if new_ends.count("failed") < max(ends.count("failed"), 1):
                walk, rows, ends = finer, again, new_ends

        rows = self._without_singular_rows(rows)
        points = SpecialPoints(space, face, walk, rows)
        found: list[Special] = points.along()
        named = list(ends)
        for side, end in enumerate(ends):
            if end == "failed" and (jump := points.jump_at_end(side)):
                named[side] = "undefined"
                found.append(jump)
        return Curve.of(space, face, rows, (named[0], named[1]), found)

    def _without_singular_rows(self, rows: Matrix) -> Matrix:
        """A row that all but hits the tip of a pitchfork has an eigenvalue whose sign is its own error."""
        moduli = rows[:, 2 * self.space.count + equilibria.MODULUS]
        tiny = (moduli * tolerances.CLEARANCE < self.space.noise(rows)[:, 0])[1:-1].nonzero()[0] + 1
        hits = [k for k in tiny.tolist() if 20 * moduli[k] < min(moduli[k - 1], moduli[k + 1])]
        hits = [k for k in hits if self.space.distance(rows[k - 1], rows[k + 1]) < 10 * tolerances.CLOSEST_ZEROS]
        return np.delete(rows, hits, axis=0) if hits else rows

    def _both_ways(self, face: Face, walk: Walk, seed: Vector) -> tuple[Matrix, tuple[End, End], Flags]:
        onward, last, doubted = self._one_way(face, walk, seed)
        if last == "closed":
            return onward, (last, last), doubted
        back, first, also_doubted = self._one_way(face, walk, self._turned(seed))
        if first == "closed":
            return back, (first, first), also_doubted
        return np.concatenate([self._turned(back[:0:-1]), onward]), (first, last), doubted | also_doubted

    def _turned(self, rows: Matrix) -> Matrix:
        turned, count = rows.copy(), self.space.count
        turned[..., count : 2 * count + ORIENTATION + 1] *= -1
        return turned

    def _one_way(self, face: Face, walk: Walk, seed: Vector) -> tuple[Matrix, End, Flags]:
        problem, rows = self.space.problem(face), np.empty((FIRST_ROWS, self.space.width))
        rows[0], portion = seed, self.space.portion(face, tolerances.MOST_CORRECTIONS)
        filled, step, reason = 1, tolerances.FIRST_STEP, arclength.PAUSED
        while reason == arclength.PAUSED and filled < MOST_ROWS and self.space.budget.allows():
            if filled >= ADRIFT_ROWS and self.space.is_singular(rows[:filled]).mean() > 0.5:
                break
            if filled == len(rows):
                rows = np.concatenate([rows, np.empty_like(rows)])
            filled, step, reason = equilibria.trace(problem, walk, rows[: filled + portion], filled, step)
        if filled > 2 and self.space.support(rows[filled - 2], SLIPPED) != face.support:
            # Where a curve only touches a smaller face, it can slip onto it.
            filled = next(k for k in range(1, filled) if self.space.support(rows[k], SLIPPED) != face.support) + 1
            reason = arclength.FAILED
        edges_at = self.space.system.edges_at
        if filled > 2 and (gained := edges_at(rows[filled - 1]) & edges_at(rows[filled - 2]) - edges_at(seed)):
            # It can also slip onto a branch that runs along the edge of a power's domain.
            first = next(k for k in range(1, filled) if gained & edges_at(rows[k]))
            if self.space.distance(rows[first], rows[filled - 1]) > tolerances.NEAR_SINGULAR:
                return rows[:first], "boundary", np.zeros(self.space.count, dtype=bool)
        return rows[:filled], *self._end(face, walk, rows[:filled], reason)

    def _end(self, face: Face, walk: Walk, rows: Matrix, reason: int) -> tuple[End, Flags]:
        """The name of an end, and the coordinates whose floor may have been too coarse to get it right."""
        space, point = self.space, rows[-1, : self.space.count]
        nothing = np.zeros(space.count, dtype=bool)
        if reason in (arclength.CLOSED, arclength.UNBOUNDED):
            return "closed" if reason == arclength.CLOSED else "unbounded", nothing
        if reason == arclength.PAUSED:
            return "failed", nothing
        outside = (point < walk.lower) | (point > walk.upper)
        if reason == arclength.OUTSIDE and not outside[:-1].any():
            return "range", nothing
        if space.support(point, tolerances.NEAR_SINGULAR) != face.support:
            return "boundary", nothing
        if reason == arclength.OUTSIDE:
            # A tiny inflow keeps a population positive, but a step that is long beside it jumps to a negative branch.
            for index in np.flatnonzero(outside[:-1]).tolist():
                level = np.clip(point[index], walk.lower[index], walk.upper[index])
                *_, left = space.locate(face, rows[-2], rows[-1], index, level, walk)
                nothing[index] = not left < tolerances.CONTINUOUS
            return "failed" if nothing.any() else "boundary", nothing

        # Many models are singular at an end of the range, such as a capacity of zero.
        margin = tolerances.STALLED * space.parameter_size(point[-1])
        stalled = abs(space.tangent(rows[-1])[-1]) < margin
        if stalled and (np.abs(point[:-1]) > 10 * space.system.scales.typical).any():
            return "unbounded", nothing
        if not space.low + margin < point[-1] < space.high - margin:
            return "range", nothing
        small = (np.abs(point) < walk.floor) & (point != 0)
        return "undefined" if reason == arclength.UNDEFINED else "failed", small
