"""Guesses at equilibria, spread over every size that the variables may have. They are the same on every run."""

from functools import lru_cache

import numpy as np

from bifurc.drivers.workspace import Workspace
from bifurc.numerics.kernel import Matrix, Vector

_GOLDEN = (5**0.5 - 1) / 2
# Totals that share variables are met by scaling to each in turn, so many times.
_SCALINGS = 30


def guesses(space: Workspace, count: int, turn: int) -> Matrix:
    """`count` points within the bounds, other ones on each `turn`."""
    system = space.system
    typical, spread, _ = system.scales
    uniform, signs = _draws(count, system.size, turn)
    states = np.empty((count, system.size))
    states[0::3] = 4 * uniform[0::3]
    states[1::3] = 30.0 ** (2 * uniform[1::3] - 1)
    states[2::3] = (30 * spread) ** (2 * uniform[2::3] - 1)
    states *= typical

    # Measure from a bound where there is one, and between two bounds spread every other guess evenly.
    below, above = np.isfinite(system.lower), np.isfinite(system.upper)
    states = np.where(below, system.lower + states, np.where(above, system.upper - states, signs * states))
    if (both := below & above).any():
        even = system.lower[both] + uniform[:, both] * (system.upper[both] - system.lower[both])
        crowded = (states[:, both] >= system.upper[both]) | (system.lower[both] != 0) | (signs[:, both] < 0)
        states[:, both] = np.where(crowded, even, states[:, both])
    return np.column_stack([states, _parameter_values(space, count, turn) if system.spans else np.zeros(count)])


def scattered(space: Workspace, points: Matrix, turn: int) -> Matrix:
    """Starts for runs: `points`, or values within a decade of the initial ones, scaled to the conserved totals."""
    system, starts = space.system, points.copy()
    states = starts[:, :-1]
    if system.model._starts:
        own = system.at_initial_state(starts[0])[:-1]
        near = np.where(own == 0, system.scales.typical, own) * 10 ** (
            2 * _draws(len(starts), system.size, turn)[0] - 1
        )
        states[:] = np.where((system.lower < near) & (near < system.upper), near, states)
    # Where a total has weights of both signs, scaling cannot help.
    totals = system.shares(dict.fromkeys(system.spans, (space.low + space.high) / 2))
    for members, parts in [total for total in totals if (total[1] >= 0).all()] * _SCALINGS:
        sums = np.abs(states[:, members]) @ (1 / parts) if parts.all() else np.full(len(states), np.inf)
        states[:, members] = np.abs(states[:, members]) / np.where(sums > 0, sums, 1)[:, None]
    return starts


@lru_cache(maxsize=32)
def _draws(count: int, size: int, turn: int) -> tuple[Matrix, Matrix]:
    random = np.random.default_rng(turn)
    uniform, signs = random.random((count, size)), random.choice([-1.0, 1.0], (count, size))
    # Equilibria of many like variables, such as patches or grid points, have them all large or all small together.
    for every in (5, 11) if size < 8 else (2, 5):
        uniform[::every] = 0.9 * random.random((len(uniform[::every]), 1)) + 0.1 * uniform[::every]
        signs[::every] = signs[::every, :1]
    return uniform, signs


def _parameter_values(space: Workspace, count: int, turn: int) -> Vector:
    """Every curve that enters the range does so at one of its ends. The other values are even, or even in ratio."""
    low, high, floor = space.low, space.high, space.walk.floor[-1]
    evenly = (_GOLDEN * np.arange(1, count + 1) + 0.37 * turn) % 1
    values: Vector = low + (high - low) * evenly
    first, last = np.arcsinh(np.array([low, high]) / floor)
    values[3::5] = floor * np.sinh(first + (last - first) * evenly[3::5])
    values[0::7] = (low + space.walk.lower[-1]) / 2
    values[1::7] = (high + space.walk.upper[-1]) / 2
    return values
