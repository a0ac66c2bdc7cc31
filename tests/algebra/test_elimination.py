"""Polynomial systems whose solutions were planted."""

import math
from itertools import product

import numpy as np
import pytest
from flint import fmpq, fmpq_mpoly_ctx

from bifurc.algebra.algebraic import real_solutions
from bifurc.algebra.closed_form import closed_form
from bifurc.algebra.elimination import Component

RING = fmpq_mpoly_ctx.get(("g", 4), "lex")
X, Y, Z, _ = RING.gens()


def solved(equations, box=None, nonzero=()):
    count, box = len(equations), box or {}
    parts = Component(frozenset(range(count)), box, nonzero).solve(equations)
    found = [one for part in parts for one in real_solutions(part, RING, box)]
    return sorted(tuple(round(float(one.ball(index, 64)), 9) for index in range(count)) for one in found)


@pytest.mark.parametrize("seed", range(12))
def test_each_solution_is_found_once(seed):
    """In mixed coordinates each unknown solves a quadratic. The equations are then mixed too, so that none factors."""
    random, count = np.random.default_rng(seed), 2 + seed % 2
    mixing = np.eye(count, dtype=int) * 5 + random.integers(-2, 3, (count, count))
    squares = random.choice([2, 3, 4, 5, 7, 9], count).tolist()
    forms = [sum(int(weight) * x for weight, x in zip(row, (X, Y, Z), strict=False)) for row in mixing]
    plain = [form**2 - square for form, square in zip(forms, squares, strict=True)]
    equations = [plain[0], *(one + (X + int(random.integers(1, 4))) * plain[0] for one in plain[1:])]
    corners = product(*((-math.sqrt(square), math.sqrt(square)) for square in squares))
    expected = sorted(tuple(np.linalg.solve(mixing, corner).round(9)) for corner in corners)
    assert np.allclose(solved(equations), expected, atol=2e-9)


def test_a_solution_where_the_pivot_vanishes_is_kept():
    assert solved([X * Y - Y, X + Y - 3]) == [(1, 2), (3, 0)]


def test_poles_and_the_box_rule_solutions_out():
    equations = [X**2 + Y**2 - 25, X * Y - 12]
    assert solved(equations) == [(-4, -3), (-3, -4), (3, 4), (4, 3)]
    assert solved(equations, {0: (fmpq(0), None)}, (Y - 3,)) == [(3, 4)]


def test_curves_that_touch_meet_once():
    assert solved([X**2 + Y**2 - 2, X * Y - 1]) == [(-1, -1), (1, 1)]


@pytest.mark.parametrize(
    ("polynomial", "value", "text"),
    [
        ([19, -470], 24.7, "470/19"),
        ([1500, -195, 4], 0.104, "(195 + sqrt(14025))/3000"),
        ([1, -2, -1], -0.41, "1 - sqrt(2)"),
        ([25, 0, -18], -0.85, "-3*sqrt(2)/5"),
        ([10**6, -2000, -1], 0.0024, "(1 + sqrt(2))/1000"),
        ([1, 0, 0, -2], 1.26, None),
    ],
)
def test_closed_forms(polynomial, value, text):
    assert closed_form([str(number) for number in polynomial], value) == text
