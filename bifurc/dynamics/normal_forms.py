"""Normal form coefficients from exact derivatives.

The formulas are those of Kuznetsov, "Elements of Applied Bifurcation Theory", sections 5.4 and 10.2. For the sign of
the quadratic one see also Castillo-Chavez and Song, "Dynamical models of tuberculosis and their applications".
With delays they are as in Diekmann, van Gils, Verduyn Lunel and Walther, "Delay Equations", chapter X.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.tolerances import DEGENERATE

Array = NDArray[Any]
# Inverse iteration takes a shift beside the eigenvalue, by this fraction of the distance to the others.
BESIDE = 1e-7
# A Lyapunov coefficient this small beside its terms is zero. In a stiff model a true one can be little more.
CANCELLED = DEGENERATE**1.5


class Pasts(NamedTuple):
    """The past values that the rates use: the variable and the delay of each, and a column of slopes by it."""

    variables: Indices
    lags: Vector
    slopes: Matrix
    # As `Expansion.form`, along directions that have an entry for each variable and then for each past.
    form: Callable[..., Array]


class Expansion(NamedTuple):
    """The rates about one point."""

    jacobian: Matrix
    # The exact second or third derivative along two or three directions, which may be complex. A direction has an entry
    # for each variable, or for each coordinate.
    form: Callable[..., Array]
    # The size of each coordinate, the derivative of its variable by it, and the model's natural rate.
    sizes: Vector
    gains: Vector | float
    rate: float
    # With delays, the Jacobian and the form above are those of a change that has lasted for ever.
    pasts: Pasts | None = None

    def response(self, value: complex) -> Array:
        """The Jacobian for a change that grows as exp(value * t)."""
        return self.jacobian + self._by_pasts(np.expm1(-value * self.pasts.lags)) if self.pasts else self.jacobian

    def inertia(self, value: complex, vector: Array) -> Array:
        """The derivative of value - response(value), applied to a vector."""
        lags = self.pasts.lags if self.pasts else None
        return vector if lags is None else vector + self._by_pasts(lags * np.exp(-value * lags)) @ vector

    def with_pasts(self, value: complex, vector: Array) -> Array:
        """A direction for the form of the pasts, of a change that grows as exp(value * t)."""
        pasts = self.pasts
        return np.append(vector, vector[pasts.variables] * np.exp(-value * pasts.lags)) if pasts else vector

    def _by_pasts(self, factors: Array) -> Array:
        assert self.pasts
        return np.asarray((self.pasts.slopes * factors) @ np.eye(len(self.jacobian))[self.pasts.variables])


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
def crossing(near: Expansion, tangent: Vector, present: Indices, values: Array, count: int) -> Crossing:
    """The normal form within the variables `present`. Of their eigenvalues, the first `count` are critical."""
    jacobian, sizes = near.jacobian[present][:, present], near.sizes
    gap = np.abs(values[count:]).min(initial=near.rate)
    rights, lefts = eigenvectors(jacobian, values[0].real + BESIDE * gap, sizes[present], count)
    nulls = _embedded(near, present, rights)
    for null in nulls:
        null /= max(null / sizes, key=abs)
    if len(nulls) > 1:
        return Crossing(nulls)
    (right,) = nulls
    left = _embedded(near, present, lefts[0])
    inertia = near.inertia(0.0, right)
    if not abs(left @ inertia) > DEGENERATE * (np.abs(left) @ np.abs(inertia)):
        return Crossing(nulls)
    left /= left @ inertia

    bend, along = near.form(right, right), near.form(right, tangent)
    slope, quadratic = float(left @ along), float(left @ bend) / 2
    # Terms that cancel along the null vector do not along a slightly different one.
    uncancelled = np.abs(left) @ np.abs(near.form(right, right * (2 + np.sin(np.arange(len(sizes))))))
    if abs(quadratic) > DEGENERATE * (uncancelled + abs(slope)):
        return Crossing(nulls, slope, quadratic)

    # The centre manifold's curvature: the regular part of the Jacobian balances the quadratic terms.
    bordered = np.block([[jacobian, right[present, None]], [left[None, present], np.zeros((1, 1))]])
    curvature = _embedded(near, present, -_solve(bordered, np.append(bend[present], 0))[:-1])
    terms = np.array([near.form(right, right, right), 3 * near.form(right, curvature)]) * left / 6
    cubic = float(terms.sum())
    return Crossing(nulls, slope, 0.0, cubic if abs(cubic) > DEGENERATE * (np.abs(terms).sum() + abs(slope)) else 0.0)


@np.errstate(all="ignore")
def hopf(near: Expansion, values: Array) -> Hopf:
    """The normal form for the complex pair among the eigenvalues `values` that is nearest the imaginary axis."""
    jacobian, upper = near.jacobian, values[values.imag > 0]
    if not len(upper):
        return Hopf(0.0, 0.0)
    value = upper[(np.abs(upper.real) / upper.imag).argmin()]
    frequency = float(value.imag)
    (q,), (p,) = eigenvectors(near.response(value), value + BESIDE * frequency, near.sizes, 1)
    q = q / np.linalg.norm(q * near.gains)
    p = p / (p @ near.inertia(value, q))

    form, twice, q = (near.pasts or near).form, 2j * frequency, near.with_pasts(value, q)
    steady = near.with_pasts(0.0, _solve(jacobian, form(q, q.conj())))
    doubled = near.with_pasts(twice, -_solve(_less_diagonal(near.response(twice), twice), form(q, q)))
    parts = form(q, q, q.conj()), -2 * form(q, steady), form(q.conj(), doubled)
    return Hopf(frequency, _unless_cancelled(np.array(parts) * p) / (2 * frequency))


@np.errstate(all="ignore")
def doubling(near: Expansion, multipliers: Array) -> Hopf:
    """For the changes of a map with a multiplier of -1: the angle pi, and a coefficient that is negative if the doubled
    cycle is stable."""
    nearest = multipliers[np.abs(multipliers + 1).argmin()].real
    (q,), (p,) = eigenvectors(near.jacobian, nearest - 1 + BESIDE, near.sizes, 1)
    q = q / np.linalg.norm(q * near.gains)
    parts = near.form(q, q, q), -3 * near.form(q, _solve(near.jacobian, near.form(q, q)))
    return Hopf(np.pi, _unless_cancelled(np.array(parts) * p / (p @ q) / -6))


@np.errstate(all="ignore")
def torus(near: Expansion, multipliers: Array) -> Hopf:
    """For the changes of a map: the angle of the complex multiplier nearest the unit circle, and a coefficient that is
    negative if the invariant circle is stable."""
    jacobian, upper = near.jacobian, multipliers[multipliers.imag > 0]
    if not len(upper):
        return Hopf(0.0, 0.0)
    value = upper[np.abs(np.abs(upper) - 1).argmin()]
    (q,), (p,) = eigenvectors(jacobian, value - 1 + BESIDE * value.imag, near.sizes, 1)
    q = q / np.linalg.norm(q * near.gains)
    steady = _solve(jacobian, near.form(q, q.conj()))
    doubled = -_solve(_less_diagonal(jacobian, value**2 - 1), near.form(q, q))
    parts = near.form(q, q, q.conj()), -2 * near.form(q, steady), near.form(q.conj(), doubled)
    return Hopf(float(np.angle(value)), _unless_cancelled(np.array(parts) * p / (p @ q) / (2 * value)))


def _unless_cancelled(terms: Array) -> float:
    total = float(terms.sum().real)
    return total if abs(total) > CANCELLED * np.abs(terms).sum() else 0.0


def eigenvectors(matrix: Matrix, target: complex, sizes: Vector, count: int) -> tuple[Array, Array]:
    """Rows of right and of left vectors for the `count` eigenvalues nearest to `target`.

    Inverse iteration finds them however fast the other variables are, which QR does not.
    """
    shifted = _less_diagonal(matrix, target) * (sizes / sizes[:, None])
    rows = np.abs(shifted).max(axis=1)
    weights = (rows.min() / rows)[:, None]
    factorise, substitute = get_lapack_funcs(("getrf", "getrs"), (shifted,))
    *factors, is_singular = factorise(shifted / rows[:, None])
    right = left = _irregular(len(matrix), count)
    if is_singular:
        return 0 * right.T, 0 * left.T
    for _ in range(2):
        right = _orthonormal(substitute(*factors, weights * right)[0])
        left = _orthonormal(weights * substitute(*factors, left, trans=1)[0])
    return right.T * sizes, left.T / sizes


@lru_cache(maxsize=64)
def _irregular(size: int, count: int) -> Matrix:
    """Columns of numbers between -1 and 1."""
    return np.asarray(np.sin(np.outer(np.arange(2, size + 2), np.arange(1, count + 1)) ** 1.5))


def _less_diagonal(matrix: Array, value: complex) -> Array:
    shifted = np.array(matrix, dtype=np.result_type(matrix, value), order="C")
    shifted.ravel()[:: len(matrix) + 1] -= value
    return shifted


def _orthonormal(columns: Array) -> Array:
    return columns / (np.abs(columns).max() or 1) if columns.shape[1] == 1 else np.linalg.qr(columns)[0]


def _embedded(near: Expansion, present: Indices, vectors: Matrix) -> Matrix:
    whole = np.zeros((*vectors.shape[:-1], len(near.sizes)))
    whole[..., present] = vectors
    return whole


def _solve(matrix: Array, right_side: Array) -> Array:
    """The solution, or zeros where the matrix is singular because another eigenvalue is critical too."""
    *_, solution, is_singular = get_lapack_funcs("gesv", (matrix, right_side))(matrix, right_side)
    return np.zeros_like(right_side) if is_singular else np.asarray(solution)
