"""One step of a run: explicit where that is quicker, and by `rosenbrock` where the equations are stiff.
A discrete model has a step of its own.

The explicit method is that of Dormand and Prince, "A family of embedded Runge-Kutta formulae", of order 5.
"""

import math

import numpy as np

from bifurc.arrays import Matrix, Vector
from bifurc.numerics import rosenbrock
from bifurc.numerics.flow import evaluate_flow, set_coordinate
from bifurc.numerics.kernel import call, inlined, kernel
from bifurc.numerics.record import Record
from bifurc.numerics.rosenbrock import MOST_CHANGE, SAFETY, Stepper
from bifurc.numerics.tolerances import DEEPEST_LOGARITHM

# A run is a row: its coordinates, and then these. The step is negative for a run back in time.
STEP, TIME, IS_STIFF, WORK = range(-4, 0)
EXTRAS = 4

STAGES = 7
# Row k has the weights of the earlier slopes in the state at which slope k is taken. The last state ends the step.
IN_STATE = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
IN_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# The explicit method is stable while the step times the fastest rate is below 3.3. That rate is only estimated.
STIFF = 1.5
# A start can be far up an exponential wall, where only a step that is shorter by 1e100 will do.
MOST_REJECTIONS = 150
# A steady rotation has no error, and a step would grow to many turns. It is kept to this share of one.
MOST_TURNED = 1 / 24
# A discrete step is rounded down by an irregular share of this, and what overflows is held at the last number.
JITTER, GOLDEN, OVERFLOWN = 5e-16, (5**0.5 - 1) / 2, 1e200


class Runner(Record):
    # A step ends in its `trial`. In a discrete model its flow has every variable, in the model's order.
    stepper: Stepper
    # The address of the rates without their Jacobian, or of a discrete model's next values.
    rates_code: int
    is_discrete: bool
    # The work of an implicit step, if that of an explicit one is 1.
    implicit_work: float
    # The error allowed in an explicit step. The stepper has that of an implicit one.
    tolerance: float
    # A run ends below these coordinates.
    lowest: Vector
    # For an angle, its period and the coordinate at which a turn begins. Other variables have a period of zero.
    turns: Vector
    origins: Vector
    # Room for the explicit stages, for a node, and for the Jacobian in the coordinates.
    slopes: Matrix
    node: Vector
    jacobian: Matrix


def new_runner(
    stepper: Stepper,
    rates_code: int,
    is_discrete: bool,
    implicit_work: float,
    tolerance: float,
    lowest: Vector,
    turns: Vector,
    origins: Vector,
) -> Runner:
    size = len(turns)
    room = np.zeros((STAGES, size)), np.zeros(size), np.zeros((size, size))
    return Runner(stepper, rates_code, is_discrete, implicit_work, tolerance, lowest, turns, origins, *room)


@inlined
def advance(runner: Runner, run: Vector) -> float:
    """Take a step from `run` to the trial, and choose the next. Returns its length, or zero if none will do."""
    if runner.is_discrete:
        return _iterated(runner, run)
    for _ in range(MOST_REJECTIONS):
        step = run[STEP]
        error = attempt(runner, run, step, run[IS_STIFF] > 0)
        run[WORK] += runner.implicit_work if run[IS_STIFF] else 1.0
        run[STEP] *= min(max(SAFETY / math.sqrt(math.sqrt(error)), 1 / MOST_CHANGE), MOST_CHANGE)
        if error <= 1:
            run[TIME] += step
            for i in range(len(runner.turns)):
                if runner.turns[i]:
                    turned = abs((runner.stepper.trial[i] - run[i]) * run[STEP] / step) / runner.turns[i]
                    run[STEP] /= max(turned / MOST_TURNED, 1.0)
            return float(step)
    return 0.0


@inlined
def _iterated(runner: Runner, run: Vector) -> float:
    flow, trial = runner.stepper.flow, runner.stepper.trial
    for i in range(len(trial)):
        flow.field.inputs[i] = flow.units[i] * run[i]
    call(runner.rates_code, (flow.field.inputs, flow.field.outputs, flow.field.jacobian))
    run[TIME], run[WORK], run[STEP] = run[TIME] + 1, run[WORK] + 1, 1.0
    # Floats alone would lead a chaotic run into a cycle, or onto an unstable point: doubling ends at 0 within 53 steps.
    jitter = 1 - JITTER * (run[TIME] * GOLDEN - math.floor(run[TIME] * GOLDEN))
    for i in range(len(trial)):
        if math.isnan(flow.field.outputs[i]):
            return 0.0
        trial[i] = min(max(jitter * flow.field.outputs[i] / flow.units[i], -OVERFLOWN), OVERFLOWN)
    return 1.0


@inlined
def move_on(runner: Runner, run: Vector, node: Vector) -> None:
    for i in range(len(node)):
        run[i] = within_turn(node[i], runner.origins[i], runner.turns[i])


@inlined
def within_turn(coordinate: float, origin: float, turn: float) -> float:
    return coordinate - turn * math.floor((coordinate - origin) / turn) if turn else coordinate


@inlined
def attempt(runner: Runner, node: Vector, step: float, is_stiff: bool) -> float:
    """Put the end of one step in the trial, and return its error as a share of what is allowed."""
    return _implicit(runner.stepper, node, step) if is_stiff else _explicit(runner, node, step)


@kernel
def _implicit(stepper: Stepper, node: Vector, step: float) -> float:
    return rosenbrock.attempt(stepper, node, step)


@inlined
def _explicit(runner: Runner, node: Vector, step: float) -> float:
    stepper, slopes = runner.stepper, runner.slopes
    flow, trial = stepper.flow, stepper.trial
    inputs, outputs, size = flow.field.inputs, flow.field.outputs, len(trial)
    for stage in range(STAGES):
        for i in range(size):
            slope = 0.0
            for earlier in range(stage):
                slope += IN_STATE[stage, earlier] * slopes[earlier, i]
            trial[i] = level = node[i] + step * slope
            level = math.exp(max(level, DEEPEST_LOGARITHM)) if flow.logarithmic[i] else level
            inputs[np.uint64(flow.order[i])] = flow.units[i] * level
        call(runner.rates_code, (inputs, outputs, flow.field.jacobian))
        for i in range(size):
            variable = np.uint64(flow.order[i])
            slopes[stage, i] = outputs[variable] / (inputs[variable] if flow.logarithmic[i] else flow.units[i])
    worst = 0.0
    for i in range(size):
        error = 0.0
        for stage in range(STAGES):
            error += IN_ERROR[stage] * slopes[stage, i]
        if not math.isfinite(error + trial[i]):
            return math.inf
        worst = max(worst, abs(step * error) / rosenbrock.magnitude(stepper, node, i))
    return worst / runner.tolerance


@kernel
def choose_method(runner: Runner, run: Vector) -> None:
    """By the Jacobian at `run`, which is left in the runner. The estimate of its fastest rate is free of units."""
    flow, jacobian = runner.stepper.flow, runner.jacobian
    size = len(jacobian)
    for i in range(size):
        set_coordinate(flow, i, run[i])
    evaluate_flow(flow)
    for i in range(size):
        for k in range(size):
            jacobian[i, k] = rosenbrock.slope_in(flow, run, i, k)
    fastest = 0.0
    for i in range(size):
        square = 0.0
        for k in range(size):
            square += abs(jacobian[i, k] * jacobian[k, i])
        fastest = max(fastest, square)
    run[IS_STIFF] = not runner.is_discrete and math.sqrt(fastest) * abs(run[STEP]) > STIFF
