"""The small homoclinic loop beside a Bogdanov-Takens point, from its normal form.

About the saddle, and in the plane of the double zero eigenvalue, x'' = k^2 x + trace x' + a x^2 + b x x'. To first
order its loop is x = -3 k^2 / (2 a) sech^2(k t / 2), and by Melnikov's condition there trace = 6 b k^2 / (7 a).
The coefficients are those of chapter 8 of Kuznetsov, "Elements of Applied Bifurcation Theory".
"""

import math

import numpy as np
from scipy.optimize import root

from bifurc.arrays import Indices, Vector
from bifurc.numerics import tolerances
from bifurc.numerics.collocation.orbits import DEGREE
from bifurc.search.connections.legs import Leg
from bifurc.search.connections.saddles import subspace_near_zero, unstable_count
from bifurc.search.critical.plane import Plane
from bifurc.search.cycles.coordinates import Coordinates, has_own_factor

# The first loop has so many intervals, and lasts until k t is this, when it is within 1e-3 of the saddle.
INTERVALS, HALF_TIME = 24, 8.3


def small_loop(plane: Plane, state: Vector, parameters: Vector, amplitude: float) -> Leg | None:
    """A guess at the loop whose size is this share of the variables' sizes. None if the point is degenerate."""
    system, support = plane.system, plane.space.support(state, tolerances.ABSENT)
    present, point = np.array(sorted(support), dtype=np.int64), np.append(state, parameters)
    sizes = np.maximum(np.abs(state), plane.space.least_sizes)[present]
    if len(present) < 2:
        return None

    # Within the plane, the Jacobian takes `second` to `first`, and that to zero.
    right, left, block = subspace_near_zero(system.jacobian(point)[np.ix_(present, present)] * sizes / sizes[:, None])
    second = np.linalg.svd(block)[2][0]
    chain = np.column_stack([block @ second, second]) / np.abs(right @ block @ second).max()
    vectors, duals = np.zeros((2, 2, system.size))
    vectors[:, present], duals[:, present] = (right @ chain).T * sizes, np.linalg.solve(chain, left) / sizes
    square, mixed = (system.vector_field.form(system.inputs_at(point), vectors[0], other) for other in vectors)
    a, b = duals[1] @ square / 2, duals[0] @ square + duals[1] @ mixed
    if not abs(a) > tolerances.DEGENERATE * system.scales.rate**2:
        return None

    k = math.sqrt(2 * abs(a) * amplitude / 3)
    if (saddle := _with_eigenvalues(plane, point, present, 6 * b * k**2 / (7 * a), k, amplitude)) is None:
        return None
    phases = np.linspace(-HALF_TIME, HALF_TIME, DEGREE * INTERVALS + 1) / 2
    x = -math.copysign(amplitude, a) / np.cosh(phases) ** 2
    states = saddle[:-2] + np.column_stack([x, -k * np.tanh(phases) * x]) @ vectors

    logarithmic = (has_own_factor(plane.space, support) & (state != 0))[present]
    coordinates = Coordinates(system.size, present, logarithmic, np.where(logarithmic, state[present], sizes))
    unstable = unstable_count(system, saddle[:-2], saddle[-2:], present.tolist())
    ends, durations = coordinates.nodes(np.array([saddle[:-2]] * 2)), np.full(INTERVALS, 2 * HALF_TIME / k / INTERVALS)
    return Leg(coordinates, coordinates.nodes(states), durations, ends, (unstable, unstable), saddle[-2:])


def _with_eigenvalues(
    plane: Plane, point: Vector, present: Indices, trace: float, k: float, amplitude: float
) -> Vector | None:
    """The equilibrium and the parameters near `point` at which the two least eigenvalues have this sum, and the
    product -k^2."""
    system, unknowns = plane.system, np.append(present, [len(point) - 2, len(point) - 1])
    sizes = np.maximum(np.abs(point), plane.floor[:-1])[unknowns]

    def moved(shares: Vector) -> Vector:
        there = point.copy()
        there[unknowns] += (shares - 1) * sizes
        return there

    def misses(shares: Vector) -> Vector:
        values = np.linalg.eigvals(system.jacobian(moved(shares))[np.ix_(present, present)]) / rate
        first, second = values[np.abs(values).argsort()[:2]]
        spectral = (first + second).real - trace / rate, (first * second).real + (k / rate) ** 2
        return np.append(system.rates(moved(shares))[present] / sizes[:-2] / rate, spectral)

    rate = k / math.sqrt(amplitude)
    try:
        found = root(misses, np.ones(len(unknowns)), tol=tolerances.POLISHED)
    except np.linalg.LinAlgError:
        return None
    return moved(found.x) if np.abs(found.fun).max() < tolerances.NEAR_SINGULAR * amplitude else None
