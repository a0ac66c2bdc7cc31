"""Seeds for the other curves at a point where curves meet."""

from collections.abc import Iterator

import numpy as np

from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import Vector
from bifurc.search.equilibria.events import Event
from bifurc.structure.faces import Face

# How far from a branch point a seed is looked for, in this order.
DEPARTURES = (1e-2, 1e-4, 1e-1, 1e-7)


def seeds_across(space: Workspace, face: Face, event: Event) -> list[Vector] | None:
    """Rows on planes that run beside the known curve, and so miss it. None if no other curve could be reached."""
    sizes = space.sizes(event.row)
    seeds, reached = [], False
    for direction in _departures(event, space.tangent(event.row) / sizes, sizes):
        if not space.budget.allows(cost=0):
            break
        for length in DEPARTURES:
            row = space.converged(face, event.row[: space.count] + length * direction * sizes, direction / sizes)
            reached = reached or row is not None
            if row is not None and is_seed(space, face, row):
                seeds.append(row)
                break
    return seeds if reached else None


def is_seed(space: Workspace, face: Face, row: Vector) -> bool:
    """Whether a curve may start here: within the bounds, and on no smaller face."""
    inside = space.within_padding(row) and bool(space.within_bounds(row))
    return inside and space.support(row, tolerances.ABSENT) == face.support


def _departures(event: Event, known: Vector, sizes: Vector) -> Iterator[Vector]:
    vectors = [np.append(vector, 0) / sizes for vector in event.directions]
    if len(vectors) > 2:
        # Where several eigenvalues cross together, curves leave along some of their combinations.
        vectors += list(np.random.default_rng(0).normal(size=(8 * len(vectors), len(vectors))) @ vectors)
    for vector in vectors:
        across = vector - known * (vector @ known) / (known @ known)
        if np.abs(across).max() < tolerances.NEAR_SINGULAR * np.abs(vector).max():
            # The known curve is a pitchfork's side branch, and the other one runs along the parameter.
            across = np.sign(vector @ known) * (np.arange(len(vector)) == len(vector) - 1)
        yield across / np.abs(across).max()
