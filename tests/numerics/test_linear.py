"""The compiled linear algebra, against LAPACK."""

import numpy as np
import pytest
from numba import njit

from bifurc.numerics.abreast import ABREAST, put
from bifurc.numerics.linear import banded
from bifurc.numerics.linear.eigenvalues import eigenvalues, new_spectrum
from bifurc.numerics.linear.elimination import solve
from bifurc.numerics.linear.sparse import solve_abreast
from bifurc.numerics.spectra.damping import damps_all_but


@njit
def call_solve(matrix, size, width):
    return solve(matrix, size, width)


@njit
def call_eigenvalues(spectrum, size):
    return eigenvalues(spectrum, size)


def spectrum_of(matrix):
    spectrum = new_spectrum(len(matrix))
    spectrum.matrix[:] = matrix
    assert call_eigenvalues(spectrum, len(matrix))
    return spectrum.real + 1j * spectrum.imaginary


def assert_same_set(found, expected, tolerance):
    gaps = np.abs(found[:, None] - expected)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < tolerance


def test_elimination_solves_badly_scaled_rows_and_knows_the_determinant_s_sign():
    random = np.random.default_rng(0)
    for size in [*range(1, 9), 25] * 10:
        matrix, solution = random.normal(size=(size, size)), random.normal(size=size)
        augmented = np.column_stack([matrix, matrix @ solution]) * 10 ** random.uniform(-12, 12, (size, 1))
        assert call_solve(augmented, size, size + 1) == np.sign(np.linalg.det(matrix))
        assert augmented[:, size] == pytest.approx(solution, abs=1e-12 * np.linalg.cond(matrix))


def test_elimination_tells_singular_from_undefined():
    assert call_solve(np.array([[1.0, 2, 1], [2, 4, 1]]), 2, 3) == 0
    assert np.isnan(call_solve(np.array([[1.0, np.inf, 1], [2, 4, 1]]), 2, 3))


def test_eigenvalues_do_not_depend_on_units():
    random = np.random.default_rng(0)
    for size in [*range(1, 9), 20, 40] * 20:
        matrix, units = random.normal(size=(size, size)), 10 ** random.uniform(-9, 9, size)
        assert_same_set(spectrum_of(matrix * units / units[:, None]), np.linalg.eigvals(matrix), 1e-10)


@pytest.mark.parametrize("size", range(2, 9))
def test_a_cyclic_matrix_has_the_roots_of_unity(size):
    roots = np.exp(2j * np.pi * np.arange(size) / size)
    assert_same_set(spectrum_of(np.roll(np.eye(size), 1, axis=0)), roots, 1e-13)


@njit
def solve_banded(band, matrix, members, width, vector):
    size = len(members)
    banded.load(band, matrix, members, width)
    for k in range(size):
        band.border[k], band.rows[k, banded.LAST] = matrix[size, k], matrix[k, size]
    band.rows[size, banded.LAST] = matrix[size, size]
    sign = banded.factorise(band, size, width)
    banded.substitute(band, size, width, vector)
    return sign


@pytest.mark.parametrize("seed", range(12))
def test_a_bordered_band_is_solved_even_where_the_band_alone_is_singular(seed):
    random = np.random.default_rng(seed)
    size, width = int(random.integers(5, 40)), int(random.integers(1, 5))
    matrix, vector = random.normal(size=(size + 1, size + 1)), random.normal(size=size + 1)
    matrix[:size, :size] = np.triu(np.tril(matrix[:size, :size], width), -width)
    matrix[:size, random.integers(size)] *= seed % 2
    solution = vector.copy()
    sign = solve_banded(banded.new_band(size + 2, 6), matrix, np.arange(size), width, solution)
    assert sign == np.sign(np.linalg.det(matrix))
    assert solution == pytest.approx(np.linalg.solve(matrix, vector), rel=1e-7)


@njit
def call_solve_abreast(matrix, size, width, sides, filled, pivots):
    put(pivots, 0, solve_abreast(matrix, size, width, sides, filled))


def solved_abreast(matrices, sides, width):
    """Each has the lanes as its first axis. Returns the solutions, and the smallest pivots."""
    size = matrices.shape[1]
    packed, pivots = np.zeros((size * (size + 1), ABREAST)), np.zeros((1, ABREAST))
    for r, c in np.argwhere(matrices.any(axis=0)):
        packed[r * min(size, 3 * width) + c] = matrices[:, r, c]
    solutions = sides.reshape(ABREAST, -1).T.copy()
    call_solve_abreast(packed, size, width, solutions, np.zeros(size, dtype=np.int64), pivots)
    return solutions.T.reshape(sides.shape), pivots[0]


@pytest.mark.parametrize(("size", "width"), [(1, 1), (2, 2), (5, 5), (12, 12), (30, 1), (30, 4)])
def test_matrices_abreast_are_solved_each_with_its_own_pivots(size, width):
    random = np.random.default_rng(size)
    distances = np.abs(np.subtract.outer(range(size), range(size)))
    shared_zeros = (distances > width) | ((distances > 1) & (random.random((size, size)) < 0.5))
    matrices = np.where(shared_zeros, 0, random.normal(size=(ABREAST, size, size)))
    # Half of the lanes cannot do without a swap.
    matrices[::2, 0, 0] *= size == 1
    solutions = random.normal(size=(ABREAST, size, 2))
    found, _ = solved_abreast(matrices, matrices @ solutions, width)
    assert (np.abs(found - solutions).max(axis=(1, 2)) < 1e-12 * np.linalg.cond(matrices)).all()


def test_a_singular_or_undefined_lane_does_not_spoil_the_others():
    matrices = np.tile([[1.0, 2], [3, 4]], (ABREAST, 1, 1))
    matrices[0], matrices[1, 1, 0] = [[1, 2], [2, 4]], np.nan
    found, pivots = solved_abreast(matrices, np.tile(np.eye(2), (ABREAST, 1, 1)), 2)
    assert pivots[0] == 0
    assert found[2:] == pytest.approx(np.tile([[-2, 1], [1.5, -0.5]], (ABREAST - 2, 1, 1)))


@njit
def call_damps_all_but(unstable, band, matrix, members, rates, basis):
    return damps_all_but(unstable, band, matrix, members, 2, rates, basis)


def test_damping_never_allows_fewer_unstable_modes_than_there_are():
    random, size, confirmed = np.random.default_rng(0), 60, 0
    near = np.abs(np.subtract.outer(range(size), range(size))) <= 2
    for trial in range(40):
        coupling = near * random.normal(size=(size, size))
        # Every other matrix has real eigenvalues, and units that span six decades.
        units = 10 ** random.uniform(-3, 3, size) if trial % 2 else np.ones(size)
        matrix = (coupling + coupling.T * (trial % 2)) * units / units[:, None]
        parts = np.sort(np.linalg.eigvals(matrix).real)[::-1]
        matrix -= (parts[trial % 3] + 10 ** random.uniform(-8, -1) * random.choice([-1, 1])) * np.eye(size)
        values = np.linalg.eigvals(matrix)
        count, rates = (values.real > 0).sum(), (np.abs(values[values.real < 0]).min(), np.abs(values).max())
        room = banded.new_band(size, 2), matrix, np.arange(size), rates, np.zeros((count + 3, size + 1))
        assert not any(call_damps_all_but(fewer, *room) for fewer in range(count))
        confirmed += trial % 2 and call_damps_all_but(count, *room)
    assert confirmed == 20
