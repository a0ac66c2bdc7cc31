"""A test function's zero by interpolation from both sides, for points at which Newton's method is singular."""

import numpy as np

from bifurc.numerics.kernel import Vector

# Where the function is sampled, in multiples of a safe distance from its zero.
AROUND = np.array([-1, -0.5, 0.5, 1])
# Beyond this `crookedness` the samples do not show a simple zero.
STRAIGHT = 0.5


def crookedness(places: Vector, values: Vector) -> float:
    """How far the values are from passing through zero in a straight line."""
    if not np.isfinite(values).all():
        return np.inf
    slopes = np.diff(values) / np.diff(places)
    return float(np.ptp(slopes) / np.abs(slopes).min()) if values[0] * values[-1] < 0 and slopes.all() else np.inf


def weights_at_zero(values: Vector) -> Vector:
    """Lagrange's weights for the samples, as a function of their values."""
    return np.array([np.prod([b / (b - a) for b in values if b != a]) for a in values])
