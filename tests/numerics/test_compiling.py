"""Kernels are compiled in a way of their own, and must do what the same Python does."""

import numpy as np
from numba import njit, types

from bifurc.numerics.abreast import ABREAST, any_of, get, put, where
from bifurc.numerics.kernel import kernel

RESOLVE = types.BaseFunction.get_call_type


@kernel
def shuffle(cube, whole, strided, index):
    cube[index, -1, np.uint64(1)] = whole[index] + cube[-2, 0, index]
    whole[-index] = cube[0, index, 2]
    cube[1][index][-1] = strided[index] > 0
    strided[index] = cube[0, :, 1][index]


@njit
def call_shuffle(cube, whole, strided, index):
    shuffle(cube, whole, strided, index)


def test_entries_are_read_and_written_as_in_python():
    for index in (-2, -1, 0, 1):
        ours, theirs = ((np.arange(24.0).reshape(2, 3, 4) + 0.5, np.arange(5), np.arange(-4.0, 4)[::2]) for _ in "ab")
        call_shuffle(*ours, index)
        shuffle.py_func(*theirs, index)
        assert all(map(np.array_equal, ours, theirs))
    assert types.BaseFunction.get_call_type is RESOLVE


@njit
def mixed(rows):
    a, b, total = get(rows, 0), get(rows, 1), 0.0
    for k in range(3):
        total += k * a - b / 2
    put(rows, 2, where((a < b) & ~(abs(a) > 2), min(a, 0.5), max(-total, b)))
    return any_of(a > 3), any_of(a > 4)


def test_numbers_abreast_act_as_arrays_do():
    rows = np.zeros((3, ABREAST))
    rows[0], rows[1] = a, b = np.linspace(-3, 4, ABREAST), np.cos(np.arange(ABREAST))
    assert mixed(rows) == (True, False)
    expected = np.where((a < b) & (np.abs(a) <= 2), np.minimum(a, 0.5), np.maximum(1.5 * b - 3 * a, b))
    assert np.allclose(rows[2], expected, rtol=1e-15)
