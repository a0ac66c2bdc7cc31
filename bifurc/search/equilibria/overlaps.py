"""Whether points and curves lie on a known curve, and which of two tracings of one curve is the better."""

import numpy as np

from bifurc.drivers.protocol import Curve
from bifurc.drivers.workspace import Workspace
from bifurc.numerics import tolerances
from bifurc.numerics.kernel import Flags, Matrix, Vector


def lie_on(space: Workspace, curve: Curve, rows: Matrix) -> Flags:
    """Two curves can run closer together than points can be told apart, so a row's stability must agree too."""
    steps = space.steps_of(curve.face, curve.rows, rows)
    if (steps < 0).all():
        return steps >= 0
    own, before, after = (space.is_stable(each) for each in (rows, curve.rows[steps], curve.rows[steps + 1]))
    return np.asarray((steps >= 0) & ((own == before) | (own == after)))


def overlap(space: Workspace, curve: Curve, other: Curve) -> bool:
    """A seed at a singular point, or beyond an end, is not recognised, but the curve through it is."""
    for first, second in ((curve, other), (other, curve)):
        shared = (samples := _samples(first))[lie_on(space, second, samples)]
        if len(shared) > 1 and space.distance(shared[0], shared[-1]) > 10 * tolerances.NEAR_SINGULAR:
            return True
    return False


def merit(space: Workspace, curve: Curve, twin: Curve) -> tuple[int, bool, int]:
    """Of two tracings of one curve, the better stops short less often, goes further, or has more special points."""
    own = int((~lie_on(space, twin, _samples(curve))).sum())
    return -curve.ends.count("failed") - curve.ends.count("undefined"), own > 1, len(curve.specials)


def passes_by(space: Workspace, curve: Curve, row: Vector, stable: bool) -> bool:
    """Whether a step comes near a point that is known only roughly: any step, or else one with a `stable` end."""
    point, slack, points = row[: space.count], tolerances.NEAR_CURVE * space.sizes(row), curve.rows[:, : space.count]
    below, above = points < point - slack, points > point + slack
    steps = np.flatnonzero(~(below[:-1] & below[1:] | above[:-1] & above[1:]).any(axis=1))
    return len(steps) > 0 and (not stable or bool(space.is_stable(curve.rows[np.append(steps, steps + 1)]).any()))


def _samples(curve: Curve) -> Matrix:
    return curve.rows[len(curve.rows) // 16 :: len(curve.rows) // 8 + 1].copy()
