"""The branches of a diagram: curves of equilibria, cut to the range and the bounds, with their stability."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from bifurc.analysis.diagram.parts import Branch
from bifurc.drivers.points import Point, Points
from bifurc.drivers.protocol import Curve, End
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.equilibria.faults import NAMED_PLACES
from bifurc.structure.faces import Face

# A piece is called neutral only if it has at least this many steps.
NEUTRAL_STEPS = 3


def branches_of(space: Workspace, curve: Curve) -> Iterator[Branch]:
    points, values = curve.points, curve.points.parameter
    for end in (space.low, space.high):
        values[np.abs(values - end) <= tolerances.ON_BOUND * space.parameter_size(end)] = end
    kept, specials = curve.before_infinity(space), [int(special.position) for special in curve.specials]
    inside = ((space.low <= values) & (values <= space.high) & space.within_bounds(points)).tolist()
    stop = kept.start
    for is_inside, run in groupby(inside[kept.start : kept.stop]):
        first, stop = stop, stop + len(list(run))
        if not is_inside:
            continue
        (head, first_end), (tail, last_end) = (
            _cut(space, curve.face, points, within, beyond) if beyond in kept else ([], end)
            for within, beyond, end in ((first, first - 1, curve.ends[0]), (stop - 1, stop, curve.ends[1]))
        )
        count = len(head) + stop - first + len(tail)
        special = {index - first + len(head) for index in specials if first <= index < stop}
        special |= {
            index
            for index, cut, end in ((0, head, first_end), (count - 1, tail, last_end))
            if cut and end == "boundary"
        }
        if count > 1:
            yield _branch(
                space, curve, Points.joined([*head, points[first:stop], *tail]), special, (first_end, last_end)
            )


def _cut(space: Workspace, face: Face, points: Points, within: int, beyond: int) -> tuple[list[Point], End]:
    """The point where a step leaves the range or the bounds, or no point if the step starts there."""
    start, stop = points[within], points[beyond]
    inner, outer, levels = start.coordinates.tolist(), stop.coordinates.tolist(), space.clipped(stop).tolist()
    floors = space.walk.floor.tolist()
    crossed = [k for k, level in enumerate(levels) if abs(level - outer[k]) > tolerances.ON_BOUND * floors[k]]
    if not crossed:
        return [], "range"
    column = min(crossed, key=lambda k: (levels[k] - inner[k]) / (outer[k] - inner[k]))
    end: End = "range" if column == space.count - 1 else "boundary"
    if inner[column] == levels[column]:
        return [], end
    point, *_ = space.locate(face, *((start, stop) if within < beyond else (stop, start)), column, levels[column])
    point.coordinates[:], point.coordinates[column] = space.clipped(point), levels[column]
    return [point], end


def _branch(space: Workspace, curve: Curve, points: Points, special: set[int], ends: tuple[End, End]) -> Branch:
    values, last = points.parameter, len(points) - 1
    if values[0] > values[last]:
        points, special, ends = points[::-1], {last - index for index in special}, (ends[1], ends[0])
    # Each point votes 1 for stable or -1 for unstable. One that is neither, because an eigenvalue is lost in the noise,
    # takes the stability of its piece. So does an end, where the model may be singular, unless the piece has no other.
    leading, noise = points.growth.max(axis=1), points.rounding_error
    votes = np.subtract(leading < -noise, leading > noise, dtype=int).tolist()
    for index in (*special, *(end for end, beside in ((0, 1), (last, last - 1)) if last > 1 and beside not in special)):
        votes[index] = 0
    breaks = {0, *special, last}
    # Even where no point could be located, a piece ends with its stability.
    for before, after in pairwise(index for index, vote in enumerate(votes) if vote or index in special):
        if votes[before] * votes[after] < 0:
            breaks.add(edge := before if votes[before] > 0 else after)
            votes[edge] = 0
    stable, pieces, neutral = np.zeros(len(points), dtype=bool), [], False
    for first, final in pairwise(ordered := tuple(sorted(breaks))):
        part = slice(first, final + 1)
        pieces.append(sum(votes[part]) > 0)
        if pieces[-1]:
            stable[part] = True
        neutral = neutral or not (any(votes[part]) or final - first < NEUTRAL_STEPS)
    states, name = space.system.states(points.coordinates), space.system.name(curve.face.support)
    return Branch(name, points.parameter.copy(), states, stable, ends, ordered, tuple(pieces), neutral)


def stable_pieces(branches: Iterable[Branch]) -> list[tuple[str, float, float]]:
    """The name and the two ends of each."""
    parts = [(branch.name, branch.parameter[part]) for branch in branches for part, stable in branch.pieces() if stable]
    return [(name, float(values[0]), float(values[-1])) for name, values in parts]


def notes_on(branches: Sequence[Branch], parameter: str) -> tuple[str, ...]:
    if not branches:
        return ("No equilibrium was found in this range.",)
    notes = [
        f"Along a stretch of the branch '{branch.name}' an eigenvalue stays on the imaginary axis, as in a system "
        "without damping. It is neutral there, and is not counted as stable."
        for branch in branches
        if branch._neutral
    ]
    # The end of a stable piece is a boundary between regimes, and has its note as that.
    stops = [(b, side) for b in branches for side in (0, -1) if b.ends[side] == "undefined" and not b.stable[side]]
    notes += [
        f"The branch '{branch.name}' ends at {parameter} = {branch.parameter[side]:.6g}. Beyond it the equations jump, "
        "overflow or have no value."
        for branch, side in stops[:NAMED_PLACES]
    ]
    return tuple(dict.fromkeys(notes))
