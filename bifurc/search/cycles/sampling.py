"""The values of the parameter, and the states, from which trajectories are started. They are the same on every run."""

from collections.abc import Sequence

import numpy as np

from bifurc.arrays import Vector
from bifurc.drivers.workspace import Workspace
from bifurc.search.guesses import GOLDEN, guesses, scale_to_totals

# So many values are spread evenly, and so many evenly in ratio where the range spans more than this factor.
EVEN, IN_RATIO, WIDE = 32, 8, 20.0
# Where in a regime, or in its share of the range, a value lies: near the middle, and at no round number.
MIDDLE = 0.47
# The equations are often degenerate at a round value, so the ends are tried this far inside, in the parameter's size.
INSIDE = 1e-4
# A start beside an equilibrium is away from it by between these shares of each variable's size.
NEAREST, FURTHEST = 0.03, 3.0


def chief_values(space: Workspace) -> list[float]:
    """The model's own value, and the ends of the range. Near zero, a rate would make the cycles ever slower."""
    low, high = (
        end + side * (INSIDE if end else 1) * space.parameter_size(end)
        for end, side in ((space.low, 1), (space.high, -1))
    )
    own = space.system.model.parameters[space.system.parameter]
    return [*[float(own)] * (low < own < high), high, low]


def spread_values(space: Workspace) -> list[float]:
    """In an order in which the first few already cover the range."""
    shares = (GOLDEN * np.arange(1, EVEN + 1)) % 1
    values = space.low + (space.high - space.low) * (shares.argsort().argsort() + MIDDLE) / EVEN
    least, most = sorted(max(abs(end), space.parameter_floor) for end in (space.low, space.high))
    if space.low * space.high < 0 or most < WIDE * least:
        return list(values.tolist())
    ratios = (most / least / WIDE) ** shares[:IN_RATIO]
    return [*values.tolist(), *(np.sign(space.low + space.high) * least * ratios).tolist()]


def starts_at(
    space: Workspace, equilibria: Sequence[tuple[Vector, bool]], value: float, count: int, turn: int
) -> list[Vector]:
    """The model's initial state, and then by turns one beside an equilibrium and one anywhere: `count` in all."""
    system, model = space.system, space.system.model
    random, typical = np.random.default_rng(turn), system.scales.typical
    # A cycle most often surrounds an equilibrium that has many variables present, and is unstable.
    centres = sorted(equilibria, key=lambda one: (-np.count_nonzero(one[0]), one[1]))
    starts = [np.array([model.initial.get(name, 0.0) for name in model.variables])] if model.initial else []
    for start in starts:
        system.reset_clock(start)
    scattered = random.permutation(guesses(space, count, turn)[:, :-1])
    for number in range(count - len(starts)):
        state = scattered[number]
        if centres and number % 2 == 0:
            centre, stable = centres[(number // 2 + turn * (turn % 2)) % len(centres)]
            reach = NEAREST if number == 0 and not stable else NEAREST * (FURTHEST / NEAREST) ** random.random()
            state = _beside(space, centre, reach * random.normal(size=len(typical)))
        scale_to_totals(system, state[None], value)
        starts.append(state)
    return starts


def _beside(space: Workspace, centre: Vector, shares: Vector) -> Vector:
    """A move that would cross a bound covers part of the way to it."""
    system = space.system
    moves = shares * np.where(centre == 0, system.scales.typical, np.maximum(np.abs(centre), space.state_floor))
    moves = np.where(centre <= system.lower, np.abs(moves), moves)
    room = np.where(moves > 0, system.upper - centre, centre - system.lower)
    return np.asarray(centre + moves / (1 + np.abs(moves) / np.maximum(room, np.finfo(float).tiny)))
