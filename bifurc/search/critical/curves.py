"""`Track`: one whole curve of a defining system, as rows, with a named reason for each end."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from bifurc.drivers.native import FINER, MOST_ROWS
from bifurc.numerics import tolerances
from bifurc.numerics.continuation import arclength, critical
from bifurc.numerics.continuation.corrector import Walk
from bifurc.numerics.kernel import Flags, Matrix, Vector
from bifurc.search.critical.plane import Condition, Plane

# Curves meet a smaller face, or an edge where the model degenerates, in singular points of high order. A curve that
# stops within this distance of one has reached it.
ARRIVED = 1e-2
MOST_RETRIES = 2


@dataclass(frozen=True, eq=False)
class Track:
    """A position on a track is the number of a step plus the fraction of that step."""

    plane: Plane
    condition: Condition
    # The kind of threshold that each point is.
    kind: str
    walk: Walk
    rows: Matrix
    # An end named "outside" has its last row beyond a range or a bound.
    ends: tuple[str, str]

    def at(self, position: float) -> Vector:
        """The row at a position, which may lie a little beyond either end."""
        step = min(max(int(position), 0), len(self.rows) - 2)
        row: Vector = self.rows[step + (position - step == 1)].copy()
        if position - step not in (0, 1):
            problem = self.plane.problem(self.condition)
            critical.between(problem, self.walk, self.rows[step], self.rows[step + 1], position - step, row)
        return row

    def zero(self, test: Callable[[Vector], float], first: float, last: float) -> float:
        """The position between two others at which `test` changes sign, or else the one where it is nearer zero."""

        def value(position: float) -> float:
            return float(np.nan_to_num(test(self.at(position))))

        if value(first) * value(last) > 0:
            return min(first, last, key=lambda position: abs(value(position)))
        return float(brentq(value, first, last, xtol=tolerances.LOCATED, disp=False))

    @cached_property
    def beyond(self) -> Flags:
        """For each row: whether each coordinate is off the map, and last whether the row is no true invasion.

        Populations grow from zero only along their block's leading eigenvector. Where two eigenvalues all but cross,
        as when the members of a group hardly feed each other, a step can pass from the leading one to the next.
        """
        plane, (_, face, block) = self.plane, self.condition
        overtaken = np.zeros(len(self.rows), dtype=bool)
        if plane.system.model.nonnegative and block[0] not in face.support and len(block) > 1:
            feeding = plane.block(self.rows[len(self.rows) // 2], block)[~np.eye(len(block), dtype=bool)]
            overtaken = (feeding >= 0).all() & (plane.growth(self.rows) > plane.noise(self.rows))[:, 0]
        return np.column_stack([plane.beyond(self.rows), overtaken])

    def holds(self, row: Vector) -> bool:
        return critical.lies_on(self.plane.problem(self.condition), self.walk, self.rows, row)

    def covers(self, other: "Track") -> bool:
        """Whether samples from all that `other` has on the map lie on this track."""
        shown = other.rows[~other.beyond.any(axis=1)]
        rows = shown if len(shown) else other.rows
        return all(map(self.holds, rows[len(rows) // 16 :: len(rows) // 8 + 1]))


def trace(plane: Plane, condition: Condition, kind: str, seed: Vector) -> Track:
    """The curve through the row `seed`, both ways."""
    walk = plane.walk(condition, seed)
    tries = []
    for _ in range(1 + MOST_RETRIES):
        rows, ends = _both_ways(plane, condition, walk, seed)
        tries.append(Track(plane, condition, kind, walk, rows, ends))
        # A step that is long beside a tiny coordinate can lose the curve.
        lost = np.abs(rows[[0, -1], : plane.count][np.array(ends) == "failed"])
        tiny = ((lost < walk.floor) & (lost != 0)).any(axis=0)
        if not tiny.any():
            break
        walk = walk._replace(floor=np.where(tiny, FINER * walk.floor, walk.floor))
    return min(tries, key=lambda track: track.ends.count("failed"))


def _both_ways(plane: Plane, condition: Condition, walk: Walk, seed: Vector) -> tuple[Matrix, tuple[str, str]]:
    onward, last = _one_way(plane, condition, walk, seed)
    if last == "closed":
        return onward, (last, last)
    turned = seed.copy()
    plane.tangent(turned)[:] *= -1
    back, first = _one_way(plane, condition, walk, turned)
    if first == "closed":
        return back, (first, first)
    plane.tangent(back)[:] *= -1
    return np.concatenate([back[:0:-1], onward]), (first, last)


def _one_way(plane: Plane, condition: Condition, walk: Walk, seed: Vector) -> tuple[Matrix, str]:
    # Python answers Ctrl-C only between calls of a kernel, so a call makes fewer rows the larger the model.
    chunk = int(np.clip(1e7 / plane.count**3, 2, 256))
    rows, step, reason = seed[None], tolerances.FIRST_STEP, arclength.PAUSED
    while reason == arclength.PAUSED and len(rows) < MOST_ROWS:
        room = np.concatenate([rows, np.zeros((chunk, len(seed)))])
        filled, step, reason = critical.trace(plane.problem(condition), walk, room, len(rows), step)
        rows = room[:filled]
        if len(escaped := np.flatnonzero(_escapes(plane, rows, plane.space.walk.far[:-1], tolerances.STALLED))):
            return rows[: escaped[0] + 1], "unbounded"
    end = arclength.ENDS[reason]
    return rows, _why_stopped(plane, condition, rows[-1], end) if end in ("paused", "undefined", "failed") else end


def _escapes(plane: Plane, rows: Matrix, far: Vector, stalled: float) -> Matrix:
    """Whether a variable is far out and growing, while both parameters have all but stopped."""
    states, speeds = rows[..., : len(far)], plane.tangent(rows)[..., : len(far)]
    leaving = ((np.abs(states) > far) & (states * speeds > 0)).any(axis=-1)
    return np.asarray(leaving & (np.abs(plane.heading(rows)).max(axis=-1) < stalled))


def _why_stopped(plane: Plane, condition: Condition, row: Vector, end: str) -> str:
    system = plane.system
    if plane.is_near_edge(row, ARRIVED):
        return "range"
    if plane.space.support(row, ARRIVED) != condition.face.support:
        return "boundary"
    if _escapes(plane, row, 10 * system.scales.typical, tolerances.NEAR_SINGULAR):
        return "unbounded"
    nudge = tolerances.NEAR_SINGULAR * plane.tangent(row)
    before, after = (system.switches(row[: plane.count] + side * nudge) < 0 for side in (-1, 1))
    if (before != after).any():
        return "nonsmooth"
    return "undefined" if end == "undefined" else "failed"
