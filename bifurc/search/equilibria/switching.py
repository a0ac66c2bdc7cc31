"""Seeds for the other curves at a point where curves meet."""

from collections.abc import Iterator

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.points import Point
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.equilibria.events import Event
from bifurc.structure.faces import Face

# How far from a branch point a seed is looked for, in this order.
DEPARTURES = (1e-2, 1e-4, 1e-1, 1e-7)
# Where several directions are open, so many mixtures are tried for each.
COMBINATIONS = 8


def seeds_across(space: Workspace, face: Face, event: Event) -> list[Point] | None:
    """Rows on planes that run beside the known curve, and so miss it. None if no other curve could be reached."""
    sizes = space.sizes(event.point)
    seeds, reached = [], False
    for direction in _departures(event, event.point.tangent / sizes, sizes):
        if not space.budget.allows(cost=0):
            break
        for length in DEPARTURES:
            point = space.converged(face, event.point.coordinates + length * direction * sizes, direction / sizes)
            reached = reached or point is not None
            if point is not None and is_seed(space, face, point):
                seeds.append(point)
                break
    return seeds if reached else None


def is_seed(space: Workspace, face: Face, point: Point) -> bool:
    """Whether a curve may start here: within the bounds, and on no smaller face."""
    inside = space.within_padding(point.parameter) and bool(space.within_bounds(point))
    return inside and space.support(point.state, tolerances.ABSENT) == face.support


def _departures(event: Event, known: Vector, sizes: Vector) -> Iterator[Vector]:
    vectors = [np.append(vector, 0) / sizes for vector in event.directions]
    if len(vectors) > 2:
        # Where several eigenvalues cross together, curves leave along some of their combinations.
        vectors += list(np.random.default_rng(0).normal(size=(COMBINATIONS * len(vectors), len(vectors))) @ vectors)
    for vector in vectors:
        across = vector - known * (vector @ known) / (known @ known)
        if np.abs(across).max() < tolerances.NEAR_SINGULAR * np.abs(vector).max():
            # The known curve is a pitchfork's side branch, and the other one runs along the parameter.
            across = np.sign(vector @ known) * (np.arange(len(vector)) == len(vector) - 1)
        yield across / np.abs(across).max()
