"""Guesses at equilibria, spread over every size that the variables may have. They are the same on every run."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.dynamics.system import System

# Multiples of this spread evenly between 0 and 1, however many are taken.
GOLDEN = (5**0.5 - 1) / 2
# A third of the guesses are even up to the first multiple of the typical size, a third even in ratio within the second,
# and the rest within that times the spread.
EVEN_UP_TO, RATIO = 4, 30.0
# One guess in so many has its variables alike: each is a mixture of a shared draw and one of its own.
MANY, ALIKE_AMONG_FEW, ALIKE_AMONG_MANY, SHARED, OWN = 8, (5, 11), (2, 5), 0.9, 0.1
# The guesses whose parameter is at an end or even in ratio, and how far the even values move on each turn.
AT_LOW, AT_HIGH, IN_RATIO, SHIFT = slice(0, None, 7), slice(1, None, 7), slice(3, None, 5), 0.37
# Totals that share variables are met by scaling to each in turn, so many times.
_SCALINGS = 30


def guesses(space: Workspace, count: int, turn: int) -> Matrix:
    """`count` points within the bounds, other ones on each `turn`."""
    system = space.system
    typical, spread, _ = system.scales
    draws, points = _draws(count, system.size, turn), np.zeros((count, space.count))
    states = draws.multiples * typical[:, None]
    states[:, 2::3] *= np.exp(np.log(spread)[:, None] * draws.centred[:, 2::3])

    # Measure from a bound where there is one, and between two bounds spread every other guess evenly.
    for index, (low, high) in enumerate(zip(system.lower.tolist(), system.upper.tolist(), strict=True)):
        values = states[index]
        if low == -math.inf:
            values = draws.signs[index] * values if high == math.inf else high - values
        elif high < math.inf:
            is_even = (low + values >= high) | (draws.signs[index] < 0) | (low != 0)
            values = low + np.where(is_even, draws.uniform[index] * (high - low), values)
        elif low:
            values = low + values
        points[:, index] = values
    if system.spans:
        points[:, -1] = _parameter_values(space, count, turn)
    return points


def scattered(space: Workspace, points: Matrix, turn: int) -> Matrix:
    """Starts for runs: `points`, or values within a decade of the initial ones, scaled to the conserved totals."""
    system, starts = space.system, points.copy()
    states = starts[:, :-1]
    if system.compiled.starts:
        own = system.at_initial_state(starts[0])[:-1]
        near = np.where(own, own, system.scales.typical) * _draws(len(starts), system.size, turn).nearby
        np.copyto(states, near, where=(system.lower < near) & (near < system.upper))
    scale_to_totals(system, states, (space.low + space.high) / 2)
    return starts


def scale_to_totals(system: System, states: Matrix, value: float) -> None:
    """In place, for this value of the varied parameter. Where a total has weights of both signs, that cannot help.

    The clock of a seasonal model is tied too: to time zero.
    """
    system.reset_clock(states)
    totals = system.shares(dict.fromkeys(system.spans, value))
    for members, parts in [total for total in totals if (total[1] >= 0).all()] * _SCALINGS:
        sums = np.abs(states[:, members]) @ (1 / parts) if parts.all() else np.full(len(states), np.inf)
        states[:, members] = np.abs(states[:, members]) / np.where(sums > 0, sums, 1)[:, None]


class _Draws(NamedTuple):
    """A row for each variable: numbers from 0 to 1, the same from -1 to 1, signs, and multiples of the typical size."""

    uniform: Matrix
    centred: Matrix
    signs: Matrix
    multiples: Matrix
    # A row for each guess, of factors within a decade of 1.
    nearby: Matrix


@lru_cache(maxsize=32)
def _draws(count: int, size: int, turn: int) -> _Draws:
    random = np.random.default_rng(turn)
    uniform, signs = random.random((count, size)), random.choice([-1.0, 1.0], (count, size))
    # Equilibria of many like variables, such as patches or grid points, have them all large or all small together.
    for every in ALIKE_AMONG_FEW if size < MANY else ALIKE_AMONG_MANY:
        uniform[::every] = SHARED * random.random((len(uniform[::every]), 1)) + OWN * uniform[::every]
        signs[::every] = signs[::every, :1]
    centred = 2 * uniform - 1
    multiples = RATIO**centred
    multiples[::3] = EVEN_UP_TO * uniform[::3]
    return _Draws(uniform.T.copy(), centred.T.copy(), signs.T.copy(), multiples.T.copy(), 10**centred)


@lru_cache(maxsize=32)
def _evenly(count: int, turn: int) -> Vector:
    return (GOLDEN * np.arange(1, count + 1) + SHIFT * turn) % 1


def _parameter_values(space: Workspace, count: int, turn: int) -> Vector:
    """Every curve that enters the range does so at one of its ends. The other values are even, or even in ratio."""
    low, high, floor = space.low, space.high, space.parameter_floor
    evenly = _evenly(count, turn)
    values: Vector = low + (high - low) * evenly
    first, last = math.asinh(low / floor), math.asinh(high / floor)
    values[IN_RATIO] = floor * np.sinh(first + (last - first) * evenly[IN_RATIO])
    values[AT_LOW] = (low + space.walk.lower[-1]) / 2
    values[AT_HIGH] = (high + space.walk.upper[-1]) / 2
    return values
