"""The branches of a diagram: curves of equilibria, cut to the range and the bounds, with their stability."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from bifurc.analysis.diagram.parts import Branch
from bifurc.arrays import Flags
from bifurc.drivers.points import Points
from bifurc.drivers.protocol import Curve, End
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.search.equilibria.faults import NAMED_PLACES
from bifurc.structure.faces import Face

# A piece is called neutral only if it has at least this many steps.
NEUTRAL_STEPS = 3


def branches_of(space: Workspace, curve: Curve) -> Iterator[Branch]:
    points, values = curve.points, curve.points.parameter
    special = np.zeros(len(points), dtype=bool)
    special[[int(point.position) for point in curve.specials]] = True
    for end in (space.low, space.high):
        values[np.abs(values - end) <= tolerances.ON_BOUND * space.parameter_size(end)] = end
    inside = (space.low <= values) & (values <= space.high) & space.within_bounds(points)
    finite = curve.before_infinity(space)
    kept = slice(finite.start, finite.stop)
    points, special, inside = points[kept], special[kept], inside[kept]
    edges = [k for k, (before, after) in enumerate(pairwise([False, *inside.tolist(), False])) if before != after]
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        parts, marks, ends = [points[first:stop]], [special[first:stop]], list(curve.ends)
        for side, (within, beyond) in enumerate([(first, first - 1), (stop - 1, stop)]):
            if 0 <= beyond < len(points):
                cut, ends[side] = _cut(space, curve.face, points, within, beyond)
                parts.insert(side * len(parts), cut)
                marks.insert(side * len(marks), np.full(len(cut), ends[side] == "boundary"))
        if sum(map(len, parts)) > 1:
            yield _branch(space, curve, Points.joined(parts), np.concatenate(marks), (ends[0], ends[1]))


def _cut(space: Workspace, face: Face, points: Points, within: int, beyond: int) -> tuple[Points, End]:
    """The point where a step leaves the range or the bounds, or no point if the step starts there."""
    inner, outer = points[within].coordinates, points[beyond].coordinates
    levels = space.clipped(points[beyond])
    crossed = (np.abs(levels - outer) > tolerances.ON_BOUND * space.walk.floor).nonzero()[0].tolist()
    if not crossed:
        return points[:0], "range"
    column = min(crossed, key=lambda k: (levels[k] - inner[k]) / (outer[k] - inner[k]))
    end: End = "range" if column == space.count - 1 else "boundary"
    if inner[column] == levels[column]:
        return points[:0], end
    start, stop = points[min(within, beyond)], points[max(within, beyond)]
    point, *_ = space.locate(face, start, stop, column, levels[column])
    point.coordinates[:], point.coordinates[column] = space.clipped(point), levels[column]
    return point[None], end


def _branch(space: Workspace, curve: Curve, points: Points, special: Flags, ends: tuple[End, End]) -> Branch:
    if points.parameter[0] > points.parameter[-1]:
        points, special, ends = points[::-1], special[::-1], (ends[1], ends[0])
    # A point that is neither, because an eigenvalue is lost in the noise, takes the stability of its piece. So does an
    # end, where the model may be singular, unless the piece has no other point.
    votes = ~special
    votes[0] &= len(points) == 2 or special[1]
    votes[-1] &= len(points) == 2 or special[-2]
    leading, noise = points.growth.max(axis=1), points.rounding_error
    surely_stable, unstable = ((leading < -noise) & votes).tolist(), ((leading > noise) & votes).tolist()
    breaks = {0, *special.nonzero()[0].tolist(), len(points) - 1}
    # Even where no point could be located, a piece ends with its stability.
    decided = [index for index in range(len(points)) if special[index] or surely_stable[index] or unstable[index]]
    for before, after in pairwise(decided):
        if (surely_stable[before] and unstable[after]) or (unstable[before] and surely_stable[after]):
            breaks.add(last := before if surely_stable[before] else after)
            surely_stable[last] = False
    stable, pieces, neutral = np.zeros(len(points), dtype=bool), [], False
    for first, last in pairwise(sorted(breaks)):
        part = slice(first, last + 1)
        pieces.append(sum(surely_stable[part]) > sum(unstable[part]))
        stable[part] |= pieces[-1]
        neutral = neutral or not (pieces[-1] or any(unstable[part]) or last - first < NEUTRAL_STEPS)
    states, name = space.system.states(points.coordinates), space.system.name(curve.face.support)
    return Branch(name, points.parameter.copy(), states, stable, ends, tuple(sorted(breaks)), tuple(pieces), neutral)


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
