"""Each equilibrium at one set of values, once."""

from typing import NamedTuple

import numpy as np

from bifurc.drivers.points import Point, Points
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.equilibria.roots import RootFinder, effort_for
from bifurc.structure.faces import Face

MOST_TURNS = 10
MOST_EQUILIBRIA_PER_FACE = 500
# With no branches to follow, each equilibrium must be hit by a guess of its own, so there are more of them.
EFFORT = 3
MOST_EFFORT = 8


class Root(NamedTuple):
    face: Face
    point: Point
    # Whether Newton's method is quadratic there.
    regular: bool


def distinct_roots(finder: RootFinder, effort: int = EFFORT) -> list[Root]:
    """Guesses go on until they find nothing new."""
    space, known = finder.space, dict[Face, list[Point]]()
    for turn in range(MOST_TURNS):
        before = sum(map(len, known.values()))
        richness = min(effort_for(known.values()), MOST_EFFORT)
        for face, points in finder.roots(turn, effort * richness):
            _gather(space, known.setdefault(face, []), points, tolerances.SAME_POINT)
        crowded = max(map(len, known.values()), default=0) >= MOST_EQUILIBRIA_PER_FACE
        if crowded or space.budget.was_reached or (turn > 0 and sum(map(len, known.values())) == before):
            break
    if crowded or (sum(map(len, known.values())) > before and not space.budget.was_reached):
        message = "The search kept finding new equilibria, so more may exist. Give the variables [bounds]."
        finder.warnings[message] = None

    regular = {face: len(points) for face, points in known.items()}
    for face, point in finder.singular:
        _gather(space, known[face], point[None], tolerances.SAME_SINGULAR)
    found = [
        Root(face, point, index < regular[face]) for face, points in known.items() for index, point in enumerate(points)
    ]
    if not found:
        finder.require_defined()
    return sorted(found, key=lambda one: (len(one.face.support), sorted(one.face.support), *one.point.state.tolist()))


def _gather(space: Workspace, known: list[Point], points: Points, tolerance: float) -> None:
    """Add to `known` one of each point among `points` that it lacks."""
    index = 0
    while len(points) and index < MOST_EQUILIBRIA_PER_FACE:
        if index == len(known):
            known.append(points[0])
        point = known[index]
        points = points[(np.abs(points.coordinates - point.coordinates) > tolerance * space.sizes(point)).any(axis=1)]
        index += 1
