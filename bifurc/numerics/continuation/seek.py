"""Equilibria from far-off guesses. Several methods take turns, since each reaches roots that the others miss."""

import math

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics import tolerances
from bifurc.numerics.abreast import ABREAST
from bifurc.numerics.continuation.corrector import NOISE, Walk, correct, distance, length, measure, monitor
from bifurc.numerics.continuation.equilibria import MODULUS, Equilibria, held_step
from bifurc.numerics.continuation.hunt import (
    ARRIVED,
    FREEDOM,
    HUNTING,
    IDLE,
    STATE,
    Hunt,
    advance,
    begin,
    hand_over,
    prepare,
)
from bifurc.numerics.field import evaluate
from bifurc.numerics.kernel import entry, inlined, kernel

# What became of a guess. At a singular root Newton's method is not quadratic. At a regular one it is, but a variable or
# an eigenvalue is about zero, or the root is far out, which calls for a closer look. A plain one needs none.
PLAIN, REGULAR, SINGULAR, LOST = range(4)
# The factor on a run's pace after a step that fails, and the least after one that does not.
AFTER_FAILURE, FASTEST_FALL = 4, 0.3


@entry
def seek(
    hunt: Hunt,
    problem: Equilibria,
    walk: Walk,
    guesses: Matrix,
    first: int,
    rows: Matrix,
    outcomes: Indices,
    work: float,
) -> tuple[int, int]:
    """Fill a row and an outcome for each guess from the `first` on that is not lost, until this much `work` is done.

    Returns the number of the first guess that is left, and that of the rows. A root is lost too if it lies outside the
    walk's bounds, or clearly on a smaller face.
    """
    unknowns, until, taken, found = len(problem.present), problem.work[0] + work, first, 0
    prepare(hunt, problem)
    while True:
        busy = 0
        for lane in range(ABREAST):
            if hunt.lanes[STATE, lane] == ARRIVED:
                hand_over(hunt, unknowns, lane, walk, rows[found])
                found += _keep(hunt, problem, walk, lane, rows[: found + 1], outcomes)
                hunt.lanes[STATE, lane] = IDLE
            if hunt.lanes[STATE, lane] == IDLE and taken < len(guesses) and problem.work[0] < until:
                begin(hunt, unknowns, lane, guesses[taken], taken)
                taken += 1
            busy += hunt.lanes[STATE, lane] == HUNTING
        if not busy:
            return taken, found
        advance(hunt, problem, walk)


@inlined
def _keep(hunt: Hunt, problem: Equilibria, walk: Walk, lane: int, rows: Matrix, outcomes: Indices) -> bool:
    """Complete the last of `rows`, at which a lane has arrived. Returns whether it is worth keeping."""
    last = len(rows) - 1
    row = rows[last]
    _back_into_domain(problem, walk, row)
    measure(walk, row)
    twin = _twin(walk, row, rows[:last], outcomes) if hunt.lanes[FREEDOM, lane] == 0 else -1
    if twin < 0:
        outcomes[last] = _polish(problem, walk, row, hunt.typical)
        return bool(outcomes[last] != LOST)
    for i in range(len(row)):
        row[i] = rows[twin, i]
    outcomes[last] = PLAIN
    # How often a curve is reached says whether others may have been missed.
    return bool(hunt.typical[-1] > 0)


@entry
def settle(
    problem: Equilibria, walk: Walk, row: Vector, pace: float, slowest: float, stride: float, steps: int
) -> float:
    """Follow the flow from the row's point by implicit Euler steps that grow, and so end near an attractor.

    Each step changes the point by about `stride`. The pace is one over the step's length. Returns it after so many
    `steps`, or once the point is at rest, when it is below `slowest`.

    This is Kelley and Keyes's pseudo-transient continuation. Growth is stepped explicitly, so that long steps do not
    make an equilibrium that can be invaded look stable. A run in long strides also keeps a trace of every population.
    """
    for _ in range(steps):
        evaluate(problem.field, row)
        _hold_parameter(walk, row)
        for i in problem.present:
            growth = problem.field.outputs[i] / row[i] if row[i] > 0 and walk.lower[i] > -walk.floor[i] else 0.0
            problem.shift[i] = pace + min(max(growth, 0.0), abs(problem.field.jacobian[i, i]))
        change = length(walk.size, walk.correction) if abs(held_step(problem, walk, row)) == 1 else math.inf
        if not change < 2 * stride:
            pace *= AFTER_FAILURE
            continue
        _move(walk, row)
        for i in problem.present:
            if walk.lower[i] > -walk.floor[i]:
                row[i] = max(row[i], tolerances.VANISHING * walk.floor[i] if stride > tolerances.SHORT_STRIDE else 0.0)
        if pace < slowest and change < tolerances.AT_REST:
            return pace
        pace *= max(change / stride, FASTEST_FALL)
    return max(pace, slowest)


@inlined
def _hold_parameter(walk: Walk, row: Vector) -> None:
    measure(walk, row)
    for i in range(len(walk.size)):
        walk.border[i] = 1.0 if i == len(walk.size) - 1 else 0.0


@kernel
def _back_into_domain(problem: Equilibria, walk: Walk, row: Vector) -> None:
    """Newton's method overshoots a root at the edge of the domain, as of (1 - x)^1.3 at 1. Bisect to that edge."""
    taken = 1.0
    for halving in range(tolerances.HALVINGS):
        evaluate(problem.field, row)
        total = 0.0
        for i in problem.present:
            total += problem.field.outputs[i]
        if halving == 0 and not math.isnan(total):
            return
        taken /= 2
        for i in range(len(walk.size)):
            row[i] += (-taken if math.isnan(total) else taken) * walk.correction[i]


@inlined
def _move(walk: Walk, row: Vector) -> None:
    """Apply the correction, but stop short of the bounds."""
    reach = 1 - tolerances.KEPT_DISTANCE
    for i in range(len(walk.size)):
        row[i] += min(max(walk.correction[i], reach * (walk.lower[i] - row[i])), reach * (walk.upper[i] - row[i]))


@kernel
def _twin(walk: Walk, row: Vector, rows: Matrix, outcomes: Indices) -> int:
    """Guesses at one value of the parameter mostly reach the same root. Returns an earlier row that has it, or -1."""
    last = len(walk.size) - 1
    for k in range(len(rows)):
        is_level = abs(rows[k, last] - row[last]) <= tolerances.ON_BOUND * walk.size[last]
        if is_level and outcomes[k] == PLAIN and distance(walk.size, row, rows[k]) < tolerances.CONVERGED:
            return k
    return -1


@kernel
def _polish(problem: Equilibria, walk: Walk, row: Vector, typical: Vector) -> int:
    """Exact Newton, across the border that the hunt ended with."""
    if _any_absent(problem.factors, walk, row, tolerances.ABSENT):
        return LOST
    measure(walk, row)
    moved = correct(problem, walk, row, tolerances.POLISHED)
    regular = math.isfinite(moved)
    if regular and moved > tolerances.LEFT_BEHIND:
        return LOST
    for i in range(len(walk.size)):
        if not regular:
            row[i] = walk.guess[i]
        if not walk.lower[i] <= row[i] <= walk.upper[i]:
            return LOST
    if _any_absent(problem.factors, walk, row, tolerances.ABSENT if regular else tolerances.SAME_SINGULAR):
        return LOST
    if not monitor(problem, walk, row):
        return LOST
    is_plain = row[2 * len(walk.size) + MODULUS] > row[2 * len(walk.size) + NOISE]
    for i in problem.present:
        is_plain = is_plain and tolerances.ABSENT * walk.floor[i] < abs(row[i]) <= tolerances.REMOTE * typical[i]
    return SINGULAR if not regular else PLAIN if is_plain else REGULAR


@inlined
def _any_absent(variables: Indices, walk: Walk, row: Vector, tolerance: float) -> bool:
    absent = False
    for i in variables:
        absent = absent or abs(row[i]) <= tolerance * walk.floor[i]
    return absent
