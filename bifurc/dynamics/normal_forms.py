"""Normal form coefficients from exact derivatives.

The formulas are those of Kuznetsov, "Elements of Applied Bifurcation Theory", sections 5.4 and 10.2. For the sign of
the quadratic one see also Castillo-Chavez and Song, "Dynamical models of tuberculosis and their applications".
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bifurc.dynamics.system import System
from bifurc.expressions.logarithms import gains
from bifurc.numerics.kernel import Indices, Matrix, Vector
from bifurc.numerics.tolerances import DEGENERATE

Array = NDArray[Any]
# Inverse iteration takes a shift beside the eigenvalue, by this fraction of the distance to the others.
BESIDE = 1e-7


class Crossing(NamedTuple):
    """Along the null vector, u' = slope * s * u + quadratic * u^2 + cubic * u^3, where s runs along the known curve.

    A coefficient that cannot be told from zero is zero. The cubic one is worked out only if the quadratic one is zero.
    """

    # One row for each eigenvalue at zero. With more than one, all coefficients are given as zero.
    null_vectors: Matrix
    slope: float = 0.0
    quadratic: float = 0.0
    cubic: float = 0.0


class Hopf(NamedTuple):
    frequency: float
    # The first Lyapunov coefficient, for an eigenvector of length 1. Zero if it cannot be told from zero.
    lyapunov: float


@np.errstate(all="ignore")
def crossing(system: System, point: Vector, tangent: Vector, present: Indices, values: Array, count: int) -> Crossing:
    """The normal form within the variables `present`. Of their eigenvalues, the first `count` are critical."""
    jacobian, sizes = system.jacobian(point)[present][:, present], system.sizes(point)
    gap = np.abs(values[count:]).min(initial=system.scales.rate)
    rights, lefts = eigenvectors(jacobian, values[0].real + BESIDE * gap, sizes[present], count)
    nulls = _embedded(system, present, rights)
    for null in nulls:
        null /= max(null / sizes, key=abs)
    if len(nulls) > 1:
        return Crossing(nulls)
    (right,) = nulls
    left = _embedded(system, present, lefts[0])
    if not abs(left @ right) > DEGENERATE * (np.abs(left) @ np.abs(right)):
        return Crossing(nulls)
    left /= left @ right

    bend, along = system.form(point, right, right), system.form(point, right, tangent)
    slope, quadratic = float(left @ along), float(left @ bend) / 2
    # Terms that cancel along the null vector do not along a slightly different one.
    uncancelled = np.abs(left) @ np.abs(system.form(point, right, right * (2 + np.sin(np.arange(system.size)))))
    if abs(quadratic) > DEGENERATE * (uncancelled + abs(slope)):
        return Crossing(nulls, slope, quadratic)

    # The centre manifold's curvature: the regular part of the Jacobian balances the quadratic terms.
    bordered = np.block([[jacobian, right[present, None]], [left[None, present], np.zeros((1, 1))]])
    curvature = _embedded(system, present, -_solve(bordered, np.append(bend[present], 0))[:-1])
    terms = np.array([system.form(point, right, right, right), 3 * system.form(point, right, curvature)]) * left / 6
    cubic = float(terms.sum())
    return Crossing(nulls, slope, 0.0, cubic if abs(cubic) > DEGENERATE * (np.abs(terms).sum() + abs(slope)) else 0.0)


@np.errstate(all="ignore")
def hopf(system: System, point: Vector, values: Array) -> Hopf:
    """The normal form for the complex pair among the eigenvalues `values` that is nearest the imaginary axis."""
    jacobian, upper = system.jacobian(point)[:, : system.size], values[values.imag > 0]
    if not len(upper):
        return Hopf(0.0, 0.0)
    value = upper[(np.abs(upper.real) / upper.imag).argmin()]
    frequency = float(value.imag)
    (q,), (p,) = eigenvectors(jacobian, value + BESIDE * frequency, system.sizes(point), 1)
    q = q / np.linalg.norm(q * gains(point[: system.size], system.levels))
    p = p / (p @ q)

    steady = _solve(jacobian, system.form(point, q, q.conj()))
    doubled = _solve(2j * frequency * np.eye(system.size) - jacobian, system.form(point, q, q))
    parts = (
        system.form(point, q, q, q.conj()),
        -2 * system.form(point, q, steady),
        system.form(point, q.conj(), doubled),
    )
    terms = np.array(parts) * p
    total = float(terms.sum().real)
    return Hopf(frequency, total / (2 * frequency) if abs(total) > DEGENERATE**1.5 * np.abs(terms).sum() else 0.0)


def eigenvectors(matrix: Matrix, near: complex, sizes: Vector, count: int) -> tuple[Array, Array]:
    """Rows of right and of left vectors for the `count` eigenvalues nearest to `near`.

    Inverse iteration finds them however fast the other variables are, which QR does not.
    """
    shifted = (matrix - near * np.eye(len(matrix))) * sizes / sizes[:, None]
    rows = np.abs(shifted).max(axis=1)
    inverse = _solve(shifted / rows[:, None], np.diag(rows.min() / rows))
    right = left = np.sin(np.outer(np.arange(2, len(matrix) + 2), np.arange(1, count + 1)) ** 1.5)
    for _ in range(2):
        right, left = _orthonormal(inverse @ right), _orthonormal(inverse.T @ left)
    return right.T * sizes, left.T / sizes


def _orthonormal(columns: Array) -> Array:
    return columns / (np.abs(columns).max() or 1) if columns.shape[1] == 1 else np.linalg.qr(columns)[0]


def _embedded(system: System, present: Indices, vectors: Matrix) -> Matrix:
    whole = np.zeros((*vectors.shape[:-1], system.size))
    whole[..., present] = vectors
    return whole


def _solve(matrix: Array, right_side: Array) -> Array:
    """The solution, or zeros where the matrix is singular because another eigenvalue is critical too."""
    try:
        return np.asarray(np.linalg.solve(matrix, right_side))
    except np.linalg.LinAlgError:
        return np.zeros_like(right_side)
