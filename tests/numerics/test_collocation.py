"""The kernels for cycles: their order of convergence, and their linear algebra against LAPACK."""

import itertools
import math

import numpy as np
import pytest
from numba import njit

import bifurc
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System
from bifurc.numerics.collocation.elimination import solve_intervals
from bifurc.numerics.collocation.meshes import GRADING
from bifurc.numerics.linear.chain import new_chain, solve_chain
from bifurc.numerics.linear.lanes import LANES
from bifurc.search.cycles.coordinates import coordinates_for
from bifurc.search.cycles.mesh import Loop, adapted, node_times
from bifurc.search.cycles.solver import Solver


def unit_circle(intervals, **more):
    """Any further variables follow x."""
    equations = {"x": "x*(a - x^2 - y^2) - y", "y": "y*(a - x^2 - y^2) + x", **more}
    space = Workspace(System(bifurc.Model(equations, {"a": 1}), {"a": (0, 2)}))
    durations = np.full(intervals, 2 * math.pi / intervals)
    times = node_times(durations)
    circle = np.column_stack([np.cos(times), np.sin(times), *[np.cos(times)] * len(more)])
    solver = Solver(space, coordinates_for(space, frozenset(range(len(equations))), circle, 1.0))
    return solver, solver.at_value(Loop(solver.coordinates.nodes(circle), durations), 1.0)


def errors_on_the_unit_circle(intervals, **more):
    """Of the period, and the largest of the radius."""
    _, orbit = unit_circle(intervals, **more)
    radii = np.hypot(*orbit.coordinates.states(orbit.loop.at(np.linspace(0, orbit.period, 2000))).T[:2])
    return np.array([abs(orbit.period - 2 * math.pi), np.abs(radii - 1).max()])


def test_the_period_converges_at_order_eight_and_the_orbit_at_least_at_order_five():
    period, radius = np.log2(errors_on_the_unit_circle(10) / errors_on_the_unit_circle(20))
    assert period == pytest.approx(8, abs=0.3)
    assert 4.8 < radius < 6.3


def test_with_a_very_fast_follower_the_period_converges_at_least_at_order_seven():
    coarse, fine = (errors_on_the_unit_circle(intervals, z="1e12*(x - z)") for intervals in (10, 20))
    assert (np.log2(coarse / fine) > [6.7, 4.8]).all()


def test_an_orbit_keeps_its_tangent_on_another_mesh():
    # The radius is the root of a, so it grows half as fast as a does.
    solver, orbit = unit_circle(20)
    durations = np.linspace(1, 3, 31)
    moved = solver.moved(orbit, durations * orbit.period / durations.sum())
    states, along = moved.coordinates.states(moved.loop.nodes), solver.parts(moved.tangent)[0] * moved.coordinates.units
    assert (moved.value, moved.period) == pytest.approx((1, 2 * math.pi), rel=1e-6)
    assert (states * along).sum(axis=1) / moved.tangent[-1] == pytest.approx(0.5, rel=1e-5)


def test_a_mesh_is_made_fine_where_the_error_is_large_and_graded_round_its_end():
    errors = np.full(40, 1e-12)
    errors[-1] = 4**5 * 1e-7
    durations = adapted(np.ones(40), errors, 1e-7)
    assert durations.sum() == pytest.approx(40)
    # The error falls as the fifth power of the duration, and no interval more than doubles at once.
    assert (durations[-1], durations.max()) == pytest.approx((1 / 4, GRADING), rel=0.15)
    assert (durations / np.roll(durations, 1)).max() == pytest.approx(GRADING, rel=0.15)


def test_lanes_solve_as_lapack_does_where_rows_must_change_places():
    solve, size = njit(lambda matrices, used: solve_intervals(matrices, 12, 15, used, 12)), 12
    systems = np.random.default_rng(0).normal(size=(LANES, size + 1, 15))
    systems[::2, range(size), range(size)] = 0
    for used in range(1, LANES + 1):
        matrices = systems.transpose(1, 2, 0).reshape(size + 1, -1).copy()
        sign, (left, right) = solve(matrices, used), np.split(systems[:used, :size], [size], axis=2)
        solutions = matrices.reshape(size + 1, 15, LANES).transpose(2, 0, 1)[:used, :size, size:]
        assert solutions == pytest.approx(np.linalg.solve(left, right), rel=1e-9)
        assert sign == np.sign(np.linalg.det(left)).prod()
    assert math.isnan(solve(np.zeros((size + 1, 15 * LANES)), 1))


def test_a_chain_is_solved_as_lapack_does_whatever_part_of_the_lanes_it_fills():
    solve, length = njit(lambda chain, twist: solve_chain(chain, twist)), 5
    for size, twist in itertools.product(range(2, 7), (1.0, -1.0)):
        chain, count = new_chain(length, size), length * size
        chain.links[:] = np.random.default_rng(size).normal(size=chain.links.shape)
        # The columns are y[0] to y[length], then p and r. The last row is the border.
        whole = np.zeros((count + 1, count + size + 2))
        for j, link in enumerate(chain.links):
            whole[np.ix_(np.r_[j * size : (j + 1) * size, -1], np.r_[j * size : (j + 2) * size, -2, -1])] += link
        whole[:, :size] += twist * whole[:, count:-2]
        kept = np.r_[:count, count + size]
        expected = np.linalg.solve(whole[:, kept], np.column_stack([whole[:, -1], np.arange(count + 1) == count]))
        solve(chain, twist)
        assert chain.solutions[:, kept] == pytest.approx(expected.T, rel=1e-9)
