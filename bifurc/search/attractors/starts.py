"""The box that starts are drawn from, and the starts themselves. They are the same on every run."""

import numpy as np

from bifurc.arrays import Flags, Matrix, Vector
from bifurc.drivers.workspace import Workspace
from bifurc.search.cycles.coordinates import turns_of
from bifurc.search.guesses import scale_to_totals

# The box reaches this share of its contents' width beyond them. Runs swing further about states of rest.
BEYOND_MOTION, BEYOND_REST = 0.25, 0.5
# A probe beside a state is away by between these shares of each variable's size. Others lie within so many decades.
BESIDE, DECADES = (0.01, 1.0), 2.0
# A population that a probe lacks is put at this share of its typical size.
TRACE = 1e-6
# A total is met to this share of its terms.
MET = 1e-9
MOST_DRAWS = 200


def box_around(space: Workspace, states: Matrix, moves: bool = False) -> Matrix:
    """The low and the high side of a box with round ends that holds `states`, and starts at zero where it can."""
    system, typical = space.system, space.system.scales.typical
    states = states if len(states) else np.array([-typical, typical])
    from_zero = system.lower >= 0
    low, high = np.where(from_zero, 0, states.min(axis=0)), states.max(axis=0)
    beyond = BEYOND_MOTION if moves else BEYOND_REST
    # Where all states agree there is no width to go by.
    narrow = high - low < TRACE * typical
    alone = len(np.unique(states, axis=0)) == 1
    room = np.where(narrow, np.maximum(np.abs(high), typical), (1 if alone else beyond) * (high - low))
    step = 10 ** np.floor(np.log10(high - low + room)) / 10
    box = np.array([np.floor((low - room) / step), np.ceil((high + room) / step)]) * step
    box = np.array([[float(f"{end:.12g}") for end in side] for side in box])
    # Each part of a total may hold all of it.
    most = np.full(system.size, np.inf)
    for members, shares in system.shares({}):
        if (shares > 0).all() and from_zero[members].all():
            most[members] = np.minimum(most[members], shares)
    box[1] = np.where(np.isfinite(most), most, box[1])
    whole = turns_of(space) > 0
    return np.where(whole, [system.lower, system.upper], np.clip(box, system.lower, system.upper))


def even_starts(space: Workspace, box: Matrix, count: int) -> Matrix:
    """Drawn evenly from the part of the box that has the conserved totals.

    If that is too small a part to hit, they are drawn from the whole box and scaled to the totals.
    """
    random, system = np.random.default_rng(0), space.system
    is_pivot, kept = np.isin(np.arange(system.size), [law.pivot for law in system.laws]), np.zeros((0, system.size))
    for _ in range(MOST_DRAWS):
        states, met = onto_totals(
            space, random.uniform(box[0], box[1], (count, system.size)), is_pivot.astype(float), 0.0
        )
        kept = np.concatenate([kept, states[met & ((box[0] <= states) & (states <= box[1])).all(axis=1)]])
        if len(kept) >= count:
            return kept[:count]
    return _feasible(space, random.uniform(box[0], box[1], (count, system.size)), 0.0)


def probes(space: Workspace, centres: Matrix, count: int, value: float, seed: int = 0) -> Matrix:
    """Starts that look for small basins: by turns beside one of `centres`, and anywhere within some decades."""
    system, random = space.system, np.random.default_rng(seed)
    typical, shape = system.scales.typical, (count, system.size)
    signs = np.where(system.lower >= 0, 1, random.choice([-1.0, 1.0], shape))
    states = signs * typical * 10 ** random.uniform(-DECADES, DECADES / 2, shape)
    if len(centres):
        near = np.resize(centres, shape)[: (count + 1) // 2]
        reach = np.geomspace(*BESIDE, len(near))[:, None] * random.normal(size=near.shape)
        moved = near + reach * np.where(near == 0, typical, np.maximum(np.abs(near), space.state_floor))
        states[::2] = np.where(system.lower >= 0, np.where(near > 0, near * np.exp(reach), np.abs(moved)), moved)
    inside = random.random(shape) * np.minimum(typical, system.upper - system.lower)
    states = np.where(states < system.lower, system.lower + inside, states)
    return _feasible(space, np.where(states > system.upper, system.upper - inside, states), value)


def own_starts(space: Workspace, value: float) -> Matrix:
    """Just beside the model's first initial state, if any. That state itself may be a rest that nothing reaches."""
    system = space.system
    if not system.compiled.starts:
        return np.zeros((0, system.size))
    state = system.at_initial_state(np.append(np.zeros(system.size), value))[:-1]
    nudge = BESIDE[0] * (2 + np.sin(np.arange(system.size))) * np.where(state == 0, system.scales.typical, state)
    return moved_to(space, (state + nudge / 10)[None], value)


def moved_to(space: Workspace, states: Matrix, value: float) -> Matrix:
    """As starts at this value: with its totals, and with a trace of each population that they lack."""
    system = space.system
    return _feasible(space, np.where((states == 0) & (system.lower == 0), TRACE * system.scales.typical, states), value)


def _feasible(space: Workspace, states: Matrix, value: float) -> Matrix:
    scale_to_totals(space.system, states, value)
    states, met = onto_totals(space, states, np.abs(states), value)
    return states[met]


def onto_totals(space: Workspace, states: Matrix, freedom: Matrix | Vector, value: float) -> tuple[Matrix, Flags]:
    """The nearest states with the model's totals, and whether each then has them with no negative population.

    A variable moves in proportion to its `freedom`.
    """
    system = space.system
    if not system.laws:
        return states, np.ones(len(states), dtype=bool)
    changes = dict.fromkeys(system.spans, value)
    inputs = system.equations.inputs_for({**system.model.parameters, **changes})
    weights, totals = np.zeros((len(system.laws), system.size)), np.zeros(len(system.laws))
    for row, (law, (members, shares)) in enumerate(zip(system.laws, system.shares(changes), strict=True)):
        weights[row, members] = system.equations.evaluator(law.weights.values())(inputs)
        totals[row] = shares[0] * weights[row, members[0]]
    moves = np.broadcast_to(freedom, states.shape)[:, :, None] * weights.T
    moved = states + (moves @ np.linalg.pinv(weights @ moves) @ (totals - states @ weights.T)[:, :, None])[:, :, 0]
    met = (np.abs(moved @ weights.T - totals) <= MET * (np.abs(moved) @ np.abs(weights.T))).all(axis=1)
    return moved, met & ((moved >= 0).all(axis=1) | (not system.model.nonnegative))
