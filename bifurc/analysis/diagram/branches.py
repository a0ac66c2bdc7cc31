"""`Branch`: a curve of equilibria, cut to the range and the bounds, with its stability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from bifurc.drivers.protocol import Curve, End
from bifurc.drivers.workspace import Workspace
from bifurc.frozen import ReadOnlyArrays
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import Flags, Matrix, Vector
from bifurc.search.equilibria.faults import NAMED_PLACES
from bifurc.structure.faces import Face
from bifurc.tables import Table, Tabular


@dataclass(frozen=True, eq=False, repr=False)
class Branch(ReadOnlyArrays, Tabular):
    """Points in order along a curve. A threshold is one of them, and counts as stable if either side of it is."""

    name: str
    parameter: Vector
    # One row per point, and one column per variable.
    states: Matrix
    stable: Flags
    # Why the branch ends, at its first point and at its last.
    ends: tuple[End, End]
    # The points at which pieces of one stability, and of one direction in the parameter, begin and end.
    _breaks: tuple[int, ...]
    _stable_pieces: tuple[bool, ...]
    # Whether some piece is neither stable nor unstable.
    _neutral: bool

    def pieces(self) -> Iterator[tuple[slice, bool]]:
        """Each run of points from one threshold or end to the next, and whether it is stable."""
        for (first, last), stable in zip(pairwise(self._breaks), self._stable_pieces, strict=True):
            yield slice(first, last + 1), stable

    def to_dict(self) -> dict[str, Any]:
        arrays = {"parameter": self.parameter, "states": self.states, "stable": self.stable}
        return {"name": self.name, "ends": list(self.ends), **{key: array.tolist() for key, array in arrays.items()}}

    def _tables(self) -> Iterator[Table]:
        rows = [
            (f"{self.parameter[part][0]:.9g}", f"{self.parameter[part][-1]:.9g}", "stable" if stable else "unstable")
            for part, stable in self.pieces()
        ]
        title = f"{self.name}: {len(self.parameter)} points, ends: {self.ends[0]} and {self.ends[1]}"
        yield Table(title, ("from", "to", "stability"), rows)


def branches_of(space: Workspace, curve: Curve) -> Iterator[Branch]:
    rows, values = curve.rows, curve.rows[:, space.count - 1]
    special = np.zeros(len(rows), dtype=bool)
    special[[int(point.position) for point in curve.specials]] = True
    for end in (space.low, space.high):
        values[np.abs(values - end) <= tolerances.ON_BOUND * space.parameter_size(end)] = end
    inside = (space.low <= values) & (values <= space.high) & space.within_bounds(rows)
    kept = curve.before_infinity(space)
    rows, special, inside = (
        rows[kept.start : kept.stop],
        special[kept.start : kept.stop],
        inside[kept.start : kept.stop],
    )
    edges = [k for k, (before, after) in enumerate(pairwise([False, *inside.tolist(), False])) if before != after]
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        parts, marks, ends = [rows[first:stop]], [special[first:stop]], list(curve.ends)
        for side, (within, beyond) in enumerate([(first, first - 1), (stop - 1, stop)]):
            if 0 <= beyond < len(rows):
                cut, ends[side] = _cut(space, curve.face, rows, within, beyond)
                parts.insert(side * len(parts), cut)
                marks.insert(side * len(marks), np.full(len(cut), ends[side] == "boundary"))
        if sum(map(len, parts)) > 1:
            yield _branch(space, curve, np.concatenate(parts), np.concatenate(marks), (ends[0], ends[1]))


def _cut(space: Workspace, face: Face, rows: Matrix, within: int, beyond: int) -> tuple[Matrix, End]:
    """The row where a step leaves the range or the bounds, or no row if the step starts there."""
    inner, outer = rows[within, : space.count], rows[beyond, : space.count]
    levels = space.clipped(outer)
    crossed = (np.abs(levels - outer) > tolerances.ON_BOUND * space.walk.floor).nonzero()[0].tolist()
    if not crossed:
        return rows[:0], "range"
    column = min(crossed, key=lambda k: (levels[k] - inner[k]) / (outer[k] - inner[k]))
    end: End = "range" if column == space.count - 1 else "boundary"
    if inner[column] == levels[column]:
        return rows[:0], end
    start, stop = rows[min(within, beyond)], rows[max(within, beyond)]
    row, *_ = space.locate(face, start, stop, column, levels[column])
    row[: space.count], row[column] = space.clipped(row), levels[column]
    return row[None], end


def _branch(space: Workspace, curve: Curve, rows: Matrix, special: Flags, ends: tuple[End, End]) -> Branch:
    if rows[0, space.count - 1] > rows[-1, space.count - 1]:
        rows, special, ends = rows[::-1], special[::-1], (ends[1], ends[0])
    # A row that is neither, because an eigenvalue is lost in the noise, takes the stability of its piece. So does an
    # end, where the model may be singular, unless the piece has no other row.
    votes = ~special
    votes[0] &= len(rows) == 2 or special[1]
    votes[-1] &= len(rows) == 2 or special[-2]
    leading, noise = space.growth(rows).max(axis=1), space.noise(rows)[:, 0]
    surely_stable, unstable = ((leading < -noise) & votes).tolist(), ((leading > noise) & votes).tolist()
    breaks = {0, *special.nonzero()[0].tolist(), len(rows) - 1}
    # Even where no point could be located, a piece ends with its stability.
    decided = [index for index in range(len(rows)) if special[index] or surely_stable[index] or unstable[index]]
    for before, after in pairwise(decided):
        if (surely_stable[before] and unstable[after]) or (unstable[before] and surely_stable[after]):
            breaks.add(last := before if surely_stable[before] else after)
            surely_stable[last] = False
    stable, pieces, neutral = np.zeros(len(rows), dtype=bool), [], False
    for first, last in pairwise(sorted(breaks)):
        part = slice(first, last + 1)
        pieces.append(sum(surely_stable[part]) > sum(unstable[part]))
        stable[part] |= pieces[-1]
        neutral = neutral or not (pieces[-1] or any(unstable[part]) or last - first < 3)
    states, name = space.system.states(rows), space.system.name(curve.face.support)
    return Branch(
        name, rows[:, space.count - 1].copy(), states, stable, ends, tuple(sorted(breaks)), tuple(pieces), neutral
    )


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
