"""What the analysis asks of a continuation engine: one whole curve through one equilibrium."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np

from bifurc.drivers.workspace import Workspace
from bifurc.errors import unknown
from bifurc.numerics.kernel import Matrix, Vector
from bifurc.numerics.tolerances import ROUNDING, SAME_POINT, STALLED
from bifurc.structure.faces import Face

ENGINES = ("native", "pycont")
End = Literal["range", "boundary", "closed", "unbounded", "undefined", "failed"]
# "branch" is any crossing of curves; the analysis tells which kind. At a "pole" the Jacobian is infinite.
Kind = Literal["fold", "hopf", "branch", "kink", "pole"]


class Special(NamedTuple):
    """A located point, whose `position` is the number of the step that it lies on plus the fraction of that step."""

    position: float
    row: Vector
    kind: Kind
    # The place in `Workspace.growth` of the eigenvalue that crosses zero.
    place: int


@dataclass(frozen=True, eq=False)
class Curve:
    """Rows in order along a curve, with tangents that point onwards.

    At an end named "range" or "boundary" the last row lies beyond it. A closed curve ends on its first row. The special
    points are rows too, each with its row's number as its position, and no two of them are neighbours.
    """

    face: Face
    rows: Matrix
    ends: tuple[End, End]
    specials: tuple[Special, ...]

    @classmethod
    def of(cls, space: Workspace, face: Face, rows: Matrix, ends: tuple[End, End], found: Iterable[Special]) -> Self:
        """The curve of `rows`, with the special points put in among them."""
        ordered = sorted(found, key=lambda special: special.position)
        if not ordered:
            return cls(face, rows, ends, ())
        parts, specials, taken, total = [], [], 0, 0
        for previous, special in pairwise([ordered[0], *ordered]):
            if special is previous or special.row is not previous.row:
                # A row that falls on a special point gives way to it. One between two shows the stability there.
                before = rows[taken : max(math.ceil(special.position - SAME_POINT), 0)]
                if not len(before) and special is not previous:
                    before = space.between(face, previous.row, special.row, 0.5)[None]
                parts += [before, special.row[None]]
                taken, total = int(special.position + SAME_POINT) + 1, total + len(before) + 1
            specials.append(special._replace(position=total - 1))
        return cls(face, np.concatenate([*parts, rows[taken:]]), ends, tuple(specials))

    def before_infinity(self, space: Workspace) -> range:
        """The rows without the tails to infinity, in which the parameter stands still and signs are rounding error.

        A curve that was seeded far out has longer tails than one that was followed outwards.
        """
        rows, whole = self.rows, range(len(self.rows))
        if "unbounded" not in self.ends:
            return whole
        values, sizes = rows[:, space.count - 1], space.sizes(rows)[:, -1]
        stalled = np.abs(space.tangent(rows)[:, -1]) < STALLED * sizes
        tail = stalled & (np.abs(rows[:, : space.count]) > space.walk.far).any(axis=1)
        for side in (side for side in (0, -1) if self.ends[side] == "unbounded"):
            tail |= (np.abs(values - values[side]) < ROUNDING * sizes) & space.is_remote(rows)
        near = np.flatnonzero(~tail)
        return whole[max(near[0] - 1, 0) : near[-1] + 2] if len(near) else whole


class Driver(Protocol):
    def trace(self, face: Face, seed: Vector, care: int) -> Curve:
        """The curve through the row `seed`, both ways, until it leaves the bounds of the workspace's walk.

        `care` is 0 at first. It rises when the audit finds that a curve skipped something, and asks for shorter steps.
        """
        ...


def new_driver(engine: str, space: Workspace) -> Driver:
    if engine == "native":
        from bifurc.drivers.native import NativeDriver

        return NativeDriver(space)
    if engine == "pycont":
        from bifurc.drivers.pycont import PyContDriver

        return PyContDriver(space)
    raise unknown("engine", engine, ENGINES)
