"""A curve of fixed points of an iterate holds each cycle once for every step of it. This keeps one of them.

Where the period halves, the curve turns round at a tip and goes on with the same cycles, half a period later.
"""

from typing import NamedTuple

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.points import Point, Points
from bifurc.drivers.protocol import Curve
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.iterates import Iterate

# Within this share of the variables' sizes, the two halves of a cycle are one.
MERGED = 1e-4


class Stretch(NamedTuple):
    """The points of a curve from `first` to before `stop`, and at each end the tip that lies beyond, roughly."""

    first: int
    stop: int
    tips: tuple[Vector | None, Vector | None]


def splits(space: Workspace, system: Iterate, points: Points, steps: int) -> Vector:
    """How far each point is from where it is after so many steps, in the variables' sizes."""
    orbits = system.orbits(np.ascontiguousarray(points.coordinates))
    return np.asarray((orbits[:, steps] - orbits[:, 0]) / np.maximum(np.abs(orbits).max(axis=1), space.state_floor))


def stretch_about(space: Workspace, system: Iterate, curve: Curve, seed: Point) -> Stretch:
    points = curve.points
    place = int((np.abs(points.coordinates - seed.coordinates) / space.sizes(seed)).max(axis=1).argmin())
    if system.period % 2:
        return Stretch(0, len(points), (None, None))
    halves = splits(space, system, points, system.period // 2)
    is_apart = np.abs(halves).max(axis=1) > MERGED
    # A step passes a tip if the halves change places, or merge: the tracing may also slip onto the shorter cycle.
    passes = np.flatnonzero(((halves[:-1] * halves[1:]).sum(axis=1) < 0) | ~is_apart[:-1] | ~is_apart[1:])
    before, after = passes[passes < place], passes[passes >= place]

    def tip(step: int) -> Vector:
        weights = np.linalg.norm(halves[step : step + 2], axis=1)[::-1] + MERGED
        return np.asarray(weights @ points.coordinates[step : step + 2] / weights.sum())

    return Stretch(
        int(before[-1]) + 1 if len(before) else 0,
        int(after[0]) + 1 if len(after) else len(points),
        (tip(before[-1]) if len(before) else None, tip(after[0]) if len(after) else None),
    )


def rotated(curve: Curve, first: int) -> Curve:
    """A closed curve, begun at another of its points."""
    count = len(curve.points) - 1
    specials = [one._replace(position=(one.position - first) % count) for one in curve.specials]
    points = curve.points[(first + np.arange(count + 1)) % count]
    return Curve(curve.face, points, curve.ends, tuple(sorted(specials, key=lambda one: one.position)))


def cut(curve: Curve, stretch: Stretch, tips: tuple[Point | None, Point | None]) -> Curve:
    """That stretch, with the exact tips at its ends."""
    shift = stretch.first - (tips[0] is not None)
    parts = [tips[0], curve.points[stretch.first : stretch.stop], tips[1]]
    kept = [
        one._replace(position=one.position - shift)
        for one in curve.specials
        if stretch.first <= one.position < stretch.stop
    ]
    first, last = (
        "boundary" if rough is not None else end for rough, end in zip(stretch.tips, curve.ends, strict=True)
    )
    return Curve(curve.face, Points.joined([part for part in parts if part is not None]), (first, last), tuple(kept))
