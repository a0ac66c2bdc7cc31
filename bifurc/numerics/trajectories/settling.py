"""Many runs, each followed until it reaches a known attractor, comes to rest, or is lost."""

import math

import numpy as np
from numpy.typing import NDArray

from bifurc.arrays import Indices, Matrix, Vector
from bifurc.numerics.kernel import entry, inlined, kernel
from bifurc.numerics.record import Record
from bifurc.numerics.trajectories.stepping import (
    IS_STIFF,
    STEP,
    TIME,
    Runner,
    advance,
    attempt,
    choose_method,
    move_on,
    within_turn,
)

# The fate of a run is the number of its target, or one of these. A run that is RETURNING has a population that recovers
# from a depth that only a cycle of saddles leads to.
OPEN, RESTING, LOST, ESCAPED, NEGATIVE, RETURNING = range(-1, -7, -1)
# The shapes of targets.
POINT, SECTION, CLOUD, LINE = range(4)

# A cloud is held on a grid of so many cells along each of so many coordinates.
CELLS, CLOUD_AXES = 32, 3
# A step outside a cloud undoes this many inside it.
MISS = 8
STEPS_PER_CHOICE = 8
# Logarithms: of 1e-60, below which a falling population has died out, and of a depth that no cycle reaches.
SUNK, ABYSS = -138.0, -1e6
# At rest, a coordinate changes by less than this share in a step of the longest length.
STILL = 1e-4
# In a discrete model it changes by less than this share in one step.
UNMOVED = 1e-14
# Each refinement of a crossing about squares its error.
REFINEMENTS = 2


class Targets(Record):
    """For each, a box of coordinates. A run has arrived once it is in that of a POINT, or passes the level of a
    SECTION within its box, or has stayed in the marked cells of a CLOUD for long enough.

    A LINE has states in place of coordinates. A run must stay beside it for some time, within a box that moves along.
    """

    shapes: Indices
    lows: Matrix
    highs: Matrix
    # A section has one coordinate, and a cloud several.
    axes: NDArray[np.int64]
    # Of a section: its level, and the sign of the way in which it is passed.
    levels: Vector
    headings: Vector
    # Of a cloud: its cells, and the steps that a run must stay. At a line it must stay for that time.
    cells: NDArray[np.bool_]
    stays: Vector
    # Line k goes through states[starts[k]:starts[k + 1]]. An equilibrium is given twice.
    states: Matrix
    starts: Indices


@entry
def settle(
    runner: Runner, targets: Targets, runs: Matrix, fates: Indices, stayed: Matrix, steps: int, path: Matrix
) -> int:
    """Give each open run so many steps. If `path` has rows, they get the coordinates and the time after each.

    `stayed` counts each run's steps in each cloud, and has the time at which it came to each line.
    Returns the number of steps of the last run.
    """
    taken = 0
    for number in range(len(runs)):
        run, taken = runs[number], 0
        while taken < steps and fates[number] == OPEN:
            if taken % STEPS_PER_CHOICE == 0 and not runner.is_discrete:
                choose_method(runner, run)
                fates[number] = _line_reached(targets, runner.stepper.flow.point, run[TIME], stayed[number])
                if fates[number] != OPEN:
                    break
            fates[number] = _step(runner, targets, run, stayed[number])
            if len(path):
                for i in range(len(runner.node)):
                    path[taken, i] = run[i]
                path[taken, -1] = run[TIME]
            taken += 1
    return taken


@inlined
def _step(runner: Runner, targets: Targets, run: Vector, stayed: Vector) -> int:
    step, node = advance(runner, run), runner.node
    if step == 0:
        return LOST
    for i in range(len(node)):
        node[i] = runner.stepper.trial[i]
    fate = _ending(runner, run, step)
    for target in range(len(targets.shapes)):
        if targets.shapes[target] == LINE:
            continue
        if targets.shapes[target] == SECTION:
            arrived = _passes(runner, targets, target, run) and _hits(runner, targets, target, run, step)
        else:
            arrived = _is_in_box(runner, targets, target, node)
        if targets.shapes[target] == CLOUD:
            inside = arrived and targets.cells[target, _cell(runner, targets, target)]
            stayed[target] = stayed[target] + 1 if inside else max(stayed[target] - MISS, 0)
            arrived = stayed[target] >= targets.stays[target]
        if arrived:
            fate = target
            break
    move_on(runner, run, node)
    return fate


@inlined
def _ending(runner: Runner, run: Vector, step: float) -> int:
    stepper, node = runner.stepper, runner.node
    is_still, has_ended = not runner.is_discrete, True
    for i in range(len(node)):
        change, is_logarithm = node[i] - run[i], stepper.flow.logarithmic[i]
        if (node[i] if is_logarithm else abs(node[i])) > stepper.limits[i]:
            return ESCAPED
        if node[i] < runner.lowest[i]:
            return NEGATIVE
        if is_logarithm and run[i] < ABYSS and change > 0:
            return RETURNING
        if runner.is_discrete:
            has_ended &= abs(change) <= UNMOVED * abs(node[i]) or abs(node[i]) <= min(abs(run[i]), math.exp(SUNK))
        elif not (is_logarithm and node[i] < SUNK and change <= 0):
            has_ended = False
            is_still &= abs(change) <= STILL * (1.0 if is_logarithm else max(abs(node[i]), stepper.floors[i]))
    if has_ended or (is_still and abs(step) > stepper.longest):
        return RESTING
    # Growth that is slower than any power would go on until the time overflows.
    return LOST if abs(run[STEP]) > 1e200 else OPEN


@kernel
def _line_reached(targets: Targets, state: Vector, time: float, came: Vector) -> int:
    """This costs as much as several steps, so it is asked only when the method is chosen."""
    for target in range(len(targets.shapes)):
        if targets.shapes[target] != LINE:
            continue
        if not _is_beside(targets, target, state):
            came[target] = 0.0
        elif came[target] == 0:
            came[target] = time
        elif time - came[target] > targets.stays[target]:
            return target
    return OPEN


@inlined
def _is_beside(targets: Targets, target: int, state: Vector) -> bool:
    states, reaches = targets.states, targets.highs[target]
    for row in range(targets.starts[target], targets.starts[target + 1] - 1):
        # The first variable alone rules out most chords.
        early, late = states[row, 0] - state[0], states[row + 1, 0] - state[0]
        if min(early, late) > reaches[0] or max(early, late) < -reaches[0]:
            continue
        apart = along = length = 0.0
        for i in range(len(reaches)):
            offset, chord = (state[i] - states[row, i]) / reaches[i], (states[row + 1, i] - states[row, i]) / reaches[i]
            apart, along, length = apart + offset**2, along + offset * chord, length + chord**2
        share = min(max(along / length, 0.0), 1.0) if length > 0 else 0.0
        if apart - 2 * share * along + share**2 * length < 1:
            return True
    return False


@inlined
def _is_in_box(runner: Runner, targets: Targets, target: int, node: Vector) -> bool:
    for i in range(len(node)):
        low = targets.lows[target, i]
        if not low <= within_turn(node[i], low, runner.turns[i]) <= targets.highs[target, i]:
            return False
    return True


@inlined
def _cell(runner: Runner, targets: Targets, target: int) -> int:
    cell = 0
    for i in targets.axes[target]:
        low, high = targets.lows[target, i], targets.highs[target, i]
        share = (within_turn(runner.node[i], low, runner.turns[i]) - low) / (high - low)
        cell = cell * CELLS + min(int(share * CELLS), CELLS - 1)
    return cell


@inlined
def _short_of(runner: Runner, targets: Targets, target: int, run: Vector) -> float:
    """How far `run` has to go to the level of a section."""
    axis = targets.axes[target, 0]
    return within_turn(targets.levels[target] - run[axis], -runner.turns[axis] / 2, runner.turns[axis])


@inlined
def _passes(runner: Runner, targets: Targets, target: int, run: Vector) -> bool:
    axis, heading = targets.axes[target, 0], targets.headings[target]
    return bool(0 < heading * _short_of(runner, targets, target, run) <= heading * (runner.node[axis] - run[axis]))


@kernel
def _hits(runner: Runner, targets: Targets, target: int, run: Vector, step: float) -> bool:
    """Whether the step crosses a section within its box. The chord is too coarse, so shorter steps find the place."""
    axis, node, trial = targets.axes[target, 0], runner.node, runner.stepper.trial
    short, whole = _short_of(runner, targets, target, run), node[axis] - run[axis]
    share = short / whole
    for _ in range(REFINEMENTS):
        attempt(runner, run, share * step, run[IS_STIFF] > 0)
        left = (short - (trial[axis] - run[axis])) / whole
        share += left
    for i in range(len(node)):
        trial[i] += left * (node[i] - run[i])
    return _is_in_box(runner, targets, target, trial)
