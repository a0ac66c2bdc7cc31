"""The values of the parameter, and the states, from which trajectories are started. They are the same on every run."""

from collections.abc import Sequence

import numpy as np

from bifurc.drivers.workspace import Workspace
from bifurc.numerics.kernel import Vector
from bifurc.search.guesses import guesses

# So many values are spread evenly, and so many evenly in ratio where the range spans more than this factor.
EVEN, IN_RATIO, WIDE = 32, 8, 20.0
# Where in a regime, or in its share of the range, a value lies: near the middle, and at no round number.
MIDDLE = 0.47
# The equations are often degenerate at a round value, so the ends are tried this far inside, in the parameter's size.
INSIDE = 1e-4
# A start beside an equilibrium is away from it by between these shares of each variable's size.
NEAREST, FURTHEST = 0.03, 3.0
# Totals that share variables are met roughly after so many rounds of scaling.
SCALINGS = 8
_GOLDEN = (5**0.5 - 1) / 2


def chief_values(space: Workspace) -> list[float]:
    """The model's own value, and the ends of the range. Near zero, a rate would make the cycles ever slower."""
    (parameter,) = space.system.spans
    low, high = (
        end + side * (INSIDE if end else 1) * space.parameter_size(end)
        for end, side in ((space.low, 1), (space.high, -1))
    )
    own = space.system.model.parameters[parameter]
    return [*[float(own)] * (low < own < high), high, low]


def spread_values(space: Workspace) -> list[float]:
    """In an order in which the first few already cover the range."""
    shares = (_GOLDEN * np.arange(1, EVEN + 1)) % 1
    values = space.low + (space.high - space.low) * (shares.argsort().argsort() + MIDDLE) / EVEN
    least, most = sorted(max(abs(end), space.walk.floor[-1]) for end in (space.low, space.high))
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
    scattered = random.permutation(guesses(space, count, turn)[:, :-1])
    for number in range(count - len(starts)):
        state = scattered[number]
        if centres and number % 2 == 0:
            centre, stable = centres[(number // 2 + turn * (turn % 2)) % len(centres)]
            reach = NEAREST if number == 0 and not stable else NEAREST * (FURTHEST / NEAREST) ** random.random()
            state = _beside(space, centre, reach * random.normal(size=len(typical)))
        starts.append(_with_totals(space, state, value))
    return starts


def _beside(space: Workspace, centre: Vector, shares: Vector) -> Vector:
    """A move that would cross a bound covers part of the way to it."""
    system = space.system
    moves = shares * np.where(centre == 0, system.scales.typical, np.maximum(np.abs(centre), space.walk.floor[:-1]))
    moves = np.where(centre <= system.lower, np.abs(moves), moves)
    room = np.where(moves > 0, system.upper - centre, centre - system.lower)
    return np.asarray(centre + moves / (1 + np.abs(moves) / np.maximum(room, np.finfo(float).tiny)))


def _with_totals(space: Workspace, state: Vector, value: float) -> Vector:
    """Scaled to each conserved total in turn. What is left is made up in the run, at the cost of one variable alone."""
    system = space.system
    if not system.laws:
        return state
    inputs = system.inputs_at(np.append(state, value))[: system.size + len(system.model.parameters)]
    shares = np.split(system.structure.shares(inputs), np.cumsum([len(law.weights) for law in system.laws]))
    sums = [(list(law.weights), share) for law, share in zip(system.laws, shares, strict=False) if (share > 0).all()]
    state = state.copy()
    for members, share in sums * (1 if len(sums) == 1 else SCALINGS):
        state[members] = np.abs(state[members]) / (np.abs(state[members]) / share).sum()
    return state
