"""Lyapunov exponents, by repeated orthonormalisation (Benettin, Galgani, Giorgilli and Strelcyn, "Lyapunov
characteristic exponents for smooth dynamical systems and for Hamiltonian systems").

Each direction is carried by a run just beside the main one that takes the very same step. That is the variational
equation to the order of the method, explicit or implicit, with no second derivatives. A discrete step has its
own Jacobian.
"""

import math

from bifurc.arrays import Matrix, Vector
from bifurc.numerics.kernel import entry, inlined
from bifurc.numerics.trajectories.stepping import IS_STIFF, Runner, advance, attempt, choose_method, move_on

# The distance of the runs beside the main one: about the root of the rounding error.
BESIDE = 1e-7
# So much of a direction is kept as it was, lest a very stiff step leave nothing of it.
KEPT = 1e-6
# The same for a discrete step, whose Jacobian may be singular. Its changes hold no smaller multiplier anyway.
LEAST_MULTIPLIER = 1e-14
# An implicit step damps a direction whose logarithm falls by more than this, but no longer at its true rate.
UNRESOLVED = -1.2


@entry
def stretch(runner: Runner, run: Vector, directions: Matrix, spare: Matrix, logs: Vector, steps: int) -> bool:
    """Add to `logs` the logarithm of each direction's growth over so many steps. False if the run is lost.

    `directions` has orthonormal rows. `spare` is room of its shape, with one row and one column more.
    """
    count, size = directions.shape
    node, trial, start, rates = runner.node, runner.stepper.trial, spare[count], spare[:, size]
    choose_method(runner, run)
    for k in range(count):
        rates[k] = _rate_along(runner.jacobian, directions[k])
    for _ in range(steps):
        step = advance(runner, run)
        if step == 0:
            return False
        for i in range(size):
            node[i] = trial[i]
        for k in range(count):
            if runner.is_discrete:
                _multiply(runner.jacobian, directions[k], spare[k])
                continue
            for i in range(size):
                start[i] = run[i] + BESIDE * directions[k, i]
            attempt(runner, start, step, run[IS_STIFF] > 0)
            for i in range(size):
                spare[k, i] = ((trial[i] - node[i]) / BESIDE + KEPT * directions[k, i]) / (1 + KEPT)
        move_on(runner, run, node)
        was_stiff = run[IS_STIFF] > 0
        choose_method(runner, run)
        for k in range(count):
            growth = math.log(_orthonormalise(directions, spare[k], k))
            before, rates[k] = rates[k], _rate_along(runner.jacobian, directions[k])
            is_unresolved = was_stiff and max(growth, step * before, step * rates[k]) < UNRESOLVED
            logs[k] += step * (before + rates[k]) / 2 if is_unresolved else growth
    return True


@inlined
def _multiply(changes: Matrix, direction: Vector, image: Vector) -> None:
    """By the Jacobian of a discrete step, from that of its changes."""
    for i in range(len(direction)):
        total = direction[i]
        for k in range(len(direction)):
            total += changes[i, k] * direction[k]
        image[i] = total + LEAST_MULTIPLIER * direction[i]


@inlined
def _orthonormalise(directions: Matrix, image: Vector, row: int) -> float:
    """Make this row the part of `image` that the earlier rows lack, and return that part's length."""
    size = directions.shape[1]
    for earlier in range(row):
        along = 0.0
        for i in range(size):
            along += directions[earlier, i] * image[i]
        for i in range(size):
            image[i] -= along * directions[earlier, i]
    square = 0.0
    for i in range(size):
        square += image[i] ** 2
    length = math.sqrt(square)
    for i in range(size):
        directions[row, i] = image[i] / length
    return length


@inlined
def _rate_along(jacobian: Matrix, direction: Vector) -> float:
    rate = 0.0
    for i in range(len(direction)):
        for k in range(len(direction)):
            rate += direction[i] * jacobian[i, k] * direction[k]
    return rate
