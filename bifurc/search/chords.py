"""How near a point is to a curve that is known as a chain of straight steps."""

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics import tolerances


def nearest_on_chords(line: Matrix, point: Vector, sizes: Matrix | float = 1.0) -> tuple[Vector, Vector]:
    """For each chord between two rows of `line`: the share of it at which it is nearest `point`, and the gap there.

    A gap is the largest in any coordinate, in units of the `sizes`. Those may have a row for each chord.
    """
    starts, chords = (line[:-1] - point) / sizes, np.diff(line, axis=0) / sizes
    shares = np.clip(-(starts * chords).sum(axis=1) / np.maximum(np.square(chords).sum(axis=1), tolerances.TINY), 0, 1)
    return shares, np.abs(starts + shares[:, None] * chords).max(axis=1)
